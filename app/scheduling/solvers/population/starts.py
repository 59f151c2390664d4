"""Encode a plan as one start for each session, at full power, and evaluate a whole population at a time."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from app.arrays import Floats, Ints, offsets_of, ranges, total_by
from app.scheduling.allocation.repair import within_limits
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Schedules, seconds_for
from app.scheduling.solvers.population.fitness import Fitness, objective_fitness


class Starts:
    """The starts open to each session: its plug-in, and each slot boundary from which it is full in time.

    They are numbered through the whole fleet; session `i` has `count[i]` of them from `first[i]` on.
    """

    def __init__(self, problem: Problem, fitness: Fitness | None = None) -> None:
        self.problem, edges_s = problem, problem.edges_s
        sessions, opens_s = problem.sessions, problem.opens_s
        duration_s = seconds_for(problem.reachable_kwh, sessions.max_power_kw)
        first_slot = np.minimum(problem.slot_at(opens_s), problem.slots - 1)
        last_slot = problem.slot_at(problem.closes_s - duration_s)
        count = np.where(duration_s > 0, last_slot - first_slot + 1, 1)
        owner, slot = np.repeat(np.arange(len(sessions)), count), ranges(first_slot, count)
        start_s = np.maximum(edges_s[slot], opens_s[owner])
        runs = Schedules(
            len(owner), np.arange(len(owner)), start_s, start_s + duration_s[owner], sessions.max_power_kw[owner]
        )
        allowed = problem.bills(runs) <= sessions.max_bill[owner]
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
        self._limit_weights = problem.limits.weights[:, self._limited].toarray()
        self._fitness = fitness or objective_fitness(problem)

    def own_loads(self, first: Ints, last: Ints) -> tuple[Floats, Floats]:
        """Return mean charging and power held, by car and slot, if each start from `first` to `last` is as likely."""
        count, width = last - first + 1, self.problem.slots + 1
        chosen, row = ranges(first, count), np.repeat(np.arange(len(count)) * width, count)

        def at(slot: Ints, kw: Floats) -> Floats:
            return total_by(row + slot[chosen], kw[chosen], len(count) * width).reshape(len(count), width)[:, :-1]

        held_kw = (at(self.slot, self.power_kw) - at(self.last_slot + 1, self.power_kw)).cumsum(axis=1)
        mean_kw = held_kw - at(self.slot, self._unused_head_kw) - at(self.last_slot, self._unused_tail_kw)
        return mean_kw / count[:, None], held_kw / count[:, None]

    def weights(self, sessions: Ints) -> tuple[Floats, Floats]:
        """Return what each session's charging counts for: by channel, and by limit."""
        place = self.problem.sessions.place[sessions]
        return self._fitness.channels[place].T, self._limit_weights[place].T

    def _loads(self, population: Ints) -> tuple[Floats, Floats]:
        """Return each member's mean charging by channel and slot, and its power held by limit and slot."""
        rows, sessions = population.shape
        chosen, row = (population + self.first).ravel(), np.repeat(np.arange(rows), sessions)
        width, power_kw = self.problem.slots + 1, self.power_kw[chosen]
        first, last = row * width + self.slot[chosen], row * width + self.last_slot[chosen]

        def by_place(cells: tuple[Ints, Ints], kw: tuple[Floats, Floats]) -> Floats | sparse.coo_array:
            if len(self._limit_weights) == 1:
                return total_by(np.concatenate(cells), np.concatenate(kw), rows * width)[:, None]
            entries = np.concatenate(cells), np.tile(self.problem.sessions.place[self.owner[chosen]], 2)
            return sparse.coo_array((np.concatenate(kw), entries), shape=(rows * width, len(self._limit_weights)))

        def by_slot(table: Floats) -> Floats:
            return table.reshape(rows, width, table.shape[1])[:, :-1].transpose(0, 2, 1)

        changes = by_place((first, last + 1), (power_kw, -power_kw))
        unused = by_place((first, last), (self._unused_head_kw[chosen], self._unused_tail_kw[chosen]))
        mean_kw = by_slot(changes @ self._fitness.channels).cumsum(axis=2) - by_slot(unused @ self._fitness.channels)
        return mean_kw, by_slot(changes @ self._limit_weights).cumsum(axis=2)

    @property
    def free_kw(self) -> Floats:
        """The room by limited row and slot."""
        return self.problem.free_kw[self._limited]

    def evaluate(self, mean_kw: Floats, held_kw: Floats) -> Floats:
        """Return the fitness of each member's loads, plus a penalty for what it holds over the limits."""
        excess_kw = np.maximum(held_kw - self.free_kw, 0).sum(axis=(1, 2))
        return np.asarray(self._fitness.value(mean_kw) + self._fitness.penalty * excess_kw)

    def fitness(self, population: Ints) -> Floats:
        """Evaluate each member, which has for each session a number below its `count`. Less is fitter."""
        return self.evaluate(*self._loads(population))

    def schedules(self, member: Ints) -> Schedules:
        runs = replace(self.runs.only(member + self.first), count=len(member), session=np.arange(len(member)))
        return within_limits(self.problem, runs.only(runs.end_s > runs.start_s))
