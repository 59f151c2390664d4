"""A transmission operator and its distribution operators plan a night in memory, with the service's rolling planner."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Floats, Ints
from app.forecast.local_time import DAY_S
from app.scheduling.domain.problem import Search
from app.scheduling.domain.schedules import NEVER, Schedules, seconds_for
from app.scheduling.domain.sessions import Sessions
from app.scheduling.hierarchy.coordination import family_of, following
from app.scheduling.hierarchy.offers import combined, in_cohorts, offer_of
from app.scheduling.planner import Plan, plan
from app.scheduling.rolling import Snapshot, repair_schedules, replan
from app.studies.night import EDGES_S, SLOT_S, SLOTS, Night, half_hours, problem_of


@dataclass(frozen=True)
class Child:
    """A distribution operator: its real night, and what it forecast from another day."""

    night: Night
    expected: Sessions
    load_kw: Floats  # base load, and the expected charging that is not planned

    def snapshot(self, start_s: Ints, slot: int, search: Search) -> Snapshot:
        """The operator's state at a slot boundary: the cohorts that plugged in before it, and their runs so far."""
        cohorts, now_s = self.night.fleet.cohorts, int(EDGES_S[slot])
        duration_s = seconds_for(cohorts.energy_kwh, cohorts.max_power_kw)
        runs = Schedules.single(start_s, start_s + duration_s, cohorts.max_power_kw).of(start_s < NEVER)
        left_kwh = (cohorts.energy_kwh - runs.between(0, now_s).energy_kwh) * (cohorts.arrive_s < now_s)
        left_kwh[start_s + duration_s <= now_s] = 0
        problem = problem_of(replace(cohorts, energy_kwh=left_kwh), self.load_kw).on_edges(EDGES_S[slot:])
        expected = self.expected.take(self.expected.arrive_s >= now_s)
        expected = replace(expected, arrive_s=expected.arrive_s + SLOT_S, not_before_s=expected.arrive_s + SLOT_S)
        nothing = np.zeros(len(cohorts))
        return Snapshot(problem, runs.between(now_s), search, now_s - 1, DAY_S, nothing, cohorts.max_bill, expected)


@dataclass(frozen=True)
class Outcome:
    """What one way of planning the night leads to."""

    charging_kw: Floats  # by minute, added up over the single vehicles
    unfinished: int  # plans that reached the time limit, or that the fallback made
    gap: float | None = None  # proven, where one plan covers the night


def plan_rolling(
    children: Sequence[Child], at_parent: Search, at_child: Search, pieces: int, step: Callable[[], None]
) -> Outcome:
    """Plan at each slot boundary: offers go up, shares come down, and each child plans its cohorts to follow its share.

    The parent minimises peak less valley, on the offers cut into about so many `pieces`.
    """
    starts_s, unfinished = [np.full(len(child.night.fleet.cohorts), NEVER) for child in children], 0
    for slot in range(SLOTS):
        states = [child.snapshot(start_s, slot, at_child) for child, start_s in zip(children, starts_s, strict=True)]
        waiting = [start_s >= EDGES_S[slot] for start_s in starts_s]
        if any(state.problem.sessions.energy_kwh[waits].any() for state, waits in zip(states, waiting, strict=True)):
            states = [replace(state, published=repair_schedules(state)) for state in states]
            offers = [in_cohorts(offer_of(each, each.published), EDGES_S[slot:], each.now_s) for each in states]
            system = replace(states[0].problem, base_load_kw=np.zeros(SLOTS - slot))
            family = family_of(system, combined(offers, []), offers, [], at_parent, states[0].now_s, pieces)
            made = plan(family.state.problem, at_parent, may_refuse=False)
            unfinished += _is_unfinished(made)
            shares_kw = family.charging_kw(made.schedules)
            for state, share_kw, start_s, waits in zip(states, shares_kw, starts_s, waiting, strict=True):
                problem = following(state.problem, share_kw)
                made = replan(replace(state, problem=problem))
                start_s[waits] = made.schedules.first_start_s[waits]
                unfinished += _is_unfinished(made)
        step()
    return Outcome(_charging_kw(children, starts_s), unfinished)


def plan_with_hindsight(children: Sequence[Child], base_kw: Floats, search: Search) -> Outcome:
    """Make one plan for all the children's cohorts, with every plug-in known beforehand."""
    parts = [child.night.fleet.cohorts for child in children]
    load_kw = base_kw + half_hours(np.sum([child.night.others_kw for child in children], axis=0))
    made = plan(problem_of(Sessions.joined(parts), load_kw), search)
    starts_s = np.split(made.schedules.first_start_s, np.cumsum(list(map(len, parts)))[:-1])
    return Outcome(_charging_kw(children, starts_s), _is_unfinished(made), made.gap)


def _is_unfinished(made: Plan) -> bool:
    return made.cut_short or made.failure is not None


def _charging_kw(children: Sequence[Child], starts_s: Sequence[Ints]) -> Floats:
    pairs = zip(children, starts_s, strict=True)
    return np.asarray(np.sum([child.night.charging_kw(start_s) for child, start_s in pairs], axis=0))
