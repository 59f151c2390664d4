"""How far charging can move out of a span and into it, with no car getting less. Each figure is a checked plan's."""

from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Ints, Mask
from app.scheduling.allocation.repair import cut_to_needs
from app.scheduling.domain.load import AREA
from app.scheduling.domain.objectives import COST
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import NEVER, Schedules, joined
from app.scheduling.domain.sessions import HABIT_STEP_S
from app.scheduling.flexibility.situation import Situation, quick_search
from app.scheduling.planner import place_simply, plan
from app.scheduling.rolling import split_held
from app.scheduling.solvers.auto import TINY_FLEET

LIKELY_GONE = 0.1  # charging is not moved past the time by which a car has left with this chance
MOST_TRIES = 6  # of a lower limit
MOST_TO_SEARCH = 30  # cars; a larger fleet is only placed under each limit, which misses the lowest by little
CLOSE_ENOUGH = 0.01  # of the charging under the lowest limit
NO_PEAK_KW = 1e12
EXACT = {"gap": 0.001, "smoothing": 0.0, "price_smoothing": 0.0}


@dataclass(frozen=True)
class Flexibility:
    planned_kwh: float
    least_kwh: float
    most_kwh: float
    lowest_limit_kw: float


@dataclass(frozen=True)
class _Movable:
    """The planned charging, split into what must stay and the problem of placing the rest."""

    situation: Situation
    held: Schedules
    rest: Problem

    @property
    def planned(self) -> Schedules:
        assert self.rest.published is not None
        return self.rest.published

    def whole(self, schedules: Schedules) -> Schedules:
        return joined([self.held, schedules])

    def solved(self, problem: Problem) -> Schedules | None:
        """Return a plan for a variant of the rest, or None if it costs some car energy."""
        search = quick_search(self.situation.state.search, **EXACT, thorough=len(problem.sessions) <= TINY_FLEET)
        return self.unless_short(plan(problem, search, may_refuse=False).schedules)

    def unless_short(self, schedules: Schedules) -> Schedules | None:
        situation = self.situation
        if situation.loses(schedules, self.planned):
            return None
        if situation.child is None:
            return schedules
        # A tree's room is divided by whole slots, so children cannot follow each other within one.
        room_kw = self.rest.limits.room_kw[AREA].clip(0) + situation.fixed_peak_kw
        room_kw = np.maximum(room_kw, situation.peak_kw(self.whole(self.planned)))
        return schedules if (situation.peak_kw(self.whole(schedules)) <= room_kw + 1e-4).all() else None


def flexibility(situation: Situation, start_s: int, end_s: int) -> Flexibility:
    movable = _movable(situation, start_s)
    least, most = (_priced(movable, start_s, end_s, is_dear=is_dear) for is_dear in (True, False))
    planned_kwh, least_kwh, most_kwh = (
        situation.energy_kwh(movable.whole(each), start_s, end_s) for each in (movable.planned, least, most)
    )
    limit_kw = _lowest_limit(movable, touched(situation.edges_s, start_s, end_s), least)[0]
    return Flexibility(planned_kwh, min(least_kwh, planned_kwh), max(most_kwh, planned_kwh), limit_kw)


def under_lowest_limit(situation: Situation, start_s: int, end_s: int) -> Schedules:
    """Return the plan that `flexibility` has its lowest limit from."""
    movable = _movable(situation, start_s)
    least = _priced(movable, start_s, end_s, is_dear=True)
    return movable.whole(_lowest_limit(movable, touched(situation.edges_s, start_s, end_s), least)[1])


def touched(edges_s: Ints, start_s: int, end_s: int) -> Mask:
    """Mark the slots that a span has any part of. A limit holds throughout each of them."""
    return np.asarray((edges_s[1:] > start_s) & (edges_s[:-1] < end_s))


def _movable(situation: Situation, start_s: int) -> _Movable:
    """Opt-outs, urgent energy, runs that cannot pause and chargers out of reach stay as they are.

    So do the next minutes in a tree, whose children keep their own hold; unless a limit from `start_s` would cut those.
    """
    state, planned = situation.state, situation.planned
    problem, sessions = state.problem, state.problem.sessions
    urgent_kwh = np.where(sessions.participates, sessions.min_energy_kwh, sessions.energy_kwh)
    urgent_end_s = cut_to_needs(problem.with_sessions(energy_kwh=urgent_kwh), planned).last_end_s
    depart_s = sessions.depart_s
    if problem.chance_gone is not None:
        likely_s = sessions.arrive_s + HABIT_STEP_S * (problem.chance_gone < LIKELY_GONE).sum(axis=1)[sessions.habit]
        depart_s = np.where(
            sessions.habit < 0, depart_s, np.minimum(depart_s, np.maximum(likely_s, planned.last_end_s))
        )
    count = len(sessions)
    problem = replace(problem, objective=COST, chance_gone=None, peak_price=0, paid_peak_kw=None).with_sessions(
        energy_kwh=planned.energy_kwh, depart_s=depart_s, habit=np.full(count, -1)
    )
    state = replace(state, problem=problem, planned_shortfall_kwh=np.zeros(count), max_bill=np.full(count, np.inf))
    is_at_once = (touched(situation.edges_s, start_s, NEVER) & (situation.edges_s[:-1] < state.hold_until_s)).any()
    from_s = state.now_s if situation.child is None or is_at_once else state.hold_until_s
    held, _, rest = split_held(state, np.maximum(urgent_end_s, from_s), from_s)
    return _Movable(situation, held, rest.with_sessions(min_energy_kwh=np.zeros(count)))


def _priced(movable: _Movable, start_s: int, end_s: int, *, is_dear: bool) -> Schedules:
    """Plan with a price of 1 in the span and 0 outside it, or the other way round."""
    problem = movable.rest.split_at(np.array([start_s, end_s]))
    tariff = touched(problem.edges_s, start_s, end_s) == is_dear
    return movable.solved(replace(problem, tariff=tariff.astype(np.float64))) or movable.planned


def _lowest_limit(movable: _Movable, slots: Mask, least: Schedules) -> tuple[float, Schedules]:
    """Find the least L with other load + charging <= L at every instant of these slots, and a plan that keeps it.

    The least peak of the slots' means is a first guess from below. Limits between that and the best plan's are tried.
    """
    situation, rest = movable.situation, movable.rest
    other_kw = situation.other_kw + situation.fixed_peak_kw

    def limit_kw(schedules: Schedules) -> float:
        return float((situation.other_kw + situation.peak_kw(movable.whole(schedules)))[slots].max())

    def under(most_kw: float) -> Problem:
        room_kw = np.where(slots, np.minimum(rest.limits.room_kw[AREA], most_kw - other_kw), rest.limits.room_kw[AREA])
        return replace(rest, limits=rest.limits.with_area_room(room_kw), tariff=slots.astype(np.float64))

    best = min(least, movable.planned, key=limit_kw)
    floor_kw = low_kw = limit_kw(Schedules.empty(best.count))
    if limit_kw(best) <= floor_kw:
        return limit_kw(best), best
    paid_kw = np.where(slots, 0, NO_PEAK_KW)
    peaked = replace(rest, base_load_kw=other_kw - floor_kw, tariff=0 * paid_kw, peak_price=1, paid_peak_kw=paid_kw)
    if (even := movable.solved(peaked)) is not None:
        best = min(best, even, key=limit_kw)
        low_kw = max(low_kw, float((other_kw + movable.whole(even).mean_kw(situation.edges_s))[slots].max()))
    least_power_kw = float(rest.sessions.min_power_kw[rest.reachable_kwh > 0].min(initial=np.inf))
    for attempt in range(MOST_TRIES):
        high_kw = limit_kw(best)
        if high_kw - low_kw <= CLOSE_ENOUGH * (high_kw - floor_kw):
            break
        # Whole chargers leave few limits to choose from, and the best plan so far often has the lowest.
        is_last_step = attempt > 0 and high_kw - low_kw <= least_power_kw
        tried_kw = high_kw - CLOSE_ENOUGH * (high_kw - floor_kw) if is_last_step else (low_kw + high_kw) / 2
        problem = under(tried_kw)
        found = movable.unless_short(place_simply(replace(problem, published=None)))
        if found is None and len(rest.sessions) <= MOST_TO_SEARCH:
            found = movable.solved(problem)
        if found is not None and limit_kw(found) < high_kw:
            best = found
        else:
            low_kw = tried_kw
    return limit_kw(best), best


def as_limit_kw(load_kw: float) -> float:
    """Round a load up to a limit that is sure to let it through."""
    return max(float(np.ceil(load_kw * 100 - 1e-4)) / 100, 0.0) + 0.0
