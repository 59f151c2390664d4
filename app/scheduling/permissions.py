"""From a plan to what chargers are permitted.

A plan meets needs. A permission adds spare room for cars that may want more, and withholds room that another charger
has not yet given up. So the sum of what chargers hold keeps every limit, whichever of them have heard the news.
"""

from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.scheduling.allocation.placing import place_at_once
from app.scheduling.allocation.repair import cut_to_limits
from app.scheduling.domain.check import SLACK_KW, check, overloads
from app.scheduling.domain.load import AREA
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Schedules, joined
from app.scheduling.domain.sessions import ROUNDING_KWH
from app.scheduling.network.linear_limits import within_network

LEAST_SPARE_KW = 4.2  # 6 A on three phases
MOST_PAIRS = 4_000_000  # of a period and a stretch with an excess
LEAD_S = 3600  # spare room is added once a session's planned charging ends this soon


@dataclass(frozen=True)
class Spare:
    """What each session may have after its planned charging, in room that nobody needs."""

    energy_kwh: Floats
    until_s: Ints
    is_idle: Mask  # it draws nothing, so it comes last and gets its least power


def permissions(
    problem: Problem, planned: Schedules, spare: Spare, published: Schedules, held: Schedules, polls: Mask
) -> tuple[Schedules, Schedules]:
    """Add spare room to checked schedules, withhold what other chargers still hold, and check the result.

    Returns the schedules that are wanted once all have heard, and those that are granted now. `published` is what was
    granted before. `held` is what the chargers marked in `polls` may be following; others follow each change at once.
    """
    sessions, now_s = problem.sessions, int(problem.edges_s[0])
    loose = problem.with_sessions(
        depart_s=np.maximum(sessions.depart_s, spare.until_s),
        energy_kwh=np.full(len(sessions), np.inf),
        max_bill=np.full(len(sessions), np.inf),
    )
    wanted, is_due = planned, (planned.last_end_s <= now_s + LEAD_S) & (spare.until_s > now_s)
    for idle in (False, True):
        energy_kwh = spare.energy_kwh * (is_due & (spare.is_idle == idle))
        power_kw = (
            np.clip(LEAST_SPARE_KW, sessions.min_power_kw, sessions.max_power_kw) if idle else sessions.max_power_kw
        )
        part = loose.with_sessions(depart_s=spare.until_s, max_power_kw=power_kw)
        part = _within_peak(part, planned, energy_kwh > 0) if problem.terms.demand else part
        wanted = _appended(part, wanted, wanted, energy_kwh, wanted.last_end_s)
    granted = wanted
    if len(held.above(wanted).session):
        granted = _without_others_room(loose, wanted, joined([held, _lower(wanted, published).of(~polls)]))
        # Should the link drop before the room is free, the car is still to get its energy.
        missing_kwh = (planned.energy_kwh - granted.energy_kwh) * ~(sessions.one_period & (granted.period_count > 0))
        from_s = np.maximum(wanted.last_end_s, now_s + LEAD_S // 4)
        granted = _appended(problem, granted, granted.envelope(held).envelope(wanted), missing_kwh, from_s)
    if granted is not planned:
        check(loose, granted, may_resume=True)
    return wanted, granted


def _within_peak(problem: Problem, planned: Schedules, wanting: Mask) -> Problem:
    """Keep spare room under the peak that is paid for or planned; but leave enough for one car to charge at all."""
    terms = problem.terms
    assert terms.paid_kw is not None
    excess_kw = terms.excess_kw(problem.fixed_kw + planned.mean_kw(problem.edges_s))
    least_kw = np.maximum(problem.sessions.min_power_kw[wanting], LEAST_SPARE_KW).max(initial=0)
    room_kw = np.maximum(terms.paid_kw + excess_kw - problem.base_load_kw, least_kw)
    return replace(problem, limits=problem.limits.with_area_room(np.minimum(problem.limits.room_kw[AREA], room_kw)))


def _lower(one: Schedules, other: Schedules) -> Schedules:
    return one.above(one.above(other))


def _without_others_room(problem: Problem, wanted: Schedules, kept: Schedules) -> Schedules:
    """Let each session rise above what is `kept` for it only where that breaks no limit."""
    rises = wanted.above(kept)
    around = problem.around(kept)
    withheld = rises.above(cut_to_limits(around, _without_excess(around, rises)))
    if not len(blocked := np.flatnonzero(withheld.period_count)):
        return wanted
    theirs, sessions = wanted.take(blocked).above(withheld.take(blocked)), problem.sessions.take(blocked)
    least_kw, most_kw = sessions.min_power_kw[theirs.session], sessions.max_power_kw[theirs.session]
    theirs = replace(theirs, power_kw=theirs.power_kw.clip(least_kw, most_kw)).only(theirs.power_kw > least_kw - 1e-5)
    return wanted.replacing(blocked, theirs)


def _without_excess(problem: Problem, rises: Schedules) -> Schedules:
    """Take each stretch of time with an excess out of just enough of the rises, unless there are too many of both.

    The first to wait have the lowest priority; then those that can make up for it later, and have most time to.
    """
    excess, sessions, owner = overloads(problem, rises), problem.sessions, rises.session
    if not 0 < len(owner) * len(excess.row) <= MOST_PAIRS:
        return rises
    turn = rises.only(np.lexsort((-sessions.depart_s[owner], sessions.one_period[owner], sessions.priority[owner])))
    is_on = (turn.start_s <= excess.start_s[:, None]) & (excess.end_s[:, None] <= turn.end_s)
    weight = problem.limits.weights[sessions.place[turn.session]][:, excess.row].toarray().T
    load_kw = is_on * weight * turn.power_kw
    stretch, period = np.nonzero(
        (load_kw > 0) & (load_kw.cumsum(axis=1) - load_kw < excess.power_kw[:, None] - SLACK_KW / 2)
    )
    all_kw = np.full(len(period), np.ceil(rises.power_kw.max()))
    return rises.above(
        Schedules(rises.count, turn.session[period], excess.start_s[stretch], excess.end_s[stretch], all_kw)
    )


def _appended(problem: Problem, schedules: Schedules, taken: Schedules, energy_kwh: Floats, from_s: Ints) -> Schedules:
    """Add this energy to each schedule from its time on, as early as the room that is not `taken` allows."""
    if not len(who := np.flatnonzero(energy_kwh > ROUNDING_KWH)):
        return schedules
    part = problem.around(taken).with_sessions(not_before_s=np.maximum(from_s, problem.opens_s)).part(who)
    part = part.until(int(part.closes_s.max()))
    part = part.with_sessions(one_period=np.zeros(len(who), np.bool_), running_kw=np.ones(len(who)))
    more = within_network(part, lambda linear, _: place_at_once(linear, energy_kwh[who]))
    is_first = np.diff(more.session, prepend=-1) > 0
    more = more.only(is_first | ~problem.sessions.one_period[who][more.session])
    return joined([schedules, Schedules.empty(schedules.count).replacing(who, more)])
