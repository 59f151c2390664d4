"""Planning while cars are charging: what is under way is held, and only the rest is planned."""

from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.scheduling.allocation.placing import best_in_turn
from app.scheduling.allocation.repair import cut_to_limits, cut_to_needs, lengthen
from app.scheduling.allocation.stagger import staggered
from app.scheduling.domain.check import check, faults
from app.scheduling.domain.load import Load
from app.scheduling.domain.objectives import OBJECTIVES, bills, objective_value
from app.scheduling.domain.problem import ROUNDING_KWH, Answer, Problem, Search, Sessions
from app.scheduling.domain.schedules import NEVER, Schedules, joined
from app.scheduling.expected import expected_load_kw, with_expected
from app.scheduling.planner import Plan, plan, solve_within_network
from app.scheduling.solvers import SOLVERS, solver_for
from app.search.budget import Budget


@dataclass(frozen=True)
class Snapshot:
    """An area as it stands. The problem's slots run from now to the last departure, and its needs are what is left."""

    problem: Problem
    published: Schedules
    search: Search
    hold_until_s: int  # chargers may not poll before this, so nothing earlier is moved
    horizon_s: int
    planned_shortfall_kwh: Floats  # the shortfall that the last plan gave each session
    max_bill: Floats  # for each session's charging from now on
    expected: Sessions | None = None  # stand-ins for the cars yet to come
    waking: Mask | None = None  # the sessions whose first period is a wake-up charge

    @property
    def now_s(self) -> int:
        return int(self.problem.edges_s[0])

    def around(self, promised: Load) -> "Snapshot":
        return replace(self, problem=replace(self.problem, promised=promised))


def replan(moment: Snapshot, *, anything_new: bool = True) -> Plan:
    """Plan every session with the area's solver. With nothing new the schedules stay, and only the bound is fresh."""
    problem = moment.problem
    held, running, rest = _hold(moment, np.full(len(problem.sessions), moment.hold_until_s), moment.hold_until_s)
    rest = rest.split_at(np.array([moment.hold_until_s]))
    best = _plan_rest(rest, moment)
    solved = joined([held, best.schedules])
    schedules = lengthen(problem, solved, running, problem.sessions.energy_kwh)
    if not anything_new and not faults(problem, moment.published, may_resume=True):
        schedules = moment.published
    check(problem, schedules, may_resume=True)
    judged = replace(problem.on_edges(best.problem.edges_s), base_load_kw=best.problem.base_load_kw)
    loss = objective_value(judged, schedules)
    same_energy = np.allclose(schedules.energy_kwh, solved.energy_kwh, rtol=0, atol=2 * ROUNDING_KWH)
    bound = min(best.bound, loss) if best.bound is not None and same_energy else None
    return replace(best, problem=judged, schedules=schedules, loss=loss, bound=bound)


def _plan_rest(rest: Problem, moment: Snapshot) -> Plan:
    """Filling the cars comes first. Room for cars to come, the horizon and promised bills each give way to it."""
    near, expected = _within_horizon(rest, moment.horizon_s), None
    first = near
    if moment.expected is not None and near.reachable_kwh.any():
        expected_kw = expected_load_kw(near, moment.expected, moment.search)
        expected = Load(np.zeros(near.slots, np.int64), near.edges_s[:-1], near.edges_s[1:], expected_kw)
        first = with_expected(near, expected_kw, reserve=OBJECTIVES[near.objective].price is not None)
    best = replace(plan(first, moment.search, may_refuse=False), expected=expected)
    reserved = (first.circuits.room_kw != near.circuits.room_kw).any()
    if (reserved and near.is_short(best.schedules).any()) or _horizon_left_some_short(rest, near, best.schedules):
        best = _fuller(best, plan(rest, moment.search, may_refuse=False))
    if (unpromised := _without_bill_caps(best.problem, best.schedules)) is not None:
        best = _fuller(best, replace(plan(unpromised, moment.search, may_refuse=False), expected=best.expected))
    return best


def _fuller(holder: Plan, challenger: Plan) -> Plan:
    fuller = challenger.schedules.energy_kwh.sum() > holder.schedules.energy_kwh.sum() + ROUNDING_KWH
    return replace(challenger if fuller else holder, seconds=holder.seconds + challenger.seconds)


def _without_bill_caps(problem: Problem, schedules: Schedules) -> Problem | None:
    """Where new prices or limits leave a car short within its bill, the promise starts anew from now."""
    stuck = problem.is_short(schedules) & np.isfinite(problem.sessions.max_bill)
    return problem.with_sessions(max_bill=np.where(stuck, np.inf, problem.sessions.max_bill)) if stuck.any() else None


def repair_schedules(moment: Snapshot, afresh: Mask | None = None) -> Schedules:
    """Safe schedules without a search: keep what still fits, and place what is missing in the room that is left.

    The sessions in `afresh` want something new, so nothing of theirs is kept but a run that cannot pause.
    """
    problem, count = moment.problem, len(moment.problem.sessions)
    if not len(moment.published.session):
        schedules = _place(moment, problem.with_sessions(max_bill=moment.max_bill))
    else:
        afresh = np.zeros(count, np.bool_) if afresh is None else afresh
        held, running, rest = _hold(moment, np.where(afresh, moment.now_s, moment.hold_until_s), moment.now_s)
        assert rest.published is not None
        kept = cut_to_limits(rest, rest.published.of(~afresh))
        intact = ~kept.differs_from(rest.published)
        kept = lengthen(rest, kept, intact, rest.sessions.energy_kwh - moment.planned_shortfall_kwh)
        is_short, placed = rest.is_short(kept), kept.period_count > 0
        for group in (np.flatnonzero(is_short & placed), np.flatnonzero(is_short & ~placed)):
            if len(group):
                anew = _place(moment, replace(rest.part(group, around=kept), published=None))
                if anew.energy_kwh.sum() > kept.energy_kwh[group].sum() + ROUNDING_KWH:
                    kept = kept.replacing(group, anew)
        schedules = lengthen(problem, joined([held, kept]), running, problem.sessions.energy_kwh)
    check(problem, schedules, may_resume=True)
    return schedules


def _hold(moment: Snapshot, until_s: Ints, idle_from_s: int) -> tuple[Schedules, Mask, Problem]:
    """The periods that stay, the sessions whose one run they repair_schedules, and the problem of all that is left."""
    problem, sessions = moment.problem, moment.problem.sessions
    published = cut_to_needs(problem, moment.published)
    started = sessions.one_period & (published.first_start_s <= until_s)
    run_end_s = np.append(published.end_s, 0)[published.offsets[:-1]]
    wished = published.between(0, np.where(started, run_end_s, until_s))
    held = cut_to_limits(problem, wished)
    stopped = held.differs_from(wished)
    # A run that turns out to need longer goes before anything that has not started.
    owed_kwh = sessions.energy_kwh - moment.planned_shortfall_kwh
    runs_on = started & ~stopped if moment.waking is None else started & ~stopped & ~moment.waking
    held = lengthen(problem, held, runs_on, owed_kwh)
    running = runs_on & (owed_kwh - held.energy_kwh <= 2 * ROUNDING_KWH) & (published.period_count == 1)
    busy_until_s = np.where(started | stopped | (held.period_count == 0), held.last_end_s, until_s)
    left_kwh = sessions.energy_kwh - held.energy_kwh
    rest = replace(problem, promised=problem.promised + problem.load_of(held)).with_sessions(
        not_before_s=np.maximum(busy_until_s, np.where(stopped, moment.now_s, idle_from_s)),
        energy_kwh=np.where(running | (left_kwh <= ROUNDING_KWH), 0.0, left_kwh),
        max_bill=moment.max_bill,
    )
    if np.isfinite(moment.max_bill).any():
        left = moment.max_bill - bills(problem, held)
        rest = rest.with_sessions(max_bill=np.where(rest.sessions.energy_kwh > 0, left, np.maximum(left, 0)))
    later = cut_to_needs(rest, published.between(np.where(started, run_end_s, 0), NEVER))
    return held, running, replace(rest, published=later)


def _place(moment: Snapshot, problem: Problem) -> Schedules:
    search = moment.search

    def in_turn(willing: Problem) -> Answer:
        if SOLVERS[search.solver] == "rule":
            return solver_for(search)(willing, Budget(search.seed, search.time_limit_s))
        return Answer(best_in_turn(willing))

    near = _within_horizon(problem, moment.horizon_s)
    schedules = solve_within_network(near, in_turn).schedules
    if _horizon_left_some_short(problem, near, schedules):
        schedules = solve_within_network(problem, in_turn).schedules
    if (unpromised := _without_bill_caps(problem, schedules)) is not None:
        return solve_within_network(unpromised, in_turn).schedules
    return staggered(problem, schedules, search.stagger_s) if search.stagger_s else schedules


def _within_horizon(problem: Problem, horizon_s: int) -> Problem:
    """Each stay cut at the horizon, or after it where the need takes that long or the schedule already reaches."""
    sessions, edges_s = problem.sessions, problem.edges_s
    if edges_s[-1] <= horizon_s:
        return problem
    done_s = problem.opens_s + np.ceil(problem.reachable_kwh * 3600 / sessions.max_power_kw).astype(np.int64)
    if problem.published is not None:
        done_s = np.maximum(done_s, problem.published.last_end_s)
    held_end_s = problem.promised.end_s.max(initial=0)
    last = np.minimum(np.searchsorted(edges_s, np.maximum(done_s, horizon_s)), problem.slots)
    end_s = max(edges_s[last[sessions.energy_kwh > 0]].max(initial=horizon_s), held_end_s)
    return problem.with_sessions(depart_s=np.minimum(sessions.depart_s, edges_s[last])).until(end_s)


def _horizon_left_some_short(whole: Problem, near: Problem, schedules: Schedules) -> bool:
    stays_longer = (near.closes_s < whole.closes_s) & (whole.sessions.energy_kwh > 0)
    return bool(stays_longer.any() and near.is_short(schedules).any())
