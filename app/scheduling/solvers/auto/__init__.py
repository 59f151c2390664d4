"""The default solver: price decomposition, then local search, then ruin and recreate while a gap is left.

The order of aims is: the higher priority; the most energy, with nobody left out; the objective, less a little for
fewer starts; the published schedule; the flatter load; the earlier start. Start at `_solve_in_order`.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from app.arrays import Floats, Ints
from app.scheduling.allocation.fairness import share_shortage
from app.scheduling.allocation.kernels.moves import book_wishes
from app.scheduling.allocation.kernels.state import Allocation
from app.scheduling.allocation.lateness import bearable_peak_price
from app.scheduling.allocation.placing import fill_gaps, place_in_turn
from app.scheduling.allocation.state import (
    adopt,
    aim_at_peak,
    allocated_excess_kw,
    allocated_kw,
    allocated_value,
    better_allocation,
    copy_of,
    earliest_allocation,
    empty_allocation,
    has_shortfall,
    most_urgent_first,
    place,
    schedules_of,
)
from app.scheduling.domain.check import faults
from app.scheduling.domain.objectives import FLATTEN, objective_value
from app.scheduling.domain.problem import Answer, Problem
from app.scheduling.domain.schedules import Schedules
from app.scheduling.domain.sessions import ROUNDING_KWH
from app.scheduling.solvers.auto import most_energy
from app.scheduling.solvers.auto.dear_export import branched_on_export
from app.scheduling.solvers.auto.decomposition import MOST_ROUNDS, SMALL_FLEET, Decomposition
from app.scheduling.solvers.auto.local_search import (
    break_ties,
    local_search,
    reduce_starts,
    search_by_ruin_and_recreate,
)
from app.scheduling.solvers.auto.rounded_limits import with_rounded_limits
from app.scheduling.solvers.auto.shortage import by_priority, level_fractions, levelled_to_the_second
from app.search.budget import Budget

TINY_FLEET = 12  # sessions, up to which the optimum is sought whatever the gap
MOST_TO_RECREATE = 3000  # sessions; in a larger fleet a few at a time make no difference
LOOSE_GAP, MOST_TO_ROUND = 0.01, 1000  # above that gap, limits are rounded to whole chargers; for so many sessions
RELAXED_ROUNDS = 4
MOST_TO_PACK = 40  # sessions, up to which a shortage is fought to the second


@dataclass(frozen=True)
class Options:
    gap: float = field(default=0.001, metadata={"range": (0, 1)})  # at which a plan is good enough
    thorough: bool = True  # false proves no bound, and searches hard only for energy that is missing
    # The fraction of the objective that may go for fewer starts: of a load's shape, and of a sum of prices.
    smoothing: float = field(default=0.004, metadata={"range": (0, 1)})
    price_smoothing: float = field(default=0.0005, metadata={"range": (0, 1)})


class _Incumbent:
    """The best allocation so far, and what is known about it."""

    def __init__(self, problem: Problem, options: Options, budget: Budget) -> None:
        self.problem, self.budget, self.order = problem, budget, np.arange(len(problem.sessions))
        self.gap = options.gap if len(problem.sessions) > TINY_FLEET else min(options.gap, 1e-6)
        is_priced = problem.terms.price is not None and not problem.has_unsure_stays
        self.smoothing = options.price_smoothing if is_priced else options.smoothing
        # Published schedules have been smoothed already, and are kept if they are this near the best.
        self.enough = self.gap + self.smoothing * (problem.published is not None)
        self.allocation: Allocation | None = None
        self.bound: float | None = None
        self.target = -np.inf  # the best that an allocation can hope for
        self.relaxed_excess_kw: float | None = None  # over the paid peak, in the decomposition's mix
        self.values: list[float] = []

    def consider(self, new: Allocation) -> Allocation:
        """Improve this allocation, and return the best so far. Published ones give way only for more than the gap."""
        local_search(self.problem, new, self.order, self.budget)
        if self.problem.terms.demand:  # up to the peak that it has come to, load is free
            local_search(self.problem, aim_at_peak(self.problem, new), self.order, self.budget)
        margin = 1e-9 if self.problem.published is None else self.gap
        best = new if self.allocation is None else better_allocation(self.problem, new, self.allocation, margin)
        self.allocation, self.values = best, [*self.values, allocated_value(self.problem, best)]
        return best

    @property
    def open_gap(self) -> float:
        return (self.values[-1] - self.target - 1e-7) / max(abs(self.values[-1]), 1e-9)

    def is_done(self) -> bool:
        assert self.allocation is not None
        return self.open_gap <= self.enough and not has_shortfall(self.allocation)


def solve(problem: Problem, options: Options, budget: Budget) -> Answer:
    """Solve with the sessions renumbered in the order of their visits, so that each pass reads memory in order."""
    order = most_urgent_first(problem)
    if problem.terms.demand and problem.has_unsure_stays:
        problem = replace(problem, peak_price=bearable_peak_price(problem))
    answer = _solve_in_order(problem.part(order), options, budget)
    position = np.empty_like(order)
    position[order] = np.arange(len(order))
    answer = replace(answer, schedules=answer.schedules.take(position))
    return branched_on_export(problem, answer, options.gap, budget) if options.thorough else answer


def _solve_in_order(problem: Problem, options: Options, budget: Budget) -> Answer:
    if not problem.reachable_kwh.any():
        nothing = Schedules.empty(len(problem.sessions))
        return Answer(nothing, objective_value(problem, nothing))
    if problem.terms.losses:
        return _least_losses(problem, options, budget)
    # Where stays are unsure the objective is only one of two aims, so no bound on it would say much.
    options = replace(options, thorough=options.thorough and not problem.has_unsure_stays)
    best = _Incumbent(problem, options, budget)
    found = _searched(best, options)
    schedules = _finished(problem, found, best.smoothing, budget)
    schedules = _or_published(problem, schedules, best.gap + best.smoothing)
    shared = share_shortage(problem, schedules, budget)
    schedules = schedules if problem.objective.caps_bills and faults(problem, shared) else shared
    if best.bound is not None and (best.bound == -np.inf or has_shortfall(found) or problem.is_short(schedules).any()):
        best.bound = _bound_for_any_start(problem, schedules, best.gap, budget)
    return Answer(schedules, best.bound, tuple(best.values))


def _searched(best: _Incumbent, options: Options) -> Allocation:
    """Search for the most energy, and then for the objective."""
    problem, count = best.problem, len(best.order)
    # Prices alone give a large fleet a better start than placing it does, unless the start matters.
    start_matters = problem.objective.caps_bills or problem.published is not None or problem.has_unsure_stays
    by_prices_first = problem.terms.is_linear and not start_matters and count > 500
    found = None if by_prices_first else best.consider(_placed(problem, best.order))
    if found is not None and has_shortfall(found) and most_energy.suits(problem):
        found = best.consider(most_energy.fullest_allocation(problem, best.budget))
        if has_shortfall(found):
            best.bound = -np.inf if options.thorough else None  # a shortage gets its bound at the end
            return found
    if found is None or (
        not problem.has_unsure_stays and (options.thorough or has_shortfall(found) or _needs_prices(problem, found))
    ):
        found = _decomposed(best, options, problem)
        may_round = options.thorough and count <= MOST_TO_ROUND and best.open_gap > max(LOOSE_GAP, best.enough)
        if may_round and (rounded := with_rounded_limits(problem)):
            found = _decomposed(best, options, rounded)
    if problem.terms.demand and not has_shortfall(found):
        found = _other_peaks(best, options.thorough and count <= MOST_TO_RECREATE)
    if not best.is_done() and (has_shortfall(found) or (options.thorough and count <= MOST_TO_RECREATE)):
        found = best.consider(
            search_by_ruin_and_recreate(problem, found, best.target, best.enough, best.budget, options.thorough)
        )
    return found


def _other_peaks(best: _Incumbent, thorough: bool) -> Allocation:
    """Search again, aiming at other peaks: around the relaxation's, or without one, up to that of ignoring the peak."""
    problem, found = best.problem, best.allocation
    assert found is not None
    if best.relaxed_excess_kw is None:
        found = aim_at_peak(problem, copy_of(found), np.inf)
        local_search(problem, found, best.order, best.budget)
        low_kw, high_kw = float(problem.terms.excess_kw(problem.fixed_kw)), allocated_excess_kw(problem, found)
        levels_kw = low_kw + (high_kw - low_kw) * np.array([1, 0.75, 0.55, 0.4, 0.3, 0.2, 0.1, 0])
    else:
        step_kw = float(np.median(problem.sessions.max_power_kw))
        levels_kw = best.relaxed_excess_kw + step_kw * np.array([0, 0.5, 1.25] if thorough else [0.5])
    for level_kw in dict.fromkeys(levels_kw.tolist()):
        if best.is_done() or best.budget.is_spent(0.7):
            break
        found = aim_at_peak(problem, copy_of(found), level_kw)
        local_search(problem, found, best.order, best.budget)
        if thorough:
            found = search_by_ruin_and_recreate(problem, found, best.target, best.gap, best.budget, thorough, 0.3)
        best.consider(found)
    return best.allocation or found


def _finished(problem: Problem, found: Allocation, tolerance: float, budget: Budget) -> Schedules:
    """Settle who goes short, break ties and save starts; then use what whole slots leave empty."""
    order, is_packed = np.arange(len(problem.sessions)), False
    if has_shortfall(found):
        found = by_priority(problem, found, budget)
        is_packed = len(order) <= MOST_TO_PACK and not problem.has_unsure_stays
        if not is_packed:
            level_fractions(problem, found, budget)
    break_ties(problem, aim_at_peak(problem, found), order)
    reduce_starts(problem, found, order, tolerance)
    schedules = fill_gaps(problem, schedules_of(found))
    return levelled_to_the_second(problem, _packed(problem, schedules, budget), budget) if is_packed else schedules


def _least_losses(problem: Problem, options: Options, budget: Budget) -> Answer:
    """Start from the flat plan, and move sessions at prices by bus until that stops gaining.

    The moves go by a model of the losses, so the power flow has the last word. There is no proven bound.
    """
    flat = _solve_in_order(replace(problem, objective=FLATTEN), options, budget).schedules
    best, order = _Incumbent(problem, options, budget), np.arange(len(problem.sessions))
    found = best.consider(place(adopt(empty_allocation(problem), flat, order), order))
    moved = fill_gaps(problem, schedules_of(found))
    values = [objective_value(problem, each) for each in (flat, moved)]
    is_better = values[1] < values[0] and (moved.energy_kwh > flat.energy_kwh - ROUNDING_KWH).all()
    return Answer(_or_published(problem, moved if is_better else flat, best.gap), None, tuple(best.values))


def _placed(problem: Problem, order: Ints) -> Allocation:
    """Each session in turn, starting from its published schedule or, under a bill cap, from charging early."""
    if problem.published is not None:
        published = adopt(empty_allocation(problem), problem.published, order, published=True)
        return place(aim_at_peak(problem, published), order)
    return place(earliest_allocation(problem) if problem.objective.caps_bills else empty_allocation(problem), order)


def _needs_prices(problem: Problem, allocation: Allocation) -> bool:
    """Whether sessions compete for cheap slots, which moves of one at a time cannot settle."""
    presses = (allocation.free_kw < allocation.sessions["max_kw"].max()).any()
    return problem.terms.price is not None and bool(presses or not problem.terms.is_linear)


def _decomposed(best: _Incumbent, options: Options, priced: Problem) -> Allocation:
    """Find prices and a bound on `priced`, which may have more rows than the problem, and place by its mix."""
    problem, found, fresh = best.problem, best.allocation, empty_allocation(best.problem)
    known = np.inf if found is None or has_shortfall(found) else best.values[-1]
    guess_kw = np.zeros(problem.slots) if found is None else allocated_kw(problem, found)
    # A small fleet's flattest load, if its chargers could hold any power, gives prices that rounds hardly improve.
    is_relaxed = bool(problem.terms.variance) and len(best.order) <= SMALL_FLEET and known < np.inf
    guess_kw = _relaxed_kw(problem, best) if is_relaxed else guess_kw
    decomposition = Decomposition(priced, fresh if priced is problem else empty_allocation(priced), guess_kw)
    decomposition.run(known, best.enough, best.gap / 2, best.budget, RELAXED_ROUNDS if is_relaxed else MOST_ROUNDS)
    best.target = max(best.target, decomposition.target)
    if options.thorough:
        best.bound = decomposition.bound() if best.bound is None else max(best.bound, decomposition.bound())
    if problem.terms.demand:
        best.relaxed_excess_kw = float(problem.terms.excess_kw(problem.fixed_kw + decomposition.charging_kw))
        aim_at_peak(problem, fresh, best.relaxed_excess_kw)
    if found is not None and (not decomposition.mix.size or best.is_done()):
        return found
    # Those with least time to spare get their wish first, so that the ones left over have somewhere to go.
    decomposition.write_wishes(fresh)
    spare_s = fresh.sessions["closes"] - fresh.sessions["opens"] - fresh.sessions["need"] / fresh.sessions["max_kw"]
    book_wishes(fresh, np.argsort(spare_s, kind="stable"))
    found = best.consider(place(fresh, best.order))
    if not decomposition.is_feasible and len(best.values) == 1:
        found = best.consider(_placed(problem, best.order))
    return found


def _relaxed_kw(problem: Problem, best: _Incumbent) -> Floats:
    relaxed = replace(problem, sessions=problem.sessions.with_control("modulate"))
    allocation = place(empty_allocation(relaxed), best.order)
    local_search(relaxed, allocation, best.order, best.budget)
    return allocated_kw(relaxed, allocation)


def _packed(problem: Problem, schedules: Schedules, budget: Budget) -> Schedules:
    """Fight a shortage by searching again, with a slot boundary wherever a stay or a period begins or ends."""
    early = place_in_turn(problem, earliest=True)
    weight = empty_allocation(problem).sessions["weight"]
    gain_kwh = (early.energy_kwh - schedules.energy_kwh) @ weight
    is_better = objective_value(problem, early) < objective_value(problem, schedules) - 1e-6
    schedules = early if gain_kwh > ROUNDING_KWH or (gain_kwh > -1e-3 and is_better) else schedules
    while problem.is_short(schedules).any() and not budget.is_spent():
        changes_s = problem.opens_s, problem.closes_s, schedules.start_s, schedules.end_s, problem.promised.end_s
        fine = problem.split_at(np.concatenate(changes_s))
        start = adopt(empty_allocation(fine), schedules, most_urgent_first(fine))
        found = search_by_ruin_and_recreate(fine, start, -np.inf, 0, budget, thorough=False)
        packed = fill_gaps(problem, schedules_of(found))
        if (packed.energy_kwh - schedules.energy_kwh) @ weight < 5 * ROUNDING_KWH:
            break
        schedules = packed
    return schedules


def _or_published(problem: Problem, schedules: Schedules, gap: float) -> Schedules:
    """The published schedules if they are as good. An allocation cannot hold those that share slots to the second."""
    published = problem.published
    if published is None or problem.has_unsure_stays:
        return schedules
    lacking_kwh = schedules.energy_kwh - published.energy_kwh
    if lacking_kwh.sum() > ROUNDING_KWH or (lacking_kwh > 0.05 * problem.sessions.energy_kwh + ROUNDING_KWH).any():
        return schedules
    value = objective_value(problem, schedules)
    as_good = objective_value(problem, published) <= value + gap * abs(value) + 1e-9
    return published if as_good and not faults(problem, published) else schedules


def _bound_for_any_start(problem: Problem, schedules: Schedules, gap: float, budget: Budget) -> float:
    """Bound the plans that give each session as much as these schedules do, which may start inside slots."""
    delivered = problem.with_sessions(energy_kwh=schedules.energy_kwh)
    delivered = (len(problem.sessions) <= MOST_TO_ROUND and with_rounded_limits(delivered)) or delivered
    guess_kw = schedules.mean_kw(problem.edges_s)
    decomposition = Decomposition(delivered, empty_allocation(delivered), guess_kw, by_means=True)
    decomposition.run(objective_value(problem, schedules), max(gap, 1e-3), max(gap, 1e-3), budget, 60)
    return decomposition.bound_for_any_start()
