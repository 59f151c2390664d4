"""Repairing schedules that no longer fit their needs or their limits."""

from dataclasses import replace

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.scheduling.allocation.placing import place_again
from app.scheduling.domain.check import SLACK_KW, overloads
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import NEVER, Schedules, joined, seconds_for
from app.scheduling.domain.sessions import ROUNDING_KWH
from app.scheduling.network.linear_limits import within_network

WAKING_KW = 4.2  # 6 A on three phases, the least that every car notices


def cut_to_needs(problem: Problem, schedules: Schedules) -> Schedules:
    """Trim schedules to each stay, to powers that the charger can hold, and to the energy that is needed."""
    sessions = problem.sessions
    schedules = schedules.between(problem.opens_s, problem.closes_s)
    if not len(owner := schedules.session):
        return schedules
    power_kw = np.clip(schedules.power_kw, sessions.min_power_kw[owner], sessions.max_power_kw[owner])
    energy_kwh = (schedules.end_s - schedules.start_s) * power_kw / 3600
    earlier_kwh = np.cumsum(energy_kwh) - energy_kwh
    left_kwh = sessions.energy_kwh[owner] - (earlier_kwh - earlier_kwh[schedules.offsets[owner]])
    met_s = schedules.start_s + seconds_for(left_kwh, power_kw)
    end_s = np.where(energy_kwh > left_kwh + 0.95 * ROUNDING_KWH, met_s, schedules.end_s)
    return replace(schedules, end_s=end_s, power_kw=power_kw).only(end_s > schedules.start_s)


def cut_to_limits(problem: Problem, schedules: Schedules) -> Schedules:
    """Stop sessions wherever a limit would be broken, until it is not.

    The first to be stopped have the lowest priority, and then the most time to spare. Opt-outs come last in theirs.
    """
    return within_network(problem, lambda linear, _: _cut_to_rows(linear, schedules), everywhere=False)


def _cut_to_rows(problem: Problem, schedules: Schedules) -> Schedules:
    sessions = problem.sessions
    while len((excess := overloads(problem, schedules)).row):
        rows, first = np.unique(excess.row, return_index=True)
        stop_s = np.full(len(sessions), NEVER)
        owner = schedules.session
        for row, at_s, excess_kw in zip(rows, excess.start_s[first], excess.power_kw[first], strict=True):
            on = (schedules.start_s <= at_s) & (at_s < schedules.end_s)
            weight = problem.limits.weights[:, [row]].toarray()[sessions.place[owner], 0]
            load_kw, on = schedules.power_kw * weight, on & (weight > 0)
            excess_kw -= load_kw[on & (stop_s[owner] <= at_s)].sum()
            periods = np.flatnonzero(on & (stop_s[owner] > at_s))
            who = owner[periods]
            matters = weight[periods] > 0.3  # stopping one that hardly loads a limit of the network would not help
            spare_s = problem.closes_s[who] - 3600 * sessions.energy_kwh[who] / sessions.max_power_kw[who]
            can_resume = ~sessions.one_period[who] | (schedules.start_s[periods] > problem.edges_s[0])
            keys = who, spare_s, can_resume, sessions.participates[who], -sessions.priority[who], matters
            periods = periods[np.lexsort(keys)[::-1]]
            shed_before_kw = np.cumsum(load_kw[periods]) - load_kw[periods]
            stop_s[owner[periods[shed_before_kw < excess_kw - SLACK_KW / 2]]] = at_s
        schedules = schedules.between(0, stop_s)
    return schedules


def lengthen(problem: Problem, schedules: Schedules, who: Mask, wanted_kwh: Floats) -> Schedules:
    """Run the last period of these sessions on until they have `wanted_kwh`, as far as the stay and the room allow."""
    missing_kwh = wanted_kwh - schedules.energy_kwh
    short = np.flatnonzero(who & (missing_kwh > ROUNDING_KWH) & (schedules.period_count > 0))
    if not len(short):
        return schedules
    last = schedules.offsets[short + 1] - 1
    start_s, power_kw = schedules.end_s[last], schedules.power_kw[last]
    end_s = np.minimum(start_s + seconds_for(missing_kwh[short], power_kw), problem.closes_s[short])
    more = Schedules(schedules.count, short, start_s, end_s, power_kw).only(end_s > start_s)
    return joined([schedules, cut_to_limits(problem.around(schedules), more)])


def within_limits(problem: Problem, wished: Schedules) -> Schedules:
    """Keep the runs that fit, and place the others as early as the limits allow, with no regard for the objective.

    If that leaves a car short that uncoordinated charging would have filled, those in its way give up their runs too.
    """
    wished = wished.of(problem.bills(wished) <= problem.sessions.max_bill)
    kept = wished.of(~cut_to_limits(problem, wished).differs_from(wished))
    schedules = place_again(problem, kept, problem.is_short(kept), earliest=True)
    if (short := problem.is_short(schedules)).any():
        kept = kept.of(kept.between(problem.opens_s[short].min(), problem.closes_s[short].max()).period_count == 0)
        yielding = place_again(problem, kept, problem.is_short(kept), earliest=True)
        if yielding.energy_kwh.sum() > schedules.energy_kwh.sum() + ROUNDING_KWH:
            return yielding
    return schedules


def with_wake_ups(problem: Problem, schedules: Schedules, wake_up_s: Ints) -> Schedules:
    """Give sessions that are to wait a short charge at plug-in, where there is room, and end them that much sooner."""
    sessions, start_s = problem.sessions, problem.opens_s
    who = np.flatnonzero(
        (wake_up_s > 0) & (schedules.period_count > 0) & (schedules.first_start_s > start_s + wake_up_s)
    )
    power_kw = np.clip(WAKING_KW, sessions.min_power_kw[who], sessions.max_power_kw[who])
    wake_ups = Schedules(schedules.count, who, start_s[who], start_s[who] + wake_up_s[who], power_kw)
    return cut_to_needs(problem, joined([schedules, cut_to_limits(problem.around(schedules), wake_ups)]))
