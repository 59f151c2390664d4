"""Queries on series. Each feed's values and the posted ones are kept apart, at their own step, and merged when read."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from sqlalchemy import ColumnElement, Connection, delete, func, insert, or_, select

from app.arrays import Floats, Ints
from app.forecast.series import Steps
from app.forecast.steps import overlaid, steps_of
from app.store.tables import series

BUS_LOAD = "base_load_kw at "  # and the bus
RUN_LENGTH = 512  # values in a row of the table
POSTED = ""  # in place of a feed's name
LIMIT = "limit_kw"
RELEASE = "release_kw"  # the room for charging after curtailments
Run = tuple[int, int, Floats]  # start, step and values


def replace_span(connection: Connection, area_id: str, kind: str, start_s: int, step_s: int, values: Floats) -> None:
    """Store posted values in place of whatever was posted for their span. A NaN leaves a gap."""
    turns = np.flatnonzero(np.diff(~np.isnan(values), prepend=False, append=False)).reshape(-1, 2).tolist()
    runs = ((start_s + first * step_s, step_s, values[first:stop]) for first, stop in turns)
    _replace(connection, area_id, kind, POSTED, start_s, start_s + len(values) * step_s, runs)


def replace_steps(
    connection: Connection, area_id: str, kind: str, feed: str, start_s: int, end_s: int, steps: Steps
) -> None:
    """Store a feed's steps in place of whatever it had in a span, which holds them all."""
    lengths_s = steps.end_s - steps.start_s
    turns = np.flatnonzero((steps.start_s[1:] != steps.end_s[:-1]) | (lengths_s[1:] != lengths_s[:-1])) + 1
    parts = [part for part in np.split(np.arange(len(lengths_s)), turns) if len(part)]
    runs = ((int(steps.start_s[part[0]]), int(lengths_s[part[0]]), steps.value[part]) for part in parts)
    _replace(connection, area_id, kind, feed, start_s, end_s, runs)


def _replace(
    connection: Connection, area_id: str, kind: str, feed: str, start_s: int, end_s: int, runs: Iterable[Run]
) -> None:
    rows, replaced = [], delete(series).where(_overlapping(area_id, kind, start_s, end_s), series.c.feed == feed)
    for old in connection.execute(replaced.returning(series)).mappings().all():
        if old["start_s"] < start_s:
            kept = -(-(start_s - old["origin_s"]) // old["step_s"])
            rows.append({**old, "end_s": start_s, "numbers": old["numbers"][: 8 * kept]})
        if old["end_s"] > end_s:
            rows.append({**old, "start_s": end_s})
    owner = {"area_id": area_id, "kind": kind, "feed": feed}
    for first_s, step_s, values in runs:
        for index in range(0, len(values), RUN_LENGTH):
            run, origin_s = values[index : index + RUN_LENGTH], first_s + index * step_s
            span = {"start_s": origin_s, "end_s": origin_s + len(run) * step_s, "origin_s": origin_s, "step_s": step_s}
            rows.append({**owner, "numbers": run.astype("<f8").tobytes(), **span})
    if rows:
        connection.execute(insert(series), rows)


def remove_kind(connection: Connection, area_id: str, kind: str) -> None:
    connection.execute(delete(series).where(series.c.area_id == area_id, series.c.kind == kind))


def remove_feed(connection: Connection, area_id: str, feed: str) -> bool:
    """Delete all that a feed has brought, and return whether there was any."""
    return bool(connection.execute(delete(series).where(series.c.area_id == area_id, series.c.feed == feed)).rowcount)


def between(connection: Connection, area_id: str, kind: str, start_s: int, end_s: int) -> Steps:
    """Read a series over the span, and perhaps beyond it, merged from all its sources."""
    return with_sources(connection, area_id, kind, start_s, end_s)[0]


def with_sources(
    connection: Connection, area_id: str, kind: str, start_s: int, end_s: int
) -> tuple[Steps, Ints, list[str]]:
    """Merge a series' sources. Return the steps, the index of each one's source, and the sources.

    Of limits the lowest holds. Of other values the posted one does, and else that of the first feed by name.
    """
    layers = _by_source(connection, _overlapping(area_id, kind, start_s, end_s))
    return *overlaid(list(layers.values()), lowest=kind == LIMIT), list(layers)


def of_source(connection: Connection, area_id: str, kind: str, feed: str, start_s: int, end_s: int) -> Steps:
    """Read the runs of one feed, or the `POSTED` ones, that overlap the span."""
    layers = _by_source(connection, _overlapping(area_id, kind, start_s, end_s) & (series.c.feed == feed))
    return layers[feed] if layers else steps_of([])


def _overlapping(area_id: str, kind: str, start_s: int, end_s: int) -> ColumnElement[bool]:
    in_span = (series.c.end_s > start_s) & (series.c.start_s < end_s)
    return (series.c.area_id == area_id) & (series.c.kind == kind) & in_span


def _by_source(connection: Connection, where: ColumnElement[bool]) -> dict[str, Steps]:
    parts: dict[str, list[tuple[Ints, Ints, Floats]]] = defaultdict(list)
    for run in connection.execute(select(series).where(where).order_by(series.c.end_s)):
        numbers = np.frombuffer(run.numbers, "<f8")
        edges_s = np.clip(run.origin_s + np.arange(len(numbers) + 1) * run.step_s, run.start_s, run.end_s)
        in_force = edges_s[:-1] < edges_s[1:]
        parts[run.feed].append((edges_s[:-1][in_force], edges_s[1:][in_force], numbers[in_force]))
    return {feed: Steps(*map(np.concatenate, zip(*parts[feed], strict=True))) for feed in sorted(parts)}


def last_known(connection: Connection, area_id: str, before_s: int) -> dict[str, int]:
    """Return, for each kind that has a value before this instant, where the run of the last such value ends.

    Feeds' limits do not count, since they say nothing of other days.
    """
    query = select(series.c.kind, func.max(series.c.end_s)).where(
        series.c.area_id == area_id, series.c.start_s < before_s, or_(series.c.kind != LIMIT, series.c.feed == POSTED)
    )
    return dict(connection.execute(query.group_by(series.c.kind)).all())


def bus_kind(bus: int) -> str:
    return f"{BUS_LOAD}{bus}"


def buses_with_load(connection: Connection, area_id: str) -> list[int]:
    query = select(series.c.kind).where(
        series.c.area_id == area_id, series.c.kind.startswith(BUS_LOAD, autoescape=True)
    )
    return sorted(int(kind.removeprefix(BUS_LOAD)) for kind in connection.scalars(query.distinct()))
