"""Refusing a problem that a method could not finish."""

from app.errors import RefusalError
from app.scheduling.domain.problem import Problem


def require_size(solver: str, size: int, most: int) -> None:
    if size > most:
        raise RefusalError("solver", f"this problem is {size / most:.2g} times too large for {solver}; use auto")


def require_population(solver: str, problem: Problem, members: int) -> None:
    """Refuse a problem with too many starts, or too many loads for this many members."""
    require_size(solver, slots_present(problem), 3_000_000)
    require_size(solver, members * (len(problem.sessions) + _loads(problem) * problem.slots), 6_000_000)


def slots_present(problem: Problem) -> int:
    return int((problem.closes_s - problem.opens_s).sum() / (problem.slot_hours.max() * 3600))


def require_queue(solver: str, problem: Problem, members: int) -> None:
    """Refuse a problem in which the waiting cars' loads in every slot would not fit in memory."""
    require_population(solver, problem, members)
    require_size(solver, len(problem.sessions) * _loads(problem) * problem.slots**2, 200_000_000)


def _loads(problem: Problem) -> int:
    """Count a member's load curves. A network's rows come only in later rounds, too late for a quick refusal."""
    return 1 if problem.feeder else len(problem.limits)
