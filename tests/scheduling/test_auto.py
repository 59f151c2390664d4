from dataclasses import replace

import pytest

from app.documents.fields import parse
from app.documents.problem import ProblemDocument
from app.scheduling.domain.problem import Search
from app.scheduling.domain.schedules import Schedules
from app.scheduling.planner import plan
from tests.support.brute_force import optimum, tiny
from tests.support.oracle import peak_kw
from tests.support.problems import START, at, car, priced, solved, street


@pytest.mark.parametrize("solver", ["auto", "milp"])
def test_tiny_problems_are_solved_as_well_as_by_brute_force(solver):
    problems = [(problem, best) for problem in map(tiny, range(120)) if (best := optimum(problem)) is not None]
    assert len(problems) > 60
    for problem, best in problems:
        made = solved(problem, solver=solver)
        assert (made["status"], made["objective"]["value"]) == ("complete", pytest.approx(best, abs=1e-4))
        assert made["objective"]["bound"] <= best + 1e-5


@pytest.mark.parametrize("objective", ["cost", "flatten", "peak_valley", "margin"])
@pytest.mark.parametrize("control", ["delay", "on_off", "modulate", "mix"])
def test_a_street_is_planned_to_a_small_proven_gap(control, objective):
    made = solved(street(400, control), objective=objective, solver_options={"smoothing": 0})
    assert (made["status"], made["objective"]["gap"] < 0.03) == ("complete", True)


def test_many_small_circuits_are_priced_too():
    problem = street(400, "modulate")
    problem["circuits"] = [{"id": str(number), "limit_kw": 40} for number in range(20)]
    problem["sessions"] = [each | {"circuit": str(index % 20)} for index, each in enumerate(problem["sessions"])]
    assert solved(problem)["objective"]["gap"] < 0.01


def test_a_fleet_that_is_sampled_keeps_its_limit_and_its_gap():
    problem = parse(ProblemDocument, street(30_000, "mix")).problem()
    made = plan(problem, Search(time_limit_s=100))
    assert (made.solver, problem.is_short(made.schedules).any(), made.gap < 0.005) == ("auto", False, True)


@pytest.mark.parametrize("control", ["delay", "on_off", "modulate"])
@pytest.mark.parametrize(("cars", "each_kwh"), [(3, 7), (4, 5.25), (6, 3.5)])
def test_equals_share_a_shortage_evenly(control, cars, each_kwh):
    made = solved(
        priced([1, 2, 3], *(car(str(index), 14, leaves=3, control=control) for index in range(cars)), limit_kw=7)
    )
    assert [each["energy_kwh"] for each in made["schedules"]] == pytest.approx([each_kwh] * cars, abs=0.02)


def test_less_shortfall_comes_before_a_lower_cost():
    made = solved(priced([9, 1], car("patient", 7), car("late", 7, comes=1), limit_kw=7))
    assert [each["start_at"] for each in made["schedules"]] == [at(0), at(1)]


def test_a_tie_goes_to_fewer_starts_then_to_the_flatter_load_then_to_the_earlier_start():
    def starts(tariff, **more):
        made = solved(priced(tariff, car("x", 14, leaves=6, control="on_off"), **more))
        return [period["start"] for period in made["schedules"][0]["periods"]]

    assert starts([1] * 6, base_load_kw=[5, 0, 5, 3, 0, 5]) == [at(3)]
    assert starts([1, 2, 1, 2, 1, 1]) == [at(4)]
    assert starts([2, 1, 1, 2, 1, 1]) == [at(1)]


def test_a_tie_goes_first_to_the_published_schedule():
    cars = car("kept", 7, leaves=3), car("moved", 7, leaves=4)
    problem = parse(ProblemDocument, priced([1, 1, 1, 5], *cars, base_load_kw=[0, 9, 20, 0])).problem()
    published = [[(START + hour * 3600, START + (hour + 1) * 3600, 7.0)] for hour in (2, 3)]
    made = plan(replace(problem, published=Schedules.from_lists(published)), Search())
    assert [periods[0][0] - START for periods in made.schedules.to_lists()] == [2 * 3600, 0]


def test_chargers_with_a_least_power_take_turns():
    cars = [car(name, 5, max_power_kw=11, control="modulate", min_power_kw=4.14) for name in "xy"]
    made = solved(priced([1, 1], *cars, limit_kw=8))
    assert (made["status"], peak_kw(made["schedules"])) == ("complete", 5)
