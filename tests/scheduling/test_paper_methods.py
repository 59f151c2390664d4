import numpy as np
import pytest

from app.documents.fields import parse
from app.documents.problem import ProblemDocument
from app.errors import RefusalError
from app.scheduling.domain.problem import Search
from app.scheduling.planner import plan
from tests.support.problems import at, car, priced, solved, street

SEARCHES = ["pso", "ga", "bpso", "bgwo"]


@pytest.mark.parametrize("objective", ["cost", "flatten", "peak_valley"])
@pytest.mark.parametrize("solver", SEARCHES)
def test_each_search_beats_uncoordinated_charging_and_not_the_bound(solver, objective):
    problem = street(40, "delay") | {"objective": objective, "limit_kw": 200}
    made = solved(problem, solver=solver)
    bound, unplanned = (
        solved(problem)["objective"]["bound"],
        solved(problem, solver="uncoordinated")["objective"]["value"],
    )
    assert bound <= made["objective"]["value"] < 0.9 * unplanned
    assert (made["status"], made["convergence"][-1] < made["convergence"][0]) == ("complete", True)


@pytest.mark.parametrize("solver", SEARCHES)
def test_the_seed_matters(solver):
    assert (
        solved(street(40, "delay"), solver=solver, seed=1)["schedules"]
        != solved(street(40, "delay"), solver=solver)["schedules"]
    )


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("ga", {"generations": 10**6, "patience": 10**6}),
        *((name, {"iterations": 10**5}) for name in ("pso", "bpso", "bgwo")),
    ],
)
def test_a_search_stops_at_the_time_limit_with_a_plan(solver, options):
    made = solved(street(20, "delay"), solver=solver, solver_options=options, time_limit_s=0.1, limit_kw=500)
    assert (made["status"], "time limit" in made["warnings"][0]) == ("complete", True)


@pytest.mark.parametrize("solver", ["milp", *SEARCHES])
def test_a_problem_that_is_too_large_is_refused_in_favour_of_auto(solver):
    problem = parse(ProblemDocument, street(10, "delay")).problem().part(np.arange(300_000) % 10)
    with pytest.raises(RefusalError, match="use auto"):
        plan(problem, Search(solver))


@pytest.mark.parametrize("solver", ["bpso", "bgwo"])
def test_the_tariff_rule_holds_short_needs_back_longest(solver):
    cars = car("long", 42, leaves=12), car("middle", 14, leaves=12), car("short", 3.5, leaves=12)
    problem = priced(
        [3] * 6 + [2] * 3 + [1] * 3, *cars, objective="flatten", base_load_kw=[20 * hour for hour in range(12)]
    )
    made = solved(problem, solver=solver, solver_options={"tariff_rule": True})
    assert [each["start_at"] for each in made["schedules"]] == [at(0), at(6), at(9)]


def test_a_fixed_delay_counts_from_plug_in_and_gives_way_to_the_departure():
    problem = priced([1] * 8, car("x", 7, 0.2, 8), car("y", 7, 0, 3.5))
    made = solved(problem, solver="fixed_delay")
    assert [each["delay_minutes"] for each in made["schedules"]] == [240, 150]


def test_the_reduced_power_variant_slows_nearly_full_cars_that_can_modulate():
    def nearly(name, soc, control):
        return car(name, None, leaves=8, control=control, battery_kwh=40, soc=soc, target_soc=1, efficiency=1)

    document = priced([1] * 8, nearly("x", 0.95, "modulate"), nearly("y", 0.8, "modulate"), nearly("z", 0.95, "delay"))
    search = Search("fixed_delay", options={"reduced_power": True, "delay_hours": 3})
    assert plan(parse(ProblemDocument, document).problem(), search).schedules.power_kw.tolist() == [4, 7, 7]


@pytest.mark.parametrize("options", [{"particles": 0}, {"particles": 2.5}, {"c1": "high"}, {"wolves": 3}])
def test_a_bad_option_is_refused_by_name(options):
    with pytest.raises(RefusalError, match=f"solver_options.{next(iter(options))}"):
        solved(priced([1]), solver="pso", solver_options=options)
