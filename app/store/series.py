"""Queries on posted series, which are kept at the step they were posted in."""

import numpy as np
from sqlalchemy import Connection, delete, func, insert, select

from app.arrays import Floats
from app.forecast.series import Steps
from app.store.tables import series

BUS_LOAD = "base_load_kw at "  # and the bus
RUN_LENGTH = 512  # values in a row of the table


def replace_span(connection: Connection, area_id: str, kind: str, start_s: int, step_s: int, values: Floats) -> None:
    """Store values in place of whatever their span held. A NaN leaves a gap."""
    end_s = start_s + len(values) * step_s
    overlapping = (
        series.c.area_id == area_id,
        series.c.kind == kind,
        series.c.end_s > start_s,
        series.c.start_s < end_s,
    )
    rows = []
    for old in connection.execute(delete(series).where(*overlapping).returning(series)).mappings().all():
        if old["start_s"] < start_s:
            kept = -(-(start_s - old["origin_s"]) // old["step_s"])
            rows.append({**old, "end_s": start_s, "numbers": old["numbers"][: 8 * kept]})
        if old["end_s"] > end_s:
            rows.append({**old, "start_s": end_s})
    turns = np.flatnonzero(np.diff(~np.isnan(values), prepend=False, append=False))
    for first, stop in turns.reshape(-1, 2).tolist():
        for index in range(first, stop, RUN_LENGTH):
            run, origin_s = values[index : min(index + RUN_LENGTH, stop)], start_s + index * step_s
            span = {"start_s": origin_s, "end_s": origin_s + len(run) * step_s, "origin_s": origin_s, "step_s": step_s}
            rows.append({"area_id": area_id, "kind": kind, "numbers": run.astype("<f8").tobytes(), **span})
    if rows:
        connection.execute(insert(series), rows)


def between(connection: Connection, area_id: str, kind: str, start_s: int, end_s: int) -> Steps:
    """Read the runs of a series that overlap the span."""
    query = select(series).where(
        series.c.area_id == area_id, series.c.kind == kind, series.c.end_s > start_s, series.c.start_s < end_s
    )
    starts, ends, values = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)], [np.zeros(0)]
    for run in connection.execute(query.order_by(series.c.end_s)):
        numbers = np.frombuffer(run.numbers, "<f8")
        edges_s = np.clip(run.origin_s + np.arange(len(numbers) + 1) * run.step_s, run.start_s, run.end_s)
        in_force = edges_s[:-1] < edges_s[1:]
        starts.append(edges_s[:-1][in_force])
        ends.append(edges_s[1:][in_force])
        values.append(numbers[in_force])
    return Steps(np.concatenate(starts), np.concatenate(ends), np.concatenate(values))


def last_known(connection: Connection, area_id: str, before_s: int) -> dict[str, int]:
    """Return, for each kind that has a value before this instant, where the run of the last such value ends."""
    query = select(series.c.kind, func.max(series.c.end_s)).where(
        series.c.area_id == area_id, series.c.start_s < before_s
    )
    return dict(connection.execute(query.group_by(series.c.kind)).all())


def bus_kind(bus: int) -> str:
    return f"{BUS_LOAD}{bus}"


def buses_with_load(connection: Connection, area_id: str) -> list[int]:
    query = select(series.c.kind).where(
        series.c.area_id == area_id, series.c.kind.startswith(BUS_LOAD, autoescape=True)
    )
    return sorted(int(kind.removeprefix(BUS_LOAD)) for kind in connection.scalars(query.distinct()))
