import numpy as np
import pytest

from app.scheduling.domain.cohorts import StaggeredFleet
from app.scheduling.domain.limits import Limits
from app.scheduling.domain.objectives import FLATTEN
from app.scheduling.domain.problem import Answer, Problem, Search
from app.scheduling.domain.sessions import Sessions
from app.scheduling.planner import plan
from app.scheduling.solvers import auto
from tests.support.problems import parsed, solved, street


@pytest.mark.parametrize("cars_charged", [0, 8])
def test_a_solver_that_leaves_cars_empty_gives_way_to_simple_placing(cars_charged, monkeypatch):
    def forgetful(problem, options, budget, solve=auto.solve):
        return Answer(solve(problem, options, budget).schedules.of(np.arange(12) < cars_charged))

    monkeypatch.setattr(auto, "solve", forgetful)
    made = plan(problem := parsed(street(12, "modulate")), Search(time_limit_s=600))
    assert (made.solver, problem.is_short(made.schedules).any()) == ("fallback", False)
    assert "clearly less" in made.failure


@pytest.mark.parametrize("control", ["delay", "on_off", "mix"])
def test_the_time_limit_is_a_ceiling_and_more_time_changes_nothing(control):
    plans = [solved(street(25, control), objective="flatten", time_limit_s=seconds) for seconds in (200, 600)]
    assert plans[0]["schedules"] == plans[1]["schedules"]
    assert not plans[0]["warnings"]


def test_cohorts_give_each_of_many_vehicles_its_own_whole_run():
    random, count = np.random.default_rng(0), 20_000
    arrive_s, energy_kwh = random.integers(3600, 5 * 3600, count), random.uniform(3, 20, count)
    vehicles = Sessions.of(arrive_s, np.full(count, 16 * 3600), energy_kwh, np.full(count, 7.0))
    fleet, edges_s = StaggeredFleet.of(vehicles, 1800, about=200), np.arange(35) * 1800
    problem = Problem(edges_s, FLATTEN, np.zeros(34), Limits.area(np.full(34, np.inf)), fleet.cohorts)
    planned = plan(problem, Search(time_limit_s=600, options={"thorough": False})).schedules
    own = fleet.schedules(planned.first_start_s)

    assert len(fleet.cohorts) < count / 20
    assert own.energy_kwh == pytest.approx(energy_kwh, abs=0.02)
    assert ((own.start_s >= arrive_s) & (own.end_s <= vehicles.depart_s) & ((own.start_s - arrive_s) % 1800 == 0)).all()
    assert own.mean_kw(edges_s).max() < 1.1 * planned.mean_kw(edges_s).max()
