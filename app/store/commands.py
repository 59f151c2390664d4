"""Commands to chargers: on their way to the process that holds the socket, and on record afterwards."""

from typing import NamedTuple

from sqlalchemy import Connection, func, insert, select, update

from app.store.tables import commands, links
from app.store.vault import vault_of


class Record(NamedTuple):
    id: int
    key_id: str
    at_s: int
    shown: str
    answer: str | None


def add(
    connection: Connection, charger_id: str, key_id: str, at_s: int, shown: str, request: str, until_s: float
) -> int:
    row = {"charger_id": charger_id, "key_id": key_id, "at_s": at_s, "shown": shown, "until_s": until_s}
    sealed = vault_of(connection).seal(request)
    return int(connection.execute(insert(commands).values(**row, request=sealed).returning(commands.c.id)).scalar_one())


def count_waiting(connection: Connection, charger_id: str, wall_s: float) -> int:
    theirs = commands.c.charger_id == charger_id, commands.c.answer.is_(None), commands.c.until_s > wall_s
    return connection.scalar(select(func.count()).select_from(commands).where(*theirs)) or 0


def waiting_for(connection: Connection, process_id: str, wall_s: float) -> list[tuple[int, str]]:
    """List the id and the charger of each command that a process has yet to take, the oldest first."""
    query = (
        select(commands.c.id, commands.c.charger_id)
        .join(links, links.c.charger_id == commands.c.charger_id)
        .where(commands.c.request.is_not(None), commands.c.until_s > wall_s, links.c.process_id == process_id)
    )
    return [(row[0], row[1]) for row in connection.execute(query.order_by(commands.c.id))]


def take(connection: Connection, command_id: int, wall_s: float) -> str | None:
    """Return a command's request to the first who asks, so that it is sent once at most."""
    row = commands.c.id == command_id
    sealed = connection.scalar(select(commands.c.request).where(row, commands.c.until_s > wall_s).with_for_update())
    connection.execute(update(commands).where(row).values(request=None))
    return None if sealed is None else vault_of(connection).open(sealed)


def set_answer(connection: Connection, command_id: int, answer: str) -> None:
    connection.execute(update(commands).where(commands.c.id == command_id).values(answer=answer, request=None))


def answer_to(connection: Connection, command_id: int) -> str | None:
    answer: str | None = connection.scalar(select(commands.c.answer).where(commands.c.id == command_id))
    return answer


def newest_first(connection: Connection, charger_id: str, before: int, limit: int) -> list[Record]:
    query = select(*commands.c[Record._fields]).where(commands.c.charger_id == charger_id, commands.c.id < before)
    return [Record(*row) for row in connection.execute(query.order_by(commands.c.id.desc()).limit(limit))]
