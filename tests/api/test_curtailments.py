"""Flexibility and curtailments, through their routes."""

import csv
import io
import os
import random

import pytest

from app.service.curtailments import orders
from app.service.jobs.periodic import prune
from tests.support.oracle import energy_kwh, peak_kw, power_kw, stamp
from tests.support.random_areas import add_area, add_tree, most_load_kw
from tests.support.site import HOUR, everything

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
SEEDS = int(os.environ.get("VALLEYFILL_TEST_EXAMPLES", 8))
PATH = "/areas/a/curtailments/cut"


def order(site, limit_kw, start=0, end=None, expect=(200, 201), path=PATH, **more):
    span = {"start": None if start is None else site.at(start), "end": None if end is None else site.at(end)}
    return site.send("PUT", path, span | {"limit_kw": limit_kw, **more}, expect)


def flexibility(site, start, end, expect=200):
    return site.send(
        "GET", "/areas/a/flexibility", expect=expect, params={"start": site.at(start), "end": site.at(end)}
    )


def charge_at_once(site, cars, energy_kwh=21, leaves=12, **area):
    site.area(solver="uncoordinated", **area)
    for number in range(cars):
        site.car(f"c{number}", energy_kwh, leaves, control="modulate")


@on_sqlite
def test_flexibility_comes_from_the_limits_and_not_from_each_cars_bounds(site):
    site.area(circuits=[{"id": "row", "limit_kw": 7}])
    site.series("base_load_kw", [10] * 6)
    for name in "xy":
        site.car(name, 10.5, 4, circuit="row", control="modulate")
    site.plan()
    found = flexibility(site, 1, 3)
    assert (found["least_kwh"], found["most_kwh"]) == pytest.approx((7, 14), abs=0.02)  # by their bounds, 0 and 21
    assert (found["lowest_limit_kw"], found["base_load_kwh"]) == (pytest.approx(13.5, abs=0.05), 20)
    assert found["planned_kwh"] == pytest.approx(
        sum(energy_kwh(each, site.now + HOUR, site.now + 3 * HOUR) for each in site.schedules()), abs=0.01
    )


@on_sqlite
@pytest.mark.parametrize(
    ("add", "seed"), [(add_area, seed) for seed in range(SEEDS)] + [(add_tree, seed) for seed in range(SEEDS // 4)]
)
def test_a_curtailment_to_the_lowest_limit_holds_and_costs_no_car_anything(site, add, seed):
    pick = random.Random(seed)
    base_kw = add(site, pick, "a") if add is add_area else add(site, pick)
    site.settle(30)
    before = {each["charger"]: each["shortfall_kwh"] for each in site.schedules(beneath=True)}
    start_s = site.now + pick.choice([0, pick.randint(0, 5 * HOUR)])
    span = {"start": stamp(start_s), "end": stamp(end_s := start_s + pick.choice([2, 4, 6]) * HOUR)}
    limit_kw = site.send("GET", "/areas/a/flexibility", params=span)["lowest_limit_kw"]
    assert site.send("PUT", PATH, span | {"limit_kw": limit_kw})["expected"]["shortfall_kwh"] == 0
    for _ in range(2):
        site.settle(20)
        schedules = site.schedules(beneath=True)
        assert most_load_kw(schedules, base_kw, max(start_s, site.now), end_s) <= limit_kw + 1e-3
        assert all(each["shortfall_kwh"] <= before[each["charger"]] + 0.05 for each in schedules)
        site.wait(seconds=900)


def test_a_preview_stores_nothing_and_says_what_the_order_then_does(site):
    charge_at_once(site, 4)
    viewer, before = site.key("viewer"), everything(site)
    body = {"start": site.at(0), "end": site.at(2), "limit_kw": 10}
    preview = site.send("PUT", f"{PATH}?dry_run=true", body, 200, headers=viewer)
    assert everything(site) == before
    assert (preview["status"], preview["load"]["before_kw"][0], preview["load"]["after_kw"][0]) == ("preview", 28, 10)
    assert preview["expected"]["moved_kwh"] == pytest.approx(36, abs=0.05)
    assert order(site, 10, end=2, expect=201)["expected"] == preview["expected"]
    assert peak_kw(site.schedules(), site.now, site.now + 2 * HOUR) == pytest.approx(10)


@on_sqlite
def test_a_cut_that_is_too_deep_says_what_it_costs(site):
    site.area()
    site.series("base_load_kw", [5] * 6)
    site.car("c", 21, 4, control="on_off")
    expected = order(site, 3, end=2)["expected"]
    assert (expected["shortfall_kwh"], expected["sessions_short"], expected["over_limit_kw"]) == (7, 1, 2)


@on_sqlite
def test_the_lowest_of_all_limits_holds_and_a_withdrawn_one_leaves_the_others(site):
    charge_at_once(site, 4, energy_kwh=84, limit_kw=20)
    order(site, 30, end=6, path="/areas/a/curtailments/loose")
    order(site, 12, 1, 3)
    order(site, 5, 2, 3, path="/areas/a/curtailments/deep")

    def hourly_kw():
        return [round(peak_kw(site.schedules(), site.now + n * HOUR, site.now + (n + 1) * HOUR), 3) for n in range(4)]

    assert hourly_kw() == [20, 12, 5, 20]
    site.send("DELETE", "/areas/a/curtailments/deep", expect=204)
    assert hourly_kw() == [20, 12, 12, 20]
    site.send("GET", "/areas/a/curtailments/deep", expect=404)


@on_sqlite
@pytest.mark.parametrize("is_metered", [False, True])
def test_a_cap_on_charging_leaves_other_load_out_and_lets_cars_have_the_surplus(site, is_metered):
    site.area(objective="cost", time_of_use={"price": 0.3})
    site.car("c", 80, 4, max_power_kw=22, control="modulate")
    order(site, 4.2, applies_to="charging")
    found = []
    for other_kw in (30, -6):
        site.wait(seconds=600)
        if is_metered:
            for _ in range(16):
                drawn_kw = power_kw([site.poll("c")], site.now)
                site.wait(seconds=40)
                site.event("c", "update", 201, power_kw=drawn_kw)
                site.send("POST", "/areas/a/readings", {"power_kw": other_kw + drawn_kw})
        else:
            site.series("base_load_kw", [other_kw] * 5)
        site.settle()
        found.append(power_kw([site.poll("c")], site.now + 200))
    assert found == pytest.approx([4.2, 10.2], abs=0.3)
    assert found[0] <= 4.2


@on_sqlite
@pytest.mark.parametrize("is_tree", [False, True])
def test_room_comes_back_gradually_and_the_rebound_is_no_new_peak(site, is_tree):
    site.area(solver="uncoordinated")
    home = site.area("x", parent="a", solver="uncoordinated")["id"] if is_tree else "a"
    for number in range(3):
        site.car(f"c{number}", 21, 12, area=home, control="modulate")
    site.settle(20)
    order(site, 0, None)
    for number in range(3, 8):
        site.car(f"c{number}", 21, 12, area=home, control="modulate")
    site.wait(seconds=HOUR - 20)
    site.settle()
    assert peak_kw(site.schedules(home), site.now) == 0
    site.send("DELETE", PATH, expect=204)
    site.settle(20)
    schedules = site.schedules(home)
    steps_kw = [peak_kw(schedules, site.now + 900 * n, site.now + 900 * n + 800) for n in range(3)]
    assert 0 < steps_kw[0] < steps_kw[1] < steps_kw[2] == peak_kw(schedules, site.now) <= 21.001
    assert not any(each["shortfall_kwh"] for each in schedules)


@on_sqlite
def test_the_release_gives_way_to_a_car_that_would_be_short_under_it(site):
    charge_at_once(site, 1)
    order(site, 0, end=1)
    for name in "xy":
        site.car(name, 14, 3, control="on_off")
    site.settle(10)
    assert not any(each["shortfall_kwh"] for each in site.schedules())
    assert peak_kw(site.schedules(), site.now + HOUR) < 15


def test_the_record_is_measured_where_there_is_a_meter_and_outlasts_the_sessions(site):
    charge_at_once(site, 2, leaves=6)
    site.series("base_load_kw", [5] * 8)
    order(site, 12, end=1)
    site.wait(0.25)
    for power in (11, 15):  # the second and the third quarter
        site.send("POST", "/areas/a/readings", {"power_kw": power})
        site.wait(0.25)
    site.wait(0.1)
    assert len(site.send("GET", PATH)["quarters"]) == 3
    site.wait(0.15)
    record = site.send("GET", PATH)
    assert [(each["baseline_kw"], each["measured"], each["kept"]) for each in record["quarters"]] == [
        (19, False, True),
        (19, True, True),
        (19, True, False),
        (19, False, True),
    ]
    assert ([each["actual_kw"] for each in record["quarters"][:3]], record["kept"]) == ([12, 11, 15], False)
    for name in ("c0", "c1"):
        site.event(name, "plug_out")
    for days, is_there in ((2, True), (700, True), (31, False)):
        site.wait(24 * days)
        prune(site.service, 1, 1)
        assert site.send("GET", "/areas/a/curtailments")["items"] == [record] * is_there
    assert not site.send("GET", "/areas/a/sessions")["items"]


@on_sqlite
def test_a_change_keeps_the_past_and_a_name_that_is_used_again_keeps_each_record(site):
    charge_at_once(site, 2)
    site.wait(seconds=300)
    first = order(site, 7, None, applies_to="charging", expect=201)
    site.wait(seconds=600)
    assert order(site, 7, None, applies_to="charging", expect=200)["expected"] == first["expected"]
    order(site, 4.2, None, applies_to="charging", expect=200)
    site.wait(seconds=1200)
    for _ in range(2):
        site.send("DELETE", PATH, expect=204)
    record = site.send("GET", PATH)
    assert (record["status"], record["start"], record["end"]) == ("withdrawn", first["start"], stamp(site.now))
    assert [(each["limit_kw"], each["actual_kw"], each["baseline_kw"]) for each in record["quarters"]] == [
        (7, 7, 14),
        (4.2, 4.2, 14),
        (4.2, 4.2, 14),
    ]
    order(site, 0, None, expect=201)
    page = site.send("GET", "/areas/a/curtailments?limit=1")
    rest = site.send("GET", "/areas/a/curtailments", params={"cursor": page["next_cursor"]})
    assert ([each["status"] for each in page["items"]], rest["items"]) == (["active"], [record])


@on_sqlite
def test_a_parents_record_adds_up_its_childrens_meters_and_its_csv_keeps_a_name_as_text(site):
    site.area()
    for name in "xy":
        site.area(name, parent="a")
    order(site, 20, end=0.5, path="/areas/a/curtailments/=1+1")
    for metered in ("xy", "x"):
        for name in metered:
            site.send("POST", f"/areas/{name}/readings", {"power_kw": 8})
        site.wait(0.25)
    rows = list(
        csv.DictReader(io.StringIO(site.client.get("/v1/areas/a/curtailments", headers={"Accept": "text/csv"}).text))
    )
    assert [(row["name"], row["actual_kw"], row["measured"], row["kept"]) for row in rows] == [
        ("'=1+1", "16.0", "true", "true"),
        ("'=1+1", "8.0", "false", "true"),
    ]


@on_sqlite
@pytest.mark.parametrize(
    ("start", "end", "field", "word"),
    [
        (2, 1, "end", "after start"),
        (-3, -1, "end", "past"),
        (-3, 1, "start", "past"),
        (1, 25, "end", "horizon"),
        (30, 31, "start", "horizon"),
    ],
)
def test_a_span_that_is_backwards_past_or_beyond_the_horizon_is_refused_by_name(site, start, end, field, word):
    site.area()
    for refusal in (flexibility(site, start, end, 422), order(site, 5, start, end, 422)):
        assert (refusal["errors"][0]["field"], word in refusal["detail"]) == (field, True)
    assert site.send("GET", "/areas/a/curtailments")["items"] == []


@on_sqlite
def test_a_parents_record_counts_a_child_that_plans_elsewhere_and_outlasts_its_children(site):
    site.area()
    for name in ("far", "near"):
        site.area(name, parent="a")
    site.send("POST", "/areas/far/offer", {"start": site.at(0), "step_minutes": 60, "base_load_kw": [50] * 4}, 204)
    site.series("base_load_kw", [5] * 4, area="near")
    order(site, 52, end=1)
    site.wait(0.6)
    site.send("DELETE", "/areas/near", expect=204)
    site.wait(0.4)
    quarters = site.send("GET", PATH)["quarters"]
    assert [(each["actual_kw"], each["kept"]) for each in quarters] == [(55, False)] * 2 + [(50, True)] * 2


@on_sqlite
def test_a_parent_can_be_cut_at_once_as_deeply_as_one_area(site):
    site.area()
    site.area("x", parent="a")
    site.car("c", 21, 10, area="x", control="modulate")
    site.settle(20)
    found = site.send("GET", "/areas/a/flexibility")
    assert (found["planned_peak_kw"] > 2, found["lowest_limit_kw"]) == (True, 0)


@on_sqlite
def test_a_release_begins_where_the_last_slot_of_its_curtailment_ends(site):
    charge_at_once(site, 4, slot_minutes=60)
    order(site, 0, end=1.25)
    assert [power_kw(site.schedules(), site.now + hour * HOUR) for hour in (1, 2, 3)] == pytest.approx([0, 14, 28])


@on_sqlite
def test_cars_that_come_and_go_while_an_order_is_being_solved_are_under_it_too(site, monkeypatch):
    charge_at_once(site, 2)
    baseline_of = orders.baseline_of

    def meanwhile(*arguments):
        site.event("c0", "plug_out")
        for name in "xy":
            site.car(name, 21, 12, control="modulate")
        return baseline_of(*arguments)

    monkeypatch.setattr(orders, "baseline_of", meanwhile)
    order(site, 5, end=2)
    assert (len(site.schedules()), peak_kw(site.schedules(), site.now, site.now + 2 * HOUR) <= 5.001) == (3, True)
