"""The events that chargers have sent, kept so that one which is sent again is known."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, insert, select

from app.store.database import upsert
from app.store.statement import InFilter, Statement
from app.store.tables import events


class StoredEvent(NamedTuple):
    charger_id: str
    id: str
    session_id: str
    received_s: int
    body: str


_NAMED = InFilter(lambda is_in: select(events).where(is_in(events.c.charger_id, "chargers"), is_in(events.c.id, "ids")))
_ADD = Statement(insert(events))


def find(connection: Connection, chargers: Collection[str], ids: Collection[str]) -> dict[tuple[str, str], StoredEvent]:
    rows = _NAMED.run(connection, {"chargers": chargers, "ids": ids})
    return {(row[0], row[1]): StoredEvent(*row) for row in rows}


def of_session(connection: Connection, session_id: str) -> list[StoredEvent]:
    return [StoredEvent(*row) for row in connection.execute(select(events).where(events.c.session_id == session_id))]


def add(connection: Connection, new: Sequence[StoredEvent]) -> None:
    _ADD.write(connection, [event._asdict() for event in new])


def replace(connection: Connection, event: StoredEvent) -> None:
    connection.execute(upsert(connection, events), event._asdict())
