"""Cars that do not do as planned, judged by what they got and what the fuse carried."""

import pytest

from app.simulation.cars import SimulatedCar
from tests.support.oracle import spans

pytestmark = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def wants(site, energy_kwh, hours, **more):
    return {"energy_kwh": energy_kwh, "departs_at": site.at(hours), **more}


@pytest.mark.parametrize("idle", [SimulatedCar(1.5), SimulatedCar(9, sleeps_until_s=2**40)], ids=["full", "asleep"])
def test_a_car_that_draws_nothing_loses_its_room(site, garage, idle):
    lot = garage(limit_kw=7.36)
    lot.plug_in("idle", idle, wants(site, 14, 2, priority=1))
    hungry = lot.plug_in("hungry", SimulatedCar(9), wants(site, 9, 2))
    lot.run(120)
    assert (hungry.car.got_kwh, lot.most_kw) == (pytest.approx(9, abs=0.1), pytest.approx(7.36))
    assert "draws_nothing" in site.poll("idle")["flags"]


def test_a_car_that_wakes_is_filled(site, garage):
    lot = garage()
    bay = lot.plug_in("x", SimulatedCar(5, sleeps_until_s=site.now + 3000), wants(site, 5, 2))
    lot.run(120)
    assert bay.car.got_kwh == pytest.approx(5, abs=0.1)


@pytest.mark.parametrize("control", ["delay", "on_off", "modulate"])
def test_a_guess_is_no_cap_and_a_stated_need_is(site, garage, control):
    lot = garage(defaults={"energy_kwh": 4})
    guessed = lot.plug_in("guessed", SimulatedCar(7.5), {"departs_at": site.at(2)}, control=control, phases=1)
    stated = lot.plug_in("stated", SimulatedCar(9), wants(site, 4, 2), control=control, phases=1)
    lot.run(120, step=8)
    assert (guessed.car.got_kwh, stated.car.got_kwh) == (7.5, pytest.approx(4, abs=0.1))


def test_a_car_that_stays_on_short_goes_on(site, garage):
    lot = garage()
    bay = lot.plug_in("x", SimulatedCar(20), wants(site, 6, 0.3))
    assert bay.schedule["periods"][-1]["end"] == site.at(0.3)
    lot.run(72)
    assert bay.car.got_kwh == pytest.approx(6, abs=0.1)


@pytest.mark.parametrize("says", [{}, {"max_power_kw": 3.68}, {"phases": 1}])
def test_a_one_phase_car_gets_its_current_on_a_three_phase_charger(site, garage, says):
    lot = garage()
    bay = lot.plug_in(
        "x", SimulatedCar(5, 16, 1), wants(site, 5, 1.6, **says), max_power_kw=22.08, control="modulate", phases=3
    )
    lot.run(96)
    assert bay.car.got_kwh == pytest.approx(5, abs=0.1)
    assert bay.schedule["periods"][-1]["power_kw"] == pytest.approx(3.68)


@pytest.mark.parametrize("control", ["delay", "modulate"])
def test_a_tapering_car_is_filled_in_one_start_and_few_periods(site, garage, control):
    lot = garage()
    car = SimulatedCar(12, 16, taper_kwh=6)
    bay = lot.plug_in("x", car, wants(site, 12, 3), max_power_kw=11.04, control=control, phases=3)
    lot.run(180)
    assert (car.got_kwh, bay.starts, len(bay.schedule["periods"]) <= 5) == (pytest.approx(12, abs=0.15), 1, True)


def test_a_lone_car_with_nothing_to_gain_charges_at_once(site):
    site.area()
    site.wait(seconds=100)
    site.car("x", 20, 9, control="on_off")
    site.plan()
    assert [start for start, _, _ in spans(site.poll("x"))] == [site.now]


@pytest.mark.parametrize(
    "misread",
    [lambda kwh: kwh + 5321.7, lambda kwh: 1000 * kwh, lambda kwh: kwh if kwh < 3 else kwh - 3],
    ids=["a lifetime register", "Wh", "a reset"],
)
def test_impossible_readings_are_not_believed(site, garage, misread):
    car = SimulatedCar(40)
    car.reading = lambda _: {"delivered_kwh": misread(car.got_kwh)}
    lot = garage()
    bay = lot.plug_in("x", car, wants(site, 7, 2))
    lot.run(80)
    assert (car.got_kwh, bay.schedule["delivered_kwh"]) == pytest.approx((7, 7), abs=0.2)
    assert "implausible_reading" in bay.schedule["flags"]


def test_each_connector_has_its_own_session_and_its_own_room(site, garage):
    lot = garage(limit_kw=7.36)
    bays = [lot.plug_in("twin", SimulatedCar(4), wants(site, 4, 1.5), connector) for connector in (1, 2)]
    lot.run(88)
    assert [bay.car.got_kwh for bay in bays] + [lot.most_kw] == pytest.approx([4, 4, 7.36], abs=0.1)
    assert site.poll("twin")["connector"] == 2
    site.send("GET", "/chargers/twin/schedule?connector=3", expect=404)


def test_a_minimum_comes_at_once_and_the_rest_waits(site):
    site.area(objective="cost")
    site.series("tariff", [3, 3, 3, 1, 3])
    site.charger("x", control="on_off")
    site.event("x", "plug_in", **wants(site, 10.5, 5, min_energy_kwh=3.5))
    site.plan()
    assert [(start - site.now, end - site.now) for start, end, _ in spans(site.poll("x"))] == [
        (0, 1800),
        (10800, 14400),
    ]


def test_a_stay_past_the_horizon_uses_the_prices_that_are_known(site):
    site.area(objective="cost", horizon_hours=6)
    site.series("tariff", [3] * 30 + [1] + [3] * 5)
    site.car("x", 7, 36)
    site.plan()
    assert site.poll("x")["start_at"] == site.at(30)


def test_a_repeated_soc_and_new_defaults_leave_the_need_alone(site):
    site.area(solver="uncoordinated")
    for name, says in (("told", {"soc": 0.7}), ("silent", {})):
        site.charger(name)
        site.event(name, "plug_in", **says)
    site.wait(1)
    site.area(solver="uncoordinated", defaults={"energy_kwh": 50, "battery_kwh": 100, "departure_time": "19:00"})
    assert site.event("told", "update", soc=0.7)["energy_kwh"] == 20
    assert site.event("silent", "update", transaction_id=1)["energy_kwh"] == 20


def test_a_blocked_charger_gives_up_its_room_and_says_so(site):
    site.area(limit_kw=7)
    site.car("faulty", 14, 2, control="on_off")
    site.poll("faulty")
    site.car("next", 14, 2, control="on_off")
    blocked = site.event("faulty", "update", blocked=True)
    site.plan()
    assert (blocked["state"], blocked["energy_kwh"], blocked["shortfall_kwh"]) == ("blocked", 0, 14)
    assert site.poll("next")["shortfall_kwh"] < 0.4
    concerns = site.send("GET", "/areas/a/attention")["items"]
    assert ("charger", "faulty") in {(each["kind"], each["subject"]) for each in concerns}
    site.event("next", "plug_out")
    assert site.event("faulty", "update", blocked=False)["state"] == "charging"


def test_a_least_current_is_learnt_and_remembered_for_the_driver(site, garage):
    lot = garage(limit_a=14)
    charger = {"max_power_kw": 11.04, "control": "modulate", "phases": 3}
    car = SimulatedCar(5, 16, least_amps=9)
    bay = lot.plug_in("x", car, wants(site, 5, 1.5, driver="tag"), **charger)
    lot.plug_in("y", SimulatedCar(20, 16), wants(site, 20, 1.5), **charger)
    lot.run(90)
    lot.plug_out(bay)
    site.series("base_load_kw", [1] * 30)
    again = site.event("x", "plug_in", session="next", driver="tag", **wants(site, 4, 6))
    assert car.got_kwh > 2
    assert min(each["current_a"] for each in again["periods"]) >= 9


def test_a_change_of_the_areas_voltage_reaches_its_chargers_and_their_cars(site):
    site.area(limit_a=16)
    site.charger("own", voltage=120)
    site.car("x", 30, 2, max_power_kw=11.04, control="modulate", phases=3)
    site.area(limit_a=16, voltage=200)
    follows, own = (site.send("GET", f"/chargers/{name}") for name in ("x", "own"))
    assert (follows["voltage"], follows["min_power_kw"], own["voltage"]) == (200, 3.6, 120)
    assert [(each["power_kw"], each["current_a"]) for each in site.poll("x")["periods"]] == [(9.6, 16)]
