"""An operator's commands to a charger. Each is left in the database for the process that holds the socket."""

from typing import Any

from pydantic_core import from_json, to_json

from app.documents.fields import stamp
from app.documents.link import Command, CommandAnswer, CommandRecord, RemoteStart
from app.documents.live import Page
from app.errors import RefusalError
from app.service.access.rules import OPERATE, reach_area, require_role
from app.service.context import Service
from app.service.links.overview import read_link
from app.service.links.secrets import shown_value
from app.service.paging import paged_by_number
from app.service.sites.chargers import read_charger
from app.store import commands
from app.store.keys import Key

SEND_S = 10  # a command that has not been taken by then is never sent
MOST_WAITING = 10  # for one charger
LONGEST_NAME = 50  # of a key in 1.6, and of a component and a variable in 2.0.1
NO_ANSWER: CommandAnswer = {"status": "NoAnswer"}


def give_command(service: Service, key: Key, charger_id: str, command: Command) -> int:
    """Leave a command for a connected charger, and return its number."""
    protocol = _require_connected(service, key, charger_id)
    if command.key is not None:
        parts = [command.key] if protocol == "ocpp1.6" else command.key.split(".")
        if protocol != "ocpp1.6" and (len(parts) != 2 or not all(parts)):
            raise RefusalError("key", "must be Component.Variable in OCPP 2.0.1, such as TxCtrlr.EVConnectionTimeOut")
        if max(map(len, parts)) > LONGEST_NAME:
            raise RefusalError("key", f"OCPP takes names of at most {LONGEST_NAME} characters")
    request = command.model_dump()
    if command.type in ("unlock", "stop"):
        request["connector"] = command.connector or 1
    value = None if command.value is None else shown_value(command.key or "", command.value)
    return _leave(service, key, charger_id, request, request | {"value": value})


def request_start(service: Service, key: Key, charger_id: str, start: RemoteStart) -> None:
    _require_connected(service, key, charger_id)
    charger = read_charger(service, key, charger_id)
    with service.database.reading() as connection:
        area = reach_area(connection, key, OPERATE, charger.area)
    if charger.upstream is None and not area.settings.accepts(start.driver, charger.start_tag):
        raise RefusalError("driver", "is not among the area's tags, so its transaction would be refused")
    shown = {"type": "start", "connector": start.connector, "key": None, "value": None}
    _leave(service, key, charger_id, shown | {"value": start.driver}, shown)


def take_command(service: Service, number: int) -> str | None:
    """Return a command's request as JSON, unless it has been taken before or is too late."""
    with service.database.writing() as connection:
        return commands.take(connection, number, service.wall_clock())


def answer_to(service: Service, number: int) -> CommandAnswer | None:
    with service.database.reading() as connection:
        stored = commands.answer_to(connection, number)
    answer: CommandAnswer | None = None if stored is None else from_json(stored)
    return answer


def note_answer(service: Service, number: int, answer: CommandAnswer) -> None:
    with service.database.writing() as connection:
        commands.set_answer(connection, number, to_json(answer).decode())


def list_commands(service: Service, key: Key, charger_id: str, cursor: str | None, limit: int) -> Page[CommandRecord]:
    require_role(key, OPERATE)
    read_charger(service, key, charger_id)
    with service.database.reading() as connection:

        def fetch(before: int | None, count: int) -> dict[int, CommandRecord]:
            found = commands.newest_first(connection, charger_id, before or 2**62, count)
            return {record.id: _document(record) for record in found}

        return paged_by_number(fetch, cursor, limit)


def _require_connected(service: Service, key: Key, charger_id: str) -> str | None:
    """Return the protocol of a charger that this key may command."""
    require_role(key, OPERATE)
    link = read_link(service, key, charger_id)
    if link["status"] != "connected":
        raise RefusalError("charger", "is not connected over OCPP", "conflict")
    return link["protocol"]


def _leave(service: Service, key: Key, charger_id: str, request: dict[str, Any], shown: dict[str, Any]) -> int:
    now_s = service.now_s()
    wall_s = service.wall_clock()
    with service.database.writing() as connection:
        if commands.count_waiting(connection, charger_id, wall_s) >= MOST_WAITING:
            raise RefusalError("charger", f"has yet to answer {MOST_WAITING} commands; wait for those", "too_many")
        texts = to_json(shown).decode(), to_json(request).decode()
        return commands.add(connection, charger_id, key.id, now_s, *texts, wall_s + SEND_S)


def _document(record: commands.Record) -> CommandRecord:
    shown = from_json(record.shown)
    return {
        "at": stamp(record.at_s),
        "by": record.key_id,
        "type": shown["type"],
        "connector": shown["connector"],
        "key": shown["key"],
        "value": shown["value"],
        "status": None if record.answer is None else from_json(record.answer)["status"],
    }
