"""Who gets the room: circuits, priority, turns, the demand charge's window, and a stated need."""

from itertools import groupby

import pytest

from app.charging.periods import energy_kwh
from app.control.site import Peak, Reading
from app.control.thresholds import DRIFT_KWH, TURN_S
from tests.support.control_bench import TICK_S, Bench, charging, fuse
from tests.support.stays import HOUR, KW_PER_AMP, START, WALLBOX


@pytest.mark.parametrize(
    ("main_a", "garage_a", "row_a", "permitted_a"),
    [
        (63, 63, 63, [16, 16, 16]),
        (63, 63, 10, [10, 16, 16]),
        (63, 20, 63, [10, 10, 16]),
        (63, 20, 7, [7, 13, 16]),
        (24, 63, 63, [8, 8, 8]),
        (63, 63, 5, [0, 16, 16]),
    ],
)
def test_a_car_keeps_every_fuse_above_it_and_no_other(main_a, garage_a, row_a, permitted_a):
    circuits = {"garage": fuse(garage_a), "row": fuse(row_a, parent="garage")}
    bench = Bench(fuse(main_a), meter=None, circuits=circuits)
    for circuit in ("row", "garage", None):
        bench.plug_in(str(circuit), charger=WALLBOX._replace(circuit=circuit))
    bench.poll()
    assert bench.permitted_a() == permitted_a


def test_a_circuits_meter_cuts_only_the_cars_beneath_it():
    bench = Bench(fuse(63), meter=None, circuits={"garage": fuse(20)})
    bench.plug_in("inside", charger=WALLBOX._replace(circuit="garage"))
    bench.plug_in("outside")
    bench.run(300)
    bench.step(Reading("garage", bench.now_s, None, [26, 26, 26]))
    assert bench.permitted_a() == [10, 16]


@pytest.mark.parametrize(
    ("wirings", "permitted_a"),
    [([("L1",), ("L2",)], [16, 16]), ([("L1",), ("L1",)], [8, 8]), ([("L2",), None], [8, 8])],
    ids=["apart", "together", "unknown"],
)
def test_one_phase_chargers_share_the_phases_that_they_may_be_on(wirings, permitted_a):
    bench = Bench(fuse(16), meter=None)
    for number, wiring in enumerate(wirings):
        charger = WALLBOX._replace(max_power_kw=3.68, terminals=1, kw_per_amp=KW_PER_AMP, wiring=wiring)
        bench.plug_in(str(number), charger=charger)
    bench.poll()
    assert bench.permitted_a() == permitted_a


@pytest.mark.parametrize(
    ("limit_a", "priorities", "permitted_a"),
    [(24, (0, 0), [12, 12]), (24, (0, 1), [8, 16]), (24, (1, 0), [16, 8]), (20, (0, 1), [0, 16])],
)
def test_a_higher_priority_is_served_first(limit_a, priorities, permitted_a):
    bench = Bench(fuse(limit_a), meter=None)
    for number, priority in enumerate(priorities):
        bench.plug_in(str(number), told={"priority": priority})
    bench.poll()
    assert bench.permitted_a() == permitted_a


def test_cars_that_do_not_fit_together_take_long_turns():
    short = {"plan": [], "short_kwh": 20, "told": {"energy_kwh": 20, "departs_s": START + 3 * HOUR}}
    bench = charging(12, cars=[short, short], seconds=0)
    running = []
    for _ in range(70):
        bench.run(60)
        assert sorted(bench.permitted_a()) == [0, 10]
        running.append(bench.permitted_a().index(10))
    turns_s = [60 * len(list(minutes)) for _, minutes in groupby(running)]
    assert len(turns_s) >= 3
    assert min(turns_s[1:-1]) >= TURN_S


@pytest.mark.parametrize(("participates", "mean_kw"), [(True, 10), (False, 11.04 + 1.15)], ids=["waits", "charge now"])
def test_the_demand_windows_mean_is_steered_to_the_peak_unless_a_car_cannot_wait(participates, mean_kw):
    bench = Bench(fuse(63), peak=Peak(10, START, 900))
    bench.read()
    bench.plug_in(told={"participates": participates})
    drawn_kw = []
    for at_s in range(0, 900, TICK_S):
        bench.other_a = (5, 5, 5) if 300 <= at_s < 600 else (0, 0, 0)
        bench.poll()
        drawn_kw.append(KW_PER_AMP * sum(bench.currents_a()))
        bench.run(TICK_S)
    assert 0.8 * mean_kw < sum(drawn_kw) / len(drawn_kw) <= mean_kw + 0.01


def test_what_a_window_has_had_too_much_comes_off_its_rest():
    bench = Bench(fuse(63), peak=Peak(10, START, 900), other_a=(29, 29, 29))
    bench.read()
    bench.run(300)
    bench.other_a = (0, 0, 0)
    bench.run(300)
    bench.plug_in()
    left_kwh = 10 / 4 - 87 * KW_PER_AMP * 300 / HOUR
    assert 0.9 * left_kwh < energy_kwh(bench.sessions[0].permission.periods, 0, START + 900) <= left_kwh


@pytest.mark.parametrize(
    ("told", "is_capped"),
    [
        ({"energy_kwh": 3}, True),
        ({"soc": 0.75, "target_soc": 0.8}, True),
        ({"soc": 0.95, "target_soc": 1}, False),
    ],
    ids=["energy", "a target", "100%"],
)
def test_a_stated_need_is_a_cap(told, is_capped):
    bench = Bench(fuse(25), meter=None)
    car = bench.plug_in(told=told)
    assert (energy_kwh(car.session.permission.periods) == pytest.approx(3, abs=DRIFT_KWH)) == is_capped


def test_what_the_sun_gives_early_comes_off_the_end_of_the_plan():
    late = {"told": {"energy_kwh": 3}, "plan": [(START + 8 * HOUR, START + 8 * HOUR + 1800, 6)]}
    bench = charging(25, other_a=(-16, -16, -16), cars=[late], seconds=1500)
    [car] = bench.cars.values()
    assert car.kwh == pytest.approx(3, abs=DRIFT_KWH)
    assert energy_kwh(car.session.permission.periods, bench.now_s) == 0


def test_in_a_shortage_a_car_that_the_plan_keeps_putting_off_gets_its_turn():
    bench = Bench(fuse(10), meter=None)
    told = {"energy_kwh": 20, "departs_s": START + 2 * HOUR}
    favoured = bench.plug_in("favoured", told=told, short_kwh=10, plan=[(START, START + 2 * HOUR, 6.9)])
    put_off = bench.plug_in("put off", told=told, short_kwh=10, plan=[])
    bench.run(2 * HOUR)
    assert put_off.kwh > 0.6 * favoured.kwh


@pytest.mark.parametrize(("ends_at_zero", "amps"), [(False, 0), (True, 6)])
def test_a_car_whose_pause_would_end_its_transaction_keeps_its_least_current(ends_at_zero, amps):
    bench = Bench(fuse(25), meter=None)
    plan = [(START, START + 600, 11.04), (START + 20 * HOUR, START + 24 * HOUR, 11.04)]
    bench.plug_in(plan=plan, told={"ends_at_zero": ends_at_zero})
    bench.run(1800)
    assert bench.permitted_a() == [amps]


def test_where_the_plan_is_followed_equal_cars_do_not_swap_a_cut_at_each_report():
    bench = charging(36, cars=({}, {}), follows_plan=True)
    bench.other_a = (10, 10, 10)
    seen = set()
    for _ in range(10):
        bench.run(60)
        seen.add(tuple(bench.permitted_a()))
    assert len(seen) == 1
