"""The planner: from a problem to a checked plan, by the steps that every solver shares."""

import logging
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from app.arrays import Floats
from app.errors import RefusalError
from app.scheduling.allocation.bill_caps import solve_with_bill_caps
from app.scheduling.allocation.placing import place_at_once, place_in_turn
from app.scheduling.allocation.repair import cut_to_limits, cut_to_needs
from app.scheduling.allocation.stagger import staggered
from app.scheduling.domain.check import UnsafePlanError, check
from app.scheduling.domain.load import Load
from app.scheduling.domain.objectives import objective_value
from app.scheduling.domain.problem import Answer, Problem, Search
from app.scheduling.domain.schedules import Schedules, joined
from app.scheduling.domain.sessions import ROUNDING_KWH
from app.scheduling.network.linear_limits import within_network
from app.scheduling.solvers import solver_for
from app.search.budget import Budget

log = logging.getLogger(__name__)
FALLBACK = "fallback"
TURNS = (0.25, 0.4, 0.5, 0.8)  # the fraction of the time left that each search on a network may take at most
LEAST_DELIVERED = 0.95  # of what simple placing delivers; a solver that gives less has failed
BOUND_TOLERANCE = 1e-5  # of the value, for periods that are rounded to whole seconds


@dataclass(frozen=True)
class Plan:
    """Checked schedules, with what made them and how good they are."""

    problem: Problem
    schedules: Schedules
    solver: str
    seconds: float
    solver_bound: float | None = None
    convergence: tuple[float, ...] = ()
    cut_short: bool = False  # by the time limit
    failure: str | None = None  # why the fallback made it
    expected: Load | None = None  # of cars yet to come, which the value and the bound take as given

    @cached_property
    def value(self) -> float:
        return objective_value(self.problem, self.schedules)

    @property
    def bound(self) -> float | None:
        """The solver's bound, or None if these very schedules beat it by more than rounding can."""
        # A bill's parts may cancel out, so its rounding is no fraction of it.
        rounding = BOUND_TOLERANCE * abs(self.value) + self.problem.bill_rounding * self.problem.terms.has_kinks + 1e-6
        if self.solver_bound is None or self.solver_bound > self.value + rounding:
            return None
        return min(self.solver_bound, self.value)

    @property
    def gap(self) -> float | None:
        if self.bound is None:
            return None
        distance = self.value - self.bound
        return distance / max(abs(self.value), abs(self.bound)) if distance > 1e-7 else 0.0


def plan(problem: Problem, search: Search, *, may_refuse: bool = True) -> Plan:
    """Solve the problem with the chosen solver, and check the answer.

    If the solver fails, breaks a rule or delivers too little, simple placing is used instead, and the plan says so.
    """
    solve, budget = solver_for(search), Budget(search.seed, search.time_limit_s)
    solver, failure = search.solver, None
    try:
        if search.known_failure:
            raise RuntimeError(search.known_failure)
        answer = solve_within_network(problem, lambda willing: solve(willing, budget), budget)
        if search.stagger_s and not problem.objective.caps_bills:
            answer = _staggered(problem, answer, search.stagger_s)
        check(problem, answer.schedules)
        _require_delivery(problem, answer.schedules)
    except Exception as error:
        if may_refuse and isinstance(error, RefusalError):
            raise
        log.exception("%s failed; falling back", search.solver)
        solver, failure, answer = FALLBACK, f"{search.solver} failed: {error}", Answer(place_simply(problem))
        check(problem, answer.schedules)
    return Plan(
        problem, answer.schedules, solver, budget.spent_s, answer.bound, answer.convergence, budget.cut_short, failure
    )


def place_simply(problem: Problem, *, earliest: bool = False) -> Schedules:
    """Place the sessions in turn, with no search, under every rule that a plan keeps."""
    return solve_within_network(problem, lambda willing: Answer(place_in_turn(willing, earliest=earliest))).schedules


def solve_within_network(problem: Problem, solve: Callable[[Problem], Answer], budget: Budget | None = None) -> Answer:
    """Solve, run the power flow, add the limits that were broken, and repeat until none is.

    A search, which comes with its `budget`, is repeated up to four times. After that its last answer is repaired.
    """
    answers: list[Answer] = []

    def attempt(linear: Problem, last: Schedules | None) -> Schedules:
        if budget is not None and last is not None and len(answers) >= len(TURNS):
            kept = cut_to_limits(linear, last)
            moved = np.flatnonzero(kept.differs_from(last))
            return kept.replacing(moved, place_simply(linear.part(moved, around=kept)))
        with budget.only(TURNS[len(answers)]) if budget and linear.is_linearised else nullcontext():
            answers.append(_solve_after_urgent(linear, solve))
        return answers[-1].schedules

    schedules = within_network(problem, attempt)
    # The first answer's bound ignores the network, so it holds all the more with it.
    first = answers[0]
    same_energy = np.allclose(schedules.energy_kwh, first.schedules.energy_kwh, 0, ROUNDING_KWH)
    return Answer(schedules, first.bound if same_energy else None, answers[-1].convergence)


def _solve_after_urgent(problem: Problem, solve: Callable[[Problem], Answer]) -> Answer:
    """Place opt-outs and each `min_energy_kwh` at once, and have `solve` plan the rest in the room that is left."""
    sessions = problem.sessions
    if problem.objective.caps_bills:
        solve = partial(solve_with_bill_caps, solve=solve)
    has_minimum = sessions.min_energy_kwh > ROUNDING_KWH
    if sessions.participates.all() and not has_minimum.any():
        return solve(problem)
    least_kwh = np.minimum(sessions.min_energy_kwh, sessions.energy_kwh) * has_minimum
    is_whole = ~sessions.participates | (has_minimum & sessions.one_period)
    first = place_at_once(problem, np.where(is_whole, sessions.energy_kwh, least_kwh) * has_minimum)
    first = joined([first, place_at_once(problem.around(first), sessions.energy_kwh * (is_whole & ~has_minimum))])
    left_kwh = sessions.energy_kwh - first.energy_kwh
    rest = problem.around(first).with_sessions(
        energy_kwh=np.where(left_kwh > ROUNDING_KWH, left_kwh, 0.0),
        not_before_s=np.maximum(sessions.not_before_s, first.last_end_s),
        delivered_kwh=sessions.delivered_kwh + first.energy_kwh,
        running_kw=np.where(has_minimum, first.last_power_kw, sessions.running_kw),
        max_bill=np.where(has_minimum, np.inf, sessions.max_bill),
    )
    if problem.published is not None:
        rest = replace(rest, published=cut_to_needs(rest, problem.published))
    answer = solve(rest.part(willing := np.flatnonzero(~is_whole)))
    return replace(
        answer, schedules=joined([first, Schedules.empty(len(sessions)).replacing(willing, answer.schedules)])
    )


def _staggered(problem: Problem, answer: Answer, slot_s: int) -> Answer:
    """Move starts into the slots. The bound, which is for starts on their boundaries, then no longer applies."""
    moved = staggered(problem, answer.schedules, slot_s)
    return replace(answer, schedules=moved, bound=None) if moved.differs_from(answer.schedules).any() else answer


def _require_delivery(problem: Problem, schedules: Schedules) -> None:
    """Raise if the schedules deliver clearly less than both ways of simple placing do."""
    delivered_kwh = float(schedules.energy_kwh.sum())

    def is_far_below(energy_kwh: Floats) -> bool:
        return bool(delivered_kwh < LEAST_DELIVERED * energy_kwh.sum() - ROUNDING_KWH)

    if is_far_below(problem.reachable_kwh) and all(
        is_far_below(place_simply(problem, earliest=earliest).energy_kwh) for earliest in (False, True)
    ):
        raise UnsafePlanError(f"it delivers {delivered_kwh:.1f} kWh, clearly less than simple placing")
