import json

import numpy as np
import pytest

from app.service.planning.step import plan_area
from tests.support.oracle import peak_kw
from tests.support.trees import CHILDREN, all_together, set_up_tree


def plan_in_order(site, *order):
    return [site.plan(name) for name in order][-1]


def total_kw(site, names):
    curves = [site.plan(name)["load"] for name in names]
    return np.sum([np.add(each["base_load_kw"], each["charging_kw"])[:14] for each in curves], axis=0)


@pytest.fixture
def tree(site):
    set_up_tree(site.send, site.now)
    return site


def test_children_that_follow_their_shares_flatten_the_system_and_keep_its_limits(tree):
    alone = total_kw(tree, CHILDREN)
    plan_in_order(tree, *CHILDREN, "tso")
    together = total_kw(tree, CHILDREN)
    assert together.std() < 0.95 * alone.std()
    assert together.std() < 1.01 * all_together(tree.now).std()
    assert tree.plan("north")["objective"]["name"] == "share"


def test_an_offer_shows_no_session_and_does_not_grow_with_the_fleet(tree):
    tree.area("tiny", parent="tso", slot_minutes=60)
    tree.car("secret", 13.7, 9.3, area="tiny")
    plan_in_order(tree, "tiny", "north")
    assert tree.send("GET", "/areas/tiny/offer")["cohorts"] == []
    offer = tree.send("GET", "/areas/north/offer")
    assert 1 < len(offer["cohorts"]) <= len(tree.schedules("north")) / 5
    assert "north-" not in str(offer)


def test_an_operator_elsewhere_posts_its_offer_and_reads_its_share_and_goes_stale(site):
    site.area(
        "tso",
        slot_minutes=60,
        merit_order=[{"capacity_kw": 900, "cost_per_kwh": 0.2}, {"capacity_kw": 600, "cost_per_kwh": 0.1}],
    )
    site.area("far", parent="tso")
    key = site.key("operator", "far")
    cohort = {"earliest_start": site.at(0), "latest_end": site.at(4), "energy_kwh": 400, "max_power_kw": 400}
    offer = {
        "start": site.at(0),
        "step_minutes": 60,
        "base_load_kw": [800, 700, 400, 400] + [600] * 20,
        "cohorts": [cohort],
    }
    site.send("POST", "/areas/far/offer", offer, 204, headers=key)
    plan = plan_in_order(site, "far", "tso")
    share = site.send("GET", "/areas/far/share", headers=key)
    assert share["load_kw"][:4] == pytest.approx([800, 700, 600, 600], abs=0.5)
    assert [(each["delay_minutes"], round(each["share"], 2)) for each in share["delays"]] == [(120, 0.5), (180, 0.5)]
    assert plan["unmanaged_production_cost"] - plan["production_cost"] == pytest.approx(40, abs=0.1)
    site.send("GET", "/areas/tso/plan", expect=403, headers=key)
    site.wait(3)
    [part] = site.plan("tso")["children"]
    assert (part["stale"], part["base_load_kw"][:2], sum(part["charging_kw"])) == (
        True,
        [400, 600],
        pytest.approx(100, abs=0.5),
    )


def test_a_child_with_no_fresh_share_plans_alone(tree):
    plan_in_order(tree, *CHILDREN, "tso")
    tree.wait(3)
    assert json.loads(plan_area(tree.service, "north"))["objective"]["name"] == "flatten"


def test_generation_capacity_less_the_reserve_holds_two_levels_down(site):
    site.area("tso", slot_minutes=60, limit_kw=100, reserve_margin=0.3)
    site.area("dso", slot_minutes=60, parent="tso")
    for name in "xy":
        site.area(name, slot_minutes=60, parent="dso")
        for number in range(10):
            site.car(f"{name}{number}", 7, 6, area=name, control="on_off")
    site.series("base_load_kw", [60, 60, 60, 0, 0, 0] + [60] * 18, area="tso")
    plan_in_order(site, "x", "y", "dso", "tso", "dso", "x", "y")
    schedules = site.schedules("x") + site.schedules("y")
    assert peak_kw(schedules, site.now, site.now + 3 * 3600) <= 10.001
    assert peak_kw(schedules, site.now + 3 * 3600) <= 70.001
    assert not any(each["shortfall_kwh"] for each in schedules)


def test_a_child_that_a_limit_held_back_gets_its_room_back(site):
    site.area("tso", slot_minutes=60, limit_kw=14)
    site.area(parent="tso", slot_minutes=60)
    for number in range(10):
        site.car(f"c{number}", 14, 4, control="on_off")
    assert plan_in_order(site, "a", "tso", "a")["sessions_short"]
    site.area("tso", slot_minutes=60, limit_kw=70)
    assert not plan_in_order(site, "tso", "a")["sessions_short"]


def test_what_a_childs_circuits_cannot_take_shows_in_its_offer(site):
    site.area("tso")
    site.area(parent="tso", slot_minutes=60, circuits=[{"id": "garage", "limit_kw": 21}])
    for number in range(6):
        site.car(f"c{number}", 7, 8, circuit="garage")
    site.plan()
    assert site.send("GET", "/areas/a/offer")["limit_kw"][:9] == [21] * 8 + [None]
