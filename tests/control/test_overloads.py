"""What a meter shows over a limit comes off the cars, whatever is known of them."""

import pytest

from app.control.site import MAIN, Reading
from app.control.thresholds import EXACT_S, FOLLOWS_S, GUARD_S, NEAR_S, RISE_WAIT_S, STALE_S
from tests.support.control_bench import TICK_S, Bench, charging, fuse
from tests.support.stays import HOUR, KW_PER_AMP, START, WALLBOX

UNWIRED = WALLBOX._replace(wiring=None)
ROTATED = WALLBOX._replace(wiring=("L2", "L3", "L1"))
CARS = {
    "three phases": {},
    "one phase": {"phases": ("L1",)},
    "one phase, wiring unknown": {"phases": ("L1",), "charger": UNWIRED},
    "one phase, rotated": {"phases": ("L2",), "charger": ROTATED},
    "slower than its offer": {"most_a": 12},
}


@pytest.mark.parametrize("reports", ["energy", "power", "currents"])
@pytest.mark.parametrize("car", CARS)
def test_one_reading_ends_an_overload_by_a_car_that_reports(car, reports):
    bench = charging(25, cars=[CARS[car] | {"reports": reports}])
    bench.other_a = (17, 17, 17)
    bench.run(300)
    assert bench.seconds_over(25) == TICK_S


@pytest.mark.parametrize("reports", ["nothing", "energy", "power", "currents"])
def test_a_cut_takes_no_more_than_the_overload(reports):
    bench = charging(25, cars=[{"reports": reports}])
    bench.other_a = (15, 2, 2)
    bench.run(TICK_S)
    assert bench.permitted_a() == pytest.approx([10], abs=0.3)


def test_the_cut_is_sure_where_an_energy_only_car_draws_on_one_phase_of_three():
    bench = charging(25, cars=[{"reports": "energy", "phases": ("L1",)}])
    bench.other_a = (15, 2, 2)
    bench.run(TICK_S)
    assert bench.permitted_a()[0] <= 10
    bench.run(900)
    assert bench.seconds_over(25) == 0
    assert bench.permitted_a()[0] >= 6


@pytest.mark.parametrize("reports", ["energy", "power", "currents"])
def test_a_car_is_not_counted_on_to_shed_what_it_does_not_draw(reports):
    """The first reading is an overload, so nothing but the report says what is the car's."""
    bench = charging(25, meter=None, cars=[{"reports": reports, "phases": ("L1",)}, {"phases": ("L1", "L2")}])
    bench.other_a = (2, 18, 2)
    bench.step(Reading(MAIN, bench.now_s, None, bench.currents_a()))
    bench.poll()
    assert max(bench.currents_a()) <= 25


def test_a_second_cut_follows_where_the_first_did_not_help():
    bench = charging(40, meter=None, cars=[{"reports": "nothing", "most_a": 7}])
    bench.meter = lambda currents_a: (None, currents_a)
    bench.other_a = (34, 34, 34)
    bench.run(TICK_S)
    assert 7 < bench.permitted_a()[0] < 16
    bench.run(300)
    assert bench.seconds_over(40) <= FOLLOWS_S + 2 * TICK_S


def test_a_cut_for_an_overload_outlasts_the_overload():
    bench = charging(40, meter=None, cars=[{"reports": "nothing", "most_a": 7}])
    bench.meter = lambda currents_a: (None, currents_a)
    bench.other_a = (34, 34, 34)
    while max(bench.currents_a()) > 40 and bench.now_s < START + HOUR:
        bench.run(TICK_S)
    bench.run(GUARD_S - 2 * TICK_S)
    assert bench.permitted_a() == [0]


@pytest.mark.parametrize("every_s", [60, 300, 900])
@pytest.mark.parametrize("reports", ["energy", "power", "currents"])
def test_reports_from_before_a_cut_do_not_cut_twice(reports, every_s):
    bench = charging(25, cars=[{"reports": reports, "every_s": every_s}], seconds=900)
    bench.other_a = (15, 15, 15)
    bench.run(TICK_S)
    [first_a] = bench.permitted_a()
    bench.run(300)
    assert min(bench.carried_a) >= 15 + first_a >= 24.5


def test_readings_from_before_a_car_follows_do_not_cut_twice():
    bench = charging(25)
    bench.other_a = (15, 15, 15)
    bench.run(TICK_S)
    for _ in range(FOLLOWS_S // TICK_S - 1):
        bench.now_s += TICK_S
        bench.step(Reading(MAIN, bench.now_s, None, [31, 31, 31]))
    assert bench.permitted_a() == [10]


@pytest.mark.parametrize(
    ("age_s", "shown_a", "other_a"),
    [(0, 22, 12), (EXACT_S, 22, 12), (EXACT_S + 1, 22, 6), (STALE_S, 4, -6), (STALE_S + 1, 4, 0)],
    ids=["fresh", "still exact", "only a floor", "still a floor", "stale"],
)
def test_a_report_says_less_of_a_cars_draw_as_it_ages(age_s, shown_a, other_a):
    bench = charging(40, meter=None, cars=[{"reports": "nothing", "most_a": 10}])
    [car] = bench.cars.values()
    car.reports = "currents"
    car.report(bench.now_s)
    bench.now_s += age_s
    [other] = bench.step(Reading(MAIN, bench.now_s, None, [shown_a] * 3)).others
    assert other[1:] == pytest.approx([other_a] * 3)


def test_a_load_that_comes_as_a_silent_car_is_started_is_not_taken_for_the_car():
    bench = Bench(fuse(25), other_a=(2, 2, 2))
    bench.plug_in(reports="nothing", most_a=0)
    bench.other_a = (15, 15, 15)
    bench.run(TICK_S)
    assert bench.permitted_a() == [10]


def test_a_rise_of_the_other_load_cuts_a_car_that_has_room_left_in_its_offer():
    bench = charging(25, cars=[{"reports": "nothing", "most_a": 6}])
    bench.other_a = (15, 15, 15)
    bench.run(TICK_S)
    assert bench.permitted_a()[0] <= 12


def test_a_limit_in_kw_is_guarded_too():
    bench = Bench(fuse(limit_kw=14))
    bench.run(60)
    bench.plug_in()
    bench.run(300)
    bench.other_a = (10, 10, 10)
    bench.run(TICK_S)
    assert 13.8 < KW_PER_AMP * sum(bench.currents_a()) <= 14


def test_room_comes_back_only_after_the_load_has_stayed_away():
    bench = charging(25, other_a=(15, 15, 15))
    bench.other_a = (2, 2, 2)
    bench.run(RISE_WAIT_S - TICK_S)
    assert bench.permitted_a() == [10]
    bench.run(RISE_WAIT_S)
    assert bench.permitted_a() == [16]


def test_the_sun_is_room_for_as_long_as_a_reading_counts():
    bench = charging(10, other_a=(-6, -6, -6))
    assert bench.permitted_a() == [16]
    assert bench.permitted_a(NEAR_S + bench.site.slot_s)[0] <= 10
    bench.other_a = (0, 0, 0)
    bench.run(TICK_S)
    assert bench.permitted_a() == [10]


def test_a_car_follows_the_surplus_that_it_uses_itself():
    bench = charging(25, other_a=(-9, -9, -9), cars=[{"plan": [(START + 8 * HOUR, START + 12 * HOUR, 11.04)]}])
    bench.run(900)
    assert bench.carried_a == pytest.approx([0] * len(bench.carried_a), abs=0.15)


def test_without_a_meter_the_forecast_takes_its_room():
    bench = Bench(fuse(25, expected=(10.35, 15, 15, 15)), meter=None)
    bench.plug_in()
    assert bench.permitted_a() == [10]


def test_with_nothing_new_nothing_changes():
    bench = charging(25, other_a=(15, 15, 15))
    assert bench.read().changed == []
    assert bench.step(has_changes=True).changed == []


@pytest.mark.parametrize("reports", ["energy", "power", "currents"])
@pytest.mark.parametrize(
    ("charger", "phase"), [(WALLBOX, "L1"), (ROTATED, "L2"), (UNWIRED, "L2")], ids=["straight", "rotated", "unknown"]
)
def test_a_one_phase_car_makes_no_room_on_the_phases_that_it_does_not_use(charger, phase, reports):
    bench = charging(25, meter=None, cars=[{"charger": charger, "phases": (phase,), "reports": reports}])
    [other] = bench.step(Reading(MAIN, bench.now_s, None, bench.currents_a())).others
    assert min(other) >= 0


def test_a_car_whose_reports_have_stopped_is_not_counted_on_to_shed_its_offer():
    bench = charging(40, meter=None, cars=[{}])
    [car] = bench.cars.values()
    car.reports = "nothing"
    car.most_a = 7
    bench.run(STALE_S + TICK_S)
    bench.other_a = (34, 34, 34)
    bench.step(Reading(MAIN, bench.now_s, None, bench.currents_a()))
    bench.poll()
    assert max(bench.currents_a()) <= 40
