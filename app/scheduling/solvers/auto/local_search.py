"""Local search on a allocation."""

import numpy as np

from app.arrays import Ints
from app.scheduling.allocation.kernels.moves import improve
from app.scheduling.allocation.kernels.state import TIE, Allocation
from app.scheduling.allocation.state import (
    adopt,
    allocated_bus_kw,
    allocated_load_kw,
    allocated_value,
    better_allocation,
    has_shortfall,
)
from app.scheduling.domain.problem import Problem
from app.scheduling.solvers.auto.kernels.losses import lessen_losses
from app.scheduling.solvers.auto.kernels.ruin_recreate import MOST_LIFTED, ruin_and_recreate
from app.search.budget import Budget

MOST_PASSES = 40
SHAKES = 2000  # between looks at the clock and the gap


def local_search(problem: Problem, allocation: Allocation, order: Ints, budget: Budget) -> None:
    """Move one session at a time to its best place, until a pass over the fleet gains next to nothing."""
    small = len(order) <= 100
    enough = 1e-7 if small else 1e-5 if problem.objective == "losses" else 2e-4
    worth = allocation.curvature * (1e-5 if small else 1e-2)
    before = _standing(problem, allocation)
    for _ in range(MOST_PASSES):
        if budget.is_spent() or not _pass(problem, allocation, order, worth):
            break
        after = _standing(problem, allocation)
        # Where flatness only breaks ties, a large fleet does not wait for the last of it.
        if (before - after <= abs(before) * [1e-9, enough, 0.01 if allocation.priced and not small else enough]).all():
            break
        before = after


def _pass(problem: Problem, allocation: Allocation, order: Ints, worth: float) -> int:
    if problem.objective != "losses":
        return improve(allocation, order, worth)
    losses, at_bus = problem.loss_model, np.searchsorted(problem.circuits.at_buses, problem.sessions.circuit)
    marginal = np.ascontiguousarray(losses.slope + 2 * losses.curve @ allocated_bus_kw(problem, allocation))
    moves = lessen_losses(allocation, order, at_bus, marginal, np.ascontiguousarray(losses.curve), worth)
    allocation.slots["price"] = 0
    return moves


def search_by_ruin_and_recreate(
    problem: Problem, allocation: Allocation, target: float, gap: float, budget: Budget, thorough: bool
) -> Allocation:
    """The best allocation that ruin and recreate finds, going on for as long as it keeps paying.

    Where the aim is an even load, each cycle first lets it get a little worse, and then less and less so.
    """
    best, allocation = allocation, _copy(allocation)
    sessions = allocation.sessions
    active = np.flatnonzero(sessions["stop"] > sessions["first"])
    scratch = (
        budget.random.integers(1, 2**31 - 1, 1),
        np.zeros(MOST_LIFTED, np.int64),
        np.zeros((MOST_LIFTED, problem.slots)),
    )
    rounds = min(SHAKES, 50 * len(active)) // (1 if thorough else 10)
    slacks_kw = [0.0] if allocation.priced else np.linspace(0.5, 0, 8) * np.median(sessions["max_kw"])
    idle = 0
    for _ in range(100 if thorough else 5):
        before = _standing(problem, best)
        if len(short := np.flatnonzero(sessions["got"] < sessions["need"] - 1)):
            ruin_and_recreate(allocation, short, rounds, 0.0, *scratch)
        for slack_kw in slacks_kw if thorough else ():
            if not budget.is_spent(0.8):
                ruin_and_recreate(allocation, active, rounds, float(slack_kw), *scratch)
        if better_allocation(problem, allocation, best) is allocation:
            best = _copy(allocation)
        after = _standing(problem, best)
        paid = before[0] - after[0] > 1e-4 * before[0] + 1 or before[1] - after[1] > gap / 10 * abs(before[1]) + 1e-9
        idle = 0 if paid else idle + 1
        is_done = not has_shortfall(best) and (not thorough or after[1] - target <= gap * abs(after[1]))
        if (
            is_done
            or idle >= (1 if not thorough else 8 if allocation.narrows and len(active) > 12 else 3)
            or budget.is_spent(0.8)
        ):
            break
    return best


def _copy(allocation: Allocation) -> Allocation:
    return allocation._replace(
        **{name: getattr(allocation, name).copy() for name in ("sessions", "slots", "free_kw", "draw")}
    )


def break_ties(problem: Problem, allocation: Allocation, order: Ints) -> None:
    """At no cost to the objective: back to the published schedule, or else to fewer periods and an earlier start."""
    if problem.published is not None:
        adopt(allocation, problem.published, order, published=True)
    if len(order) <= 500:  # in a larger fleet the load is never level enough for a tie
        improve(allocation, order, -3 * TIE)


def _standing(problem: Problem, allocation: Allocation) -> np.ndarray:
    """What is missing, the loss and the unevenness of the load: less is better in each."""
    missing = (allocation.sessions["need"] - allocation.sessions["got"]).sum()
    return np.array([missing, allocated_value(problem, allocation), allocated_load_kw(problem, allocation).std()])
