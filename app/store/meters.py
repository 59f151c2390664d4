"""Meters, and their readings by the quarter-hour."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from pydantic_core import from_json, to_json
from sqlalchemy import Connection, bindparam, delete, select

from app.arrays import Floats
from app.control.site import Anchor, Doubt, Level, Meter
from app.forecast.local_time import DAY_S, QUARTER_S
from app.forecast.other_load import COLUMNS, added
from app.store.database import upsert
from app.store.records import as_fields
from app.store.statement import Statement
from app.store.tables import meters, readings


class MeterState(NamedTuple):
    meter: Meter | None = None  # None until a reading has come in time to steer by
    quarter_s: int = 0  # a time in the quarter-hour that is not yet in the history
    quarter: Sequence[float] = (0.0,) * COLUMNS


QUARTERS = DAY_S // QUARTER_S
_IN_AREA = Statement(select(meters.c.circuit, meters.c.state).where(meters.c.area_id == bindparam("area")))
_LOST = select(meters.c.area_id).where(meters.c.lost_s <= bindparam("now_s")).distinct()
_upsert = cache(Statement)  # one for each dialect
_PARTS = {"level": Level, "anchor": Anchor, "doubt": Doubt}


def states(connection: Connection, area_id: str) -> dict[str, MeterState]:
    """Return the state of each of an area's meters, by circuit."""
    found = {}
    for circuit, text in _IN_AREA.read(connection, {"area": area_id}):
        state = from_json(text)
        if fields := state.get("meter"):
            parts = {name: kind(**fields[name]) for name, kind in _PARTS.items() if name in fields}
            state["meter"] = Meter(**fields | parts)
        found[circuit] = MeterState(**state)
    return found


def save(connection: Connection, area_id: str, circuit: str, state: MeterState, lost_s: int | None) -> None:
    fields = None if state.meter is None else as_fields(state.meter)
    if fields is not None:
        fields |= {name: as_fields(fields[name]) for name in _PARTS if name in fields}
    text = to_json(state._asdict() | {"meter": fields}, fallback=dict, inf_nan_mode="constants").decode()
    row = {"area_id": area_id, "circuit": circuit, "lost_s": lost_s, "state": text}
    _upsert(upsert(connection, meters)).write(connection, [row])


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
