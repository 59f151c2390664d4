"""A meter that cannot be believed leaves the fuse safe, and is a concern. An honest one is not blamed."""

import pytest

from app.charging.holding import with_sent
from app.control.explain import Fault
from app.control.site import MAIN, Reading
from app.control.thresholds import CONTRADICTIONS, NEAR_S, RISE_WAIT_S, UNBALANCE_A
from tests.support.control_bench import (
    TICK_S,
    Bench,
    backwards,
    charging,
    frozen_at,
    fuse,
    honest,
    power_only,
    unsigned,
)
from tests.support.stays import HOUR, KW_PER_AMP, WALLBOX

TOLD_WITHIN_S = 300


@pytest.mark.parametrize(
    ("power_kw", "currents_a", "other_a"),
    [
        (6.9, [10, 10, 10], [10, 10, 10]),
        (-6.9, [10, 10, 10], [-10, -10, -10]),
        (-2.3, [20, 5, 5], [-20, 5, 5]),
        (-0.23, [10, 10, 1], [10, 10, 1]),
        (-1.15, [-20, 10, 5], [-20, 10, 5]),
        (None, [10, 10, 10], [10, 10, 10]),
        (0, [20, 10, 10], [20, 10, 10]),
    ],
)
def test_an_unsigned_current_is_export_only_where_the_power_leaves_no_other_way(power_kw, currents_a, other_a):
    bench = Bench(fuse(25))
    [other] = bench.step(Reading(MAIN, bench.now_s, power_kw, currents_a)).others
    assert list(other[1:]) == other_a


def test_an_unsigned_meter_keeps_a_phase_that_imports_while_the_others_export():
    bench = charging(20, meter=unsigned, other_a=(-18, -18, 10))
    assert bench.seconds_over(20) == 0
    assert bench.permitted_a() == [10]


@pytest.mark.parametrize(
    ("meter", "faults"),
    [
        (honest, set()),
        (unsigned, set()),
        (backwards, {Fault.METER_BACKWARDS}),
        (frozen_at([2, 2, 2]), {Fault.METER_UNMOVED}),
        (power_only, {Fault.METER_WITHOUT_CURRENTS}),
    ],
    ids=["honest", "unsigned", "backwards", "frozen", "power only"],
)
def test_a_meters_fault_is_told_within_five_minutes_of_a_cars_start(meter, faults):
    bench = charging(25, meter=meter, seconds=TOLD_WITHIN_S)
    assert bench.meter_faults() == bench.faults_seen == faults


@pytest.mark.parametrize("after_s", [60, 600], ids=["in doubt", "suspect"])
def test_a_backwards_meter_still_guards_the_fuse(after_s):
    bench = charging(25, meter=backwards, seconds=after_s)
    bench.other_a = (18, 18, 18)
    bench.run(600)
    assert bench.seconds_over(25) <= TICK_S


@pytest.mark.parametrize("reports", ["nothing", "currents"])
def test_a_meter_that_is_backwards_from_the_start_is_not_believed_to_export_an_overload(reports):
    bench = charging(25, meter=None, other_a=(15, 15, 15), cars=[{"reports": reports}])
    bench.meter = backwards
    bench.run(TOLD_WITHIN_S)
    assert bench.seconds_over(25) == TICK_S


def test_a_backwards_meter_gives_no_room_for_the_cars_own_draw():
    bench = Bench(fuse(25), meter=backwards, other_a=(2, 2, 2))
    bench.run(60)
    bench.plug_in("x")
    bench.plug_in("y")
    bench.run(60)
    bench.run(900)
    assert bench.seconds_over(25) == 0


@pytest.mark.parametrize("every_s", [60, 300])
def test_a_frozen_meter_gives_no_room_for_the_cars_own_draw(every_s):
    bench = charging(25, meter=frozen_at([2, 2, 2]), cars=[{"every_s": every_s}] * 2, seconds=1200)
    assert bench.seconds_over(25) == 0


def test_behind_a_frozen_meter_the_other_load_is_the_highest_that_it_has_shown():
    bench = charging(25, other_a=(15, 15, 15), cars=[], seconds=0)
    bench.other_a = (2, 2, 2)
    bench.run(4 * RISE_WAIT_S)
    bench.meter = frozen_at([2, 2, 2])
    bench.plug_in()
    assert bench.permitted_a() == [16]
    bench.run(TOLD_WITHIN_S)
    assert bench.permitted_a() == [10]


def test_a_lost_meter_is_told_and_leaves_the_room_beside_its_highest_load():
    bench = charging(25, other_a=(2, 2, 2))
    bench.other_a = (15, 15, 15)
    bench.run(60)
    bench.other_a = (2, 2, 2)
    bench.run(600)
    bench.meter = None
    bench.run(bench.site.fuses[MAIN].timeout_s - TICK_S)
    assert (bench.permitted_a(), bench.meter_faults()) == ([16], set())
    bench.run(TICK_S)
    assert (bench.permitted_a(), bench.meter_faults()) == ([10], {Fault.METER_LOST})
    assert bench.permitted_a(4 * NEAR_S) == [10]

    bench.meter = honest
    bench.run(600)
    assert (bench.permitted_a(), bench.meter_faults()) == ([16], set())


def test_behind_a_lost_meter_a_higher_forecast_counts():
    bench = Bench(fuse(25, expected=(10.35, 15, 15, 15)), other_a=(2, 2, 2))
    bench.plug_in()
    bench.run(300)
    assert bench.permitted_a() == [16]
    bench.meter = None
    bench.run(bench.site.fuses[MAIN].timeout_s)
    assert bench.permitted_a() == [10]


@pytest.mark.parametrize("other_a", [(15, 0, 0), (0, 0, 15), (5, 5, 5), (UNBALANCE_A + 3, 3, 3)])
def test_with_power_alone_the_other_load_may_be_on_any_one_phase(other_a):
    bench = charging(32, meter=power_only, other_a=other_a, cars=[{}, {}])
    assert bench.seconds_over(32) == 0
    assert sum(bench.permitted_a()) >= 6


def test_a_meter_that_stops_giving_currents_has_any_rise_on_every_phase():
    bench = charging(25)
    bench.meter = power_only
    bench.other_a = (15, 2, 2)
    bench.run(TOLD_WITHIN_S)
    assert bench.seconds_over(25) == TICK_S
    assert bench.meter_faults() == {Fault.METER_WITHOUT_CURRENTS}


def test_power_alone_is_no_concern_under_a_limit_in_kw():
    bench = Bench(fuse(limit_kw=14), meter=power_only)
    bench.plug_in()
    bench.run(TOLD_WITHIN_S)
    assert (bench.permitted_a(), bench.faults_seen) == ([16], set())


@pytest.mark.parametrize("every_s", [60, 300])
@pytest.mark.parametrize("reports", ["nothing", "energy", "power", "currents"])
def test_an_honest_meter_is_not_blamed_when_a_car_stops_by_itself(reports, every_s):
    bench = charging(40, cars=[{"reports": reports, "every_s": every_s}, {}], seconds=610)
    bench.cars["c0"].most_a = 0
    bench.run(900)
    assert bench.faults_seen == set()
    assert bench.permitted_a()[1] == 16


def test_an_honest_meter_is_not_blamed_when_a_load_goes_just_as_a_car_starts():
    bench = charging(40, other_a=(18, 18, 18), cars=[], seconds=0)
    bench.plug_in()
    bench.other_a = (2, 2, 2)
    bench.run(900)
    assert (bench.permitted_a(), bench.faults_seen) == ([16], set())


def test_a_charger_on_another_phase_than_stated_is_named_and_the_fuse_is_kept():
    charger = WALLBOX._replace(max_power_kw=16 * KW_PER_AMP, terminals=1, kw_per_amp=KW_PER_AMP, wiring=("L1",))
    bench = charging(25, cars=[{"charger": charger, "phases": ("L2",)}], seconds=60 * (CONTRADICTIONS + 2))
    assert [each.chargers for each in bench.concerns() if each.fault == Fault.MISWIRED] == [("c0",)]
    bench.other_a = (2, 15, 2)
    bench.run(60)
    assert bench.seconds_over(25) == TICK_S


def test_a_backwards_meter_gives_no_room_while_its_test_waits_for_reports():
    bench = charging(40, meter=None, other_a=(5, 5, 5), cars=[{"every_s": 900}], seconds=900)
    bench.meter = backwards
    bench.run(60)
    bench.plug_in("second")
    bench.run(120)
    bench.plug_in("third")
    bench.poll()
    assert max(bench.currents_a()) <= 40


@pytest.mark.parametrize("is_steady", [True, False], ids=["its test waits for reports", "it cannot be tested"])
def test_a_meter_that_does_not_rise_with_a_car_shows_no_fall_of_the_other_load(is_steady):
    bench = charging(40, other_a=(8, 8, 8), cars=[{"every_s": 900}], seconds=960)
    [first] = bench.cars.values()
    if not is_steady:
        first.polls = False
        first.session = with_sent(first.session, [(bench.now_s, bench.now_s + HOUR, 11.04)], bench.now_s)
    bench.meter = frozen_at(bench.currents_a())
    bench.plug_in("second")
    bench.run(3 * RISE_WAIT_S)
    bench.plug_in("third")
    bench.poll()
    assert max(bench.currents_a()) <= 40


def test_two_unlike_coincidences_do_not_make_an_honest_meter_suspect():
    bench = charging(40, other_a=(18, 18, 18), cars=[], seconds=0)
    bench.plug_in()
    bench.other_a = (2, 2, 2)
    for _ in range(TOLD_WITHIN_S // TICK_S):
        bench.run(TICK_S)
        if bench.permitted_a() != [16]:
            bench.other_a = (12, 12, 12)
    assert bench.other_a == (12, 12, 12)
    assert bench.faults_seen == set()


def test_one_good_move_does_not_clear_a_suspect_meter():
    bench = charging(63, meter=frozen_at([2, 2, 2]))
    bench.plug_in("second")
    bench.meter = frozen_at([18, 18, 18])
    bench.run(2 * TOLD_WITHIN_S)
    assert bench.meter_faults() == {Fault.METER_UNMOVED}


def test_a_suspect_meter_is_believed_again_once_it_moves_with_the_cars():
    bench = charging(63, meter=frozen_at([2, 2, 2]))
    bench.meter = honest
    bench.run(60)
    bench.plug_in("second")
    bench.run(2 * TOLD_WITHIN_S)
    assert (bench.permitted_a(), bench.meter_faults()) == ([16, 16], set())


def test_export_makes_no_room_until_the_meter_has_moved_with_the_cars():
    bench = charging(25, meter=backwards, other_a=(15, 15, 15), cars=[{"reports": "nothing"}], seconds=TOLD_WITHIN_S)
    assert bench.seconds_over(25) == 0


def test_a_meter_under_strong_sun_gets_to_prove_itself_and_then_makes_room():
    bench = charging(25, other_a=(-22, -22, -22), cars=[{}, {}])
    assert (bench.permitted_a(), bench.faults_seen) == ([16, 16], set())


def test_a_load_seen_while_the_meter_was_in_doubt_counts_once_it_is_lost():
    bench = charging(25, meter=frozen_at([2, 2, 2]), seconds=70)
    assert bench.memory.meters[MAIN].doubt is not None
    bench.meter = lambda currents_a: honest([currents_a[0] + 15, 2, 2])
    bench.run(TICK_S)
    seen_a = bench.memory.meters[MAIN].other[1]
    bench.meter = None
    bench.run(600)
    assert seen_a > 9
    assert bench.permitted_a() == [pytest.approx(25 - seen_a)]


@pytest.mark.parametrize(
    ("meter", "other_a", "faults"), [(honest, -14, set()), (backwards, 9, {Fault.METER_BACKWARDS})]
)
def test_a_meter_that_is_first_read_beside_a_car_is_tested_on_purpose(meter, other_a, faults):
    bench = Bench(fuse(20), meter=meter, other_a=(other_a,) * 3)
    bench.plug_in()
    bench.read()
    bench.poll()
    bench.now_s += 60
    bench.run(TOLD_WITHIN_S)
    assert bench.meter_faults() == faults
    assert faults or bench.permitted_a() == [16]
