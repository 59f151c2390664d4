"""Solving the mixed-integer model with HiGHS: first for the most energy, then for the objective."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.solvers.highs import Highs

from app.scheduling.allocation.kernels.moves import book_wishes
from app.scheduling.allocation.kernels.state import Allocation
from app.scheduling.allocation.state import (
    allocated_bus_kw,
    allocated_kw,
    allocated_value,
    better_allocation,
    empty_allocation,
    has_shortfall,
    most_urgent_first,
    place,
)
from app.scheduling.solvers.milp.model import Expression, Model, add_loss_tangents, add_tangents, sum_of_terms
from app.search.budget import Budget

TANGENT_ROUNDS = 12


@dataclass(frozen=True)
class Solved:
    allocation: Allocation  # the best plan, which may be the one that it started from
    bound: float | None  # on the model's plans that deliver as much in all
    convergence: tuple[float, ...]


def solve_model(model: Model, start: Allocation, budget: Budget, fraction: float, settings: dict[str, Any]) -> Solved:
    """Solve with these HiGHS `settings`, adding tangents while they cut; at most until this fraction of the time."""
    problem, terms = model.problem, model.problem.terms
    if not model.energy:
        return Solved(start, allocated_value(problem, start), ())
    best, bounds, values = start, list[float](), [allocated_value(problem, start)]
    run = _Runner(model, budget, settings)
    if has_shortfall(start):
        if not model.relaxed and run(-model.pyomo.delivered, fraction / 2) is not None:
            best = better_allocation(problem, _allocation_of(model), best)
        model.require(model.pyomo.delivered >= float(best.sessions["got"].sum()) / 3600 - 1e-6)
    total = sum_of_terms(model, float(best.sessions["got"].sum()) / 3600)
    if terms.losses:
        return _least_losses(model, lambda: run(total, fraction), best)
    step_kw = float(np.median(problem.sessions.max_power_kw))
    for steps in (0, -0.5, 0.5, -1, 1, -2, 2, -4, 4, -8, 8) if terms.variance else ():
        add_tangents(model, problem.fixed_kw + allocated_kw(problem, best) + steps * step_kw)
    for _ in range(TANGENT_ROUNDS):
        if (proven := run(total, fraction)) is None:
            break
        bounds += [float(problem.objective.value_of(proven))] if np.isfinite(proven) else []
        load_kw = np.array([pyo.value(load) for load in model.load_kw])
        if not model.relaxed:
            best = better_allocation(problem, _allocation_of(model), best)
            values.append(allocated_value(problem, best))
        true = float(terms.total(problem.base_load_kw, load_kw - problem.base_load_kw, problem.slot_hours))
        is_exact = not terms.variance or true - pyo.value(total) <= settings["mip_rel_gap"] * abs(true) + 1e-9
        if is_exact or not run.finished:
            break
        add_tangents(model, load_kw)
    return Solved(best, max(bounds, default=None), tuple(values))


def _least_losses(model: Model, run: Callable[[], float | None], best: Allocation) -> Solved:
    """Add tangents at each solution in turn. The model's losses are an estimate, so it proves no bound."""
    problem = model.problem
    latest, values, seen = best, [allocated_value(problem, best)], set[bytes]()
    while len(seen) < 2 * TANGENT_ROUNDS and (key := latest.draw.round(1).tobytes()) not in seen:
        seen.add(key)
        add_loss_tangents(model, allocated_bus_kw(problem, latest))
        if run() is None:
            break
        best = better_allocation(problem, latest := _allocation_of(model), best)
        values.append(allocated_value(problem, best))
    return Solved(best, None, tuple(values))


class _Runner:
    """Calls HiGHS for one objective after another, each time from the values that the variables have."""

    def __init__(self, model: Model, budget: Budget, settings: dict[str, Any]) -> None:
        self._model, self._budget, self._settings = model, budget, settings
        self._objective: Expression = None
        self.finished = False

    def __call__(self, objective: Expression, fraction: float) -> float | None:
        """Load the best solution and return its bound; None if there is no solution."""
        if self._budget.is_spent(fraction):
            return None
        if objective is not self._objective:  # changing a loaded model's objective has HiGHS print a remark
            self._model.pyomo.del_component("objective")
            self._model.pyomo.objective = pyo.Objective(expr=objective)
            self._objective, self._highs = objective, Highs()
            self._highs.config.threads = 1  # more would hang a forked child
            self._highs.set_instance(self._model.pyomo)
        results = self._highs.solve(
            self._model.pyomo,
            time_limit=max(fraction * self._budget.time_limit_s - self._budget.spent_s, 0.01),
            warmstart_discrete_vars=True,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            solver_options=self._settings,
        )
        self.finished = results.termination_condition.name == "convergenceCriteriaSatisfied"
        self._budget.cut_short |= results.termination_condition.name == "maxTimeLimit"
        if results.incumbent_objective is None:
            return None
        results.solution_loader.load_vars()
        if self._settings.get("solve_relaxation"):
            return float(results.incumbent_objective) if self.finished else -np.inf
        return -np.inf if results.objective_bound is None else float(results.objective_bound)


def _allocation_of(model: Model) -> Allocation:
    for variable in model.pyomo.variables.values():
        if variable.is_binary():
            variable.set_value(round(variable.value))
    allocation, order = empty_allocation(model.problem), most_urgent_first(model.problem)
    for (i, k), energy in model.energy.items():
        is_on = pyo.value(model.held_kw[i, k]) > 1e-7 and pyo.value(energy) > 1e-7
        allocation.draw[allocation.sessions[i]["origin"] + k] = pyo.value(energy) * 3600 if is_on else 0
    book_wishes(allocation, order)
    return place(allocation, order)  # makes up what the solver's tolerances left out
