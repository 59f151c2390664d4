"""Rules 3 to 5 of `auto`: priorities and minimums, nobody left out, and few starts."""

import random

import pytest

from tests.support.oracle import energy_kwh
from tests.support.problems import START, by_id, car, priced, solved, street


def fractions(plan):
    return [each["energy_kwh"] / (each["energy_kwh"] + each["shortfall_kwh"]) for each in plan["schedules"]]


def crowded(count, control):
    pick = random.Random(count)
    cars = [
        car(str(n), pick.randint(8, 20), pick.randint(0, 2), pick.randint(8, 12), control=control) for n in range(count)
    ]
    return priced([pick.random() for _ in range(48)], *cars, slot_minutes=15, limit_kw=7 * (count // 8))


@pytest.mark.parametrize("control", ["delay", "on_off", "modulate"])
@pytest.mark.parametrize("count", [16, 48])
def test_in_a_shortage_nobody_is_left_out_and_next_to_nothing_is_lost(control, count):
    problem = crowded(count, control)
    plan = solved(problem)
    assert min(fractions(plan)) > (0.15 if control == "delay" else 0.5)
    assert plan["figures"]["energy_kwh"] > 0.98 * solved(problem, solver="uncoordinated")["figures"]["energy_kwh"]


@pytest.mark.parametrize("control", ["delay", "on_off", "modulate"])
@pytest.mark.parametrize("count", [16, 48])
def test_higher_priorities_are_filled_first(control, count):
    problem = crowded(count, control)
    problem["sessions"] = [
        each | {"priority": [5, 0, 0, -1, 0, 0][n % 6]} for n, each in enumerate(problem["sessions"])
    ]
    got = fractions(solved(problem))
    assert min(got[::6]) == 1
    assert sum(got[3::6]) < 0.3 * len(got[3::6])


@pytest.mark.parametrize("control", ["delay", "on_off", "modulate"])
def test_a_minimum_comes_as_early_as_the_limits_allow(control):
    cars = car("x", 10.5, leaves=4, control=control, min_energy_kwh=3.5), car("y", 7, leaves=4, priority=1)
    plan = by_id(solved(priced([9, 9, 1, 2], *cars, limit_kw=7)))
    assert energy_kwh(plan["x"], end_s=START + 1800) == pytest.approx(3.5)
    assert not any(each["shortfall_kwh"] for each in plan.values())


def test_a_little_of_the_objective_buys_far_fewer_starts():
    problem = street(300, "on_off") | {"objective": "flatten"}
    free, smooth = (solved(problem, solver_options={"smoothing": fraction}) for fraction in (0, 0.01))
    periods = [sum(len(each["periods"]) for each in plan["schedules"]) / 300 for plan in (free, smooth)]
    assert periods[1] < min(1.5, 0.7 * periods[0])
    assert smooth["objective"]["value"] <= 1.01 * free["objective"]["value"]
