"""Local search on a board."""

import numpy as np

from app.arrays import Ints
from app.scheduling.board import adopt, better_board, board_bus_kw, board_load_kw, board_loss, is_short
from app.scheduling.kernels.losses import lessen_losses
from app.scheduling.kernels.moves import improve
from app.scheduling.kernels.shake import MOST_LIFTED, shake
from app.scheduling.kernels.state import TIE, Board
from app.scheduling.problem import Problem
from app.search.budget import Budget

MOST_PASSES = 40
SHAKES = 2000  # between looks at the clock and the gap


def polish(problem: Problem, board: Board, order: Ints, budget: Budget) -> None:
    """Move one session at a time to its best place, until a pass over the fleet gains next to nothing."""
    small = len(order) <= 100
    enough = 1e-7 if small else 1e-5 if problem.objective == "losses" else 2e-4
    worth = board.curvature * (1e-5 if small else 1e-2)
    before = _standing(problem, board)
    for _ in range(MOST_PASSES):
        if budget.is_spent() or not _pass(problem, board, order, worth):
            break
        after = _standing(problem, board)
        # Where flatness only breaks ties, a large fleet does not wait for the last of it.
        if (before - after <= abs(before) * [1e-9, enough, 0.01 if board.priced and not small else enough]).all():
            break
        before = after


def _pass(problem: Problem, board: Board, order: Ints, worth: float) -> int:
    if problem.objective != "losses":
        return improve(board, order, worth)
    losses, at_bus = problem.loss_model, np.searchsorted(problem.circuits.at_buses, problem.sessions.circuit)
    marginal = np.ascontiguousarray(losses.slope + 2 * losses.curve @ board_bus_kw(problem, board))
    moves = lessen_losses(board, order, at_bus, marginal, np.ascontiguousarray(losses.curve), worth)
    board.slots["price"] = 0
    return moves


def shaken(problem: Problem, board: Board, target: float, gap: float, budget: Budget, thorough: bool) -> Board:
    """The best board that ruin and recreate finds, going on for as long as it keeps paying.

    Where the aim is an even load, each cycle first lets it get a little worse, and then less and less so.
    """
    best, board = board, _copy(board)
    sessions = board.sessions
    active = np.flatnonzero(sessions["stop"] > sessions["first"])
    scratch = (
        budget.random.integers(1, 2**31 - 1, 1),
        np.zeros(MOST_LIFTED, np.int64),
        np.zeros((MOST_LIFTED, problem.slots)),
    )
    rounds = min(SHAKES, 50 * len(active)) // (1 if thorough else 10)
    slacks_kw = [0.0] if board.priced else np.linspace(0.5, 0, 8) * np.median(sessions["max_kw"])
    idle = 0
    for _ in range(100 if thorough else 5):
        before = _standing(problem, best)
        if len(short := np.flatnonzero(sessions["got"] < sessions["need"] - 1)):
            shake(board, short, rounds, 0.0, *scratch)
        for slack_kw in slacks_kw if thorough else ():
            if not budget.is_spent(0.8):
                shake(board, active, rounds, float(slack_kw), *scratch)
        if better_board(problem, board, best) is board:
            best = _copy(board)
        after = _standing(problem, best)
        paid = before[0] - after[0] > 1e-4 * before[0] + 1 or before[1] - after[1] > gap / 10 * abs(before[1]) + 1e-9
        idle = 0 if paid else idle + 1
        is_done = not is_short(best) and (not thorough or after[1] - target <= gap * abs(after[1]))
        if (
            is_done
            or idle >= (1 if not thorough else 8 if board.narrows and len(active) > 12 else 3)
            or budget.is_spent(0.8)
        ):
            break
    return best


def _copy(board: Board) -> Board:
    return board._replace(**{name: getattr(board, name).copy() for name in ("sessions", "slots", "free_kw", "draw")})


def break_ties(problem: Problem, board: Board, order: Ints) -> None:
    """At no cost to the objective: back to the published schedule, or else to fewer periods and an earlier start."""
    if problem.published is not None:
        adopt(board, problem.published, order, published=True)
    if len(order) <= 500:  # in a larger fleet the load is never level enough for a tie
        improve(board, order, -3 * TIE)


def _standing(problem: Problem, board: Board) -> np.ndarray:
    """What is missing, the loss and the unevenness of the load: less is better in each."""
    missing = (board.sessions["need"] - board.sessions["got"]).sum()
    return np.array([missing, board_loss(problem, board), board_load_kw(problem, board).std()])
