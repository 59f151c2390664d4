"""Bill caps under `margin`: no driver pays more than by charging as early as the limits allow."""

from collections.abc import Callable

import numpy as np

from app.arrays import Floats
from app.scheduling.allocation.placing import place_in_turn
from app.scheduling.domain.problem import Answer, Problem
from app.scheduling.domain.schedules import Schedules
from app.scheduling.domain.sessions import ROUNDING_KWH


def max_bills(problem: Problem, early: Schedules) -> Floats:
    """Each cap: the early bill, plus the highest price for energy that charging early would not have delivered."""
    prices = problem.driver_price
    extra_kwh = np.maximum(problem.reachable_kwh - early.energy_kwh, 0)
    rounding_kwh = np.minimum(problem.sessions.max_power_kw / 3600, ROUNDING_KWH)
    return problem.bills(early) + extra_kwh * max(float(prices.max()), 0) + rounding_kwh * float(abs(prices).max())


def solve_with_bill_caps(problem: Problem, solve: Callable[[Problem], Answer]) -> Answer:
    """Give each session without a `max_bill` its cap, and solve. Charge early if the caps cannot be kept otherwise."""
    uncapped = np.isinf(problem.sessions.max_bill)
    if not uncapped.any():
        return solve(problem)
    early = place_in_turn(problem, earliest=True)
    max_bill = np.where(uncapped, max_bills(problem, early), problem.sessions.max_bill)
    answer = solve(problem.with_sessions(max_bill=max_bill))
    # What was allowed for more energy may not be spent on the same energy.
    allowed = max_bills(problem.with_sessions(energy_kwh=answer.schedules.energy_kwh), early)
    if (overcharged := uncapped & (problem.bills(answer.schedules) > allowed + problem.bill_rounding)).any():
        strict = max_bills(problem.with_sessions(energy_kwh=early.energy_kwh), early)
        answer = solve(problem.with_sessions(max_bill=np.where(overcharged, strict, max_bill)))
        allowed = max_bills(problem.with_sessions(energy_kwh=answer.schedules.energy_kwh), early)
        overcharged = uncapped & (problem.bills(answer.schedules) > allowed + problem.bill_rounding)
    if overcharged.any() or answer.schedules.energy_kwh.sum() < early.energy_kwh.sum() - _lost_to_rounding(problem):
        return Answer(early, convergence=answer.convergence)
    return answer


def _lost_to_rounding(problem: Problem) -> float:
    return ROUNDING_KWH + float(problem.sessions.max_power_kw.sum()) / 3600
