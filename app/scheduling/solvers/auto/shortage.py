"""Who goes short: the lower priorities first, and among equals everyone a little."""

import numpy as np

from app.arrays import Ints
from app.scheduling.allocation.kernels.state import Allocation
from app.scheduling.allocation.placing import fill_gaps
from app.scheduling.allocation.state import (
    adopt,
    better_allocation,
    empty_allocation,
    has_shortfall,
    most_urgent_first,
    place,
    schedules_of,
    short_sessions,
)
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Schedules
from app.scheduling.solvers.auto.kernels.levelling import MOST_LIFTED, level
from app.scheduling.solvers.auto.local_search import local_search, search_by_ruin_and_recreate
from app.search.budget import Budget

MOST_LOST = 0.004  # of all energy, for fairness
MOST_TRIES = 400_000  # to hand energy on, in a large fleet
PASSES = 12  # at each price of fairness


def by_priority(problem: Problem, allocation: Allocation, budget: Budget) -> Allocation:
    """Fill each priority that is short as if no lower one were there. The lower keep what then still fits."""
    weight, order = allocation.sessions["weight"], most_urgent_first(problem)
    for tier in np.unique(weight)[:0:-1]:
        if (short_sessions(allocation) & (weight == tier)).any():
            known, upper = schedules_of(allocation), weight[order] >= tier
            fresh = place(adopt(empty_allocation(problem), known, order[upper]), order[weight[order] == tier])
            fresh = place(adopt(fresh, known, order[~upper]), order[np.argsort(-weight[order], kind="stable")])
            fresh = search_by_ruin_and_recreate(problem, fresh, -np.inf, 0, budget, thorough=False)
            allocation = better_allocation(problem, fresh, allocation)
    return allocation


def level_fractions(problem: Problem, allocation: Allocation, budget: Budget) -> bool:
    """Raise the lowest fractions of need, first where that loses no energy. Returns whether anything moved."""
    sessions, order, moved = allocation.sessions, most_urgent_first(problem), False
    scratch = (
        budget.random.integers(1, 2**31 - 1, 1),
        np.zeros(MOST_LIFTED, np.int64),
        np.zeros((MOST_LIFTED, problem.slots)),
    )
    most_lost = MOST_LOST * float(sessions["got"].sum())
    allowance, tries_left = np.array([most_lost, 0.0]), MOST_TRIES
    for allowance[1] in (0, most_lost / 4, 2 * most_lost):  # the energy that a whole need's gain may cost
        for _ in range(PASSES):
            poorest = _poorest_first(allocation)[: max(len(sessions) // (5 if allowance[1] else 1), 2)]
            tries_left -= 12 * len(poorest)
            if tries_left < 0 or budget.is_spent() or not level(allocation, poorest, 12, allowance, *scratch):
                break
            moved, before = True, sessions["got"].sum()
            allowance[0] += place(allocation, _poorest_first(allocation)).sessions["got"].sum() - before
    if moved:
        local_search(problem, allocation, order, budget)
    return moved


def levelled_to_the_second(problem: Problem, schedules: Schedules, budget: Budget) -> Schedules:
    """Level schedules that share slots to the second, on slots that are cut wherever one of them changes."""
    fine = problem.split_at(np.concatenate([schedules.start_s, schedules.end_s, problem.promised.end_s]))
    allocation = adopt(empty_allocation(fine), schedules, most_urgent_first(fine))
    if not has_shortfall(allocation) or not level_fractions(fine, allocation, budget):
        return schedules
    levelled = fill_gaps(problem, schedules_of(allocation))
    return levelled if levelled.energy_kwh.sum() >= 0.995 * schedules.energy_kwh.sum() else schedules


def _poorest_first(allocation: Allocation) -> Ints:
    short = np.flatnonzero(short_sessions(allocation))
    theirs = allocation.sessions[short]
    return short[np.lexsort(((theirs["had"] + theirs["got"]) / theirs["whole"], -theirs["weight"]))]
