"""From a plan to what chargers are permitted.

A plan meets needs. A permission adds spare room for cars that may want more, and withholds room that another charger
has not yet given up. So the sum of what chargers hold keeps every limit, whichever of them have heard the news.
"""

from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.scheduling.allocation.placing import place_at_once
from app.scheduling.allocation.repair import cut_to_limits
from app.scheduling.domain.check import check, overloads
from app.scheduling.domain.load import AREA, Load
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Schedules, joined
from app.scheduling.domain.sessions import ROUNDING_KWH
from app.scheduling.network.linear_limits import within_network

LEAST_SPARE_KW = 4.2  # 6 A on three phases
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
    withheld = rises.above(cut_to_limits(around, _outside(rises, overloads(around, rises))))
    if not len(blocked := np.flatnonzero(withheld.period_count)):
        return wanted
    theirs, sessions = wanted.take(blocked).above(withheld.take(blocked)), problem.sessions.take(blocked)
    least_kw, most_kw = sessions.min_power_kw[theirs.session], sessions.max_power_kw[theirs.session]
    theirs = replace(theirs, power_kw=theirs.power_kw.clip(least_kw, most_kw)).only(theirs.power_kw > least_kw - 1e-5)
    return wanted.replacing(blocked, theirs)


def _outside(schedules: Schedules, excess: Load) -> Schedules:
    """Take the stretches of time with an excess out of every schedule, unless there are too many of both."""
    who = np.flatnonzero(schedules.period_count)
    if not 0 < len(who) * len(excess.row) <= 1_000_000:
        return schedules
    start_s, end_s = (np.tile(each, len(who)) for each in (excess.start_s, excess.end_s))
    all_kw = np.full(len(start_s), np.ceil(schedules.power_kw.max()))
    return schedules.above(Schedules(schedules.count, np.repeat(who, len(excess.row)), start_s, end_s, all_kw))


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
