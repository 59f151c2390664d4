"""Planning charging together with the switching of the network's lines."""

from dataclasses import replace

import numpy as np

from app.grid.advising import Hours, plan_switches
from app.grid.feeder import Feeder
from app.grid.network import Setup
from app.scheduling.domain.check import faults
from app.scheduling.domain.flows import mean_feeder
from app.scheduling.domain.problem import Problem, Search
from app.scheduling.domain.sessions import ROUNDING_KWH
from app.scheduling.planner import Plan, plan
from app.search.budget import Budget


def plan_with_switching(problem: Problem, search: Search) -> Plan:
    """Switch for the base load, plan the charging, and switch again for the two together (Amin et al., 2020)."""
    assert problem.feeder is not None
    budget, has_cars = Budget(search.seed, search.time_limit_s), bool(problem.reachable_kwh.any())
    with budget.only(0.25 if has_cars else 1):
        first = _switched(problem, problem.feeder, search, budget)
    best = plan(first, replace(search, time_limit_s=max(budget.left_s / 2, 0.01)))
    if has_cars:
        with budget.only(0.5):
            second = _switched(problem, mean_feeder(first, best.schedules), search, budget)
        if first.is_short(best.schedules).any():
            again = plan(second, replace(search, time_limit_s=max(budget.left_s, 0.01)))
            best = again if again.schedules.energy_kwh.sum() > best.schedules.energy_kwh.sum() + ROUNDING_KWH else best
        elif not faults(second, best.schedules):
            best = replace(best, problem=second)
    bound = None if problem.terms.losses else best.bound
    return replace(best, seconds=budget.spent_s, solver_bound=bound, cut_short=best.cut_short or budget.cut_short)


def _switched(problem: Problem, judged: Feeder, search: Search, budget: Budget) -> Problem:
    assert problem.feeder is not None
    hour_of = np.unique((problem.edges_s[:-1] - problem.edges_s[0]) // 3600, return_inverse=True)[1]
    forms = plan_switches(Hours(judged, hour_of, np.zeros(hour_of[-1] + 1, np.bool_)), search.solver, budget)
    return replace(problem, feeder=problem.feeder.with_setups([Setup(forms[hour]) for hour in hour_of]))
