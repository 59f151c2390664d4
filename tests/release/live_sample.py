"""The areas of the sample that stand alone, and are recorded while their cars charge.

`block` has a metered fuse and chargers that poll, `yard` has OCPP chargers, and `flats` has feeds and known drivers.
"""

from app.service.jobs.periodic import prune
from app.simulation.cars import SimulatedCar
from app.simulation.charger import SimulatedCharger
from tests.release.equipment import Fuse, charger_state, ocpp_bench
from tests.support.garage import Bay
from tests.support.ocpp_bench import Box
from tests.support.oracle import power_kw, stamp
from tests.support.site import HOUR
from tests.support.sources import SECRET, Market, Vtn, event, fetch_due, stand_in

# The time limit is one that no machine reaches.
EVERY_AREA = {"timezone": "Europe/Oslo", "horizon_hours": 16, "time_limit_s": 600}
NIGHTS = {"price": 0.3, "windows": [{"start": "01:00", "end": "06:00", "price": 0.1}]}
MODULATES = {"control": "modulate", "max_power_kw": 11.04}
STRAIGHT = ["L1", "L2", "L3"]
BLOCK_LIMIT_A = 100
PRIORITIES = {"draws-nothing": 0, "three-phase": 1, "one-phase": 2, "draws-less": 2, "unfetched": 2}
YARD_LIMIT_A = 25
STEP_S = 300
EARLIER_STAYS = 8


def fill(site, until_s):
    """Returns events that began and ended sessions, and what else the tests need to know."""
    fuse, events = _add_block(site)
    events += _add_flats(site)
    feeds = _add_feeds(site)
    drivers = _add_weekly_wishes(site)
    with ocpp_bench(site) as bench:
        _add_yard(site, bench)
        _play(site, bench, fuse, STEP_S)
        fuse.other_a = [46, 50, 44]  # now that each car has shown what it takes of a full offer, the limit binds
        fuse.read(site)
        while site.now < until_s:
            _play(site, bench, fuse, min(STEP_S, until_s - site.now))
    _leave_a_cut_unfetched(site, fuse)
    prune(site.service, keep_jobs_hours=24, keep_history_days=400)
    sessions = {schedule["charger"]: schedule["session_id"] for schedule in site.schedules("yard")}
    boxes = [
        {"key": box.key, "session_id": sessions[box.charger.id], "charger": charger_state(box.charger)}
        for box in bench.boxes
    ]
    _check(site, fuse)
    links = {"area": "yard", "limit_a": YARD_LIMIT_A, "boxes": boxes}
    return events, {"fuse": fuse.state(), "links": links, "feeds": feeds, "drivers": drivers}


def report(site, charger, kind, session="tonight", **fields):
    body = {"id": f"{session}-{kind}", "type": kind, "session": session, **fields}
    answer = site.send("POST", f"/chargers/{charger}/events", body, 201)
    return {"charger": charger, "body": body, "session_id": answer["session_id"]}


def _add_block(site):
    """No car can be filled before it leaves, so each wants all that it can get."""
    bill = {"time_of_use": NIGHTS, "demand_charge": {"price_per_kw": 4, "min_kw": 2.5}}
    site.area("block", **EVERY_AREA, **bill, limit_a=BLOCK_LIMIT_A, meter={"margin_a": 1, "timeout_s": 600})
    history = [{"at": site.at(n / 4), "currents_a": [12, 11 + n % 5, 10]} for n in range(-192, 0)]
    site.send("POST", "/areas/block/readings", history)
    bays = [
        Bay("draws-nothing", SimulatedCar(60, sleeps_until_s=site.now + 24 * HOUR), STRAIGHT),
        Bay("draws-less", SimulatedCar(60, 8), ["L3", "L1", "L2"]),
        Bay("one-phase", SimulatedCar(60, 16, phases=1), ["L2", "L3", "L1"]),
        Bay("three-phase", SimulatedCar(60, 16), STRAIGHT),
        Bay("unfetched", SimulatedCar(60, 16, phases=1), ["L3"]),
    ]
    fuse = Fuse("block", BLOCK_LIMIT_A, [12, 15, 10], bays)
    fuse.read(site)
    events = []
    for bay in bays:
        rating_kw = round(3.68 * len(bay.wiring), 2)
        site.charger(bay.name, area="block", control="modulate", max_power_kw=rating_kw, wiring=bay.wiring)
        wishes = {"energy_kwh": 60, "departs_at": site.at(4), "priority": PRIORITIES[bay.name]}
        events.append(report(site, bay.name, "plug_in", **wishes))
    return fuse, events


def _add_flats(site):
    site.area(
        "flats", **EVERY_AREA, objective="cost", limit_kw=60, time_of_use=NIGHTS, demand_charge={"price_per_kw": 2}
    )
    site.series("base_load_kw", [8, 12, 10] * 24, hours=-48, area="flats")
    for name in ("learnt", "weekly", "by-soc", "clock-behind", "vacant"):
        site.charger(name, area="flats", control="on_off")
    stays = []
    for day in range(EARLIER_STAYS, 0, -1):
        stay = {"session": f"day-{day}", "driver": "tag-early"}
        stays.append(report(site, "learnt", "plug_in", **stay, at=site.at(-24 * day)))
        stays.append(report(site, "learnt", "plug_out", **stay, at=site.at(5 - 24 * day), delivered_kwh=12))
    return [
        *stays[:2],
        *stays[-2:],
        report(site, "learnt", "plug_in", driver="tag-early"),
        report(site, "weekly", "plug_in", driver="tag-weekly"),
        report(site, "by-soc", "plug_in", soc=0.4, target_soc=0.8, battery_kwh=60, departs_at=site.at(12)),
        report(site, "clock-behind", "plug_in", "earlier", at=site.at(-2)),
        report(site, "clock-behind", "plug_out", "earlier", at=site.at(-1), delivered_kwh=5),
        report(site, "clock-behind", "plug_in", at=stamp(site.now - 3 * HOUR)),
    ]


def _add_feeds(site):
    """Their addresses are dead once this returns, so a test must not let them be fetched. Returns their names."""
    vtn = Vtn()
    vtn.events = [event([50, 40, 40, 50])]
    with stand_in(Market()) as market, stand_in(vtn) as operator:
        feeds = {
            "spot": {"type": "entsoe", "url": f"{market.url}/api", "zone": "NO1", "token": SECRET},
            "grid": {"type": "openadr", "url": operator.url, "client_id": "ven", "client_secret": SECRET},
        }
        for name, feed in feeds.items():
            site.send("PUT", f"/areas/flats/feeds/{name}", feed)
        fetch_due(site.service)
    return list(feeds)


def _add_weekly_wishes(site):
    """The sample is of a Wednesday evening, and Oslo is an hour ahead of UTC."""
    key = site.send("POST", "/chargers/weekly/driver-code", {"address": "https://example.org/"})["key"]
    headers = {"Authorization": f"Bearer {key}"}
    stay = site.send("GET", "/car", headers=headers)["stay"]
    week = {"departure_times": {"thu": "05:30", "fri": "06:15"}, "energy_kwh": 9}
    site.send("POST", "/car", {"stay": stay["id"], "every_week": week}, headers=headers)
    return {
        "vacant_charger": "vacant",
        "weekly": {"driver": "tag-weekly", "charger": "weekly", "key": key, "departs_at": site.at(11.5), "kwh": 9},
        "learnt": {"driver": "tag-early", "stays": EARLIER_STAYS, "leaves_at": site.at(5), "kwh": 12},
    }


def _add_yard(site, bench):
    site.area("yard", **EVERY_AREA, limit_a=YARD_LIMIT_A, defaults={"energy_kwh": 60, "departure_time": "22:00"})
    for name, version in (("ocpp-16", "1.6"), ("ocpp-201", "2.0.1")):
        site.charger(name, area="yard", wiring=STRAIGHT, **MODULATES)
        key = site.send("POST", "/keys", {"role": "charger", "area": "yard", "charger": name})["key"]
        box = Box(bench, SimulatedCharger(name, version), key)
        bench.boxes.append(box)
        box.call(*box.charger.boot())
        box.call(*box.charger.status(1, "Available", site.now))
    bench.settle()
    for box in bench.boxes:
        box.plug_in(SimulatedCar(60, 16), tag=f"tag-{box.charger.id}")


def _play(site, bench, fuse, length_s):
    from_s = site.now
    fuse.poll(site)
    bench.settle()
    fuse.poll(site)
    bench.pass_time(from_s + length_s - site.now)
    fuse.charge(from_s, site.now)
    fuse.report(site)
    fuse.read(site)
    for box in bench.boxes:
        box.report()


def _leave_a_cut_unfetched(site, fuse):
    """The charger goes on at its old current, whose room must stay taken."""
    bay = fuse.bays[-1]
    bay.is_online = False
    site.event(bay.name, "update", session="tonight", max_power_kw=1.84)
    site.plan("block")
    fuse.poll(site)
    [schedule] = [each for each in site.schedules("block") if each["charger"] == bay.name]
    assert power_kw([schedule], site.now) < bay.car.power_kw


def _check(site, fuse):
    assert [bay.name for bay in fuse.bays if not bay.car.amps] == ["draws-nothing"]
    flags = {each["charger"]: each["flags"] for area in ("block", "flats") for each in site.schedules(area)}
    assert "draws_nothing" in flags["draws-nothing"]
    assert "draws_less" in flags["draws-less"]
    assert "clock_behind" in flags["clock-behind"]
    assert {"learnt_departure", "learnt_energy"} <= set(flags["learnt"])
    assert all(link["last_profile"] for link in site.send("GET", "/areas/yard/links")["items"])
    assert all(feed["last_success_at"] for feed in site.send("GET", "/areas/flats/feeds")["items"])
    assert site.send("GET", "/areas/block/meters")["items"][0]["status"] == "live"
