"""The schedules of a fleet, as one flat table of periods."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from app.arrays import Floats, Ints, Mask, offsets_of, ranges, total_by
from app.scheduling.domain.load import Load, mean_kw

Period = tuple[int, int, float]  # start, end, kW
NEVER = 2**60


@dataclass(frozen=True)
class Schedules:
    """The periods of a fleet in order of session, then of time. `count` includes the sessions that have none."""

    count: int
    session: Ints
    start_s: Ints
    end_s: Ints
    power_kw: Floats

    @classmethod
    def empty(cls, count: int) -> Self:
        nothing = np.zeros(0, np.int64)
        return cls(count, nothing, nothing, nothing, np.zeros(0))

    @classmethod
    def from_lists(cls, lists: Sequence[Sequence[Period]]) -> Self:
        table = np.array([period for periods in lists for period in periods], np.float64).reshape(-1, 3)
        session = np.repeat(np.arange(len(lists)), np.array([len(periods) for periods in lists], np.int64))
        return cls(len(lists), session, table[:, 0].astype(np.int64), table[:, 1].astype(np.int64), table[:, 2].copy())

    @classmethod
    def single(cls, start_s: Ints, end_s: Ints, power_kw: Floats) -> "Schedules":
        """One period for each session, or none where it would be empty."""
        return cls(len(start_s), np.arange(len(start_s)), start_s, end_s, power_kw).only(end_s > start_s)

    def to_lists(self) -> list[list[Period]]:
        periods = list(zip(self.start_s.tolist(), self.end_s.tolist(), self.power_kw.tolist(), strict=True))
        offsets = self.offsets.tolist()
        return [periods[offsets[index] : offsets[index + 1]] for index in range(self.count)]

    @cached_property
    def offsets(self) -> Ints:
        return offsets_of(self.period_count)

    @cached_property
    def period_count(self) -> Ints:
        return np.bincount(self.session, minlength=self.count)

    @cached_property
    def energy_kwh(self) -> Floats:
        return total_by(self.session, (self.end_s - self.start_s) * self.power_kw, self.count) / 3600

    @property
    def first_start_s(self) -> Ints:
        """When each session first charges; `NEVER` for one without periods."""
        return np.where(self.period_count > 0, np.append(self.start_s, 0)[self.offsets[:-1]], NEVER)

    @property
    def last_end_s(self) -> Ints:
        """When each session last stops; 0 for one without periods."""
        return np.where(self.period_count > 0, np.append(self.end_s, 0)[self.offsets[1:] - 1], 0)

    def mean_kw(self, edges_s: Ints) -> Floats:
        """The mean power of all sessions together, between each two edges."""
        return np.asarray(np.maximum(mean_kw(self.start_s, self.end_s, self.power_kw, edges_s)[0], 0))

    def only(self, periods: Mask | Ints) -> "Schedules":
        return Schedules(
            self.count, self.session[periods], self.start_s[periods], self.end_s[periods], self.power_kw[periods]
        )

    def of(self, sessions: Mask) -> "Schedules":
        """Only the periods of the marked sessions. The others keep their numbers."""
        return self.only(sessions[self.session])

    def take(self, sessions: Ints) -> "Schedules":
        """The schedules of these sessions alone, numbered from 0."""
        lengths = self.period_count[sessions]
        chosen = ranges(self.offsets[sessions], lengths)
        session = np.repeat(np.arange(len(sessions)), lengths)
        return Schedules(len(sessions), session, self.start_s[chosen], self.end_s[chosen], self.power_kw[chosen])

    def between(self, start_s: int | Ints, end_s: int | Ints = NEVER) -> "Schedules":
        """The periods cut to a span: one for all, or one for each session."""
        start = np.maximum(self.start_s, start_s[self.session] if isinstance(start_s, np.ndarray) else start_s)
        end = np.minimum(self.end_s, end_s[self.session] if isinstance(end_s, np.ndarray) else end_s)
        return Schedules(self.count, self.session, start, end, self.power_kw).only(start < end)

    def replacing(self, sessions: Ints, theirs: "Schedules") -> "Schedules":
        """A copy in which the ascending `sessions` have `theirs`, which are numbered from 0."""
        if len(sessions) == self.count:
            return theirs
        others = np.ones(self.count, np.bool_)
        others[sessions] = False
        return joined([self.of(others), replace(theirs, count=self.count, session=sessions[theirs.session])])

    @property
    def last_power_kw(self) -> Floats:
        """The power of each session's last period; 0 for one without periods."""
        return np.where(self.period_count > 0, np.append(self.power_kw, 0)[self.offsets[1:] - 1], 0)

    def above(self, other: "Schedules") -> "Schedules":
        """By how much each session's power is above its power in `other`, wherever it is."""
        if not len(self.session) or not len(other.session):
            return self
        load = Load(self.session, self.start_s, self.end_s, self.power_kw)
        load += Load(other.session, other.start_s, other.end_s, -other.power_kw)
        return _from_blocks(load, self.count)

    def envelope(self, other: "Schedules") -> "Schedules":
        """The higher of the two powers, for each session at every instant."""
        if not len((more := other.above(self)).session):
            return self
        both = (Load(each.session, each.start_s, each.end_s, each.power_kw) for each in (self, more))
        return _from_blocks(next(both) + next(both), self.count)

    def differs_from(self, other: "Schedules") -> Mask:
        differs: Mask = self.period_count != other.period_count
        mine, theirs = self.of(~differs), other.of(~differs)
        unequal = (mine.start_s != theirs.start_s) | (mine.end_s != theirs.end_s) | (mine.power_kw != theirs.power_kw)
        differs[mine.session[unequal]] = True
        return differs


def _from_blocks(load: Load, count: int) -> Schedules:
    """Add up blocks whose rows are sessions, and keep the periods in which the sum is above zero."""
    steps = load.steps(np.array([load.start_s.min(), load.end_s.max()]), count)
    power_kw = steps.power_kw.round(6)
    return merged(Schedules(count, steps.row, steps.start_s, steps.end_s, power_kw).only(power_kw > 2e-6))


def joined(parts: Iterable[Schedules]) -> Schedules:
    """Merge several sets of periods for the same sessions."""
    parts = list(parts)
    filled = [part for part in parts if len(part.session)]
    if len(filled) <= 1:
        return (filled or parts)[0]
    every = Schedules(
        parts[0].count,
        np.concatenate([part.session for part in filled]),
        np.concatenate([part.start_s for part in filled]),
        np.concatenate([part.end_s for part in filled]),
        np.concatenate([part.power_kw for part in filled]),
    )
    since = every.start_s - every.start_s.min()
    # A stable sort merges the parts' sorted runs in linear time.
    return merged(every.only(np.argsort(every.session * (since.max() + 1) + since, kind="stable")))


def merged(every: Schedules) -> Schedules:
    """Join each session's touching periods of equal power."""
    if not len(every.session):
        return every
    continues = (
        (every.session[1:] == every.session[:-1])
        & (every.start_s[1:] == every.end_s[:-1])
        & (every.power_kw[1:] == every.power_kw[:-1])
    )
    opens, closes = np.append(True, ~continues), np.append(~continues, True)
    return Schedules(
        every.count, every.session[opens], every.start_s[opens], every.end_s[closes], every.power_kw[opens]
    )


def seconds_for(energy_kwh: Floats, power_kw: Floats) -> Ints:
    """How long this energy takes: to the nearest second, but never so far up that it is noticeably more."""
    return np.floor((energy_kwh * 3600 + np.minimum(power_kw / 2, 60)) / power_kw).astype(np.int64)
