"""Meters, and their readings by the quarter-hour."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic_core import from_json, to_json
from sqlalchemy import Connection, bindparam, delete, select

from app.arrays import Floats
from app.forecast.local_time import DAY_S, QUARTER_S
from app.forecast.other_load import COLUMNS, added
from app.store.database import upsert
from app.store.tables import meters, readings

QUARTERS = DAY_S // QUARTER_S
_IN_AREA = select(meters.c.circuit, meters.c.state).where(meters.c.area_id == bindparam("area"))
_ONE = _IN_AREA.where(meters.c.circuit == bindparam("circuit"))
_LOST = select(meters.c.area_id).where(meters.c.lost_s <= bindparam("now_s")).distinct()


def states(connection: Connection, area_id: str, circuit: str | None = None) -> dict[str, dict[str, Any]]:
    """Return the state of each of an area's meters, or of one, by circuit."""
    rows = connection.execute(_IN_AREA if circuit is None else _ONE, {"area": area_id, "circuit": circuit})
    return {name: from_json(state) for name, state in rows}


def save(connection: Connection, area_id: str, circuit: str, state: Mapping[str, Any], lost_s: int | None) -> None:
    row = {"area_id": area_id, "circuit": circuit, "lost_s": lost_s, "state": to_json(state).decode()}
    connection.execute(upsert(connection, meters), row)


def remove(connection: Connection, area_id: str, circuit: str) -> None:
    for table in (meters, readings):
        connection.execute(delete(table).where(table.c.area_id == area_id, table.c.circuit == circuit))


def areas_with_a_lost_one(connection: Connection, now_s: int) -> list[str]:
    return list(connection.scalars(_LOST, {"now_s": now_s}))


def add_quarters(connection: Connection, area_id: str, circuit: str, quarters: Mapping[int, Floats]) -> None:
    """Add sums of readings, by the number of their quarter-hour, to what is stored for those."""
    for day in {quarter // QUARTERS for quarter in quarters}:
        table = history(connection, area_id, circuit, day * QUARTERS, (day + 1) * QUARTERS)
        for quarter in (each for each in quarters if each // QUARTERS == day):
            table[quarter % QUARTERS] = added(table[quarter % QUARTERS], quarters[quarter])
        row = {"area_id": area_id, "circuit": circuit, "day": day, "numbers": table.astype("<f4").tobytes()}
        connection.execute(upsert(connection, readings), row)


def history(connection: Connection, area_id: str, circuit: str, first: int, stop: int) -> Floats:
    """Return the quarter-hours from `first` to before `stop`. One without readings has a count of 0."""
    days = first // QUARTERS, (stop - 1) // QUARTERS
    table = np.zeros((days[1] - days[0] + 1, QUARTERS, COLUMNS))
    query = select(readings.c.day, readings.c.numbers).where(
        readings.c.area_id == area_id, readings.c.circuit == circuit
    )
    for day, numbers in connection.execute(query.where(readings.c.day.between(*days))):
        table[day - days[0]] = np.frombuffer(numbers, "<f4").reshape(QUARTERS, COLUMNS)
    return table.reshape(-1, COLUMNS)[first % QUARTERS :][: stop - first]
