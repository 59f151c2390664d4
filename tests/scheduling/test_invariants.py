"""What holds for every solver."""

import pytest

from app.scheduling.solvers import SOLVERS
from tests.support.oracle import energy_kwh
from tests.support.problems import START, at, awkward, by_id, car, priced, solved

pytestmark = pytest.mark.parametrize("solver", SOLVERS)


@pytest.mark.parametrize("first_seed", [0, 15, 30])
def test_limits_hold_and_energy_adds_up_on_awkward_problems(solver, first_seed):
    for seed in range(first_seed, first_seed + 15):
        assert solved(awkward(seed), solver=solver)["solver"] == solver


@pytest.mark.parametrize("control", ["delay", "on_off", "modulate"])
def test_with_room_enough_everyone_gets_what_the_stay_has_time_for(solver, control):
    cars = car("x", 9.9, 0.2, 3.9, control=control), car("y", 50, 0.5, 2, control=control), car("z", 0, control=control)
    plan = solved(priced([3, 2, 1, 2], *cars, limit_kw=14), solver=solver)
    assert [(each["energy_kwh"], each["shortfall_kwh"]) for each in plan["schedules"]] == [
        (9.9, 0),
        (10.5, 39.5),
        (0, 0),
    ]


def test_two_cars_share_one_slot_back_to_back(solver):
    assert (
        solved(priced([1], car("x", 3, leaves=1), car("y", 4, leaves=1), limit_kw=7), solver=solver)["status"]
        == "complete"
    )


def test_who_opts_out_charges_first(solver):
    plan = solved(priced([3, 1], car("x", 7), car("y", 7, participates=False), limit_kw=7), solver=solver)
    assert (by_id(plan)["y"]["start_at"], by_id(plan)["x"]["start_at"]) == (at(0), at(1))


def test_the_same_problem_and_seed_give_the_same_plan(solver):
    first, second = (solved(awkward(7, most_sessions=5), solver=solver) for _ in range(2))
    assert first["schedules"] == second["schedules"]


def test_under_margin_no_driver_pays_more_than_by_charging_early(solver):
    def bill(problem, schedule):
        slot_s = problem["slot_minutes"] * 60
        opens = [START + slot * slot_s for slot in range(problem["slots"])]
        return sum(
            price * energy_kwh(schedule, at_s, at_s + slot_s)
            for price, at_s in zip(problem["tariff"], opens, strict=True)
        )

    compared = 0
    for seed in range(100, 112):
        problem = awkward(seed, most_sessions=6) | {"objective": "margin"}
        early, planned = solved(problem, solver="uncoordinated", objective="cost"), solved(problem, solver=solver)
        for before, after in zip(early["schedules"], planned["schedules"], strict=True):
            if after["energy_kwh"] <= before["energy_kwh"]:
                compared += 1
                assert bill(problem, after) <= bill(problem, before) + 0.02
    assert compared > 20
