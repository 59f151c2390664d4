"""From a problem to a checked plan: the steps that every solver shares."""

import logging
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from app.errors import RefusalError
from app.scheduling.allocation.bill_caps import solve_with_bill_caps
from app.scheduling.allocation.placing import best_in_turn, place_opt_outs
from app.scheduling.allocation.repair import cut_to_limits
from app.scheduling.allocation.stagger import staggered
from app.scheduling.domain.check import check
from app.scheduling.domain.load import Load
from app.scheduling.domain.objectives import OBJECTIVES, objective_value
from app.scheduling.domain.problem import ROUNDING_KWH, Answer, Problem, Search
from app.scheduling.domain.schedules import Schedules
from app.scheduling.network.linear_limits import within_network
from app.scheduling.solvers import solver_for
from app.search.budget import Budget

log = logging.getLogger(__name__)
FALLBACK = "fallback"
TURNS = (0.25, 0.4, 0.5, 0.8)  # the share of the time left that each search on a network may take


@dataclass(frozen=True)
class Plan:
    problem: Problem
    schedules: Schedules
    solver: str
    seconds: float
    loss: float
    bound: float | None = None
    convergence: tuple[float, ...] = ()
    cut_short: bool = False  # by the time limit
    failure: str | None = None  # why the fallback made it
    expected: Load | None = None  # of cars yet to come, which the loss and the bound take as given

    @property
    def gap(self) -> float | None:
        if self.bound is None:
            return None
        distance = self.loss - self.bound
        return distance / max(abs(self.loss), abs(self.bound)) if distance > 1e-7 else 0.0


def plan(problem: Problem, search: Search, *, may_refuse: bool = True) -> Plan:
    """If the solver fails or its answer breaks a rule, sessions are placed in turn instead, and the plan says so."""
    solve, budget = solver_for(search), Budget(search.seed, search.time_limit_s)
    solver, failure = search.solver, None
    try:
        if search.known_failure:
            raise RuntimeError(search.known_failure)
        answer = solve_within_network(problem, lambda willing: solve(willing, budget), budget)
        if search.stagger_s and not OBJECTIVES[problem.objective].caps_bills:
            answer = replace(answer, schedules=staggered(problem, answer.schedules, search.stagger_s))
        check(problem, answer.schedules)
    except Exception as error:
        if may_refuse and isinstance(error, RefusalError):
            raise
        log.exception("%s failed; falling back", search.solver)
        solver, failure = FALLBACK, f"{search.solver} failed: {error}"
        answer = solve_within_network(problem, lambda willing: Answer(best_in_turn(willing)))
        check(problem, answer.schedules)
    loss = objective_value(problem, answer.schedules)
    # Periods that start inside a slot can beat the bound, which speaks of those that start on a boundary.
    bound = None if answer.bound is None else min(answer.bound, loss)
    return Plan(
        problem, answer.schedules, solver, budget.spent_s, loss, bound, answer.convergence, budget.cut_short, failure
    )


def solve_within_network(problem: Problem, solve: Callable[[Problem], Answer], budget: Budget | None = None) -> Answer:
    """With a network, `solve` runs again for each new set of linear limits. A search gets only so many turns."""
    answers: list[Answer] = []

    def attempt(linear: Problem, last: Schedules | None) -> Schedules:
        if budget is not None and last is not None and len(answers) >= len(TURNS):
            return _mended(linear, last)
        with budget.only(TURNS[len(answers)]) if budget and linear.linear else nullcontext():
            answers.append(_around_opt_outs(linear, solve))
        return answers[-1].schedules

    schedules = within_network(problem, attempt)
    # The first answer's bound ignores the network, so it holds all the more with it.
    first = answers[0]
    holds = schedules is first.schedules or np.allclose(
        schedules.energy_kwh, first.schedules.energy_kwh, 0, ROUNDING_KWH
    )
    return Answer(schedules, first.bound if holds else None, answers[-1].convergence)


def _mended(problem: Problem, schedules: Schedules) -> Schedules:
    kept = cut_to_limits(problem, schedules)
    moved = np.flatnonzero(kept.differs_from(schedules))
    anew = _around_opt_outs(problem.part(moved, around=kept), lambda willing: Answer(best_in_turn(willing)))
    return kept.replacing(moved, anew.schedules)


def _around_opt_outs(problem: Problem, solve: Callable[[Problem], Answer]) -> Answer:
    """Those who opt out charge first, and `solve` plans the others in the room that is left."""
    if OBJECTIVES[problem.objective].caps_bills:
        solve = partial(solve_with_bill_caps, solve=solve)
    if problem.sessions.participates.all():
        return solve(problem)
    fixed, willing = place_opt_outs(problem), np.flatnonzero(problem.sessions.participates)
    answer = solve(problem.part(willing, around=fixed))
    return replace(answer, schedules=fixed.replacing(willing, answer.schedules))
