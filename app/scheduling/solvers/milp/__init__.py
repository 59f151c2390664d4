"""Mixed-integer linear programming (after Nugraha et al., 2023), for all three controls, solved by HiGHS."""

from dataclasses import dataclass, field

from app.scheduling.allocation.gaps import fill_gaps
from app.scheduling.allocation.state import (
    better_allocation,
    earliest_allocation,
    empty_allocation,
    has_shortfall,
    most_urgent_first,
    place,
    schedules_of,
)
from app.scheduling.domain.problem import Answer, Problem
from app.scheduling.solvers.milp.highs import cuttable, model_size, models_every_plan, solve_model
from app.scheduling.solvers.sizes import require_size, slots_present
from app.search.budget import Budget

MOST_TERMS = 400_000


@dataclass(frozen=True)
class Options:
    gap: float = field(default=1e-5, metadata={"range": (0, 1)})  # at which HiGHS may stop


def solve(problem: Problem, options: Options, budget: Budget) -> Answer:
    """The warm start is each session placed in turn, or uncoordinated charging if that is better."""
    require_size("milp", slots_present(problem), MOST_TERMS // 4)
    start = empty_allocation(problem)
    place(start, most_urgent_first(problem))
    start = better_allocation(problem, earliest_allocation(problem), start)
    require_size("milp", terms := model_size(start)[0], MOST_TERMS)
    limits, is_whole = {"mip_rel_gap": options.gap}, models_every_plan(problem)
    found = solve_model(problem, start, budget, 1 if is_whole else 0.55, limits, relaxed=False)
    bound = found.bound
    if not is_whole and problem.objective != "losses":
        limits["solve_relaxation"] = terms > MOST_TERMS // 20  # a large model gets no further than that in time
        bound = solve_model(problem, found.allocation, budget, 1, limits, relaxed=True).bound
    schedules = schedules_of(found.allocation)
    filled = fill_gaps(problem, schedules)
    # The bound is void once gaps were filled, or where the model left out some ways of sharing a shortage.
    holds = filled is schedules and (
        not has_shortfall(found.allocation) or (cuttable(start) | ~problem.sessions.one_period).all()
    )
    return Answer(filled, bound if holds else None, found.convergence)
