"""Planning while cars are charging: what is under way is held, and only the rest is planned."""

from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Floats, Ints, Mask, total_by
from app.scheduling.allocation.repair import cut_to_limits, cut_to_needs, lengthen
from app.scheduling.allocation.stagger import staggered
from app.scheduling.domain.check import faults
from app.scheduling.domain.load import AREA, Load
from app.scheduling.domain.objectives import without_network
from app.scheduling.domain.problem import Problem, Search
from app.scheduling.domain.schedules import NEVER, Schedules, joined
from app.scheduling.domain.sessions import ROUNDING_KWH, Sessions
from app.scheduling.planner import Plan, place_simply, plan, solve_within_network
from app.scheduling.solvers import SOLVERS, solver_for
from app.search.budget import Budget

NO_SMOOTHING = {"smoothing": 0.0, "price_smoothing": 0.0}
MOST_TO_SPLIT = 50  # departures; among more cars no single one is asked for a burst
RESERVED = 0.9  # of the expected load; the rest is play for fitting whole chargers into what is left


@dataclass(frozen=True)
class Snapshot:
    """An area at one instant. The problem runs from now to the last departure, and its needs are what is left."""

    problem: Problem
    published: Schedules  # what the chargers are permitted, spare room included
    search: Search
    hold_until_s: int  # chargers may not poll before this, so nothing earlier is moved
    horizon_s: int
    planned_shortfall_kwh: Floats  # what the last plan left each session short
    max_bill: Floats  # for each session's charging from now on
    expected: Sessions | None = None  # stand-ins for the cars yet to come
    waking: Mask | None = None  # the sessions whose first period is a wake-up charge
    known_until_s: int = 0  # prices are known this far, which may be past the horizon
    held: Schedules | None = None  # what the chargers that poll have taken, and may be following
    unreachable: Mask | None = None  # the sessions whose charger does not take new schedules
    may_start_late: Mask | None = None  # those that can start at once, since readings show it if they do not

    @property
    def now_s(self) -> int:
        return int(self.problem.edges_s[0])

    @property
    def reach_s(self) -> int:
        """How far ahead charging is planned, unless it takes longer."""
        return max(self.horizon_s, self.known_until_s)

    def shown(self, schedules: Schedules) -> Problem:
        """The problem on the slots up to the horizon, or as far as these schedules reach."""
        return self.problem.until(max(self.horizon_s, int(schedules.end_s.max(initial=0))))


def replan(snapshot: Snapshot, *, anything_new: bool = True) -> Plan:
    """Plan every session with the area's solver. With nothing new the schedules stay, and only the bound is fresh."""
    problem, until_s = snapshot.problem, np.full(len(snapshot.problem.sessions), snapshot.hold_until_s)
    idle_from_s = (
        until_s if snapshot.may_start_late is None else np.where(snapshot.may_start_late, snapshot.now_s, until_s)
    )
    held, running, rest = split_held(snapshot, until_s, idle_from_s)
    # To level a slot's mean, a car that leaves within it would be counted on for a last burst.
    bursts = (rest.sessions.min_power_kw < rest.sessions.max_power_kw) & (rest.reachable_kwh > 0)
    ends_s = rest.closes_s[bursts & (problem.terms.shapes_load and bursts.sum() <= MOST_TO_SPLIT)]
    best = _plan_rest(_split(rest, ends_s, snapshot.hold_until_s), snapshot)
    solved = joined([held, best.schedules])
    schedules = lengthen(problem, solved, running, problem.sessions.energy_kwh)
    kept = cut_to_needs(problem, snapshot.published)
    if (not anything_new or _is_fuller_for_all(kept, schedules)) and not faults(problem, kept, may_resume=True):
        schedules = kept
    judged = problem.on_edges(best.problem.edges_s)
    judged = replace(judged, base_load_kw=best.problem.base_load_kw, paid_peak_kw=best.problem.paid_peak_kw)
    same_energy = np.allclose(schedules.energy_kwh, solved.energy_kwh, rtol=0, atol=2 * ROUNDING_KWH)
    return replace(best, problem=judged, schedules=schedules, solver_bound=best.bound if same_energy else None)


def repair_schedules(snapshot: Snapshot, afresh: Mask | None = None) -> Schedules:
    """Make safe schedules without a search: keep what still fits, and place what is missing in the room that is left.

    The sessions in `afresh` want something new, so nothing of theirs is kept but a run that cannot pause.
    """
    problem, count = snapshot.problem, len(snapshot.problem.sessions)
    if not len(snapshot.published.session):
        return _place(snapshot, problem.with_sessions(max_bill=snapshot.max_bill))
    afresh = np.zeros(count, np.bool_) if afresh is None else afresh
    held, running, rest = split_held(snapshot, np.where(afresh, snapshot.now_s, snapshot.hold_until_s), snapshot.now_s)
    assert rest.published is not None
    kept = cut_to_limits(rest, rest.published.of(~afresh))
    intact = ~kept.differs_from(rest.published)
    kept = lengthen(rest, kept, intact, rest.sessions.energy_kwh - snapshot.planned_shortfall_kwh)
    short, placed = rest.is_short(kept), kept.period_count > 0
    for group in (np.flatnonzero(short & placed), np.flatnonzero(short & ~placed)):
        if len(group):
            anew = _place(snapshot, replace(rest.part(group, around=kept), published=None))
            if anew.energy_kwh.sum() > kept.energy_kwh[group].sum() + ROUNDING_KWH:
                kept = kept.replacing(group, anew)
    return lengthen(problem, joined([held, kept]), running, problem.sessions.energy_kwh)


def _is_fuller_for_all(kept: Schedules, new: Schedules) -> bool:
    """Whether the search has lost energy that the published schedules deliver, and gained nobody any."""
    gain_kwh = new.energy_kwh - kept.energy_kwh
    return bool(gain_kwh.min(initial=0) < -2 * ROUNDING_KWH and gain_kwh.max(initial=0) <= ROUNDING_KWH)


def _split(problem: Problem, ends_s: Ints, hold_until_s: int) -> Problem:
    """Cut the slots at these times and at the end of the hold.

    A demand charge is on whole slots' means. So what the held minutes draw above or below the paid peak is set against
    the rest of their slot, and sets no peak that later slots could use for free.
    """
    split = problem.split_at(np.append(ends_s, hold_until_s))
    if split.paid_peak_kw is None:
        return split
    whole, hours, is_held = problem.slot_at(split.edges_s[:-1]), split.slot_hours, split.edges_s[1:] <= hold_until_s
    left_kw = (split.paid_peak_kw - split.fixed_kw) * is_held
    if (split.opens_s[split.reachable_kwh > 0] < hold_until_s).any():  # a car may still use it there
        left_kw = left_kw.clip(max=0)
    moved_kw = total_by(whole, left_kw * hours, 0) / total_by(whole, hours * ~is_held, 0).clip(1e-9)
    later_kw = np.maximum(split.paid_peak_kw + moved_kw[whole], np.minimum(split.paid_peak_kw, split.fixed_kw))
    return replace(split, paid_peak_kw=np.where(is_held, split.paid_peak_kw - left_kw, later_kw))


def _plan_rest(rest: Problem, snapshot: Snapshot) -> Plan:
    """Plan what is not held. Room for cars to come, the horizon and bill caps each give way to filling the cars."""
    first = near = _within_horizon(rest, snapshot.reach_s)
    expected, search = None, snapshot.search
    if snapshot.expected is not None and near.reachable_kwh.any():
        expected_kw = _expected_load_kw(near, snapshot.expected, search)
        expected = Load(np.zeros(near.slots, np.int64), near.edges_s[:-1], near.edges_s[1:], expected_kw)
        # At fixed prices the expected load matters only if it also takes room.
        reserved_kw = np.minimum(RESERVED * expected_kw, near.free_kw[AREA]) * (not near.terms.shapes_load)
        limits = near.limits.with_area_room(near.limits.room_kw[AREA] - reserved_kw)
        first = replace(near, base_load_kw=near.base_load_kw + expected_kw, limits=limits)
    if _nothing_to_gain(first):
        first = first.with_sessions(participates=np.zeros(len(first.sessions), np.bool_))
    best = replace(plan(first, search, may_refuse=False), expected=expected)
    has_reserved = (first.limits.room_kw != near.limits.room_kw).any()
    if (has_reserved and near.is_short(best.schedules).any()) or _horizon_left_some_short(rest, near, best.schedules):
        best = _fuller(best, plan(rest, search, may_refuse=False))
    if (uncapped := _without_bill_caps(best.problem, best.schedules)) is not None:
        best = _fuller(best, replace(plan(uncapped, search, may_refuse=False), expected=best.expected))
    return best


def _nothing_to_gain(problem: Problem) -> bool:
    """Whether the one car that needs energy finds load and prices the same throughout its stay.

    Slot means would still favour some starts by a hair, which is no reason to wait. A car that can modulate lowers
    the peak by taking its time, so it counts only where there is no other load.
    """
    sessions, who = problem.sessions, np.flatnonzero(problem.reachable_kwh > 0)
    if len(who) != 1 or not problem.terms.shapes_load or problem.terms.price_span or problem.terms.losses:
        return False
    starts_s = problem.edges_s[:-1]
    stay = (problem.edges_s[1:] > problem.opens_s[who]) & (starts_s < problem.closes_s[who])
    others_kw = np.where(starts_s < problem.opens_s[who], problem.base_load_kw, problem.fixed_kw)[stay]
    modulates = bool(sessions.min_power_kw[who[0]] < sessions.max_power_kw[who[0]])
    return bool((abs(others_kw).max() if modulates else np.ptp(others_kw)) < 1e-6)


def _expected_load_kw(problem: Problem, expected: Sessions, search: Search) -> Floats:
    """The load of the cars yet to come, if they are planned together with the present ones.

    That plan is always a quick one by `auto`. The area's own solver then plans the present cars around this load.
    """
    sessions = Sessions.joined([problem.sessions, expected.until(int(problem.edges_s[-1]))])
    together = replace(
        problem, sessions=sessions, objective=without_network(problem.objective), published=None, feeder=None
    )
    if problem.objective.caps_bills:  # those who have not come have no cap yet, and are to get none
        together = together.with_sessions(max_bill=np.minimum(sessions.max_bill, 1e15))
    quick = Search("auto", search.seed, search.time_limit_s / 2, {"thorough": False, "gap": 0.005} | NO_SMOOTHING)
    schedules = plan(together, quick).schedules
    return schedules.only(schedules.session >= len(problem.sessions)).mean_kw(problem.edges_s)


def _fuller(old: Plan, new: Plan) -> Plan:
    is_fuller = new.schedules.energy_kwh.sum() > old.schedules.energy_kwh.sum() + ROUNDING_KWH
    return replace(new if is_fuller else old, seconds=old.seconds + new.seconds)


def _without_bill_caps(problem: Problem, schedules: Schedules) -> Problem | None:
    """The problem in which cars that are short within their bill cap get a new cap from now; None if there are none."""
    stuck = problem.is_short(schedules) & np.isfinite(problem.sessions.max_bill)
    return problem.with_sessions(max_bill=np.where(stuck, np.inf, problem.sessions.max_bill)) if stuck.any() else None


def split_held(snapshot: Snapshot, until_s: Ints, idle_from_s: Ints | int) -> tuple[Schedules, Mask, Problem]:
    """Split off the periods that stay: those, the sessions whose one run is among them, and the problem of the rest."""
    problem, sessions = snapshot.problem, snapshot.problem.sessions
    published = cut_to_needs(problem, snapshot.published)
    frozen = np.zeros(len(sessions), np.bool_) if snapshot.unreachable is None else snapshot.unreachable
    started = sessions.one_period & (published.first_start_s <= until_s)
    run_end_s = np.append(published.end_s, 0)[published.offsets[:-1]]
    wished = published.between(0, np.where(frozen, NEVER, np.where(started, run_end_s, until_s)))
    held = cut_to_limits(problem, wished)
    stopped = held.differs_from(wished)
    # A run that turns out to need longer goes before anything that has not started.
    owed_kwh = sessions.energy_kwh - snapshot.planned_shortfall_kwh
    runs_on = started & ~stopped if snapshot.waking is None else started & ~stopped & ~snapshot.waking
    held = lengthen(problem, held, runs_on, owed_kwh)
    running = runs_on & (owed_kwh - held.energy_kwh <= 2 * ROUNDING_KWH) & (published.period_count == 1)
    busy_until_s = np.where(started | stopped | frozen | (held.period_count == 0), held.last_end_s, until_s)
    left_kwh = np.where(
        running | frozen | (sessions.energy_kwh - held.energy_kwh <= ROUNDING_KWH),
        0.0,
        sessions.energy_kwh - held.energy_kwh,
    )
    max_bill = snapshot.max_bill - problem.bills(held) if np.isfinite(snapshot.max_bill).any() else snapshot.max_bill
    not_before_s = np.maximum(busy_until_s, np.where(stopped, snapshot.now_s, idle_from_s))
    taken = held if snapshot.held is None else held.envelope(snapshot.held.of(frozen))
    rest = problem.around(taken).with_sessions(
        not_before_s=not_before_s,
        running_kw=held.last_power_kw * (held.last_end_s == not_before_s),
        delivered_kwh=sessions.delivered_kwh + held.energy_kwh,
        min_energy_kwh=np.maximum(sessions.min_energy_kwh - held.energy_kwh, 0),
        energy_kwh=left_kwh,
        max_bill=np.where(left_kwh > 0, max_bill, np.maximum(max_bill, 0)),
    )
    later = cut_to_needs(rest, published.between(np.where(started, run_end_s, 0), NEVER))
    later = later.only((np.diff(later.session, prepend=-1) > 0) | ~sessions.one_period[later.session])
    return held, running, replace(rest, published=later)


def _place(snapshot: Snapshot, problem: Problem) -> Schedules:
    """Place sessions with no search: by the area's solver if that is a mere rule, and else in turn."""
    search = snapshot.search

    def placed(problem: Problem) -> Schedules:
        if SOLVERS[search.solver] != "rule":
            return place_simply(problem, earliest=_nothing_to_gain(problem))
        budget = Budget(search.seed, search.time_limit_s)
        return solve_within_network(problem, lambda willing: solver_for(search)(willing, budget)).schedules

    near = _within_horizon(problem, snapshot.reach_s)
    schedules = placed(near)
    if _horizon_left_some_short(problem, near, schedules):
        schedules = placed(problem)
    if (uncapped := _without_bill_caps(problem, schedules)) is not None:
        return placed(uncapped)
    return staggered(problem, schedules, search.stagger_s) if search.stagger_s else schedules


def _within_horizon(problem: Problem, horizon_s: int) -> Problem:
    """Cut each stay at the horizon, or after it where the need takes that long or the schedule already reaches."""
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
