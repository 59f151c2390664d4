"""The latest OCPP connections that were turned away."""

from typing import NamedTuple

from sqlalchemy import Connection, delete, select

from app.store.database import upsert
from app.store.tables import refusals

MOST_OF_STRANGERS, MOST_OF_OTHERS = 100, 900  # apart, so that strangers push out no charger that is known


class Refusal(NamedTuple):
    id: str
    reason: str
    area_id: str | None
    last_s: int
    times: int = 1


def note(connection: Connection, refusal: Refusal) -> None:
    earlier = find(connection, refusal.id)
    row = refusal._replace(times=refusal.times + (earlier.times if earlier else 0))
    connection.execute(upsert(connection, refusals), row._asdict())
    if earlier is None or earlier.area_id != refusal.area_id:
        is_stranger = refusal.area_id is None
        alike = select(refusals.c.id).where(refusals.c.area_id.is_(None) == is_stranger, refusals.c.id != refusal.id)
        kept = (MOST_OF_STRANGERS if is_stranger else MOST_OF_OTHERS) - 1
        connection.execute(
            delete(refusals).where(refusals.c.id.in_(alike.order_by(refusals.c.last_s.desc()).offset(kept)))
        )


def find(connection: Connection, charger_id: str) -> Refusal | None:
    row = connection.execute(select(refusals).where(refusals.c.id == charger_id)).first()
    return None if row is None else Refusal(*row)


def since(connection: Connection, since_s: int) -> list[Refusal]:
    query = select(refusals).where(refusals.c.last_s >= since_s).order_by(refusals.c.last_s.desc(), refusals.c.id)
    return [Refusal(*row) for row in connection.execute(query)]


def remove(connection: Connection, charger_id: str) -> None:
    connection.execute(delete(refusals).where(refusals.c.id == charger_id))
