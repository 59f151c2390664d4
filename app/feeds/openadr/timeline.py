"""Lay events out in time, and merge them into series by priority. The rules are the OpenADR 3.1 User Guide's, 7.3."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count, pairwise
from random import Random
from typing import NamedTuple

from app.documents.feed import Version
from app.documents.series import Kind
from app.feeds.openadr.events import FOREVER_S, SERIES, SUBSCRIBED, Event, Interval, after_s, instant_s
from app.forecast.local_time import DAY_S
from app.forecast.series import Steps
from app.forecast.steps import Step, clipped, steps_of

BACK_S, AHEAD_S = 7 * DAY_S, 21 * DAY_S  # how far looping intervals are laid out


class Timed(NamedTuple):
    """An interval with its start and end."""

    start_s: int
    end_s: int
    interval: Interval


@dataclass(frozen=True)
class Timeline:
    """An event's intervals, which repeat every `loop_s` (if that is not 0) and are cut off at `end_s`."""

    event: Event
    first_pass: list[Timed]
    loop_s: int = 0
    end_s: int = FOREVER_S

    @property
    def start_s(self) -> int:
        return min(each.start_s for each in self.first_pass)

    def is_over(self, now_s: int) -> bool:
        return bool(self.first_pass) and self.end_s <= now_s

    def at(self, number: int) -> Timed | None:
        """Return an interval by its number, counted through the loops, if the event lasts that long."""
        loops, index = divmod(number, len(self.first_pass))
        start_s, end_s, interval = self.first_pass[index]
        if (loops and not self.loop_s) or start_s + loops * self.loop_s >= self.end_s:
            return None
        return Timed(start_s + loops * self.loop_s, min(end_s + loops * self.loop_s, self.end_s), interval)

    def count_steps(self) -> int:
        """Count the intervals and values that laying it out may take."""
        steps = sum(1 + sum(len(payload.values) for payload in each.interval.payloads) for each in self.first_pass)
        if not self.loop_s:
            return steps
        return steps * (min(self.end_s - self.start_s, BACK_S + AHEAD_S) // self.loop_s + 1)

    def first_number(self, from_s: int) -> int:
        """Return the number of the first interval of the loop that holds this instant."""
        if not self.loop_s:
            return 0
        return max(from_s - self.start_s, 0) // self.loop_s * len(self.first_pass)


def timeline_of(event: Event, version: Version, seen_s: int, seed: str) -> Timeline:
    """Give each interval its start and end. "Now" is `seen_s`, and `seed` fixes the random shift."""
    default = event.interval_period
    # An event that only asks for reports may imply its intervals, which then go on.
    is_implied = not event.intervals and default.start is not None
    intervals = (Interval(),) if is_implied else event.intervals
    if default.is_cancelled or not intervals:
        return Timeline(event, [])
    most_s = after_s(0, intervals[0].interval_period.randomize_start or default.randomize_start or "PT0S")
    shift_s = round(Random(seed).uniform(-most_s, most_s))
    timed, next_s = list[Timed](), _or(instant_s(default.start), seen_s)
    for interval in intervals:
        own = interval.interval_period
        start_s = _or(instant_s(own.start), next_s)
        if timed and timed[-1].end_s == FOREVER_S and timed[-1].start_s < start_s:
            timed[-1] = timed[-1]._replace(end_s=start_s)
        next_s = after_s(start_s, own.duration or default.duration or "PT0S")
        if next_s == start_s and version == "3.0.1" and not own.is_cancelled:
            next_s = FOREVER_S
        timed.append(Timed(start_s, next_s, interval))
    timed = [
        Timed(_shifted(start_s, shift_s), _shifted(end_s, shift_s), interval)
        for start_s, end_s, interval in timed
        if start_s < end_s
    ]
    if not timed:
        return Timeline(event, [])
    first_s, last_s = min(each.start_s for each in timed), max(each.end_s for each in timed)
    if (end_s := after_s(first_s, event.duration or "PT0S")) == first_s:  # PT0S is the schema's default
        end_s = FOREVER_S if is_implied else last_s
    return Timeline(event, timed, last_s - first_s if end_s > last_s else 0, end_s)


def series_of(timelines: Iterable[Timeline], now_s: int) -> dict[Kind, Steps]:
    """Merge events, given the most recently changed first, into series from a week ago on.

    The lowest priority number wins, and none comes last. Among equals the lowest limit wins, or the newest price.
    A subscription is the limit only where no event schedules one, whatever their priorities.
    """
    today_s = now_s // DAY_S * DAY_S
    ranked: dict[Kind, list[tuple[tuple[bool, float, float], Step]]] = {kind: [] for kind in SERIES.values()}
    for timeline in timelines:
        priority = math.inf if timeline.event.priority is None else timeline.event.priority
        for name, step in _steps(timeline, today_s - BACK_S, today_s + AHEAD_S):
            kind = SERIES[name]
            ranked[kind].append(((name == SUBSCRIBED, priority, step[2] if kind == "limit_kw" else 0), step))
    merged = {kind: steps_of(step for _, step in sorted(rows, key=lambda row: row[0])) for kind, rows in ranked.items()}
    return {kind: clipped(steps, today_s - BACK_S, FOREVER_S) for kind, steps in merged.items()}


def _steps(timeline: Timeline, from_s: int, loops_until_s: int) -> Iterator[tuple[str, Step]]:
    """Yield an event's values with their type. Several in one payload split their interval evenly."""
    factors = {each.payload_type: each.factor for each in timeline.event.payload_descriptors}
    if not timeline.first_pass:
        return
    first_s = timeline.start_s
    for loops in count(timeline.first_number(from_s) // len(timeline.first_pass)):
        offset_s = loops * timeline.loop_s
        if loops and (not offset_s or first_s + offset_s >= min(timeline.end_s, loops_until_s)):
            return
        for start_s, end_s, interval in timeline.first_pass:
            for payload in (each for each in interval.payloads if each.type in SERIES):
                parts = len(payload.values)
                edges_s = (start_s + offset_s + (end_s - start_s) * part // parts for part in range(parts + 1))
                for (begins_s, ends_s), value in zip(pairwise(edges_s), payload.values, strict=True):
                    step = begins_s, min(ends_s, timeline.end_s), value * factors.get(payload.type, 1)
                    if step[0] < step[1]:
                        yield payload.type, step


def _or(instant: int | None, default_s: int) -> int:
    return default_s if instant is None else instant


def _shifted(at_s: int, shift_s: int) -> int:
    return at_s if at_s == FOREVER_S else min(max(at_s + shift_s, 0), FOREVER_S)
