"""Plans as one start for each session, at full power, judged a whole population at a time."""

from dataclasses import replace

import numpy as np

from app.scheduling.arrays import Floats, Ints, offsets_of, ranges, total_by
from app.scheduling.mending import cut_to_limits
from app.scheduling.objectives import OBJECTIVES, bills
from app.scheduling.placing import earliest
from app.scheduling.problem import ROUNDING_KWH, Problem
from app.scheduling.schedules import Schedules, seconds_for


class Starts:
    """The starts open to each session: its plug-in, and each slot boundary from which it is full in time.

    They are numbered through the whole fleet; session `i` has `count[i]` of them from `first[i]` on.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, edges_s = problem, problem.edges_s
        sessions, opens_s = problem.sessions, problem.opens_s
        duration_s = seconds_for(problem.reachable_kwh, sessions.max_power_kw)
        first_slot = np.minimum(np.searchsorted(edges_s, opens_s, side="right") - 1, problem.slots - 1)
        last_slot = np.searchsorted(edges_s, problem.closes_s - duration_s, side="right") - 1
        count = np.where(duration_s > 0, last_slot - first_slot + 1, 1)
        owner, slot = np.repeat(np.arange(len(sessions)), count), ranges(first_slot, count)
        start_s = np.maximum(edges_s[slot], opens_s[owner])
        runs = Schedules(
            len(owner), np.arange(len(owner)), start_s, start_s + duration_s[owner], sessions.max_power_kw[owner]
        )
        allowed = bills(problem, runs) <= sessions.max_bill[owner]
        allowed[offsets_of(count)[:-1]] |= np.bincount(owner[allowed], minlength=len(sessions)) == 0
        self.runs, self.owner, self.slot = runs.only(allowed), owner[allowed], slot[allowed]
        self.count = np.bincount(self.owner, minlength=len(sessions))
        self.first = offsets_of(self.count)[:-1]
        self.last_slot = np.maximum(np.searchsorted(edges_s, self.runs.end_s) - 1, self.slot)
        self.power_kw = self.runs.power_kw * (self.runs.end_s > self.runs.start_s)
        length_s = np.diff(edges_s)
        self._unused_head_kw = self.power_kw * (self.runs.start_s - edges_s[self.slot]) / length_s[self.slot]
        self._unused_tail_kw = (
            self.power_kw * (edges_s[self.last_slot + 1] - self.runs.end_s) / length_s[self.last_slot]
        )
        self._limited = np.flatnonzero(np.isfinite(problem.free_kw).any(axis=1))
        self._beneath = np.array([problem.circuits.beneath(int(top)) for top in self._limited], np.float64)
        objective = OBJECTIVES[problem.objective]
        # An overload of 1 kW for a slot must cost more than it could gain.
        self._penalty = 10.0 if objective.price is None else 10 * (float(np.ptp(objective.price(problem))) or 1.0)

    def loads(self, chosen: Ints, row: Ints, rows: int, weight: Floats | float = 1.0) -> tuple[Floats, Floats]:
        """Add starts up in rows: mean charging by slot, and the power held by limited circuit and slot."""
        problem, width = self.problem, self.problem.slots + 1
        circuits, power_kw = len(problem.circuits), self.power_kw[chosen] * weight
        cell = (row * circuits + problem.sessions.circuit[self.owner[chosen]]) * width
        changes = total_by(cell + self.slot[chosen], power_kw, rows * circuits * width)
        changes -= total_by(cell + self.last_slot[chosen] + 1, power_kw, rows * circuits * width)
        held_kw = np.cumsum(changes.reshape(rows, circuits, width), axis=2)[:, :, :-1]
        unused_kw = total_by(row * width + self.slot[chosen], self._unused_head_kw[chosen] * weight, rows * width)
        unused_kw += total_by(row * width + self.last_slot[chosen], self._unused_tail_kw[chosen] * weight, rows * width)
        mean_kw = held_kw.sum(axis=1) - unused_kw.reshape(rows, width)[:, :-1]
        return mean_kw, self._beneath.reshape(-1, circuits) @ held_kw

    @property
    def free_kw(self) -> Floats:
        """By limited circuit and slot."""
        return self.problem.free_kw[self._limited]

    def judge(self, mean_kw: Floats, held_kw: Floats) -> Floats:
        """Each row's loss, plus a penalty for what it holds over the limits."""
        excess_kw = np.maximum(held_kw - self.free_kw, 0).sum(axis=(1, 2))
        loss = OBJECTIVES[self.problem.objective].loss(self.problem, mean_kw + self.problem.promised_kw)
        return np.asarray(loss + self._penalty * excess_kw)

    def fitness(self, population: Ints) -> Floats:
        """A member of the population has, for each session, a number below its `count`. Less is fitter."""
        members, sessions = population.shape
        return self.judge(
            *self.loads((population + self.first).ravel(), np.repeat(np.arange(members), sessions), members)
        )

    def schedules(self, member: Ints) -> Schedules:
        runs = replace(self.runs.only(member + self.first), count=len(member), session=np.arange(len(member)))
        return within_limits(self.problem, runs.only(runs.end_s > runs.start_s))


def within_limits(problem: Problem, wished: Schedules) -> Schedules:
    """The runs that fit are kept. The others go as early as the limits allow, with no regard for the objective.

    If that leaves a car short that uncoordinated charging would have filled, those in its way give up their runs too.
    """
    wished = wished.of(bills(problem, wished) <= problem.sessions.max_bill)
    kept = wished.of(~cut_to_limits(problem, wished).differs_from(wished))
    schedules = _rest_early(problem, kept)
    if (wanting := problem.wanting(schedules)).any():
        opens_s, closes_s = problem.opens_s[wanting].min(), problem.closes_s[wanting].max()
        yielding = _rest_early(problem, kept.of(kept.between(opens_s, closes_s).period_count == 0))
        if yielding.energy_kwh.sum() > schedules.energy_kwh.sum() + ROUNDING_KWH:
            return yielding
    return schedules


def _rest_early(problem: Problem, kept: Schedules) -> Schedules:
    rest = np.flatnonzero(problem.wanting(kept))
    return kept.replacing(rest, earliest(problem.part(rest, around=kept))) if len(rest) else kept
