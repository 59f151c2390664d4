"""Limits on each phase, and a live meter, judged by what the fuse carried."""

import numpy as np
import pytest

from app.simulation.cars import SimulatedCar
from tests.support.oracle import power_kw, stamp
from tests.support.site import everything

MODULATES = {"max_power_kw": 11.04, "control": "modulate"}
STRAIGHT, ROTATED = [["L1", "L2", "L3"]] * 3, [["L1", "L2", "L3"], ["L2", "L3", "L1"], ["L3", "L1", "L2"]]
on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def read(site, amps, expect=200, **fields):
    return site.send(
        "POST", "/areas/a/readings", {"currents_a": amps if isinstance(amps, list) else [amps] * 3, **fields}, expect
    )


def offered_a(site, charger="x", later_s=0):
    [schedule] = [each for each in site.schedules() if each["charger"] == charger]
    return round(power_kw([schedule], site.now + later_s) / 0.69, 1)


def plug_in(site, name="x", energy_kwh=60, hours=4, **says):
    site.charger(name, phases=3, **MODULATES)
    site.event(name, "plug_in", energy_kwh=energy_kwh, departs_at=site.at(hours), **says)


@on_sqlite
@pytest.mark.parametrize(("wirings", "hours"), [(STRAIGHT, 2.6), (ROTATED, 1.2)])
def test_one_phase_cars_keep_each_phase_and_use_all_that_they_are_wired_to(site, garage, wirings, hours):
    lot = garage(limit_a=16)
    says = {"energy_kwh": 2.8, "departs_at": site.at(hours)}
    bays = [
        lot.plug_in(str(n), SimulatedCar(2.8, 16, 1), says, wiring=wiring, **MODULATES)
        for n, wiring in enumerate(wirings)
    ]
    lot.run(round(60 * hours))
    assert [bay.car.got_kwh for bay in bays] == pytest.approx([2.8] * 3, abs=0.12)
    assert lot.most_a <= 16.01
    assert min(amps for bay in bays for _, _, amps in bay.offers) >= 6


def test_a_one_phase_charger_without_wiring_counts_on_every_phase(site):
    site.area(limit_a=32, solver="uncoordinated")
    starts = [
        site.car(name, 7, 9, **more)["start_at"]
        for name, more in (("a", {"wiring": ["L2"]}), ("b", {"wiring": ["L3"]}), ("c", {}))
    ]
    assert starts == [site.at(0), site.at(0), site.at(1)]
    assert np.max(site.plan()["phases"]["currents_a"], axis=1) == pytest.approx([30.43] * 3, abs=0.01)


def test_chargers_between_phases_add_as_phasors_in_a_live_area(site):
    site.area(limit_a=55.6, voltage=120, solver="uncoordinated")
    for name, wiring in (("a", "L1-L2"), ("b", "L3-L1"), ("c", "L2-L3"), ("d", "L1-L2")):
        schedule = site.car(name, 6.6, 9, max_power_kw=6.6, wiring=[wiring])
        assert (schedule["start_at"], schedule["periods"][0]["current_a"]) == (site.at(name == "d"), 31.75)


def test_a_dc_charger_has_no_least_current(site):
    site.area(limit_a=4)
    [period] = site.car("x", 5, 2, max_power_kw=50, control="modulate", dc=True)["periods"]
    assert (period["power_kw"], period["current_a"]) == (2.76, None)


def test_a_reading_cuts_at_once_and_the_lowest_priority_first(site):
    site.area(limit_a=40, meter={"margin_a": 1})
    plug_in(site, "x", priority=1)
    plug_in(site, "y")
    site.plan()
    site.wait(seconds=100)
    read(site, 35)
    assert (offered_a(site, "x"), offered_a(site, "y")) == (16, 16)
    site.wait(seconds=1)
    assert read(site, [35, 48, 35])["schedules_changed"]
    assert (offered_a(site, "x"), offered_a(site, "y")) == (16, 7)


@on_sqlite
def test_a_heat_pump_that_cycles_does_not_start_and_stop_the_car(site, garage):
    lot = garage(limit_a=20, meter={"timeout_s": 600})
    lot.has_meter = True
    bay = lot.plug_in("x", SimulatedCar(60, 16), {"energy_kwh": 60, "departs_at": site.at(5)}, phases=3, **MODULATES)
    for _ in range(9):
        for lot.other_a in ([15, 2, 2], [2, 2, 2]):
            lot.run(8, step=2)
    assert (bay.starts <= 1, lot.most_a <= 20) == (True, True)
    lot.run(60)
    assert bay.car.amps == 16


def test_room_that_the_forecast_did_not_expect_is_used_until_the_meter_is_lost(site):
    site.area(limit_a=25, meter={"margin_a": 1, "timeout_s": 60})
    site.series("base_load_kw", [17.25, 4, 4, 4])
    read(site, 15, at=site.at(-50))
    plug_in(site)
    assert offered_a(site) == 0
    read(site, 2)
    site.plan()
    assert offered_a(site, later_s=200) == 16

    site.wait(seconds=61)
    site.work()
    assert (offered_a(site, later_s=200), offered_a(site, later_s=7200)) == (0, 9)
    assert "has been silent" in site.send("GET", "/areas/a/plan")["warnings"][-1]
    assert 'valleyfill_meter_lost{area="a",circuit=""} 1.0' in site.client.get("/metrics").text
    assert site.send("GET", "/areas/a/meters")["items"][0]["status"] == "lost"


def test_late_repeated_and_impossible_readings_raise_nothing(site):
    site.area(limit_a=25)
    read(site, 16)
    plug_in(site)
    site.plan()
    site.wait(seconds=30)
    assert read(site, 0, at=stamp(site.now - 40))["late"] == 1
    read(site, 0, at=stamp(site.now - 30))
    before = everything(site)
    for bad, field in (
        ({"power_kw": -900}, "power_kw"),
        ({"power_kw": 11000}, "power_kw"),
        ({"power_kw": 40, "currents_a": [1, 1, 1]}, "power_kw"),
        ({"currents_a": [0, 0, 0], "at": site.at(1)}, "at"),
        ({"power_kw": 0, "circuit": "nowhere"}, "circuit"),
        ([{"power_kw": 0}, {}], "[1].power_kw"),
    ):
        assert site.send("POST", "/areas/a/readings", bad, expect=422)["errors"][0]["field"] == field
    assert everything(site) == before
    site.plan()
    assert offered_a(site, later_s=300) == 8


def test_a_reading_that_changes_nothing_queues_no_job(site):
    site.area(limit_a=40)
    read(site, 5)
    plug_in(site)
    site.plan()
    for amps in (21, 21.1, 20.9, 23, 21):
        site.wait(seconds=10)
        read(site, amps)
        assert site.work() == 0


def test_a_circuit_has_a_meter_of_its_own(site):
    site.area(circuits=[{"id": "garage", "limit_a": 20, "meter": {"margin_a": 0}}])
    read(site, [3, 11, 3], circuit="garage")
    site.charger("x", phases=3, circuit="garage", **MODULATES)
    assert site.event("x", "plug_in", participates=False)["periods"][0]["current_a"] == 9
    assert site.send("GET", "/areas/a/readings?circuit=garage")["items"][0]["highest_a"] == [3, 11, 3]


def test_currents_that_contradict_the_wiring_are_reported(site):
    site.area(limit_a=32)
    site.car("x", 30, 5, wiring=["L1"])
    for _ in range(3):
        site.wait(seconds=60)
        site.event("x", "update", currents_a=[30])
        read(site, [1, 31, 1])
    assert site.send("GET", "/areas/a/meters")["items"][0]["suspect_chargers"] == ["x"]
    assert "contradicts the wiring of x" in site.plan()["warnings"][-1]


def test_base_load_is_forecast_from_the_readings(site):
    site.area(limit_kw=50)
    noise, quarters = np.random.default_rng(0).normal(0, 2, 960), np.arange(-960, 0)
    load_kw = 20 + 10 * np.sin(quarters * np.pi / 48) + noise
    site.send(
        "POST",
        "/areas/a/readings",
        [{"at": site.at(n / 4), "power_kw": kw} for n, kw in zip(quarters, load_kw, strict=True)],
    )
    read(site, 29)
    plan = site.plan()
    assert plan["load"]["base_load_kw"][2:] == pytest.approx(20 + 10 * np.sin(np.arange(2, 96) * np.pi / 48), abs=3)
    assert plan["estimated"][0]["series"] == "base_load_kw"
    error = site.send("GET", "/areas/a/meters")["items"][0]["forecast_error"]
    assert error["forecast_kw"] < 0.9 * error["same_as_yesterday_kw"]
    assert sum(len(row.numbers) for row in everything(site)["readings"]) < 5000 * 11
