"""A solver's bound as it returns it, before the planner has compared it with anything."""

import random
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from app.scheduling.domain.problem import Search
from app.scheduling.planner import plan
from app.scheduling.solvers.auto.rounded_limits import with_rounded_limits
from tests.support.brute_force import optimum, tiny
from tests.support.problems import awkward, car, parsed, priced, solved

CONTROLS = "delay", "on_off", "on_off", "modulate"


@pytest.mark.parametrize("solver", ["auto", "milp"])
def test_no_bound_is_above_the_optimum_by_brute_force(solver):
    problems = [(problem, best) for problem in map(tiny, range(200, 260)) if (best := optimum(problem)) is not None]
    assert len(problems) > 25
    for problem, best in problems:
        made = plan(parsed(problem), Search(solver, time_limit_s=600, options={"gap": 0.5}))
        assert made.problem.is_short(made.schedules).any() or made.solver_bound <= best + 1e-5


def test_with_starts_inside_slots_no_solver_beats_a_bound_for_the_same_energy():
    compared = 0
    for seed in range(60):
        problem = parsed(awkward(seed, most_sessions=5))
        plans = [plan(problem, Search(solver, time_limit_s=600)) for solver in ("auto", "milp", "uncoordinated")]
        for bounded in (each for each in plans if each.solver_bound is not None):
            for other in plans:
                if abs(other.schedules.energy_kwh - bounded.schedules.energy_kwh).max(initial=0) < 1e-3:
                    compared += 1
                    assert bounded.solver_bound <= other.value + 1e-4 * abs(other.value) + 2e-3, (seed, other.solver)
    assert compared > 150


def test_the_bound_allows_for_a_car_that_plugs_in_just_as_another_ends():
    cars = car("x", 3.5, leaves=2), car("y", 3.5, comes=0.5, leaves=2)
    assert solved(priced([0.1, 0.9], *cars, limit_kw=7))["objective"]["bound"] <= 0.7


def test_a_bound_that_the_plan_beats_is_not_reported():
    made = plan(parsed(priced([1, 2], car("x", 7))), Search())
    assert (made.bound, made.gap) == (pytest.approx(7), 0)
    for false_bound in (7.01, 1e18):
        beaten = replace(made, solver_bound=false_bound)
        assert (beaten.bound, beaten.gap) == (None, None)


def test_the_bound_knows_that_three_chargers_do_not_fit_where_2_97_would():
    cars = [car(str(n), 7.4, leaves=3, max_power_kw=7.4) for n in range(5)]
    objective = solved(priced([1, 2, 3], *cars, limit_kw=22))["objective"]
    assert [objective["value"], objective["bound"]] == pytest.approx([7.4 * 9] * 2, rel=1e-3)


def test_every_set_of_chargers_that_keeps_a_limit_keeps_its_rounded_twin():
    twins = 0
    for seed in range(60):
        pick = random.Random(seed)
        cars = [
            car(str(n), 2, max_power_kw=pick.choice([2.3, 3.68, 7.36, 11.04]), control=pick.choice(CONTROLS))
            for n in range(8)
        ]
        problem = parsed(priced([1, 2], *cars, limit_kw=pick.choice([11.04, 22.08, pick.uniform(8, 30)])))
        if (rounded := with_rounded_limits(problem)) is None:
            continue
        twins += 1
        sessions, limits = rounded.sessions, rounded.limits
        power_kw = np.array(list(product((0, 1), repeat=8))) * sessions.max_power_kw
        load_kw = power_kw @ limits.weights[sessions.place].toarray()
        fits = load_kw[:, 0] <= limits.room_kw[0, 0] + 1e-6
        assert (load_kw[fits, 1] <= limits.room_kw[1, 0]).all(), seed
    assert twins > 20
