"""Small problems in which export earns more than import costs. Prices cannot settle those, so they are branched on."""

from dataclasses import replace

from app.scheduling.domain.objectives import objective_value
from app.scheduling.domain.problem import Answer, Problem
from app.scheduling.solvers.sizes import slots_present
from app.search.budget import Budget

MOST_TO_BRANCH = 300  # sessions times slots


def branched_on_export(problem: Problem, answer: Answer, gap: float, budget: Budget) -> Answer:
    """Improve the answer and its bound with the mixed-integer model, if the problem is such a one."""
    loss = problem.terms.export_loss
    if loss is None or not (loss < 0).any() or answer.bound is None or slots_present(problem) > MOST_TO_BRANCH:
        return answer
    value = objective_value(problem, answer.schedules)
    if value - answer.bound <= gap * abs(value) or problem.is_short(answer.schedules).any():
        return answer
    from app.scheduling.solvers import milp  # Pyomo is slow to import, and seldom needed

    exact = milp.solve(problem, milp.Options(), budget)
    if problem.is_short(exact.schedules).any():
        return answer
    is_better = objective_value(problem, exact.schedules) < value - gap * abs(value)
    bound = answer.bound if exact.bound is None else max(answer.bound, exact.bound)
    return replace(answer, schedules=exact.schedules if is_better else answer.schedules, bound=bound)
