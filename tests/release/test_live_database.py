"""What was under way when a release was stopped goes on in today's code. It is judged through the routes alone."""

import pytest

from tests.release.equipment import Fuse, ocpp_bench, restored_charger
from tests.release.recordings import RELEASES, dialect_of, load_dump, read
from tests.support.ocpp_bench import Box, most_held_a
from tests.support.oracle import energy_kwh, seconds

TOLERANCE_A = 0.05
LEAST_KWH = 0.6  # a little under half an hour at 6 A on one phase


def releases_with(fact):
    return pytest.mark.parametrize("release", [each for each in RELEASES if fact in read(each, "sqlite")])


@pytest.fixture
def database_url(database_url, release):
    """The release's database, which the `database` fixture then migrates."""
    load_dump(release, database_url)
    return database_url


@pytest.fixture
def recorded(release, database_url):
    return read(release, dialect_of(database_url))


@pytest.fixture
def site(site, recorded):
    site.wait(seconds=recorded["now_s"] - site.now)
    return site


def play(site, fuse, minutes):
    """Every five minutes a reading, a plan, polls and reports. Returns the highest current that any phase carried."""
    most_a = 0
    for _ in range(minutes // 5):
        fuse.read(site)
        for length_s in (5, 295):
            site.work()
            fuse.poll(site)
            most_a = max(most_a, fuse.charge(site.now, site.now + length_s))
            site.wait(seconds=length_s)
        fuse.report(site)
    return most_a


def by_charger(site, area):
    return {schedule["charger"]: schedule for schedule in site.schedules(area)}


@releases_with("fuse")
def test_the_cars_go_on_charging_with_every_phase_within_its_limit(site, recorded):
    fuse = Fuse.restored(recorded["fuse"])
    before = by_charger(site, fuse.area)
    charging = [(bay, bay.car.got_kwh) for bay in fuse.bays if bay.car.amps]
    assert len(charging) > 1

    assert play(site, fuse, 10) <= fuse.limit_a + TOLERANCE_A
    for bay in fuse.bays:
        bay.is_online = True
    assert play(site, fuse, 10) <= fuse.limit_a + TOLERANCE_A
    rise_a = fuse.limit_a + 4 - max(fuse.currents_a(site.now - 1))
    assert rise_a < fuse.limit_a / 3, "the limit does not bind"
    fuse.other_a = [amps + rise_a for amps in fuse.other_a]
    assert play(site, fuse, 10) <= fuse.limit_a + TOLERANCE_A

    after = by_charger(site, fuse.area)
    for bay, earlier_kwh in charging:
        assert bay.car.got_kwh > earlier_kwh + LEAST_KWH, bay.name
    for bay in fuse.bays:
        assert after[bay.name]["session_id"] == before[bay.name]["session_id"]
        assert after[bay.name]["delivered_kwh"] == pytest.approx(bay.car.got_kwh, abs=0.01)
    assert site.send("GET", f"/areas/{fuse.area}/meters")["items"][0]["status"] == "live"
    assert site.send("GET", f"/areas/{fuse.area}/plan")["solver"] != "fallback"


@releases_with("links")
def test_an_ocpp_charger_that_reconnects_continues_its_transaction_and_gets_a_profile(site, recorded):
    links = recorded["links"]
    chargers = [restored_charger(old["charger"]) for old in links["boxes"]]
    earlier_kwh = [charger.transactions[1].car.got_kwh for charger in chargers]
    with ocpp_bench(site) as bench:
        bench.boxes += [Box(bench, charger, old["key"]) for charger, old in zip(chargers, links["boxes"], strict=True)]
        bench.settle()
        for _ in range(6):
            bench.play(5)
            assert most_held_a(chargers, site.now) <= links["limit_a"] + TOLERANCE_A
        live = by_charger(site, links["area"])

        for box, old, kwh in zip(bench.boxes, links["boxes"], earlier_kwh, strict=True):
            transaction = box.charger.transactions[1]
            sent = [each for each in box.profiles() if each["chargingProfilePurpose"] == "TxProfile"]
            assert {each["transactionId"] for each in sent} == {transaction.id}
            assert bench.link(box.charger.id)["problems"] == []
            assert live[box.charger.id]["session_id"] == old["session_id"]
            assert transaction.car.got_kwh > kwh + LEAST_KWH

            box.call(*box.charger.stop(1, site.now))
            ended = site.send("GET", f"/sessions/{old['session_id']}/schedule")
            assert seconds(ended["ended_at"]) == site.now
            assert ended["delivered_kwh"] == pytest.approx(transaction.car.got_kwh, abs=0.01)


@releases_with("drivers")
def test_weekly_wishes_apply_to_a_new_plug_in(site, recorded):
    weekly = recorded["drivers"]["weekly"]
    schedule = site.event(recorded["drivers"]["vacant_charger"], "plug_in", driver=weekly["driver"])
    assert schedule["departs_at"] == weekly["departs_at"]
    assert schedule["energy_kwh"] == pytest.approx(weekly["kwh"], abs=0.01)


@releases_with("drivers")
def test_a_driver_key_still_shows_its_car(site, recorded):
    weekly = recorded["drivers"]["weekly"]
    car = site.send("GET", "/car", headers={"Authorization": f"Bearer {weekly['key']}"})
    assert car["charger"] == weekly["charger"]
    assert car["stay"]["departs_at"] == weekly["departs_at"]
    assert car["stay"]["has_weekly"]


@releases_with("drivers")
def test_learnt_stays_apply_to_a_new_plug_in(site, recorded):
    learnt = recorded["drivers"]["learnt"]
    charger = recorded["drivers"]["vacant_charger"]
    site.event(charger, "plug_in", driver=learnt["driver"])
    site.plan(site.send("GET", f"/chargers/{charger}")["area"])
    schedule = site.poll(charger)
    assert {"learnt_departure", "learnt_energy"} <= set(schedule["flags"])
    assert f"{learnt['stays']} earlier stays of this driver" in schedule["reason"]
    an_hour_later_s = seconds(learnt["leaves_at"]) + 3600
    assert energy_kwh(schedule, end_s=an_hour_later_s) > learnt["kwh"] - 0.1
