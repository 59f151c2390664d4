"""Improving an allocation: by moving one session at a time, and by ruin and recreate."""

import numpy as np

from app.arrays import Floats, Ints, Records
from app.scheduling.allocation.kernels.moves import improve
from app.scheduling.allocation.kernels.state import TIE, Allocation
from app.scheduling.allocation.state import (
    CHANGING,
    adopt,
    allocated_bus_kw,
    allocated_value,
    better_allocation,
    copy_of,
    has_shortfall,
    short_sessions,
)
from app.scheduling.domain.problem import Problem
from app.scheduling.solvers.auto.kernels.losses import lessen_losses
from app.scheduling.solvers.auto.kernels.ruin_recreate import MOST_LIFTED, ruin_and_recreate
from app.scheduling.solvers.auto.kernels.smoothing import smooth
from app.scheduling.solvers.auto.kernels.swaps import swap_out_thin_draws
from app.search.budget import Budget

MOST_PASSES = 40
# Ruin and recreate counts its work in slots of a `delay` session looked at, so that it ends alike on every machine.
WORK_PER_SESSION, LEAST_WORK = 15_000, 400_000
PAUSING_WORK, MODULATING_WORK, BILL_CAP_WORK = 2.5, 3.5, 4  # factors on that, for sessions that are harder to place
MOST_ROUNDS = 2000  # in one step of a cycle
LEAST_CYCLES = 2
MOST_TO_PERSIST = 300  # sessions; in a larger fleet one cycle that gains nothing ends the search
MOST_TO_SMOOTH, MOST_TO_RECOVER = 20_000, 2000  # sessions that can pause


def local_search(problem: Problem, allocation: Allocation, order: Ints, budget: Budget) -> None:
    """Move one session at a time to its best slots, until a pass over the fleet gains next to nothing."""
    small = len(order) <= 100
    enough = 1e-7 if small else 1e-5 if problem.terms.losses else 2e-4
    worth = allocation.curvature * (1e-5 if small else 1e-2)
    # Where flatness only breaks ties, a large fleet does not wait for the last of it.
    tolerance = [1e-9, enough, enough if problem.terms.shapes_load or small else 0.01]
    before = _standing(problem, allocation)
    for _ in range(MOST_PASSES):
        if budget.is_spent() or not _pass(problem, allocation, order, worth):
            break
        after = _standing(problem, allocation)
        if (before - after <= abs(before) * tolerance).all():
            break
        before = after


def _pass(problem: Problem, allocation: Allocation, order: Ints, worth: float) -> int:
    if not problem.terms.losses:
        return improve(allocation, order, worth)
    losses, bus = problem.loss_model, problem.limits.bus_of[problem.sessions.place]
    marginal = np.ascontiguousarray(losses.slope + 2 * losses.curve @ allocated_bus_kw(problem, allocation))
    moves = lessen_losses(allocation, order, bus, marginal, np.ascontiguousarray(losses.curve), worth)
    allocation.slots["price"] = 0
    return moves


def search_by_ruin_and_recreate(
    problem: Problem,
    allocation: Allocation,
    target: float,
    gap: float,
    budget: Budget,
    thorough: bool,
    effort: float = 1,
) -> Allocation:
    """The best allocation that ruin and recreate finds, in cycles that end when they stop gaining or the work is spent.

    A cycle starts at the sessions that are short. Where the aim is an even load, it then lets the load get a little
    worse, and less and less so.
    """
    best, allocation = allocation, copy_of(allocation)
    sessions = allocation.sessions
    active = np.flatnonzero(sessions["stop"] > sessions["first"])
    state, lifted = budget.random.integers(1, 2**31 - 1, 1), np.zeros(MOST_LIFTED, np.int64)
    scratch = state, lifted, np.zeros((MOST_LIFTED, problem.slots))
    slacks_kw = np.linspace(0.5, 0, 8) * np.median(sessions["max_kw"]) if problem.terms.shapes_load else [0.0]
    rounds_left = round(effort * max(WORK_PER_SESSION * len(active), LEAST_WORK) / _work_of_a_round(sessions[active]))
    steps = len(slacks_kw) * (1 + has_shortfall(allocation))
    rounds = min(MOST_ROUNDS, 50 * len(active), -(-rounds_left // (LEAST_CYCLES * steps)))
    patience, idle = 3 if thorough and len(active) <= MOST_TO_PERSIST else 1, 0
    for _ in range(100 if thorough else 5):
        before = _standing(problem, best)
        if len(short := np.flatnonzero(short_sessions(allocation))):
            count = rounds * len(slacks_kw) if thorough else min(MOST_ROUNDS, 50 * len(active)) // 10
            ruin_and_recreate(allocation, short, count, 0.0, *scratch)
            rounds_left -= count
        for slack_kw in slacks_kw if thorough else ():
            if not budget.is_spent(0.8):
                ruin_and_recreate(allocation, active, rounds, float(slack_kw), *scratch)
                rounds_left -= rounds
        if better_allocation(problem, allocation, best) is allocation:
            best = copy_of(allocation)
        after = _standing(problem, best)
        gained = before[0] - after[0] > 1e-4 * before[0] + 1 or before[1] - after[1] > gap / 10 * abs(before[1]) + 1e-9
        idle = 0 if gained else idle + 1
        is_done = not has_shortfall(best) and (not thorough or after[1] - target <= gap * abs(after[1]))
        if is_done or idle >= patience or rounds_left <= 0 or budget.is_spent(0.8):
            break
    return best


def _work_of_a_round(sessions: Records) -> float:
    pausing = np.where(sessions["min_kw"] < sessions["max_kw"], MODULATING_WORK, PAUSING_WORK)
    factor = np.where(sessions["one_period"], 1, pausing * np.where(sessions["max_bill"] < np.inf, BILL_CAP_WORK, 1))
    return float(np.mean(factor * (sessions["stop"] - sessions["first"])))


def reduce_starts(problem: Problem, allocation: Allocation, order: Ints, tolerance: float) -> None:
    """Give up at most this fraction of the objective for fewer starts, the cheapest first."""
    pausing = order[~allocation.sessions["one_period"][order]]
    if not tolerance or not 0 < len(pausing) <= MOST_TO_SMOOTH:
        return
    if problem.terms.has_kinks:  # loads sit exactly on the kinks, where no session can move alone
        sessions = allocation.sessions[pausing]
        swapping = pausing[(sessions["min_kw"] < sessions["max_kw"]) & np.isinf(sessions["max_bill"])]
        for _ in range(MOST_PASSES):
            if not swap_out_thin_draws(allocation, swapping):
                break
    value = allocated_value(problem, allocation)
    allowance = tolerance * abs(value) * (2 * value if problem.objective.is_root else 1) / allocation.unit
    prices, left = (
        allowance * np.minimum(np.array([8, 30, 30, 60] if problem.terms.shapes_load else [1.0, 30]) / len(pausing), 1),
        allowance,
    )
    for start_price in prices:
        left = smooth(allocation, pausing, start_price, left)
    if not problem.terms.shapes_load or len(pausing) > MOST_TO_RECOVER:
        return
    # Under a curved cost later moves make up for most of what earlier ones gave up, so a trial may overdraw.
    trial = copy_of(allocation)
    for start_price in allowance * np.minimum(np.repeat([60, 100, 200], 10) / len(pausing), 1):
        if (left := smooth(trial, pausing, start_price, left + allowance) - allowance) >= 0:
            for name in CHANGING:
                getattr(allocation, name)[...] = getattr(trial, name)


def break_ties(problem: Problem, allocation: Allocation, order: Ints) -> None:
    """At no cost to the objective, go back to the published schedule, or else to fewer periods and an earlier start."""
    if problem.published is not None:
        adopt(allocation, problem.published, order, published=True)
    if len(order) <= 500:  # in a larger fleet the load is never level enough for a tie
        improve(allocation, order, -3 * TIE)


def _standing(problem: Problem, allocation: Allocation) -> Floats:
    """The missing energy, the objective's value and the unevenness of the load: less is better in each."""
    missing = (allocation.sessions["need"] - allocation.sessions["got"]) @ allocation.sessions["weight"]
    return np.array([missing, allocated_value(problem, allocation), allocation.slots["load_kw"].std()])
