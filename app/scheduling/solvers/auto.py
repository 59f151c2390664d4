"""Price decomposition, then moves of one session at a time, then harder searches while a gap is left.

The order of aims is: the most energy, shared evenly among equals; the objective; the published schedule; the
flatter load; fewer periods; the earlier start.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from app.scheduling import polishing
from app.scheduling.board import (
    adopt,
    better_board,
    board_load_kw,
    board_loss,
    early_board,
    is_short,
    most_urgent_first,
    new_board,
    place,
    schedules_of,
)
from app.scheduling.check import faults
from app.scheduling.decomposition.fleet import Prices
from app.scheduling.decomposition.rounds import Decomposition, decompose
from app.scheduling.exact import model_size, models_every_plan, solve_model
from app.scheduling.fairness import share_shortage
from app.scheduling.gaps import fill_gaps
from app.scheduling.kernels.moves import book_wishes
from app.scheduling.kernels.state import Board
from app.scheduling.objectives import OBJECTIVES, loss_of
from app.scheduling.placing import earliest
from app.scheduling.problem import ROUNDING_KWH, Answer, Problem
from app.scheduling.schedules import Schedules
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
        self.board: Board | None = None
        self.bound = self.target = -np.inf  # what is proven, and the best that a board can hope for
        self.losses: list[float] = []

    def consider(self, board: Board) -> Board:
        """The board that is best afterwards. Published schedules are given up only for more than the gap."""
        polishing.polish(self.problem, board, self.order, self.budget)
        margin = 1e-9 if self.problem.published is None else self.gap
        self.board = board if self.board is None else better_board(self.problem, board, self.board, margin)
        self.losses.append(board_loss(self.problem, self.board))
        return self.board

    def is_done(self) -> bool:
        assert self.board is not None
        return not is_short(self.board) and self.losses[-1] - self.target <= self.gap * abs(self.losses[-1]) + 1e-7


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
        return Answer(nothing, loss_of(problem, nothing))
    if problem.objective == "losses":
        return _least_losses(search, options)
    # Prices alone give a large fleet a better start than placing it does, unless the start matters.
    by_prices_first = objective.price and not objective.caps_bills and problem.published is None
    board = None if by_prices_first and len(problem.sessions) > 500 else search.consider(_placed(problem, search.order))
    if board is None or options.thorough or is_short(board) or (objective.price and _presses_on_limits(board)):
        board = _decomposed(search, options)
    if not search.is_done() and (is_short(board) or (options.thorough and len(search.order) <= MOST_TO_SHAKE)):
        board = search.consider(polishing.shaken(problem, board, search.target, search.gap, budget, options.thorough))
    if options.thorough and not search.is_done():
        board = _finished_exactly(search, board)
    polishing.break_ties(problem, board, search.order)
    schedules = fill_gaps(problem, schedules_of(board))
    if is_short(board) and len(search.order) <= MOST_TO_PACK:
        schedules = _packed(problem, schedules, budget)
    schedules = _or_published(problem, schedules, search.gap)
    shared = share_shortage(problem, schedules, budget)
    schedules = schedules if objective.caps_bills and faults(problem, shared) else shared
    if options.thorough and (is_short(board) or problem.wanting(schedules).any()):
        search.bound = _bound_at(problem, schedules, search.gap, budget)
    return Answer(schedules, search.bound if options.thorough else None, tuple(search.losses))


def _least_losses(search: _Search, options: Options) -> Answer:
    """A flat load is the start, and moves priced by bus finish it. There is no proven bound on AC losses."""
    problem, quick = search.problem, replace(options, thorough=False)
    search.consider(_placed(problem, search.order))
    flat = _solve_in_order(replace(problem, objective="flatten", published=None), quick, search.budget)
    adopt(other := new_board(problem), flat.schedules, search.order)
    place(other, search.order)
    board = search.consider(other)
    if options.thorough:
        board = _finished_exactly(search, board)
    schedules = fill_gaps(problem, schedules_of(board))
    if flat.schedules.energy_kwh.sum() > schedules.energy_kwh.sum() + ROUNDING_KWH:
        schedules = flat.schedules
    return Answer(share_shortage(problem, schedules, search.budget), None, tuple(search.losses))


def _placed(problem: Problem, order: np.ndarray) -> Board:
    from_early = problem.published is None and OBJECTIVES[problem.objective].caps_bills
    board = early_board(problem) if from_early else new_board(problem)
    if problem.published is not None:
        adopt(board, problem.published, order, published=True)
    place(board, order)
    return board


def _presses_on_limits(board: Board) -> bool:
    return bool((board.free_kw < board.sessions["max_kw"].max()).any())


def _decomposed(search: _Search, options: Options) -> Board:
    problem, board, fresh = search.problem, search.board, new_board(search.problem)
    known = np.inf if board is None or is_short(board) else search.losses[-1]
    guess_kw = np.zeros(problem.slots) if board is None else _own_charging_kw(problem, board)
    decomposition = decompose(problem, fresh, guess_kw, known, search.gap / 2, search.budget)
    search.target = decomposition.target
    if options.thorough:
        search.bound = decomposition.bound
    if board is not None and (not decomposition.mix.size or search.is_done()):
        return board
    board = search.consider(_rounded(decomposition, fresh, search.order))
    if not decomposition.is_feasible and len(search.losses) == 1:
        board = search.consider(_placed(problem, search.order))
    return board


def _rounded(decomposition: Decomposition, board: Board, order: np.ndarray) -> Board:
    """Those with least time to spare get their wish first, so that the ones left over have somewhere to go."""
    decomposition.write_wishes(board)
    sessions = board.sessions
    spare_s = sessions["closes"] - sessions["opens"] - sessions["need"] / sessions["max_kw"]
    book_wishes(board, np.argsort(spare_s, kind="stable"))
    place(board, order)
    return board


def _finished_exactly(search: _Search, board: Board) -> Board:
    """On a small fleet, rounding matters. The node limit keeps the result the same from run to run."""
    problem = search.problem
    terms, binaries = model_size(board)
    if terms > MOST_TERMS or binaries > (
        MOST_BINARIES_TO_FLATTEN if problem.objective in ("flatten", "losses") else MOST_BINARIES
    ):
        return board
    limits = {"mip_rel_gap": search.gap, "mip_max_nodes": 100_000 // max(binaries, 50)}
    found = solve_model(problem, board, search.budget, 0.9, limits, relaxed=False)
    if found.bound is not None and models_every_plan(problem) and not is_short(found.board):
        search.bound = max(search.bound, found.bound)
    return search.consider(found.board)


def _packed(problem: Problem, schedules: Schedules, budget: Budget) -> Schedules:
    """Search again with a slot boundary wherever a stay or a period begins or ends."""

    def better(challenger: Schedules, holder: Schedules) -> Schedules:
        gain_kwh = challenger.energy_kwh.sum() - holder.energy_kwh.sum()
        cheaper = gain_kwh > -1e-3 and loss_of(problem, challenger) < loss_of(problem, holder) - 1e-6
        return challenger if gain_kwh > ROUNDING_KWH or cheaper else holder

    schedules = better(earliest(problem), schedules)
    while problem.wanting(schedules).any() and not budget.is_spent():
        moments_s = (problem.opens_s, problem.closes_s, schedules.start_s, schedules.end_s, problem.promised.end_s)
        fine = problem.split_at(np.concatenate(moments_s))
        board, order = new_board(fine), most_urgent_first(fine)
        adopt(board, schedules, order)
        packed = fill_gaps(problem, schedules_of(polishing.shaken(fine, board, -np.inf, 0, budget, thorough=False)))
        if packed.energy_kwh.sum() < schedules.energy_kwh.sum() + 5 * ROUNDING_KWH:
            break
        schedules = packed
    return schedules


def _or_published(problem: Problem, schedules: Schedules, gap: float) -> Schedules:
    """Published schedules that share slots to the second have no place on a board, so they are compared whole."""
    published = problem.published
    if published is None or published.energy_kwh.sum() < schedules.energy_kwh.sum() - ROUNDING_KWH:
        return schedules
    loss = loss_of(problem, schedules)
    as_good = loss_of(problem, published) <= loss + gap * abs(loss) + 1e-9
    return published if as_good and not faults(problem, published) else schedules


def _bound_at(problem: Problem, schedules: Schedules, gap: float, budget: Budget) -> float:
    """A plan with a shortfall is compared with those that give each session as much as it does."""
    delivered = problem.with_sessions(energy_kwh=schedules.energy_kwh)
    guess_kw = problem.charging_kw(schedules) - problem.promised_kw
    found = decompose(
        delivered, new_board(delivered), guess_kw, loss_of(problem, schedules), max(gap, 1e-3), budget, 60
    )
    # Where the plan shares slots to the second, the tolls run high, and the bound can be better without them.
    return max(found.bound, replace(found, best=Prices(found.goal.first_price, 0 * found.best.toll)).bound)


def _own_charging_kw(problem: Problem, board: Board) -> np.ndarray:
    return board_load_kw(problem, board) - problem.base_load_kw - problem.promised_kw
