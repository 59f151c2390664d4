"""What waiting may cost drivers: the `risk`, statements that prove too late, and the record of both."""

import pytest

from tests.support.oracle import energy_kwh
from tests.support.site import EVENING, HOUR

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
NIGHTS = {"price": 0.3, "windows": [{"start": "01:00", "end": "06:00", "price": 0.1}]}


def garage_with(site, stays, **area):
    """Each earlier stay is (driver, hours that it lasted, hours that were stated)."""
    site.area(objective="cost", time_of_use=NIGHTS, expect_arrivals=False, **area)
    site.charger("x", control="on_off")
    events = []
    for day, (driver, hours, stated) in enumerate(stays, 1):
        stay = {"charger": "x", "session": f"day {day}", "driver": driver}
        says = {} if stated is None else {"departs_at": site.at(stated - 24 * day)}
        events.append(stay | says | {"id": f"in {day}", "type": "plug_in", "at": site.at(-24 * day)})
        events.append(
            stay | {"id": f"out {day}", "type": "plug_out", "at": site.at(hours - 24 * day), "delivered_kwh": 7}
        )
    site.send("POST", "/areas/a/events", events)


def planned(site, **says):
    site.event("x", "plug_in", **says)
    site.plan()
    return site.poll("x")


@on_sqlite
@pytest.mark.parametrize(("risk", "waits"), [(0, False), (0.01, False), (0.1, True)])
def test_the_risk_decides_whether_a_driver_who_sometimes_leaves_early_waits(site, risk, waits):
    garage_with(site, [("tag", 4 if day % 5 == 0 else 14, None) for day in range(25)], risk=risk)
    schedule = planned(site, driver="tag")
    assert (energy_kwh(schedule, end_s=EVENING + 4 * HOUR) < 1) == waits


@on_sqlite
def test_with_no_risk_a_car_with_no_history_charges_at_once_and_a_stated_one_still_waits(site):
    garage_with(site, [], risk=0)
    assert planned(site)["start_at"] == site.at(0)
    assert planned(site, session="told", energy_kwh=7, departs_at=site.at(14))["start_at"] == site.at(8)


@on_sqlite
@pytest.mark.parametrize(("driver", "first_hour"), [("late", 0), ("true", 8)])
def test_a_driver_whose_statements_were_too_late_is_filled_before_really_leaving(site, driver, first_hour):
    garage_with(site, [("late", 6, 14), ("true", 14, 14)] * 15)
    schedule = planned(site, driver=driver, energy_kwh=7, departs_at=site.at(14))
    assert energy_kwh(schedule, EVENING + first_hour * HOUR, EVENING + (first_hour + 5) * HOUR) == pytest.approx(7)
    assert schedule["departs_at"] == site.at(14)


def test_the_service_level_counts_what_waiting_cost_and_saved(site):
    garage_with(site, [("tag", 14, 14)])
    for name in ("leaves-early", "no-time", "full-early"):
        site.charger(name)
    for name, hours in (("x", 14), ("leaves-early", 14), ("no-time", 0.5), ("full-early", 2)):
        site.event(name, "plug_in", energy_kwh=7, departs_at=site.at(hours), participates=hours > 2)
    site.wait(0.5)
    site.event("no-time", "plug_out", delivered_kwh=3.5)
    site.event("full-early", "update", delivered_kwh=2, power_kw=0)
    site.wait(3)
    site.event("leaves-early", "plug_out", delivered_kwh=0)
    site.event("full-early", "plug_out", delivered_kwh=2)
    site.wait(10)
    site.event("x", "plug_out", delivered_kwh=7)
    level = site.send("GET", "/areas/a/service-level")
    assert (level["stays"], level["stays_short"], level["energy_short_kwh"], level["saving"]) == (4, 1, 7, 1.4)
    assert site.send("GET", f"/areas/a/service-level?start={site.at(5)}")["stays"] == 1
    refusal = site.send("GET", f"/areas/a/service-level?start={site.at(5)}&end={site.at(4)}", expect=422)
    assert refusal["errors"][0]["field"] == "end"


@on_sqlite
def test_an_ended_bill_stays_when_the_tariff_is_corrected(site):
    garage_with(site, [])
    session_id = site.event("x", "plug_in", energy_kwh=7, participates=False)["session_id"]
    site.wait(2)
    site.event("x", "plug_out", delivered_kwh=7)
    site.series("tariff", [9, 9])
    assert site.send("GET", f"/sessions/{session_id}/schedule")["bill"] == 2.1
