"""Solving the mixed-integer model with HiGHS: first for the most energy, then for the objective."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.arrays import Mask
from app.scheduling.allocation.kernels.moves import book_wishes
from app.scheduling.allocation.kernels.state import Allocation
from app.scheduling.allocation.state import (
    allocated_bus_kw,
    allocated_load_kw,
    allocated_value,
    better_allocation,
    empty_allocation,
    has_shortfall,
    most_urgent_first,
    place,
)
from app.scheduling.domain.objectives import OBJECTIVES
from app.scheduling.domain.problem import Problem
from app.search.budget import Budget

TANGENT_ROUNDS = 12
MOST_SLOTS_TO_CUT = 600


@dataclass(frozen=True)
class Exact:
    allocation: Allocation  # the best plan, which may be the one it started from
    bound: float | None  # on the model's plans that deliver as much in all
    convergence: tuple[float, ...]


def cuttable(allocation: Allocation) -> Mask:
    """A run that may end in any slot takes many variables, so in a larger fleet only those that are short get one."""
    short: Mask = allocation.sessions["got"] < allocation.sessions["need"] - 1
    return short | (short.any() and len(allocation.draw) <= MOST_SLOTS_TO_CUT)


def model_size(allocation: Allocation) -> tuple[int, int]:
    """About how many terms and how many binary variables the model has."""
    sessions = allocation.sessions
    window = sessions["stop"] - sessions["first"]
    slot_s = float((allocation.slots["end"] - allocation.slots["start"]).max())
    run = np.minimum(np.ceil(sessions["need"] / sessions["max_kw"] / slot_s), window)
    runs = np.where(cuttable(allocation), window * run, window - run + (window > 0))
    binaries = np.where(sessions["one_period"], runs, 2 * window * (sessions["min_kw"] > 0))
    return int(np.where(sessions["one_period"], runs * run, window + binaries).sum()), int(binaries.sum())


def models_every_plan(problem: Problem) -> bool:
    """Whether the model's best is also the best of all plans whose periods start at plug-in or on a slot boundary."""
    sessions, objective = problem.sessions, OBJECTIVES[problem.objective]
    on_off = ~sessions.one_period & (sessions.min_power_kw == sessions.max_power_kw)
    if on_off.any() and (objective.price is None or objective.caps_bills):
        return False  # such a session could gain from using several slots in part
    aligned = np.isin(problem.opens_s, problem.edges_s).all() and (problem.opening_free_kw == problem.free_kw).all()
    return bool(aligned or np.isinf(problem.free_kw).all())


def solve_model(
    problem: Problem, start: Allocation, budget: Budget, share: float, limits: dict[str, Any], *, relaxed: bool
) -> Exact:
    """Until `share` of the time is spent, or one of HiGHS's own `limits` is reached."""
    import pyomo.environ as pyo  # slow to import, and most plans never need it

    from app.scheduling.solvers.milp import model as formulation

    if budget.is_spent(share):
        return Exact(start, None, ())
    model = formulation.build(problem, start, cuttable(start), relaxed=relaxed)
    if not model.energy:
        return Exact(start, allocated_value(problem, start), ())
    best, bound, losses = start, None, [allocated_value(problem, start)]
    run = _Runner(model, budget, limits)
    if has_shortfall(start):
        if not relaxed and run(-model.pyomo.delivered, share / 2) is not None:
            best = better_allocation(problem, _allocation_of(problem, model), best)
        model.require(model.pyomo.delivered >= float(best.sessions["got"].sum()) / 3600 - 1e-6)
    loss = formulation.loss(model, float(best.sessions["got"].sum()) / 3600)
    if problem.objective == "losses":
        return _least_losses(problem, model, lambda: run(loss, share), best)
    quadratic = problem.objective == "flatten"
    if quadratic:
        step_kw = float(np.median(problem.sessions.max_power_kw))
        for steps in (0, -0.5, 0.5, -1, 1, -2, 2, -4, 4, -8, 8):
            formulation.add_tangents(model, allocated_load_kw(problem, best) + steps * step_kw)
    for _ in range(TANGENT_ROUNDS if quadratic else 1):
        if (proven := run(loss, share)) is None:
            break
        if np.isfinite(proven):
            bound = max(-np.inf if bound is None else bound, max(proven, 0) ** 0.5 if quadratic else proven)
        load_kw = np.array([pyo.value(load) for load in model.load_kw])
        if not relaxed:
            best = better_allocation(problem, _allocation_of(problem, model), best)
            losses.append(allocated_value(problem, best))
        true = float(OBJECTIVES[problem.objective].loss(problem, load_kw - problem.base_load_kw))
        if not quadratic or not run.finished or true**2 - pyo.value(loss) <= limits["mip_rel_gap"] * true**2 + 1e-9:
            break
        formulation.add_tangents(model, load_kw)
    return Exact(best, bound, tuple(losses))


def _least_losses(problem: Problem, model: Any, run: Callable[[], float | None], best: Allocation) -> Exact:
    """Tangents are added at each solution in turn. The model's losses are an estimate, so it proves no bound."""
    from app.scheduling.solvers.milp.model import add_loss_tangents

    latest, losses, seen = best, [allocated_value(problem, best)], set[bytes]()
    while len(seen) < 2 * TANGENT_ROUNDS and (key := latest.draw.round(1).tobytes()) not in seen:
        seen.add(key)
        add_loss_tangents(model, allocated_bus_kw(problem, latest))
        if run() is None:
            break
        best = better_allocation(problem, latest := _allocation_of(problem, model), best)
        losses.append(allocated_value(problem, best))
    return Exact(best, None, tuple(losses))


class _Runner:
    """Solves for one objective after another, each time from the values that the variables have."""

    def __init__(self, model: Any, budget: Budget, limits: dict[str, Any]) -> None:
        self._model, self._budget, self._limits = model, budget, limits
        self._objective: Any = None
        self.finished = False

    def __call__(self, objective: Any, share: float) -> float | None:
        """Loads the best solution and returns its bound; None if there is no solution."""
        import pyomo.environ as pyo
        from pyomo.contrib.solver.solvers.highs import Highs

        if self._budget.is_spent(share):
            return None
        if objective is not self._objective:  # changing a loaded model's objective has HiGHS print a remark
            self._model.pyomo.del_component("goal")
            self._model.pyomo.goal = pyo.Objective(expr=objective)
            self._objective, self._highs = objective, Highs()
            self._highs.config.threads = 1  # more would hang a forked child
            self._highs.set_instance(self._model.pyomo)
        results = self._highs.solve(
            self._model.pyomo,
            time_limit=max(share * self._budget.time_limit_s - self._budget.spent_s, 0.01),
            warmstart_discrete_vars=True,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            solver_options=self._limits,
        )
        self.finished = results.termination_condition.name == "convergenceCriteriaSatisfied"
        self._budget.cut_short |= results.termination_condition.name == "maxTimeLimit"
        if results.incumbent_objective is None:
            return None
        results.solution_loader.load_vars()
        if self._limits.get("solve_relaxation"):
            return float(results.incumbent_objective) if self.finished else -np.inf
        return -np.inf if results.objective_bound is None else float(results.objective_bound)


def _allocation_of(problem: Problem, model: Any) -> Allocation:
    from pyomo.environ import value

    for variable in model.pyomo.variables.values():
        if variable.is_binary():
            variable.set_value(round(variable.value))
    allocation, order = empty_allocation(problem), most_urgent_first(problem)
    for (i, k), energy in model.energy.items():
        is_on = value(model.held_kw[i, k]) > 1e-7 and value(energy) > 1e-7
        allocation.draw[allocation.sessions[i]["origin"] + k] = value(energy) * 3600 if is_on else 0
    book_wishes(allocation, order)
    place(allocation, order)  # makes up what the solver's tolerances left out
    return allocation
