"""One car's periods, as a plain list of (start, end, kW) in order of time. Outside them its power is 0."""

from collections.abc import Callable, Sequence
from itertools import pairwise

from app.scheduling.domain.schedules import NEVER, Period

Periods = Sequence[Period]


def between(periods: Periods, from_s: int, to_s: int = NEVER) -> list[Period]:
    """Cut periods to a span."""
    if to_s <= from_s:
        return []
    return [
        (start if start > from_s else from_s, end if end < to_s else to_s, kw)
        for start, end, kw in periods
        if end > from_s and start < to_s
    ]


def scaled(periods: Periods, factor: float) -> list[Period]:
    return [(start, end, round(factor * kw, 6)) for start, end, kw in periods]


def energy_kwh(periods: Periods, from_s: int = 0, to_s: int = NEVER) -> float:
    total = 0.0
    for start, end, kw in periods:
        seconds = (end if end < to_s else to_s) - (start if start > from_s else from_s)
        if seconds > 0:
            total += seconds * kw
    return total / 3600


def power_at(periods: Periods, at_s: int) -> float:
    for start, end, kw in reversed(periods):
        if start <= at_s:
            return kw if at_s < end else 0.0
    return 0.0


def power_range(periods: Periods, from_s: int, to_s: int) -> tuple[float, float]:
    """Return the lowest and the highest power from one second to another, both included."""
    lowest = float("inf")
    highest = 0.0
    covered_from_s = to_s + 1
    for start, end, kw in reversed(periods):
        if start > to_s:
            continue
        if end <= from_s:
            break
        if end < covered_from_s:
            lowest = 0.0
        lowest = min(lowest, kw)
        highest = max(highest, kw)
        covered_from_s = start
    return (0.0 if covered_from_s > from_s else lowest), highest


def run_start_s(periods: Periods, at_s: int) -> int | None:
    """Return since when there has been power without a pause, or None if there is none at this time."""
    start_s = None
    for start, end, _ in reversed(periods):
        if start <= at_s < end or end == start_s:
            start_s = start
        elif start <= at_s:
            break
    return start_s


def joined(*parts: Periods) -> list[Period]:
    """Put lists that follow each other end to end. Touching periods of one power become one."""
    whole: list[Period] = []
    for part in parts:
        for start, end, kw in part:
            if whole and whole[-1][1] == start and whole[-1][2] == kw:
                whole[-1] = (whole[-1][0], end, kw)
            elif kw > 0:
                whole.append((start, end, kw))
    return whole


def continued(past: Periods, future: Periods, now_s: int) -> list[Period]:
    """Follow one list until now, and the other from now on."""
    return joined(between(past, 0, now_s), between(future, now_s))


def envelope(one: Periods, other: Periods) -> Periods:
    """Return the higher of two powers at every instant."""
    if not one or not other or one == other:
        return one or other
    return _combined(one, other, max)


def lower(one: Periods, other: Periods) -> Periods:
    """Return the lower of two powers at every instant."""
    return one if one == other else _combined(one, other, min)


def _combined(one: Periods, other: Periods, pick: Callable[[float, float], float]) -> list[Period]:
    instants = sorted({at_s for period in (*one, *other) for at_s in period[:2]})
    return joined([(a, b, pick(power_at(one, a), power_at(other, a))) for a, b in pairwise(instants)])


def up_to(periods: Periods, most_kwh: float) -> list[Period]:
    """Cut periods off where they have given this energy."""
    kept: list[Period] = []
    left = 3600 * most_kwh
    for start, end, kw in periods:
        seconds = min(end - start, round(left / kw))
        if seconds > 0:
            kept.append((start, start + seconds, kw))
        if seconds < end - start:
            break
        left -= seconds * kw
    return kept


def thinned(periods: Periods, most: int) -> Periods:
    """Make a long list shorter by merging its first periods in pairs, with the same energy."""
    if len(periods) <= most:
        return periods
    old = periods[: most // 4 * 2]
    pairs = zip(old[::2], old[1::2], strict=True)
    merged = [(a[0], b[1], round(3600 * energy_kwh((a, b)) / (b[1] - a[0]), 6)) for a, b in pairs]
    return [*merged, *periods[len(old) :]]
