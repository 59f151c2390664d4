"""What a car's draw teaches about it, and what it does not."""

import pytest

from app.charging.energy import left_kwh, may_take_more, outcome_kwh
from app.charging.estimates import ENDING_S, HIGHEST_LEAST_A, LEAST_STEP_A, SETTLED_S, WAKING_S
from app.charging.holding import with_confirmed, with_permission
from app.charging.periods import power_at
from app.charging.rating import current_a
from app.charging.session import LEAST_AMPS
from app.charging.state import state_of
from tests.support.stays import HOUR, START, WALLBOX, plugged_in, updated

NOTHING = {"power_kw": 0, "currents_a": [0, 0, 0]}


def offered(session, amps, from_s=START, to_s=START + 4 * HOUR):
    return with_permission(session, [(from_s, to_s, amps * session.rating.kw_per_amp)], from_s)


def least_a(session):
    return current_a(session.rating, session.rating.min_power_kw)


def test_a_car_that_refuses_a_current_is_offered_more_and_what_it_takes_stays_its_least():
    session = updated(offered(plugged_in(energy_kwh=30), LEAST_AMPS), START + WAKING_S, **NOTHING)
    higher_a = LEAST_AMPS + LEAST_STEP_A
    assert least_a(session) == higher_a

    session = updated(offered(session, higher_a, START + WAKING_S), START + 2 * WAKING_S, currents_a=[higher_a] * 3)
    assert least_a(session) == higher_a
    assert state_of(session, START + 2 * WAKING_S) == "charging"


def test_a_least_current_is_forgotten_where_more_does_not_help():
    session = plugged_in(energy_kwh=30)
    tried_a = []
    for at_s in range(START, START + HOUR, WAKING_S):
        tried_a.append(least_a(session))
        session = updated(offered(session, tried_a[-1], at_s), at_s + WAKING_S, **NOTHING)
    assert (max(tried_a), tried_a[-1]) == (HIGHEST_LEAST_A, LEAST_AMPS)


def test_a_car_that_stops_at_a_current_that_it_took_needs_no_more():
    session = updated(offered(plugged_in(energy_kwh=30), 6), START + SETTLED_S, currents_a=[6, 6, 6])
    assert least_a(updated(session, START + HOUR, **NOTHING)) == LEAST_AMPS


def test_a_stated_least_current_holds():
    assert least_a(plugged_in(min_current_a=9)) == 9


@pytest.mark.parametrize(
    ("reports", "wiring"),
    [
        ([{"currents_a": [16, 0, 0]}], ("L1",)),
        ([{"currents_a": [16, 16, 0]}], ("L1", "L2")),
        ([{"currents_a": [0, 0, 16]}], ("L1", "L2", "L3")),
        ([{"currents_a": [16]}], ("L1", "L2", "L3")),
        ([{"currents_a": [2, 0, 0]}], ("L1", "L2", "L3")),
        ([{"power_kw": 3.68}], ("L1", "L2", "L3")),
        ([{"currents_a": [16, 16, 16]}, {"currents_a": [16, 0, 0]}], ("L1", "L2", "L3")),
        ([{"currents_a": [16, 0, 0]}, {"currents_a": [16, 16, 16]}], ("L1", "L2", "L3")),
    ],
    ids=["one", "two", "the last", "a partial report", "a trickle", "power alone", "three to one", "one to three"],
)
def test_a_car_is_counted_on_every_phase_that_it_may_use(reports, wiring):
    session = offered(plugged_in(energy_kwh=30), 16)
    for number, report in enumerate(reports, 1):
        session = updated(session, START + number * WAKING_S, **report)
    assert session.rating.wiring == wiring


def test_a_car_found_on_one_phase_keeps_its_current_in_what_is_permitted_and_held():
    session = offered(plugged_in(energy_kwh=30), 10)
    session = with_confirmed(session, session.permission.periods, START)
    session = updated(session, START + WAKING_S, currents_a=[10, 0, 0])
    for periods in (session.permission.periods, session.holding.confirmed):
        assert power_at(periods, START + HOUR) == pytest.approx(2.3)
        assert current_a(session.rating, power_at(periods, START + HOUR)) == 10


def test_a_car_that_goes_from_three_phases_to_one_is_expected_to_take_a_third():
    session = updated(offered(plugged_in(energy_kwh=30), 16), START + WAKING_S, currents_a=[16, 16, 16])
    session = updated(session, START + 2 * WAKING_S, currents_a=[16, 0, 0])
    assert session.rating.draw_ratio == pytest.approx(1 / 3)
    assert session.rating.max_power_kw == WALLBOX.max_power_kw


@pytest.mark.parametrize(
    ("after_s", "state"),
    [
        (WAKING_S - 1, "charging"),
        (WAKING_S, "not_drawing"),
        (HOUR - ENDING_S - 1, "not_drawing"),
        (HOUR - ENDING_S, "charging"),
        (HOUR, "waiting"),
        (HOUR + 60, "waiting"),
    ],
)
def test_no_power_says_nothing_as_a_period_begins_or_ends(after_s, state):
    session = offered(plugged_in(energy_kwh=30), 16, to_s=START + HOUR)
    assert state_of(updated(session, START + after_s, **NOTHING), START + after_s) == state


def test_a_car_that_drew_until_its_period_ended_is_not_full():
    session = offered(plugged_in(), 16, to_s=START + HOUR)
    session = updated(session, START + HOUR - 60, delivered_kwh=10.8, power_kw=11)
    session = updated(session, START + HOUR - 1, delivered_kwh=11, power_kw=0)
    assert state_of(session, START + HOUR) == "waiting"
    assert left_kwh(session, START + HOUR) == pytest.approx(9, abs=0.1)


@pytest.mark.parametrize(
    ("told", "is_cap"),
    [
        ({"soc": 0.5, "target_soc": 1}, False),
        ({}, False),
        ({"soc": 0.5, "target_soc": 0.8}, True),
        ({"energy_kwh": 30}, True),
    ],
    ids=["100%", "a guess", "80%", "energy"],
)
def test_neither_a_full_battery_nor_a_guess_is_a_cap(told, is_cap):
    assert may_take_more(plugged_in(**told)) != is_cap


def test_a_car_that_stops_by_itself_is_full_and_not_short():
    session = offered(plugged_in(soc=0.5, target_soc=1), 16)
    session = updated(session, START + HOUR, delivered_kwh=11, power_kw=11)
    session = updated(session, START + HOUR + 60, delivered_kwh=11, power_kw=0)
    assert state_of(session, START + HOUR + 60) == "full"
    assert outcome_kwh(session) == (11, 0)


@pytest.mark.parametrize(("after_s", "phases"), [(SETTLED_S - 30, 3), (SETTLED_S, 1)])
def test_a_car_that_may_still_be_waking_is_not_counted_on_fewer_phases(after_s, phases):
    session = updated(offered(plugged_in(), 16), START + after_s, currents_a=[16, 0, 0])
    assert len(session.rating.wiring) == phases


@pytest.mark.parametrize("more", [{"power_kw": 11}, {"delivered_kwh": 0.55}], ids=["power", "energy"])
def test_currents_that_the_power_or_the_energy_contradicts_hide_no_phase(more):
    session = updated(offered(plugged_in(), 16), START + 120, currents_a=[16, 0, 0], delivered_kwh=0.37)
    assert len(session.rating.wiring) == 1
    assert len(updated(session, START + 180, currents_a=[16, 0, 0], **more).rating.wiring) == 3


def test_a_car_that_wakes_late_is_not_counted_on_fewer_phases_at_once():
    session = updated(offered(plugged_in(), 16), START + WAKING_S, **NOTHING)
    assert len(updated(session, START + 600, currents_a=[16, 0, 0]).rating.wiring) == 3
