"""The earlier stays that drivers' habits are learnt from."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, delete, select

from app.store.database import upsert
from app.store.tables import stays


class Stay(NamedTuple):
    id: str
    charger_id: str | None
    driver: str | None
    plugged_in_s: int
    ended_s: int
    energy_kwh: float | None
    power_kw: float | None
    phases: int | None
    stated_s: int | None = None  # the departure that its driver gave
    least_a: float | None = None  # that the car takes


_LATEST = select(*(stays.c[name] for name in Stay._fields)).where(stays.c.area_id == bindparam("area"))
_LATEST = _LATEST.order_by(stays.c.plugged_in_s.desc(), stays.c.charger_id, stays.c.ended_s)
_OF_AREA = _LATEST.limit(500)
_OF_CHARGER = _LATEST.where(stays.c.charger_id == bindparam("name")).limit(60)
_OF_DRIVER = _LATEST.where(stays.c.driver == bindparam("name")).limit(60)


def save(connection: Connection, area_id: str, new: Sequence[Stay], now_s: int) -> None:
    if new:
        rows = {stay.id: stay._asdict() | {"area_id": area_id, "stored_s": now_s} for stay in new}
        connection.execute(upsert(connection, stays), list(rows.values()))


def latest(
    connection: Connection, area_id: str, *, charger: str | None = None, driver: str | None = None
) -> list[Stay]:
    """Return the latest stays of a driver, of a charger, or else of the area; the newest first."""
    query = _OF_DRIVER if driver is not None else _OF_CHARGER if charger is not None else _OF_AREA
    return [Stay(*row) for row in connection.execute(query, {"area": area_id, "name": driver or charger})]


def erase(connection: Connection, area_id: str, driver: str) -> None:
    connection.execute(delete(stays).where(stays.c.area_id == area_id, stays.c.driver == driver))
