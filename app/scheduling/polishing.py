"""Local search on a board."""

import numpy as np

from app.scheduling.arrays import Ints
from app.scheduling.board import adopt, board_load_kw, board_loss, is_short
from app.scheduling.budget import Budget
from app.scheduling.kernels.moves import improve
from app.scheduling.kernels.shake import MOST_LIFTED, shake
from app.scheduling.kernels.state import TIE, Board
from app.scheduling.problem import Problem

MOST_PASSES = 40
SHAKES = 2000  # between looks at the clock and the gap


def polish(problem: Problem, board: Board, order: Ints, budget: Budget) -> None:
    """Move one session at a time to its best place, until a pass over the fleet gains next to nothing."""
    small = len(order) <= 100
    enough = 1e-7 if small else 2e-4
    worth = board.curvature * (1e-5 if small else 1e-2)
    before = _standing(problem, board)
    for _ in range(MOST_PASSES):
        if budget.is_spent() or not improve(board, order, worth):
            break
        after = _standing(problem, board)
        # Where flatness only breaks ties, a large fleet does not wait for the last of it.
        if (before - after <= abs(before) * [1e-9, enough, 0.01 if board.priced and not small else enough]).all():
            break
        before = after


def shaken(problem: Problem, board: Board, target: float, gap: float, budget: Budget, thorough: bool) -> Board:
    """A copy of the board after ruin and recreate, which goes on for as long as it keeps paying."""
    board = board._replace(**{name: getattr(board, name).copy() for name in ("sessions", "slots", "free_kw", "draw")})
    sessions = board.sessions
    active = np.flatnonzero(sessions["stop"] > sessions["first"])
    state, lifted = budget.random.integers(1, 2**31 - 1, 1), np.zeros(MOST_LIFTED, np.int64)
    saved = np.zeros((MOST_LIFTED, problem.slots))
    rounds = min(SHAKES, 100 * len(active)) // (1 if thorough else 10)
    patience = 1 if not thorough else 25 if board.narrows and len(active) > 12 else 3
    idle, before = 0, _standing(problem, board)
    for _ in range(100 if thorough else 5):
        short = np.flatnonzero(sessions["got"] < sessions["need"] - 1)
        if len(short):
            shake(board, short, rounds, 1e-9, state, lifted, saved)
        if thorough:
            shake(board, active, rounds, 1e-5 if board.priced else 1e-5 * board.curvature, state, lifted, saved)
        after = _standing(problem, board)
        paid = before[0] - after[0] > 1e-4 * before[0] + 1 or before[1] - after[1] > gap / 20 * abs(before[1]) + 1e-9
        idle, before = 0 if paid else idle + 1, after
        is_done = not is_short(board) and (not thorough or after[1] - target <= gap * abs(after[1]))
        if is_done or idle >= patience or budget.is_spent(0.8):
            break
    return board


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
