"""The site's bill: tariffs, demand charges worked out on paper, and what cars really drew. All figures are made up."""

from itertools import pairwise

import pytest

from app.service.jobs.periodic import prune
from app.simulation.cars import SimulatedCar
from tests.support.oracle import power_kw, seconds, stamp
from tests.support.site import EVENING, HOUR

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
MODULATES = {"max_power_kw": 11.04, "control": "modulate"}
STEPS = [{"from_kw": kw, "price": fee} for kw, fee in ((0, 125), (2, 200), (5, 325), (10, 450), (15, 575))]
NORWAY = {"steps": STEPS, "window_minutes": 60, "peaks": 3}


def load(site, start, *quarters_kw, kind="base_load_kw"):
    site.series(kind, list(quarters_kw), (seconds(start) - EVENING) / HOUR, 15)


def bill(site, month=None):
    return site.send("GET", "/areas/a/bill" + (f"?month={month}" if month else ""))


def highest_kw(site, hours):
    return max(power_kw(site.schedules(), site.now + 300 * n) for n in range(12 * hours))


def test_norway_pays_the_step_of_the_mean_of_three_hours_on_different_days(site):
    site.area(timezone="Europe/Oslo", time_of_use={"price": 1}, demand_charge=NORWAY)
    load(site, "2026-01-05T17:00:00+01:00", 12, 12, 12, 12, 11, 11, 11, 11)  # the day's second hour does not count
    load(site, "2026-01-06T08:30:00+01:00", 20, 20, 16, 16)  # 10 and 8 kW, since it spans two hours
    load(site, "2026-01-07T00:00:00+01:00", 8, 8, 8, 8)  # in UTC, still the 6th
    load(site, "2026-01-08T12:00:00+01:00", 24)
    load(site, "2025-12-31T23:00:00+01:00", 40, 40, 40, 40)
    managed = bill(site)["managed"]
    # (12 + 10 + 8) / 3 is just on the step from 10 kW. The energy is 23 + 18 + 8 + 6 kWh.
    assert (managed["billed_kw"], managed["demand_charge"], managed["import_cost"], managed["total"]) == (
        10,
        450,
        55,
        505,
    )


@on_sqlite
def test_flanders_pays_the_mean_of_its_months_with_a_floor_on_each(site):
    site.area(timezone="Europe/Brussels", demand_charge={"price_per_kw": 4, "min_kw": 2.5, "months": 12})
    load(site, "2024-12-10T18:00:00Z", 50)  # 13 months ago
    load(site, "2025-11-10T18:00:00Z", 3, 6, 3)
    load(site, "2025-12-10T18:00:00Z", 1)
    load(site, "2026-01-10T18:00:00Z", 3.5)
    found = bill(site)
    assert (found["managed"]["billed_kw"], found["managed"]["demand_charge"]) == (4, 16)  # (6 + 2.5 + 3.5) / 3
    assert found["unpriced_kwh"] == 0.875


@on_sqlite
def test_a_us_month_pays_its_highest_quarter_hour_or_the_ratchet_less_its_export(site):
    site.area(timezone="America/Denver", time_of_use={"price": 0.1}, demand_charge={"price_per_kw": 15, "ratchet": 0.8})
    load(site, "2025-07-10T20:00:00Z", 100, 200)
    load(site, "2026-01-10T20:00:00Z", 120, 80, 10)
    load(site, "2026-01-10T20:30:00Z", 50, kind="generation_kw")
    load(site, "2026-01-10T20:30:00Z", 0.04, kind="export_price")
    assert bill(site, "2025-07")["managed"]["total"] == 7.5 + 3000
    expected = {"peak_kw": 120, "billed_kw": 160, "import_cost": 5, "export_income": 0.4, "total": 2404.6}
    assert bill(site)["managed"].items() >= expected.items()
    assert site.send("GET", "/areas/a/bill?month=2026-02", expect=422)["errors"][0]["field"] == "month"


def test_the_bill_shows_charging_at_once_and_outlives_the_sessions(site):
    night = {"price": 0.3, "windows": [{"start": "22:00", "end": "06:00", "price": 0.1}]}
    site.area(objective="bill", time_of_use=night, demand_charge={"price_per_kw": 10})
    site.car("x", 16, 13, **MODULATES)
    site.plan()
    site.wait(13)
    site.event("x", "plug_out")
    before = bill(site)
    assert before["managed"]["peak_kw"] == pytest.approx(16 / 13, abs=0.02)
    assert (before["unmanaged"]["peak_kw"], before["unmanaged"]["import_cost"]) == pytest.approx((11.04, 4.8), abs=0.01)
    site.wait(48)
    for _ in range(2):
        prune(site.service, 1, 1)
    site.send("GET", "/chargers/x/sessions/s", expect=404)
    for way in ("managed", "unmanaged"):
        assert bill(site)[way] == pytest.approx(before[way], abs=1e-3)


@on_sqlite
def test_readings_go_before_base_load(site):
    site.area(time_of_use={"price": 1}, demand_charge={"price_per_kw": 2})
    site.series("base_load_kw", [30, 4], -0.5, 15)
    site.send(
        "POST", "/areas/a/readings", [{"at": stamp(EVENING - s), "power_kw": kw} for s, kw in ((1700, 6), (1000, 10))]
    )
    assert bill(site)["managed"]["total"] == 2 * 8 + (8 + 4) / 4


@on_sqlite
@pytest.mark.parametrize(
    ("charge", "history", "free_kw"),
    [
        ({"price_per_kw": 10}, {}, 3),  # as low as fills the car
        ({"price_per_kw": 10}, {"2026-01-02": 6}, 6),
        ({"price_per_kw": 10, "min_kw": 7}, {}, 7),
        ({"price_per_kw": 10}, {"2025-12-02": 10, "2025-11-02": 8}, 7.2),  # the month will come near that anyway
        (NORWAY, {}, 3),
        (NORWAY, {"2026-01-02": 7, "2026-01-03": 6, "2026-01-04": 5}, 9.8),  # the step is paid for, up to 10 kW
        (NORWAY, {"2026-01-02": 14, "2026-01-03": 3}, 7.7),  # (14 + 2 * 7.7) / 3 stays under 10
    ],
)
def test_the_cheap_hour_is_used_up_to_the_peak_that_costs_nothing(site, charge, history, free_kw):
    site.area(objective="bill", demand_charge=charge)
    site.series("base_load_kw", [0] * 48, -24)
    for day, kw in history.items():
        load(site, f"{day}T03:00:00Z", *[kw] * 4)
    site.series("tariff", [0.3, 0.1, 0.3, 0.3])
    site.car("x", 12, 4, **MODULATES)
    assert highest_kw(site, 4) == pytest.approx(free_kw, abs=0.05)  # already in the plug-in's answer
    assert site.plan()["status"] == "complete"
    assert highest_kw(site, 4) == pytest.approx(free_kw, abs=0.05)


@on_sqlite
def test_an_oven_early_in_an_hour_leaves_less_for_the_rest_of_it(site):
    site.area(objective="bill", demand_charge={"price_per_kw": 10, "window_minutes": 60, "min_kw": 8})
    site.series("base_load_kw", [12, 12, *[0] * 200], 0, 15)
    site.series("tariff", [0.1, 0.2, 0.3, 0.3])
    site.wait(0.5)
    site.car("x", 12, 4, **MODULATES)
    site.plan()
    assert [power_kw(site.schedules(), site.now + s) for s in (600, 2400)] == pytest.approx([4, 8], abs=0.05)


@on_sqlite
def test_real_cars_keep_the_paid_peak_without_pausing_again_and_again(site, garage):
    lot = garage(objective="bill", demand_charge={"price_per_kw": 10, "min_kw": 13})
    site.series("tariff", [0.3, 0.1, 0.2, 0.2])
    says = {"energy_kwh": 19, "departs_at": site.at(4)}
    bays = [lot.plug_in(name, SimulatedCar(19, 16), says, phases=3, **MODULATES) for name in "xy"]
    lot.run(240)
    assert [bay.car.got_kwh for bay in bays] == pytest.approx([19, 19], abs=0.15)
    assert bill(site)["managed"]["peak_kw"] <= 13.1
    assert max(1 + sum(one[1] < other[0] for one, other in pairwise(bay.car.drawn)) for bay in bays) <= 3


@on_sqlite
def test_a_car_that_needs_more_than_was_guessed_goes_on_under_the_peak(site, garage):
    charge = {"price_per_kw": 10, "min_kw": 6}
    lot = garage(
        objective="bill",
        demand_charge=charge,
        time_of_use={"price": 0.2},
        defaults={"energy_kwh": 3, "departure_time": "18:00"},
    )
    bay = lot.plug_in("x", SimulatedCar(9, 16), {}, phases=3, **MODULATES)
    lot.run(150)
    assert bay.car.got_kwh == pytest.approx(9, abs=0.1)
    assert bill(site)["managed"]["peak_kw"] <= 6.1


@on_sqlite
def test_retail_adds_the_months_grid_fee_charges_and_tax_unless_a_tariff_is_posted(site):
    fees = [
        {"start": "18:00", "end": "19:00", "price": price, "months": [month]} for month, price in ((1, 0.3), (2, 0.9))
    ]
    retail = {"charges_per_kwh": 0.1, "tax": 0.25, "export_at_wholesale": True}
    site.area(
        objective="bill", retail=retail, time_of_use={"price": 0.2, "windows": fees}, horizon_hours=4, slot_minutes=60
    )
    site.series("wholesale_price", [0.5, 0.4, 0.1])
    site.series("tariff", [7], 2)
    assert site.send("GET", "/areas/a/series/tariff")["values"] == [1, 1, 7, None]
    assert site.send("GET", "/areas/a/series/export_price")["values"] == [0.5, 0.4, 0.1, None]
    plan = site.plan()
    assert plan["load"]["tariff"][3] == pytest.approx((1 / 3 + 0.3) * 1.25)
    assert "tariff" in {each["series"] for each in plan["estimated"]}
    site.series("wholesale_price", [0] * 48, 17 * 24)
    turn = f"start={site.at(17 * 24 + 1)}&end={site.at(18 * 24 + 2)}"  # from 31 January to 1 February, at 18:00
    assert site.send("GET", f"/areas/a/series/tariff?{turn}")["values"][::24] == [0.5, 1.25]


@on_sqlite
@pytest.mark.parametrize(
    ("charge", "field"),
    [
        ({}, "price_per_kw"),
        ({"price_per_kw": 1, "steps": STEPS}, "price_per_kw"),
        ({"price_per_kw": 1, "window_minutes": 45}, "window_minutes"),
        ({"steps": STEPS[1:]}, "steps[0].from_kw"),
        ({"steps": [STEPS[0], STEPS[2], STEPS[1]]}, "steps[2]"),
    ],
)
def test_a_demand_charge_that_makes_no_sense_is_refused_by_its_field(site, charge, field):
    refusal = site.send("PUT", "/areas/a", {"timezone": "UTC", "demand_charge": charge}, 422)
    assert refusal["errors"][0]["field"] == f"demand_charge.{field}"
