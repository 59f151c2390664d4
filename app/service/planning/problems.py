"""Solving a problem, with one solver or with each."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from pydantic_core import to_json

from app.documents.fields import parse
from app.documents.plan import ComparedSolver, plan_document
from app.documents.problem import ProblemDocument
from app.errors import RefusalError
from app.scheduling.domain.figures import shortfall_kwh
from app.scheduling.domain.problem import Problem, Search
from app.scheduling.domain.sessions import ROUNDING_KWH
from app.scheduling.planner import Plan, plan
from app.scheduling.solvers import SOLVERS
from app.scheduling.switching import plan_with_switching


def solve_document(text: bytes | str) -> bytes:
    """Solve a problem document, and return the plan as JSON."""
    document = parse(ProblemDocument, text)
    switches = document.network is not None and document.network.reconfigure
    made = (plan_with_switching if switches else plan)(document.problem(), document.search())
    return to_json(plan_document(made, [session.id for session in document.sessions], document.slot_minutes))


def compare_solvers(
    problem: Problem,
    search: Search,
    solvers: Sequence[str] | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> list[ComparedSolver]:
    """Solve a problem with each solver, and return a row of results for each.

    Each has the whole time limit. The search's options go only to the search's own solver.
    """
    solvers = list(dict.fromkeys(solvers or SOLVERS))
    if unknown := set(solvers) - set(SOLVERS):
        raise RefusalError("--solver", f"{min(unknown)!r} is not one of {', '.join(SOLVERS)}")
    outcomes: dict[str, Plan | RefusalError] = {}
    for solver in solvers:
        try:
            options = search.options if solver == search.solver else {}
            outcomes[solver] = plan(problem, replace(search, solver=solver, options=options))
        except RefusalError as refusal:
            outcomes[solver] = refusal
        progress(len(outcomes), len(solvers))
    plans = [made for made in outcomes.values() if isinstance(made, Plan)]
    return [_row(solver, outcome, plans) for solver, outcome in outcomes.items()]


def _row(solver: str, made: Plan | RefusalError, plans: Sequence[Plan]) -> ComparedSolver:
    if isinstance(made, RefusalError):
        return ComparedSolver(solver=solver, value=None, gap=None, shortfall_kwh=None, seconds=None, note=made.message)
    energy_kwh = made.schedules.energy_kwh
    alike = (each for each in plans if np.allclose(each.schedules.energy_kwh, energy_kwh, 0, 2 * ROUNDING_KWH))
    bound = max((each.bound for each in alike if each.bound is not None), default=None)
    return {
        "solver": solver,
        "value": made.problem.objective.sign * made.value,
        "gap": replace(made, solver_bound=bound).gap,
        "shortfall_kwh": float(shortfall_kwh(made.problem.sessions.energy_kwh, energy_kwh).sum()),
        "seconds": made.seconds,
        "note": made.failure or ("stopped at the time limit" if made.cut_short else None),
    }
