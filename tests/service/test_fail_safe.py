"""The currents that OCPP chargers fall back on keep every limit together, and their room is left to them."""

import pytest

from app.control.thresholds import RISE_WAIT_S
from app.scheduling.domain.schedules import NEVER
from app.service.links.fail_safe import SAFE_DAYS, view_of
from app.service.steering.reservations import GONE_S, PLAN_S, WAIT_S, update_reservations
from app.store import areas, links
from tests.support.one_cable import one_cable
from tests.support.oracle import peak_kw, power_kw
from tests.support.site import EVENING, HOUR

pytestmark = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)

WALLBOX = {"max_power_kw": 22.08, "phases": 3, "control": "modulate"}  # 32 A
KW_PER_AMP = 0.69
DOWN = {"connection_id": None}


def set_link(site, name, **columns):
    live = {"connection_id": name, "lease_s": NEVER, "seen_s": site.now}
    with site.service.database.writing() as connection:
        links.claim(connection, name, **live | columns)


def add_linked(site, name, charger=None, **columns):
    site.charger(name, **WALLBOX | (charger or {}))
    set_link(site, name, **columns)


def add_two(site, **area):
    site.area(**area)
    add_linked(site, "x")
    add_linked(site, "y")


def view(site):
    return view_of(site.service, "a")


def reserve(site):
    with site.service.database.writing() as connection:
        update_reservations(site.service, connection, areas.lock(connection, "a"))
        return {link.charger_id for link in links.in_area(connection, "a") if link.is_reserved}


@pytest.mark.parametrize(
    ("area", "safe_a"),
    [
        ({"limit_a": 40}, 20),
        ({"limit_a": 21.9}, 10),
        ({"limit_kw": 21.9 * KW_PER_AMP}, 10),
        ({"limit_a": 100}, 32),
        ({"limit_a": 12}, 6),
        ({"limit_a": 11.9}, 0),
    ],
)
def test_connectors_share_the_room_evenly_in_whole_amperes_rounded_down(site, area, safe_a):
    add_two(site, **area)
    assert view(site).safe_a == {"x": safe_a, "y": safe_a}


@pytest.mark.parametrize(
    ("limit_a", "safe_a"), [(13.9, {"x": 0, "y": 0}), (15, {"x": 8, "y": 7}), (18, {"x": 9, "y": 9})]
)
@pytest.mark.parametrize("is_described", [True, False], ids=["described", "learnt"])
def test_a_safe_current_is_at_least_the_chargers_own_least_or_none(site, limit_a, safe_a, is_described):
    site.area(limit_a=limit_a)
    add_linked(site, "x", {"min_power_kw": 8 * KW_PER_AMP} if is_described else {}, floor_a=0 if is_described else 8)
    add_linked(site, "y")
    assert view(site).safe_a == safe_a


def test_a_chargers_own_most_is_rounded_down(site):
    site.area(limit_a=100)
    add_linked(site, "x", {"max_power_kw": 11})
    assert view(site).safe_a == {"x": 15.9}


def test_each_connector_of_a_charger_counts(site):
    add_two(site, limit_a=30)
    assert view(site).safe_a == {"x": 15, "y": 15}
    set_link(site, "x", connectors=2)
    assert view(site).safe_a == {"x": 10, "y": 10}


@pytest.mark.parametrize(("garage_a", "safe_a"), [(8, {"x": 8, "y": 20}), (5, {"x": 0, "y": 0})])
def test_a_circuit_bounds_its_chargers_and_one_connector_under_six_amperes_leaves_all_with_none(site, garage_a, safe_a):
    site.area(limit_a=40, circuits=[{"id": "garage", "limit_a": garage_a}])
    add_linked(site, "x", {"circuit": "garage"})
    add_linked(site, "y")
    assert view(site).safe_a == safe_a


@pytest.mark.parametrize(("polls", "cars", "safe_a"), [(False, 0, 16), (True, 0, 19), (False, 1, 19), (False, 2, 14)])
def test_a_charger_without_a_link_counts_at_full_power_once_it_is_in_use(site, polls, cars, safe_a):
    add_two(site, limit_a=48)
    site.charger("plain", **WALLBOX | {"max_power_kw": 10 * KW_PER_AMP})
    for connector in range(1, cars + 1):
        site.event("plain", "plug_in", session=f"s{connector}", connector=connector)
    if polls:
        site.event("plain", "plug_in")
        site.poll("plain")
        site.event("plain", "plug_out")
    assert view(site).safe_a == {"x": safe_a, "y": safe_a}


@pytest.mark.parametrize(
    ("link", "safe_a"),
    [
        ({"is_reserved": True, "share_a": 20}, {"x": 20, "y": 28}),
        ({"is_reserved": True, "share_a": 20, "connectors": 2}, {"x": 20, "y": 8}),
        ({"is_uncontrolled": True}, {"x": 0, "y": 16}),
    ],
    ids=["reserved", "reserved twice", "uncontrolled"],
)
def test_what_a_charger_that_cannot_be_steered_may_take_comes_off_the_room(site, link, safe_a):
    add_two(site, limit_a=48)
    assert view(site).safe_a == {"x": 24, "y": 24}
    set_link(site, "x", **link)
    assert view(site).safe_a == safe_a


def test_the_other_load_is_the_weeks_highest_and_not_that_of_the_moment(site):
    add_two(site, limit_a=41, meter={"margin_a": 1})
    for amps in (20, 2, 2, 2, 2):
        site.send("POST", "/areas/a/readings", {"currents_a": [amps, 2, 2]})
        site.wait(seconds=RISE_WAIT_S // 2)
    assert view(site).safe_a == {"x": 10, "y": 10}


@pytest.mark.parametrize(("days", "safe_a"), [(0, 10), (1, 10), (SAFE_DAYS - 1, 10), (SAFE_DAYS + 1, 20)])
def test_a_lower_limit_in_the_days_ahead_counts_now(site, days, safe_a):
    add_two(site, limit_kw=40 * KW_PER_AMP)
    site.series("limit_kw", [20 * KW_PER_AMP], hours=24 * days)
    assert view(site).safe_a == {"x": safe_a, "y": safe_a}


def test_on_a_network_profiles_hold_the_whole_plan_and_no_safe_current(site):
    site.area(limit_a=40)
    site.send("PUT", "/areas/a/network", one_cable(100))
    add_linked(site, "x", {"bus": 1})
    assert (view(site).safe_a, view(site).plan_until_s) == ({"x": 0}, NEVER)


def test_under_a_share_profiles_hold_the_whole_plan_and_no_safe_current(site):
    site.area("parent", slot_minutes=60)
    add_two(site, limit_a=40, parent="parent", slot_minutes=60)
    site.plan()
    site.plan("parent")
    assert (view(site).safe_a, view(site).plan_until_s) == ({"x": 0, "y": 0}, NEVER)


@pytest.mark.parametrize(
    ("link", "safe_a"),
    [
        ({"share_a": 20, "plan_until_s": EVENING + WAIT_S}, {"x": 20, "y": 20}),
        ({"share_a": 21}, {"x": 20, "y": 8}),
        ({"share_a": 10, "plan_until_s": EVENING + WAIT_S + 1}, {"x": 10, "y": 8}),
    ],
    ids=["all are within", "one holds more", "one holds a long plan"],
)
def test_a_safe_current_falls_at_once_and_rises_only_when_no_charger_holds_more(site, link, safe_a):
    site.area(limit_a=40)
    add_linked(site, "x", **link)
    add_linked(site, "y", share_a=8)
    assert view(site).safe_a == safe_a


@pytest.mark.parametrize(
    ("link", "until_s"),
    [
        ({"share_a": 20, "share_from_s": EVENING + WAIT_S}, PLAN_S),
        ({"share_a": 20, "share_from_s": EVENING + 600}, 600),
        ({"share_a": 20, "seen_s": EVENING - WAIT_S + 300}, 300),
        ({"share_a": 0, "share_from_s": EVENING + 600}, PLAN_S),
        ({"share_a": 20, "share_from_s": EVENING + 600, "is_reserved": True}, PLAN_S),
    ],
    ids=["in touch", "falls back soon", "a car may have come unseen", "no safe current", "reserved"],
)
def test_no_plan_is_held_past_the_time_at_which_another_charger_may_fall_back(site, link, until_s):
    add_two(site, limit_a=40)
    set_link(site, "x", **link)
    assert view(site).plan_until_s == site.now + until_s


def test_a_reservation_lets_plans_run_on_only_once_the_others_have_taken_their_cuts(site):
    add_two(site, limit_a=40)
    site.event("y", "plug_in", energy_kwh=80, departs_at=site.at(4))
    site.poll("y")
    set_link(site, "x", share_a=20, share_from_s=site.now + 600, **DOWN)
    assert reserve(site) == {"x"}
    assert view(site).plan_until_s == site.now + 600
    site.poll("y")
    assert view(site).plan_until_s == site.now + PLAN_S


SOON = {"share_a": 20, "share_from_s": EVENING + PLAN_S - 1}


@pytest.mark.parametrize(
    ("link", "is_reserved"),
    [
        (SOON, False),
        (SOON | DOWN, True),
        (SOON | {"lease_s": EVENING - 1}, True),
        (SOON | {"is_failing": True}, True),
        (SOON | {"is_reserved": True}, True),
        (SOON | DOWN | {"share_a": 0}, False),
        (DOWN | {"share_a": 20, "share_from_s": EVENING + WAIT_S}, False),
        (DOWN | {"share_a": 20, "seen_s": EVENING + PLAN_S - WAIT_S - 1}, True),
        ({"is_uncontrolled": True}, True),
    ],
    ids=["up", "down", "lapsed", "failing", "just back", "no current", "time left", "long unseen", "uncontrolled"],
)
def test_room_is_reserved_for_a_charger_that_may_fall_back_before_it_can_be_told_otherwise(site, link, is_reserved):
    site.area(limit_a=40)
    add_linked(site, "x", **link)
    assert reserve(site) == ({"x"} if is_reserved else set())


@pytest.mark.parametrize(
    ("link", "now_a", "later_a"),
    [
        (DOWN | {"share_a": 12, "share_from_s": EVENING + 900}, 32, 28),
        (DOWN | {"share_a": 12, "share_from_s": EVENING + 900, "connectors": 2}, 32, 16),
        (DOWN | {"share_a": 12, "seen_s": EVENING + 900 - WAIT_S}, 32, 28),
        ({"is_uncontrolled": True}, 8, 8),
    ],
    ids=["away", "two connectors", "long unseen", "uncontrolled"],
)
def test_other_cars_leave_the_reserved_room_from_when_it_may_be_taken(site, link, now_a, later_a):
    add_two(site, limit_a=40)
    site.event("y", "plug_in", energy_kwh=88.32, departs_at=site.at(4))
    set_link(site, "x", **link)
    reserve(site)
    assert power_kw(site.schedules(), site.now) == pytest.approx(now_a * KW_PER_AMP, abs=0.01)
    assert peak_kw(site.schedules(), site.now + 900) == pytest.approx(later_a * KW_PER_AMP, abs=0.01)


def test_reserved_room_is_given_back_when_the_charger_has_a_new_profile(site):
    add_two(site, limit_a=40)
    set_link(site, "x", **SOON | DOWN)
    reserve(site)
    set_link(site, "x", share_from_s=site.now + WAIT_S)
    assert reserve(site) == set()
    schedule = site.event("y", "plug_in", energy_kwh=88.32, departs_at=site.at(4))
    assert power_kw([schedule], site.now + HOUR) == pytest.approx(22.08)


def test_a_car_is_unreachable_while_its_link_stays_down(site):
    add_two(site, limit_a=40)
    site.event("x", "plug_in", energy_kwh=88.32, departs_at=site.at(4))
    states = []
    for link in (DOWN, DOWN | {"seen_s": site.now - GONE_S - 1}, {}):
        set_link(site, "x", **link)
        reserve(site)
        states.append(site.schedules()[0]["state"])
    assert states == ["charging", "unreachable", "charging"]
