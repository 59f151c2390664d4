"""Place every session, then improve one at a time."""

from dataclasses import dataclass

from app.scheduling.board import adopt, most_urgent_first, new_board, place, schedules_of
from app.scheduling.budget import Budget
from app.scheduling.gaps import fill_gaps
from app.scheduling.kernels.moves import improve
from app.scheduling.objectives import OBJECTIVES
from app.scheduling.problem import Answer, Problem


@dataclass(frozen=True)
class Options:
    pass


def solve(problem: Problem, options: Options, budget: Budget) -> Answer:
    board, order = new_board(problem), most_urgent_first(problem)
    if problem.published is not None:
        adopt(board, problem.published, order)
    place(board, order)
    published_curvature = 0.0 if OBJECTIVES[problem.objective].price else board.curvature
    for _ in range(30):
        if not improve(board, order, published_curvature, 1e-6 * board.curvature) or budget.is_spent():
            break
    return Answer(fill_gaps(problem, schedules_of(board)))
