"""Spare room: what a plan adds after a car's need, where that need may be too low and nobody else wants the room."""

from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.scheduling.allocation.placing import place_at_once
from app.scheduling.domain.load import AREA
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Schedules, joined
from app.scheduling.domain.sessions import ROUNDING_KWH
from app.scheduling.network.linear_limits import within_network

LEAST_SPARE_KW = 4.2  # 6 A on three phases
LEAD_S = 3600  # spare room is added once a session's planned charging ends this soon


@dataclass(frozen=True)
class Spare:
    """What each session may have after its planned charging."""

    energy_kwh: Floats
    until_s: Ints
    is_idle: Mask  # it draws nothing, so it comes last
    is_full: Mask  # so it gets only its least power


def with_spare_room(problem: Problem, planned: Schedules, spare: Spare) -> Schedules:
    now_s = int(problem.edges_s[0])
    is_due = (planned.last_end_s <= now_s + LEAD_S) & (spare.until_s > now_s) & (spare.energy_kwh > 0)
    if not is_due.any():
        return planned
    sessions = problem.sessions
    least_kw = np.clip(LEAST_SPARE_KW, sessions.min_power_kw, sessions.max_power_kw)
    loose = without_needs(problem, spare.until_s).with_sessions(
        max_power_kw=np.where(spare.is_full, least_kw, sessions.max_power_kw)
    )
    schedules = planned
    for are_idle in (False, True):
        energy_kwh = spare.energy_kwh * (is_due & (spare.is_idle == are_idle))
        part = _within_peak(loose, planned, energy_kwh > 0) if problem.terms.demand else loose
        schedules = _appended(part, schedules, energy_kwh)
    return schedules


def without_needs(problem: Problem, until_s: Ints) -> Problem:
    """The problem in which each session may take any energy, at any bill, until its time."""
    endless = np.full(len(until_s), np.inf)
    return problem.with_sessions(depart_s=until_s, energy_kwh=endless, max_bill=endless)


def _within_peak(problem: Problem, planned: Schedules, wanting: Mask) -> Problem:
    """Keep spare room under the peak that is paid for or planned; but leave enough for one car to charge at all."""
    terms = problem.terms
    assert terms.paid_kw is not None
    excess_kw = terms.excess_kw(problem.fixed_kw + planned.mean_kw(problem.edges_s))
    least_kw = np.maximum(problem.sessions.min_power_kw[wanting], LEAST_SPARE_KW).max(initial=0)
    room_kw = np.maximum(terms.paid_kw + excess_kw - problem.base_load_kw, least_kw)
    return replace(problem, limits=problem.limits.with_area_room(np.minimum(problem.limits.room_kw[AREA], room_kw)))


def _appended(problem: Problem, schedules: Schedules, energy_kwh: Floats) -> Schedules:
    """Add this energy after each schedule, as early as the room that the schedules leave allows."""
    if not len(who := np.flatnonzero(energy_kwh > ROUNDING_KWH)):
        return schedules
    part = (
        problem.around(schedules)
        .with_sessions(not_before_s=np.maximum(schedules.last_end_s, problem.opens_s))
        .part(who)
    )
    part = part.until(int(part.closes_s.max()))
    part = part.with_sessions(one_period=np.zeros(len(who), np.bool_), running_kw=np.ones(len(who)))
    more = within_network(part, lambda linear, _: place_at_once(linear, energy_kwh[who]))
    is_first = np.diff(more.session, prepend=-1) > 0
    more = more.only(is_first | ~problem.sessions.one_period[who][more.session])
    return joined([schedules, Schedules.empty(schedules.count).replacing(who, more)])
