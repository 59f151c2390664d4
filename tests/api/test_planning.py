import pytest
from pydantic import TypeAdapter

from app.documents.live import AreaPlan, LiveSchedule
from app.scheduling.domain.problem import Answer
from app.scheduling.domain.schedules import Schedules
from app.scheduling.solvers import auto
from app.service.jobs import runner as running
from app.service.planning import step as planning
from app.store import jobs
from tests.support import problems
from tests.support.oracle import energy_kwh, peak_kw, power_kw, seconds, spans

CONTROLS = ["delay", "on_off", "modulate"]


def test_a_worker_replaces_provisional_schedules_and_fills_the_car_that_came_last(site):
    site.area(objective="cost", limit_kw=7)
    site.series("tariff", [0.3, 0.1, 0.1, 0.2, 0.2, 0.2])
    site.car("patient", 14, 6)
    assert site.car("hurried", 21, 3.25)["shortfall_kwh"] > 0
    site.wait(seconds=2)
    assert site.work() == 1
    assert [(each["provisional"], each["version"]) for each in site.schedules()] == [(False, 2)] * 2
    plan = site.send("GET", "/areas/a/plan")
    assert (plan["status"], plan["sessions"], peak_kw(site.schedules())) == ("complete", 2, 7)
    assert TypeAdapter(AreaPlan).validate_python(plan, extra="forbid") == plan
    assert TypeAdapter(list[LiveSchedule]).validate_python(site.schedules(), extra="forbid") == site.schedules()


def test_an_area_is_planned_at_every_slot_boundary(site):
    site.area()
    site.send("GET", "/areas/a/plan", expect=404)
    made = []
    for _ in range(6):
        site.wait(seconds=300)
        made.append(site.work())
    assert made == [0, 0, 1, 0, 0, 1]
    assert site.send("GET", "/areas/a/plan")["made_at"] == site.at(0.5)


def test_prices_that_end_at_midnight_are_estimated_and_later_ones_are_used(site):
    site.area(objective="cost")
    site.series("tariff", [0.2] * 7 + [0.3] * 17, hours=-17)
    assert site.car("c", 14, 14)["shortfall_kwh"] == 0
    [estimate] = site.plan()["estimated"]
    assert (estimate["series"], estimate["start"], estimate["end"]) == ("tariff", site.at(7), site.at(24))
    assert site.poll("c")["start_at"] == site.at(7)
    site.series("tariff", [0.2, 0.2, 0.2, 0.05, 0.05] + [0.2] * 19, hours=7)
    assert site.plan()["estimated"] == []
    assert site.poll("c")["start_at"] == site.at(10)


def test_an_area_without_any_price_still_fills_its_cars(site):
    site.area(objective="cost")
    assert site.car("c", 14, 14)["start_at"] == site.at(0)
    assert [each["method"] for each in site.plan()["estimated"]] == ["zero, since no price is known"]


@pytest.mark.parametrize("objective", ["cost", "flatten", "peak_valley"])
@pytest.mark.parametrize("limit_kw", [14, 40])
def test_planning_with_nothing_new_changes_no_schedule(site, objective, limit_kw):
    site.area(objective=objective, limit_kw=limit_kw)
    site.series("tariff", [0.2, 0.1, 0.3, 0.1] * 12)
    site.series("base_load_kw", [3, 1, 2, 0, 4] * 10)
    for index in range(9):
        site.car(f"c{index}", 6 + 1.7 * index, 4 + index / 3, control=CONTROLS[index % 3], min_power_kw=index // 3)
    site.plan()
    before = site.schedules()
    for minutes in (0, 7, 8, 15, 41, 60):
        site.wait(minutes / 60)
        assert site.plan()["schedules_changed"] == 0
    assert [each | {"state": None} for each in site.schedules()] == [each | {"state": None} for each in before]


@pytest.mark.parametrize("control", CONTROLS)
def test_a_poll_twenty_seconds_into_a_period_still_says_charge(site, control):
    site.area(objective="cost")
    site.series("tariff", [0.3, 0.1, 0.3, 0.3])
    site.car("c", 7, 4, control=control)
    site.wait(1, seconds=20)
    site.car("other", 1, 4)
    site.plan()
    assert site.poll("c")["periods"] == [{"start": site.at(1), "end": site.at(2), "power_kw": 7, "current_a": 30.43}]


def test_a_run_that_has_started_or_is_about_to_is_not_moved_for_a_better_price(site):
    site.area(objective="cost")
    site.series("tariff", [0.3, 0.1, 0.3, 0.3])
    before = site.car("c", 7, 4)
    site.wait(1, seconds=-60)
    site.series("tariff", [0.01], hours=3)
    site.plan()
    assert site.poll("c")["periods"] == before["periods"]


@pytest.mark.parametrize("control", CONTROLS)
def test_a_lowered_limit_holds_at_once_and_the_cars_are_filled_after_it(site, control):
    site.area(objective="cost", limit_kw=14)
    site.series("tariff", [0.1, 0.1] + [0.3] * 22)
    for name in "xy":
        site.car(name, 14, 10, control=control)
    site.wait(0.6)
    site.series("limit_kw", [7, 0], hours=0.5)
    for _ in range(2):
        schedules = site.schedules()
        assert peak_kw(schedules, site.now, seconds(site.at(1.5))) <= 7
        assert peak_kw(schedules, seconds(site.at(1.5)), seconds(site.at(2.5))) == 0
        assert [energy_kwh(each) for each in schedules] == pytest.approx([14, 14], abs=0.02)
        site.plan()


def test_base_load_over_the_limit_stops_charging_and_the_plan_says_so(site):
    site.area(limit_kw=20)
    site.series("base_load_kw", [25] + [10] * 23)
    assert site.car("c", 7, 2)["start_at"] == site.at(1)
    assert site.plan()["base_load_over_limit"] == [{"start": site.at(0), "end": site.at(1)}]


def test_room_is_what_the_worst_instant_of_a_slot_leaves(site):
    site.area(limit_kw=20, slot_minutes=60)
    site.series("base_load_kw", [0, 0, 15, 0] + [12] * 92, step_minutes=15)
    assert site.car("c", 7, 2)["start_at"] == site.at(1)


@pytest.mark.parametrize("control", CONTROLS)
def test_a_stay_past_the_horizon_is_no_shortfall(site, control):
    site.area(horizon_hours=4, limit_kw=7)
    small, large = site.car("small", 14, 60, control=control), site.car("large", 56, 60, control=control)
    assert spans(small)[-1][1] <= seconds(site.at(4))
    assert (large["shortfall_kwh"], site.plan()["status"]) == (0, "complete")
    assert peak_kw(site.schedules()) <= 7 + 1e-6


def test_changes_during_a_solve_never_get_room_that_the_plan_gives_away(site):
    site.area(objective="cost", limit_kw=7)
    site.series("tariff", [0.3, 0.1, 0.2, 0.25, 0.3, 0.3])
    site.car("moved", 7, 6)
    site.car("gone", 7, 6)
    site.series("tariff", [0.01], hours=3)
    snapshot = planning.take_snapshot(site.service, "a")
    plan = planning.solve_snapshot(snapshot)
    assert site.car("new", 7, 6)["start_at"] == site.at(3)
    site.event("gone", "plug_out")
    planning.publish(site.service, snapshot, plan)
    for _ in range(2):
        assert (peak_kw(site.schedules()), [each["shortfall_kwh"] for each in site.schedules()]) == (7, [0, 0])
        site.wait(seconds=2)
        site.work()
    assert not any(each["provisional"] for each in site.schedules())


def test_a_limit_lowered_during_a_solve_holds_in_what_is_published(site):
    site.area(limit_kw=50)
    for name in "xyz":
        site.car(name, 14, 8, control="on_off")
    snapshot = planning.take_snapshot(site.service, "a")
    plan = planning.solve_snapshot(snapshot)
    site.series("limit_kw", [0, 0] + [7] * 6)
    planning.publish(site.service, snapshot, plan)
    assert (peak_kw(site.schedules()), power_kw(site.schedules(), site.now)) == (7, 0)


def test_an_older_plan_never_replaces_a_newer_one(site):
    site.area(objective="cost")
    site.series("tariff", [0.3, 0.1, 0.3, 0.3])
    site.car("c", 7, 4)
    snapshot = planning.take_snapshot(site.service, "a")
    plan = planning.solve_snapshot(snapshot)
    site.series("tariff", [0.01], hours=3)
    newer = site.plan()
    planning.publish(site.service, snapshot, plan)
    assert (site.send("GET", "/areas/a/plan"), site.poll("c")["start_at"]) == (newer, site.at(3))


def _raises(problem, options, budget):
    raise ArithmeticError("made-up fault")


def _breaks_the_limit(problem, options, budget):
    return Answer(Schedules.from_lists([[(int(start), int(start) + 600, 7.0)] for start in problem.opens_s]))


@pytest.mark.parametrize("solver", [_raises, _breaks_the_limit])
def test_a_solver_that_fails_is_replaced_by_the_fallback_and_the_plan_says_so(site, monkeypatch, solver):
    monkeypatch.setattr(auto, "solve", solver)
    site.area(limit_kw=7)
    for name in "xyz":
        site.car(name, 7, 8)
    plan = site.result(site.send("POST", "/areas/a/plans"))
    assert (plan["solver"], plan["status"], peak_kw(site.schedules())) == ("fallback", "complete", 7)
    assert plan["warnings"][0].startswith("auto failed")


def test_a_job_whose_worker_died_is_run_again(site):
    job = site.send("POST", "/problems", problems.priced([0.3, 0.1], problems.car("x", 7)), expect=202)
    with site.service.database.writing() as connection:
        jobs.claim(connection, job["id"], site.now + running.LEASE_S)
    assert (site.work(), site.send("GET", f"/jobs/{job['id']}?wait=0.1")["status"]) == (0, "running")
    site.wait(seconds=running.LEASE_S + 1)
    assert site.result(job)["objective"]["value"] == 0.7
