"""Sessions, energy and cost by month, charger and driver. They are kept when the sessions themselves are pruned."""

from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy import Connection, delete, select

from app.store.database import upsert
from app.store.tables import totals


class Total(NamedTuple):
    month: str
    charger_id: str
    driver: str  # empty for none
    sessions: int
    energy_kwh: float
    cost: float | None  # None while no session had a price


_ALL = select(*(totals.c[name] for name in Total._fields))


def added_up(parts: Iterable[Total]) -> list[Total]:
    """Join the totals that have the same month, charger and driver."""
    found: dict[tuple[str, str, str], Total] = {}
    for part in parts:
        old = found.get(part[:3], Total(*part[:3], 0, 0, None))
        cost = old.cost if part.cost is None else part.cost + (old.cost or 0)
        found[part[:3]] = Total(*part[:3], old.sessions + part.sessions, old.energy_kwh + part.energy_kwh, cost)
    return list(found.values())


def of_month(connection: Connection, area_id: str, month: str) -> list[Total]:
    return [Total(*row) for row in connection.execute(_ALL.where(totals.c.area_id == area_id, totals.c.month == month))]


def add(connection: Connection, area_id: str, new: list[Total]) -> None:
    """Add to the totals of a locked area."""
    names = {each[:3] for each in new}
    old = [
        each
        for month in {name[0] for name in names}
        for each in of_month(connection, area_id, month)
        if each[:3] in names
    ]
    if new:
        connection.execute(
            upsert(connection, totals), [each._asdict() | {"area_id": area_id} for each in added_up([*old, *new])]
        )


def erase(connection: Connection, area_id: str, driver: str) -> None:
    """Move a driver's totals to those of no driver, so that the chargers' stay as they are."""
    erasing = delete(totals).where(totals.c.area_id == area_id, totals.c.driver == driver)
    rows = connection.execute(erasing.returning(*_ALL.selected_columns)).all()
    add(connection, area_id, [Total(*row)._replace(driver="") for row in rows])
