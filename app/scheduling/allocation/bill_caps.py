"""The promise of `margin`: no driver pays more than by charging as early as the limits allow."""

from collections.abc import Callable

import numpy as np

from app.arrays import Floats
from app.scheduling.allocation.placing import earliest
from app.scheduling.domain.objectives import bill_rounding, bills, tariff
from app.scheduling.domain.problem import ROUNDING_KWH, Answer, Problem
from app.scheduling.domain.schedules import Schedules


def max_bills(problem: Problem, early: Schedules) -> Floats:
    """The early bill, and the highest price for any energy that charging early would not have delivered."""
    prices = tariff(problem)
    extra_kwh = np.maximum(problem.reachable_kwh - early.energy_kwh, 0)
    rounding_kwh = np.minimum(problem.sessions.max_power_kw / 3600, ROUNDING_KWH)
    return bills(problem, early) + extra_kwh * max(float(prices.max()), 0) + rounding_kwh * float(abs(prices).max())


def solve_with_bill_caps(problem: Problem, solve: Callable[[Problem], Answer]) -> Answer:
    """A session that already has a `max_bill` keeps it."""
    unpromised = np.isinf(problem.sessions.max_bill)
    if not unpromised.any():
        return solve(problem)
    early = earliest(problem)
    max_bill = np.where(unpromised, max_bills(problem, early), problem.sessions.max_bill)
    answer = solve(problem.with_sessions(max_bill=max_bill))
    # What was allowed for more energy may not be spent on the same energy.
    allowed = max_bills(problem.with_sessions(energy_kwh=answer.schedules.energy_kwh), early)
    if (overcharged := unpromised & (bills(problem, answer.schedules) > allowed + bill_rounding(problem))).any():
        strict = max_bills(problem.with_sessions(energy_kwh=early.energy_kwh), early)
        answer = solve(problem.with_sessions(max_bill=np.where(overcharged, strict, max_bill)))
        allowed = max_bills(problem.with_sessions(energy_kwh=answer.schedules.energy_kwh), early)
        overcharged = unpromised & (bills(problem, answer.schedules) > allowed + bill_rounding(problem))
    if overcharged.any() or answer.schedules.energy_kwh.sum() < early.energy_kwh.sum() - _lost_to_rounding(problem):
        return Answer(early, convergence=answer.convergence)
    return answer


def _lost_to_rounding(problem: Problem) -> float:
    return ROUNDING_KWH + float(problem.sessions.max_power_kw.sum()) / 3600
