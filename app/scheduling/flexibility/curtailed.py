"""A plan under a curtailment, and what it does beside the plan that there was."""

from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Floats
from app.scheduling.domain.check import faults
from app.scheduling.domain.schedules import Schedules
from app.scheduling.flexibility.bounds import touched, under_lowest_limit
from app.scheduling.flexibility.situation import Situation
from app.scheduling.planner import Plan
from app.scheduling.rolling import replan


@dataclass(frozen=True)
class Effect:
    moved_kwh: float  # out of the span, and delivered at another time
    shortfall_kwh: float  # more than before
    sessions_short: int
    rebound_peak_kw: float | None  # the highest mean of a slot after the span
    baseline_peak_kw: float


def room_under_kw(other_kw: Floats, load_limit_kw: Floats, charging_limit_kw: Floats) -> Floats:
    """Return the room for charging: other + charging <= one limit, and charging - surplus <= the other."""
    return np.minimum(load_limit_kw - other_kw, charging_limit_kw - np.minimum(other_kw, 0))


def curtailed(before: Situation, after: Situation, start_s: int, end_s: int) -> Plan:
    """Plan under the limits of `after`. A curtailment that `flexibility` has promised costs no car anything.

    So where the usual plan does, the hold gives way; and then the plan is taken that the promise was made from.
    """
    planned = before.planned
    best = replan(after.state)
    if after.loses(best.schedules, planned):
        at_once = replan(replace(after.state, hold_until_s=after.state.now_s, expected=None))
        best = max(best, at_once, key=lambda made: made.schedules.energy_kwh.sum().round(2))
    if after.loses(best.schedules, planned):
        promised = under_lowest_limit(before, start_s, end_s)
        if not faults(after.state.problem, promised, may_resume=True):
            return replace(best, schedules=promised, solver_bound=None)
    return best


def effect_of(before: Situation, schedules: Schedules, start_s: int, end_s: int) -> Effect:
    planned, edges_s = before.planned, before.edges_s
    lost_kwh = planned.energy_kwh - schedules.energy_kwh
    shortfall_kwh = max(float(lost_kwh.sum()), 0.0) if before.loses(schedules, planned) else 0.0
    taken_out_kwh = before.energy_kwh(planned, start_s, end_s) - before.energy_kwh(schedules, start_s, end_s)
    is_later = touched(edges_s, end_s, int(edges_s[-1]))
    return Effect(
        moved_kwh=max(taken_out_kwh - shortfall_kwh, 0.0),
        shortfall_kwh=shortfall_kwh,
        sessions_short=int(before.state.problem.sessions.vehicles[before.is_losing(schedules, planned)].sum()),
        rebound_peak_kw=float(before.load_kw(schedules)[is_later].max()) if is_later.any() else None,
        baseline_peak_kw=float(before.load_kw(planned).max()),
    )
