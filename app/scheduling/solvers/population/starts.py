"""Plans as one start for each session, at full power, judged a whole population at a time."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from app.arrays import Floats, Ints, offsets_of, ranges, total_by
from app.scheduling.allocation.placing import earliest
from app.scheduling.allocation.repair import cut_to_limits
from app.scheduling.domain.objectives import bills
from app.scheduling.domain.problem import ROUNDING_KWH, Problem
from app.scheduling.domain.schedules import Schedules, seconds_for
from app.scheduling.solvers.population.fitness import Measure, measure_of


class Starts:
    """The starts open to each session: its plug-in, and each slot boundary from which it is full in time.

    They are numbered through the whole fleet; session `i` has `count[i]` of them from `first[i]` on.
    """

    def __init__(self, problem: Problem, measure: Measure | None = None) -> None:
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
        self._limit_weights = problem.circuits.weights[:, self._limited].toarray()
        self._measure = measure or measure_of(problem)

    def own_loads(self, first: Ints, last: Ints) -> tuple[Floats, Floats]:
        """Mean charging and power held, by car and slot, if each start from its `first` to its `last` is as likely."""
        count, width = last - first + 1, self.problem.slots + 1
        chosen, row = ranges(first, count), np.repeat(np.arange(len(count)) * width, count)

        def at(slot: Ints, kw: Floats) -> Floats:
            return total_by(row + slot[chosen], kw[chosen], len(count) * width).reshape(len(count), width)[:, :-1]

        held_kw = (at(self.slot, self.power_kw) - at(self.last_slot + 1, self.power_kw)).cumsum(axis=1)
        mean_kw = held_kw - at(self.slot, self._unused_head_kw) - at(self.last_slot, self._unused_tail_kw)
        return mean_kw / count[:, None], held_kw / count[:, None]

    def weights(self, sessions: Ints) -> tuple[Floats, Floats]:
        """What each session's charging counts: by the measure's channel, and by limit."""
        circuit = self.problem.sessions.circuit[sessions]
        return self._measure.channels[circuit].T, self._limit_weights[circuit].T

    def _loads(self, population: Ints) -> tuple[Floats, Floats]:
        """A row for each member: mean charging by the measure's channel and slot, and power held by limit and slot."""
        rows, sessions = population.shape
        chosen, row = (population + self.first).ravel(), np.repeat(np.arange(rows), sessions)
        width, power_kw = self.problem.slots + 1, self.power_kw[chosen]
        first, last = row * width + self.slot[chosen], row * width + self.last_slot[chosen]

        def by_circuit(cells: tuple[Ints, Ints], kw: tuple[Floats, Floats]) -> Floats | sparse.coo_array:
            if len(self.problem.circuits) == 1:
                return total_by(np.concatenate(cells), np.concatenate(kw), rows * width)[:, None]
            places = np.concatenate(cells), np.tile(self.problem.sessions.circuit[self.owner[chosen]], 2)
            return sparse.coo_array((np.concatenate(kw), places), shape=(rows * width, len(self.problem.circuits)))

        def by_slot(table: Floats) -> Floats:
            return table.reshape(rows, width, table.shape[1])[:, :-1].transpose(0, 2, 1)

        changes = by_circuit((first, last + 1), (power_kw, -power_kw))
        unused = by_circuit((first, last), (self._unused_head_kw[chosen], self._unused_tail_kw[chosen]))
        mean_kw = by_slot(changes @ self._measure.channels).cumsum(axis=2) - by_slot(unused @ self._measure.channels)
        return mean_kw, by_slot(changes @ self._limit_weights).cumsum(axis=2)

    @property
    def free_kw(self) -> Floats:
        """By limited circuit and slot."""
        return self.problem.free_kw[self._limited]

    def evaluate(self, mean_kw: Floats, held_kw: Floats) -> Floats:
        """Each row's loss, plus a penalty for what it holds over the limits."""
        excess_kw = np.maximum(held_kw - self.free_kw, 0).sum(axis=(1, 2))
        return np.asarray(self._measure.loss(mean_kw) + self._measure.penalty * excess_kw)

    def fitness(self, population: Ints) -> Floats:
        """A member of the population has, for each session, a number below its `count`. Less is fitter."""
        return self.evaluate(*self._loads(population))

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
    if (is_short := problem.is_short(schedules)).any():
        opens_s, closes_s = problem.opens_s[is_short].min(), problem.closes_s[is_short].max()
        yielding = _rest_early(problem, kept.of(kept.between(opens_s, closes_s).period_count == 0))
        if yielding.energy_kwh.sum() > schedules.energy_kwh.sum() + ROUNDING_KWH:
            return yielding
    return schedules


def _rest_early(problem: Problem, kept: Schedules) -> Schedules:
    rest = np.flatnonzero(problem.is_short(kept))
    return kept.replacing(rest, earliest(problem.part(rest, around=kept))) if len(rest) else kept
