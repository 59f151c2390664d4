"""Mixed-integer linear programming (after Nugraha et al., 2023) for all three controls. Start at `model.py`."""

from dataclasses import dataclass, field

import numpy as np

from app.arrays import Mask
from app.scheduling.allocation.kernels.state import Allocation
from app.scheduling.allocation.placing import fill_gaps, place_in_turn
from app.scheduling.allocation.state import (
    better_allocation,
    earliest_allocation,
    empty_allocation,
    has_shortfall,
    most_urgent_first,
    place,
    schedules_of,
    short_sessions,
)
from app.scheduling.domain.objectives import objective_value
from app.scheduling.domain.problem import Answer, Problem
from app.scheduling.domain.sessions import ROUNDING_KWH
from app.scheduling.solvers.milp.highs import solve_model
from app.scheduling.solvers.milp.model import build, parts_of_slots_pay
from app.scheduling.solvers.sizes import require_size, slots_present
from app.search.budget import Budget

MOST_TERMS = 400_000
MOST_SLOTS_TO_CUT = 600


@dataclass(frozen=True)
class Options:
    gap: float = field(default=1e-5, metadata={"range": (0, 1)})  # at which HiGHS may stop
    nodes: int = field(default=200, metadata={"range": (1, 10**9)})  # of branch and bound, in each solve


def solve(problem: Problem, options: Options, budget: Budget) -> Answer:
    """Solve from a warm start: each session placed in turn, or uncoordinated charging if that is better."""
    require_size("milp", slots_present(problem), MOST_TERMS // 4)
    start = place(empty_allocation(problem), most_urgent_first(problem))
    start = better_allocation(problem, earliest_allocation(problem), start)
    require_size("milp", terms := _terms_in_model(start), MOST_TERMS)
    settings, is_whole = {"mip_rel_gap": options.gap, "mip_max_nodes": options.nodes}, _models_every_plan(problem)
    model = build(problem, start, _cuttable(start), relaxed=False)
    found = solve_model(model, start, budget, 1 if is_whole else 0.55, settings)
    schedules = schedules_of(found.allocation)
    filled = fill_gaps(problem, schedules)
    if budget.cut_short:  # the model may have got no further than the earliest start, which packs tighter by slots
        placed = place_in_turn(problem)
        is_as_full = placed.energy_kwh.sum() > filled.energy_kwh.sum() - ROUNDING_KWH
        filled = (
            placed if is_as_full and objective_value(problem, placed) < objective_value(problem, filled) else filled
        )
    # No bound holds once gaps were filled, or where the model left out some ways of sharing a shortage.
    misses_ways = has_shortfall(found.allocation) and (problem.sessions.one_period & ~_cuttable(start)).any()
    if filled is not schedules or misses_ways or problem.terms.losses or (not is_whole and budget.is_spent()):
        return Answer(filled, None, found.convergence)
    if is_whole:
        return Answer(schedules, found.bound, found.convergence)
    settings["solve_relaxation"] = terms > MOST_TERMS // 20  # a large model gets no further than that in time
    model = build(problem, found.allocation, _cuttable(found.allocation), relaxed=True)
    return Answer(schedules, solve_model(model, found.allocation, budget, 1, settings).bound, found.convergence)


def _cuttable(allocation: Allocation) -> Mask:
    """Mark the sessions whose run may end in any slot; in a larger fleet only short ones, to save variables."""
    short = short_sessions(allocation)
    return short | (short.any() and len(allocation.draw) <= MOST_SLOTS_TO_CUT)


def _terms_in_model(allocation: Allocation) -> int:
    sessions = allocation.sessions
    window, slot_s = sessions["stop"] - sessions["first"], (allocation.slots["end"] - allocation.slots["start"]).max()
    run = np.minimum(np.ceil(sessions["need"] / sessions["max_kw"] / slot_s), window)
    runs = np.where(_cuttable(allocation), window * run, window - run + (window > 0))
    return int(np.where(sessions["one_period"], runs * run, window + 2 * window * (sessions["min_kw"] > 0)).sum())


def _models_every_plan(problem: Problem) -> bool:
    """Whether the model's best is also the best of all plans whose periods start at plug-in or on a slot boundary."""
    sessions = problem.sessions
    if (~sessions.one_period & (sessions.min_power_kw == sessions.max_power_kw)).any() and parts_of_slots_pay(problem):
        return False
    aligned = np.isin(problem.opens_s, problem.edges_s).all() and (problem.opening_free_kw == problem.free_kw).all()
    return bool(aligned or np.isinf(problem.free_kw).all())
