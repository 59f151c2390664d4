"""What is assumed for a driver who says nothing, and for a charger whose clock is wrong."""

import pytest

from tests.support.oracle import energy_kwh, stamp
from tests.support.site import EVENING, HOUR, everything

NIGHTS = {"price": 0.3, "windows": [{"start": "01:00", "end": "06:00", "price": 0.1}]}


def earlier_stays(site, driver, hours, kwh, days=12):
    events = []
    for day in range(1, days + 1):
        stay = {"charger": "x", "session": f"{driver}{day}", "driver": driver}
        events.append(stay | {"id": f"in {driver}{day}", "type": "plug_in", "at": site.at(-24 * day)})
        events.append(
            stay
            | {"id": f"out {driver}{day}", "type": "plug_out", "at": site.at(hours - 24 * day), "delivered_kwh": kwh}
        )
    assert {each["status"] for each in site.send("POST", "/areas/a/events", events)["items"]} == {201}


@pytest.fixture
def area(site):
    site.area(objective="cost", time_of_use=NIGHTS, expect_arrivals=False)
    site.charger("x", control="on_off")


def planned(site, **says):
    site.event("x", "plug_in", **says)
    site.plan()
    return site.poll("x")


@pytest.mark.usefixtures("area")
@pytest.mark.parametrize("solver", ["auto", "milp"])
def test_a_driver_who_leaves_early_is_filled_early(site, solver):
    site.area(objective="cost", time_of_use=NIGHTS, expect_arrivals=False, solver=solver)
    earlier_stays(site, "early", 5, 12)
    schedule = planned(site, driver="early")
    assert energy_kwh(schedule, end_s=EVENING + 5 * HOUR) > 11.99
    assert "leaves at about 22:" in schedule["reason"]
    assert "12 earlier stays of this driver" in schedule["reason"]


@pytest.mark.usefixtures("area")
def test_a_driver_who_stays_the_night_waits_but_never_past_the_default_departure(site):
    earlier_stays(site, "late", 20, 28)
    schedule = planned(site, driver="late")
    assert (schedule["start_at"], schedule["departs_at"], schedule["energy_kwh"]) == (site.at(8), site.at(14), 28)
    assert schedule["flags"] == ["learnt_departure", "learnt_energy"]


@pytest.mark.usefixtures("area")
def test_a_stated_wish_wins_and_learning_can_be_turned_off(site):
    earlier_stays(site, "early", 5, 12)
    told = planned(site, driver="early", departs_at=site.at(14), energy_kwh=7)
    assert (told["start_at"], told["energy_kwh"], told["flags"]) == (site.at(8), 7, [])
    site.area(objective="cost", time_of_use=NIGHTS, learn=False, defaults={"departure_times": {"thu": "09:30"}})
    unlearnt = planned(site, driver="early", session="next")
    assert (unlearnt["departs_at"], unlearnt["energy_kwh"]) == (site.at(16.5), 20)


@pytest.mark.usefixtures("area")
def test_a_file_teaches_too_and_a_driver_can_be_erased(site):
    rows = [f"tag/7,{site.at(-24 * day)},{site.at(4 - 24 * day)},9" for day in range(1, 9)]
    file = "\n".join(["RFID,Plug in,Plug out,Energy (kWh)", *rows])
    site.send("POST", "/areas/a/stays", content=file + "\nx,never,never,1", expect=422)
    for _ in range(2):
        imported = site.send("POST", "/areas/a/stays", content=file)
    assert (imported["stays"], imported["drivers"]) == (8, 1)
    assert "8 earlier stays of this driver" in site.event("x", "plug_in", id="1", driver="tag/7")["reason"]

    site.send("DELETE", "/areas/a/drivers/tag%2F7", expect=204)
    assert "tag/7" not in str(everything(site))
    site.event("x", "plug_in", id="1", driver="tag/7", expect=200)
    assert "the area's defaults" in site.event("x", "plug_in", session="next", driver="tag/7")["reason"]


@pytest.mark.usefixtures("area")
@pytest.mark.parametrize("behind_s", [3 * HOUR, 26 * 365 * 24 * HOUR])
def test_a_plug_in_from_a_clock_that_is_behind_is_kept(site, behind_s):
    site.event("x", "plug_in", session="before", at=site.at(-2))
    site.event("x", "plug_out", session="before", at=site.at(-1))
    schedule = site.event("x", "plug_in", at=stamp(site.now - behind_s))
    assert (schedule["ended_at"], schedule["plugged_in_at"], "clock_behind" in schedule["flags"]) == (
        None,
        site.at(0),
        True,
    )
    site.wait(9)
    assert site.event("x", "plug_out", at=stamp(site.now - behind_s))["ended_at"] == site.at(9)


@pytest.mark.usefixtures("area")
def test_a_backlog_is_history_unless_the_car_proves_to_be_there(site):
    long_ago = -60 * 24
    assert site.event("x", "plug_in", at=site.at(long_ago))["periods"] == []
    site.send("GET", "/chargers/x/schedule", expect=404)
    assert site.event("x", "plug_out", at=site.at(long_ago + 9))["ended_at"] == site.at(long_ago + 9)

    site.event("x", "plug_in", session="slow clock", at=site.at(long_ago + 24))
    site.wait(0.25)
    site.event("x", "update", session="slow clock", at=site.at(long_ago + 24.25), delivered_kwh=0)
    assert site.poll("x")["plugged_in_at"] == site.at(0)
