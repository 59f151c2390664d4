"""Carrying out an operator's command, in the charger's version."""

from functools import partial
from typing import Any

from app.charging.session import Session
from app.documents.link import CommandAnswer
from app.ocpp.local import transactions
from app.ocpp.local.configuration import change_key, read_keys, status_of
from app.ocpp.station import Change, Station, Work
from app.ocpp.transport.frames import Payload
from app.ocpp.transport.peer import Call
from app.service.links.secrets import shown_value


async def carry_out(
    station: Station, call: Call, change: Change, command: dict[str, Any], number: int
) -> CommandAnswer:
    version = station.version
    connector = command["connector"]
    match command["type"]:
        case "get_configuration":
            status, values = await read_keys(call, version, [command["key"]] if command["key"] else [])
            shown = {key: shown_value(key, value) for key, value in values.items()}
            return {"status": status, "values": shown} if shown else {"status": status}
        case "set_configuration":
            status = await change_key(call, version, command["key"], command["value"])
        case "reset":
            status = status_of(await call("Reset", {"type": "Soft" if version == "1.6" else "Immediate"}))
        case "unlock":
            plug = int(station.state.plug_in_use.get(str(connector), 1))
            where = {"connectorId": connector} if version == "1.6" else {"evseId": connector, "connectorId": plug}
            status = status_of(await call("UnlockConnector", where))
        case "start":
            status = await start_remotely(station, call, connector, command["value"], number)
        case _:
            session = await change(lambda work: work.on(connector))
            status = "NoTransaction" if session is None else await stop_remotely(station, call, change, session)
    return {"status": status}


async def start_remotely(
    station: Station, call: Call, connector: int, tag: str, number: int, token_type: str = "Central"
) -> str:
    if station.version == "1.6":
        return status_of(await call("RemoteStartTransaction", {"connectorId": connector, "idTag": tag[:20]}))
    token = {"idToken": tag[:36], "type": token_type}
    request = {"evseId": connector, "remoteStartId": number % 2**31, "idToken": token}
    return status_of(await call("RequestStartTransaction", request))


async def stop_remotely(station: Station, call: Call, change: Change, session: Session) -> str:
    """Stop a session's transaction, under our id or else the charger's own. Its car is not started again."""
    if session.stated.transaction == "interrupted" and await change(partial(_end_if_it_has_none, session)):
        return "Accepted"
    own_id = station.state.own_ids.get(str(session.stated.connector))
    ids = [each for each in (session.stated.transaction_id, own_id and int(own_id)) if each is not None]
    action = "RemoteStopTransaction" if station.version == "1.6" else "RequestStopTransaction"
    status = "NoTransaction"
    await change(partial(_note_stopped, session, True))
    for transaction_id in ids:
        request: Payload = {"transactionId": transaction_id}
        if (status := status_of(await call(action, request))) != "Rejected":
            break
    if status != "Accepted":
        await change(partial(_note_stopped, session, False))
    return status


def _end_if_it_has_none(session: Session, work: Work) -> bool:
    if not transactions.has_stopped(work, session.stated.transaction_id):
        return False
    _note_stopped(session, True, work)
    transactions.end(work, session)
    return True


def _note_stopped(session: Session, is_stopped: bool, work: Work) -> None:
    name = str(session.stated.connector)
    work.state.stopped = [each for each in work.state.stopped if each != name] + ([name] if is_stopped else [])
