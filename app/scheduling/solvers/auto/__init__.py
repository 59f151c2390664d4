"""Price decomposition, then moves of one session at a time, then harder searches while a gap is left.

The order of aims is: the most energy, shared evenly among equals; the objective; the published schedule; the
flatter load; fewer periods; the earlier start.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from app.scheduling.allocation.fairness import share_shortage
from app.scheduling.allocation.gaps import fill_gaps
from app.scheduling.allocation.kernels.moves import book_wishes
from app.scheduling.allocation.kernels.state import Allocation
from app.scheduling.allocation.placing import earliest
from app.scheduling.allocation.state import (
    adopt,
    allocated_load_kw,
    allocated_value,
    better_allocation,
    earliest_allocation,
    empty_allocation,
    has_shortfall,
    most_urgent_first,
    place,
    schedules_of,
)
from app.scheduling.domain.check import faults
from app.scheduling.domain.objectives import OBJECTIVES, objective_value
from app.scheduling.domain.problem import ROUNDING_KWH, Answer, Problem
from app.scheduling.domain.schedules import Schedules
from app.scheduling.solvers.auto import local_search as polishing
from app.scheduling.solvers.auto.decomposition import Decomposition, decompose
from app.scheduling.solvers.auto.subproblems import Prices
from app.scheduling.solvers.milp.highs import model_size, models_every_plan, solve_model
from app.search.budget import Budget

TINY_FLEET = 12  # sessions, up to which the optimum is sought whatever the gap
MOST_TO_SHAKE = 3000  # sessions; in a larger fleet a few at a time make no difference
MOST_TO_PACK = 40  # sessions, up to which a shortage is fought to the second
MOST_TERMS, MOST_BINARIES, MOST_BINARIES_TO_FLATTEN = 30_000, 1500, 100  # for the finishing MILP


@dataclass(frozen=True)
class Options:
    gap: float = field(default=0.001, metadata={"range": (0, 1)})  # at which a plan is good enough
    thorough: bool = True  # false proves no bound, and searches hard only for energy that is missing


class _Search:
    """The best plan so far, and what is known about it."""

    def __init__(self, problem: Problem, options: Options, budget: Budget) -> None:
        self.problem, self.budget, self.order = problem, budget, np.arange(len(problem.sessions))
        self.gap = options.gap if len(problem.sessions) > TINY_FLEET else min(options.gap, 1e-6)
        self.allocation: Allocation | None = None
        self.bound = self.target = -np.inf  # what is proven, and the best that a allocation can hope for
        self.losses: list[float] = []

    def consider(self, allocation: Allocation) -> Allocation:
        """The allocation that is best afterwards. Published schedules are given up only for more than the gap."""
        polishing.local_search(self.problem, allocation, self.order, self.budget)
        margin = 1e-9 if self.problem.published is None else self.gap
        self.allocation = (
            allocation
            if self.allocation is None
            else better_allocation(self.problem, allocation, self.allocation, margin)
        )
        self.losses.append(allocated_value(self.problem, self.allocation))
        return self.allocation

    def is_done(self) -> bool:
        assert self.allocation is not None
        return (
            not has_shortfall(self.allocation)
            and self.losses[-1] - self.target <= self.gap * abs(self.losses[-1]) + 1e-7
        )


def solve(problem: Problem, options: Options, budget: Budget) -> Answer:
    """Sessions are renumbered in the order in which they are visited, so that each pass reads memory in order."""
    order = most_urgent_first(problem)
    answer = _solve_in_order(problem.part(order), options, budget)
    place_of = np.empty_like(order)
    place_of[order] = np.arange(len(order))
    return replace(answer, schedules=answer.schedules.take(place_of))


def _solve_in_order(problem: Problem, options: Options, budget: Budget) -> Answer:
    search, objective = _Search(problem, options, budget), OBJECTIVES[problem.objective]
    if not problem.reachable_kwh.any():
        nothing = Schedules.empty(len(problem.sessions))
        return Answer(nothing, objective_value(problem, nothing))
    if problem.objective == "losses":
        return _least_losses(search, options)
    # Prices alone give a large fleet a better start than placing it does, unless the start matters.
    by_prices_first = objective.price and not objective.caps_bills and problem.published is None
    allocation = (
        None if by_prices_first and len(problem.sessions) > 500 else search.consider(_placed(problem, search.order))
    )
    if (
        allocation is None
        or options.thorough
        or has_shortfall(allocation)
        or (objective.price and _presses_on_limits(allocation))
    ):
        allocation = _decomposed(search, options)
    if not search.is_done() and (
        has_shortfall(allocation) or (options.thorough and len(search.order) <= MOST_TO_SHAKE)
    ):
        allocation = search.consider(
            polishing.search_by_ruin_and_recreate(
                problem, allocation, search.target, search.gap, budget, options.thorough
            )
        )
    if options.thorough and not search.is_done():
        allocation = _finished_exactly(search, allocation)
    polishing.break_ties(problem, allocation, search.order)
    schedules = fill_gaps(problem, schedules_of(allocation))
    if has_shortfall(allocation) and len(search.order) <= MOST_TO_PACK:
        schedules = _packed(problem, schedules, budget)
    schedules = _or_published(problem, schedules, search.gap)
    shared = share_shortage(problem, schedules, budget)
    schedules = schedules if objective.caps_bills and faults(problem, shared) else shared
    if options.thorough and (has_shortfall(allocation) or problem.is_short(schedules).any()):
        search.bound = _bound_at(problem, schedules, search.gap, budget)
    return Answer(schedules, search.bound if options.thorough else None, tuple(search.losses))


def _least_losses(search: _Search, options: Options) -> Answer:
    """A flat load is the start, and moves priced by bus finish it. There is no proven bound on AC losses."""
    problem, quick = search.problem, replace(options, thorough=False)
    search.consider(_placed(problem, search.order))
    flat = _solve_in_order(replace(problem, objective="flatten", published=None), quick, search.budget)
    adopt(other := empty_allocation(problem), flat.schedules, search.order)
    place(other, search.order)
    allocation = search.consider(other)
    if options.thorough:
        allocation = _finished_exactly(search, allocation)
    schedules = fill_gaps(problem, schedules_of(allocation))
    if flat.schedules.energy_kwh.sum() > schedules.energy_kwh.sum() + ROUNDING_KWH:
        schedules = flat.schedules
    return Answer(share_shortage(problem, schedules, search.budget), None, tuple(search.losses))


def _placed(problem: Problem, order: np.ndarray) -> Allocation:
    from_early = problem.published is None and OBJECTIVES[problem.objective].caps_bills
    allocation = earliest_allocation(problem) if from_early else empty_allocation(problem)
    if problem.published is not None:
        adopt(allocation, problem.published, order, published=True)
    place(allocation, order)
    return allocation


def _presses_on_limits(allocation: Allocation) -> bool:
    return bool((allocation.free_kw < allocation.sessions["max_kw"].max()).any())


def _decomposed(search: _Search, options: Options) -> Allocation:
    problem, allocation, fresh = search.problem, search.allocation, empty_allocation(search.problem)
    known = np.inf if allocation is None or has_shortfall(allocation) else search.losses[-1]
    guess_kw = np.zeros(problem.slots) if allocation is None else _own_charging_kw(problem, allocation)
    decomposition = decompose(problem, fresh, guess_kw, known, search.gap / 2, search.budget)
    search.target = decomposition.target
    if options.thorough:
        search.bound = decomposition.bound
    if allocation is not None and (not decomposition.mix.size or search.is_done()):
        return allocation
    allocation = search.consider(_rounded(decomposition, fresh, search.order))
    if not decomposition.is_feasible and len(search.losses) == 1:
        allocation = search.consider(_placed(problem, search.order))
    return allocation


def _rounded(decomposition: Decomposition, allocation: Allocation, order: np.ndarray) -> Allocation:
    """Those with least time to spare get their wish first, so that the ones left over have somewhere to go."""
    decomposition.write_wishes(allocation)
    sessions = allocation.sessions
    spare_s = sessions["closes"] - sessions["opens"] - sessions["need"] / sessions["max_kw"]
    book_wishes(allocation, np.argsort(spare_s, kind="stable"))
    place(allocation, order)
    return allocation


def _finished_exactly(search: _Search, allocation: Allocation) -> Allocation:
    """On a small fleet, rounding matters. The node limit keeps the result the same from run to run."""
    problem = search.problem
    terms, binaries = model_size(allocation)
    if terms > MOST_TERMS or binaries > (
        MOST_BINARIES_TO_FLATTEN if problem.objective in ("flatten", "losses") else MOST_BINARIES
    ):
        return allocation
    limits = {"mip_rel_gap": search.gap, "mip_max_nodes": 100_000 // max(binaries, 50)}
    found = solve_model(problem, allocation, search.budget, 0.9, limits, relaxed=False)
    if found.bound is not None and models_every_plan(problem) and not has_shortfall(found.allocation):
        search.bound = max(search.bound, found.bound)
    return search.consider(found.allocation)


def _packed(problem: Problem, schedules: Schedules, budget: Budget) -> Schedules:
    """Search again with a slot boundary wherever a stay or a period begins or ends."""

    def better(challenger: Schedules, holder: Schedules) -> Schedules:
        gain_kwh = challenger.energy_kwh.sum() - holder.energy_kwh.sum()
        cheaper = gain_kwh > -1e-3 and objective_value(problem, challenger) < objective_value(problem, holder) - 1e-6
        return challenger if gain_kwh > ROUNDING_KWH or cheaper else holder

    schedules = better(earliest(problem), schedules)
    while problem.is_short(schedules).any() and not budget.is_spent():
        moments_s = (problem.opens_s, problem.closes_s, schedules.start_s, schedules.end_s, problem.promised.end_s)
        fine = problem.split_at(np.concatenate(moments_s))
        allocation, order = empty_allocation(fine), most_urgent_first(fine)
        adopt(allocation, schedules, order)
        packed = fill_gaps(
            problem,
            schedules_of(polishing.search_by_ruin_and_recreate(fine, allocation, -np.inf, 0, budget, thorough=False)),
        )
        if packed.energy_kwh.sum() < schedules.energy_kwh.sum() + 5 * ROUNDING_KWH:
            break
        schedules = packed
    return schedules


def _or_published(problem: Problem, schedules: Schedules, gap: float) -> Schedules:
    """Published schedules that share slots to the second have no place on a allocation, so they are compared whole."""
    published = problem.published
    if published is None or published.energy_kwh.sum() < schedules.energy_kwh.sum() - ROUNDING_KWH:
        return schedules
    loss = objective_value(problem, schedules)
    as_good = objective_value(problem, published) <= loss + gap * abs(loss) + 1e-9
    return published if as_good and not faults(problem, published) else schedules


def _bound_at(problem: Problem, schedules: Schedules, gap: float, budget: Budget) -> float:
    """A plan with a shortfall is compared with those that give each session as much as it does."""
    delivered = problem.with_sessions(energy_kwh=schedules.energy_kwh)
    guess_kw = problem.charging_kw(schedules) - problem.promised_kw
    found = decompose(
        delivered,
        empty_allocation(delivered),
        guess_kw,
        objective_value(problem, schedules),
        max(gap, 1e-3),
        budget,
        60,
    )
    # Where the plan shares slots to the second, the tolls run high, and the bound can be better without them.
    return max(found.bound, replace(found, best=Prices(found.goal.first_price, 0 * found.best.toll)).bound)


def _own_charging_kw(problem: Problem, allocation: Allocation) -> np.ndarray:
    return allocated_load_kw(problem, allocation) - problem.base_load_kw - problem.promised_kw
