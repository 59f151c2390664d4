"""A tree of areas: its limits, its shortage, and what an operator sees of it."""

import os
import random

import numpy as np
import pytest

from app.api import examples
from app.service.jobs.periodic import tick
from app.service.jobs.runner import run_job
from app.store import jobs
from tests.support.oracle import energy_kwh, peak_kw, power_kw
from tests.support.random_areas import add_car

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
QUICK = {"horizon_hours": 12, "slot_minutes": 30, "solver_options": {"thorough": False}}
SEEDS = int(os.environ.get("VALLEYFILL_TEST_EXAMPLES", 3))


def children(site, area="a", **query):
    return site.send("GET", f"/areas/{area}/children", params=query)


def plan_of(site, area="a"):
    return site.send("GET", f"/areas/{area}/plan")


@on_sqlite
def test_small_children_are_as_flat_as_one_area_and_the_parent_shows_their_sum(site):
    shape, names = np.array([9, 10, 8, 6, 4, 3, 2, 2, 2.5, 4, 6, 7]), [f"f{n}" for n in range(8)]
    for top in ("a", "one"):
        site.area(top, **QUICK)
    site.series("base_load_kw", (8 * shape).tolist(), area="one")
    for number, name in enumerate(names):
        site.area(name, parent="a", **QUICK)
        site.series("base_load_kw", shape.tolist(), area=name)
        for area in (name, "one"):
            site.car(f"{area}-{number}", 10 + number, 12, area=area)
            site.car(f"{area}-{number}-b", 14, 11, area=area, control="on_off")
    site.settle(30)
    tree, one = plan_of(site), plan_of(site, "one")
    assert tree["figures"]["standard_deviation_kw"] < one["figures"]["standard_deviation_kw"] + 0.5
    theirs = np.sum([plan_of(site, name)["load"]["charging_kw"] for name in names], axis=0)
    assert tree["load"]["charging_kw"] == pytest.approx(theirs, abs=0.01)
    assert (tree["sessions"], tree["figures"]["energy_kwh"]) == (16, pytest.approx(220, abs=0.1))
    largest = site.send("GET", "/areas/a/plan?children=2")
    assert (len(largest["children"]), largest["load"]) == (2, tree["load"])


@on_sqlite
@pytest.mark.parametrize("seed", range(SEEDS))
def test_what_chargers_hold_keeps_every_common_limit_whatever_order_jobs_and_polls_come_in(site, seed):
    pick, leaves = random.Random(seed), ["x", "y", "z", "deep-1", "deep-2"]
    line = {"id": "line", "areas": ["x", "y"], "limit_kw": 15}
    site.area(limit_kw=26, transmission_limits=[line], **QUICK)
    site.area("middle", parent="a", limit_kw=14, **QUICK)
    for name in leaves:
        settings = QUICK | {"slot_minutes": pick.choice([15, 30, 30, 60])}
        site.area(name, parent="middle" if "deep" in name else "a", **settings)
    limits = [(26, ["a", *leaves]), (15, ["x", "y"]), (14, ["deep-1", "deep-2"])]
    held, most_kw = {}, 0
    for step in range(70):
        action = pick.random()
        if action < 0.2:
            add_car(site, pick, area := pick.choice(["a", *leaves]), name := f"{area}:{step}")
            held[name] = site.poll(name)
        elif action < 0.25 and held:
            site.event(name := pick.choice(sorted(held)), "plug_out")
            del held[name]
        elif action < 0.5:
            held |= {name: site.poll(name) for name in held if pick.random() < 0.6}
        elif action < 0.6:
            site.wait(seconds=pick.choice([2, 12, 12, 400]))
        else:
            tick(site.service)
            with site.service.database.reading() as connection:
                due = jobs.due(connection, site.now, 100)
            for job_id, _ in pick.sample(due, min(len(due), 2)):
                run_job(site.service, job_id)
        for limit_kw, areas in limits:
            holding = [schedule for schedule in held.values() if schedule["area"] in areas]
            permitted = [schedule for schedule in site.schedules(beneath=True) if schedule["area"] in areas]
            assert max(peak_kw(holding, site.now), peak_kw(permitted, site.now)) <= limit_kw + 1e-3
        most_kw = max(most_kw, peak_kw(held.values(), site.now))
    assert most_kw > 7


def test_room_that_a_charger_still_holds_goes_to_another_child_only_once_it_has_polled(site):
    site.area(limit_kw=7, **QUICK)
    for name in "xy":
        site.area(name, parent="a", **QUICK)
    site.car("slow", 28, 4, area="x", control="on_off")
    site.settle(20)
    assert power_kw([site.poll("slow")], site.now) == 7
    site.charger("urgent", area="y", control="on_off")
    site.event("urgent", "plug_in", energy_kwh=14, departs_at=site.at(3), priority=1)
    site.settle(60)
    assert not site.poll("urgent")["periods"]
    for _ in range(2):
        site.poll("slow")
        site.settle(30)
    assert site.poll("urgent")["shortfall_kwh"] == 0


@on_sqlite
@pytest.mark.parametrize("control", ["modulate", "on_off"])
def test_a_shortage_is_shared_between_children_as_between_cars(site, control):
    site.area(limit_kw=14, horizon_hours=12)
    for name, cars in (("x", 1), ("y", 3), ("z", 2)):
        site.area(name, parent="a", horizon_hours=12)
        for number in range(cars):
            site.car(f"{name}{number}", 28, 6, area=name, control=control)
    site.settle(30)
    got = [energy_kwh(each) for each in site.schedules(beneath=True)]
    assert sum(got) > 0.97 * 84
    assert got == pytest.approx([14] * 6, abs=2)


@on_sqlite
def test_a_parents_limit_outlasts_its_plans_and_goes_with_the_child_that_leaves(site):
    site.area(limit_kw=10, **QUICK)
    site.area("x", parent="a", **QUICK)
    site.charger("own", max_power_kw=22, control="modulate")
    site.settle()
    site.wait(hours=30)  # and no worker runs
    late = site.car("late", 300, 40, area="x", max_power_kw=22, control="modulate")
    assert 0 < peak_kw([late]) <= 10
    site.area("x", **QUICK)
    site.settle(10)
    assert peak_kw([site.poll("late")]) == 22
    assert peak_kw([site.event("own", "plug_in", energy_kwh=300, departs_at=site.at(40))]) == 10


@pytest.fixture
def feeders(site):
    site.area(**QUICK)
    site.area("town", parent="a", limit_kw=100, **QUICK)
    for name, parent, limit_kw, base_kw in (
        ("f10", "a", 50, 20),
        ("f9", "a", 50, 20),
        ("tight", "a", 25, 20),
        ("short", "a", None, 0),
        ("over", "town", 30, 34),
    ):
        site.area(name, parent=parent, limit_kw=limit_kw, **QUICK)
        site.series("base_load_kw", [base_kw] * 14, area=name)
    site.send("PUT", "/areas/tight/network", examples.NETWORK)
    site.car("hurried", 30, 2, area="short")
    site.car("late", 7, 11, area="over")
    site.settle(30)
    return site


def test_the_table_of_children_has_the_worst_first_and_takes_in_what_is_beneath_each(feeders):
    rows = children(feeders)["items"]
    assert [(row["area"], row["status"]) for row in rows] == [
        ("town", "overloaded"),
        ("short", "short"),
        ("tight", "ok"),
        ("f9", "ok"),
        ("f10", "ok"),
    ]
    town, short, tight = rows[:3]
    assert (town["load_kw"], town["headroom_kw"], town["sessions"], town["children"]) == (34, 66, 1, 1)
    assert (town["concerns"], short["load_kw"], short["limit_kw"], short["sessions_short"]) == (2, 7, None, 1)
    assert (tight["headroom_kw"], tight["min_voltage_pu"] < 1, tight["max_loading_percent"] > 0) == (5, True, True)
    first = children(feeders, limit=3)
    assert first["items"] + children(feeders, cursor=first["next_cursor"])["items"] == rows


@on_sqlite
def test_state_sessions_and_load_roll_up(feeders):
    states = {state["area"]: state for state in feeders.send("GET", "/states")["items"]}
    assert (states["a"]["status"], states["a"]["plan"]["is_safe"], states["a"]["plan"]["sessions"]) == (
        "overloaded",
        False,
        2,
    )
    assert states["f9"]["status"] == "ok"
    assert (feeders.schedules(), {each["area"] for each in feeders.schedules(beneath=True)}) == ([], {"short", "over"})
    assert len(feeders.send("GET", "/areas/a/sessions?beneath=true")["items"]) == 2
    feeders.wait(hours=1)
    load = feeders.send("GET", "/areas/a/load", params={"beneath": True, "start": feeders.at(0)})
    assert (load["other_kw"], load["charging_kw"]) == ([94] * 4, [7] * 4)


@on_sqlite
def test_a_concern_that_calls_for_no_plan_reaches_the_table_within_five_minutes(site):
    site.area(slot_minutes=60)
    site.area("x", parent="a", slot_minutes=60, limit_a=32)
    site.plan("x")
    site.send("POST", "/areas/x/readings", {"power_kw": 3})
    site.wait(seconds=100)
    for _ in range(2):
        site.send("POST", "/areas/x/readings", {"power_kw": 3})
        site.wait(seconds=100)
    site.work()
    assert children(site)["items"][0]["concerns"] == len(site.send("GET", "/areas/x/attention")["items"]) == 1


@on_sqlite
def test_a_parents_meter_shows_its_children_and_they_are_not_counted_twice(site):
    site.area(limit_kw=40, **QUICK)
    site.area("x", parent="a", **QUICK)
    site.series("base_load_kw", [20] * 14, area="x")
    site.send("POST", "/areas/a/readings", {"power_kw": 25})
    site.car("c", 200, 4, area="x", max_power_kw=22, control="modulate")
    site.settle(20)
    assert peak_kw([site.poll("c")], site.now) == pytest.approx(14.5, abs=0.01)
