"""The made-up deployment that a release is recorded with: a region, and four areas beneath it.

`street` has nested circuits, `village` has a network, `far` plans elsewhere and posts its offer, and `empty` is empty.
live_sample.py adds the areas that stand alone.
"""

from scipy.optimize import brentq

from app.api import examples
from tests.release import live_sample
from tests.release.live_sample import report
from tests.support.oracle import energy_kwh
from tests.support.servers import environment, valleyfill

HOURS = 8  # from the clock's start; every car has left by then
# The time limit is one that no machine reaches.
EVERY_AREA = {"timezone": "Europe/Oslo", "slot_minutes": 60, "horizon_hours": HOURS, "time_limit_s": 600}
STREET_BASE_KW = [40, 44, 42, 36, 30, 26, 24, 24]
STREET_LIMIT_KW = [100, 100, 95, 95, 100, 100, 100, 100]
STREET_GENERATION_KW = [3, 1, 0, 0, 0, 0, 0, 0]
VILLAGE_BASE_KW = [92, 96, 94, 90, 86, 84, 82, 82]
CIRCUIT_KW = {"garage": 22, "row": 12, "east": 200, "west": 15}

# Each car's charger, its need in kWh, and the hour at which it leaves.
CARS = {
    "delay": ({"area": "street", "circuit": "garage"}, 14, 8),
    "on-off": ({"area": "street", "circuit": "row", "control": "on_off"}, 21, 7),
    "modulate": ({"area": "street", "circuit": "row", "control": "modulate", "phases": 1, "unit": "W"}, 18, 8),
    "short": ({"area": "street", "control": "on_off"}, 40, 3),
    "east": ({"area": "village", "circuit": "east", "bus": 1, "max_power_kw": 11}, 33, 8),
    "west": ({"area": "village", "circuit": "west", "bus": 1, "max_power_kw": 11, "control": "modulate"}, 60, 7),
    "green": ({"area": "village", "bus": 1, "max_power_kw": 11, "control": "on_off"}, 22, 6),
}


def fill(site, database_url):
    """Returns what the tests need to know, and cannot read from the answers."""
    _add_areas(site)
    _add_series(site)
    _add_network(site)
    events = _add_sessions(site)
    jobs = _make_plans(site)
    keys = _add_keys(site, database_url)
    live_events, live_facts = live_sample.fill(site, until_s=site.now + 1800)
    events += live_events
    for name in (name for name in CARS if name != "green"):  # which keeps the schedule that a plan gave it
        events.append(report(site, name, "update", delivered_kwh=round(energy_kwh(site.poll(name), 0, site.now), 1)))
    site.charger("late", area="street", circuit="garage")
    events.append(report(site, "late", "plug_in", soc=0.7, battery_kwh=40, departs_at=site.at(HOURS)))
    limits = _add_spare_chargers(site)
    jobs += [site.send("POST", f"/areas/{area}/plans") for area in ("street", "empty")]
    jobs += [site.send("POST", "/problems", examples.PROBLEM | {"time_limit_s": 600}) for _ in range(2)]
    facts = {"now_s": site.now, "jobs": [job["id"] for job in jobs], "keys": keys, "events": events, "limits": limits}
    return facts | live_facts


def _circuit(name, parent=None):
    return {"id": name, "parent": parent, "limit_kw": CIRCUIT_KW[name]}


def _add_areas(site):
    line = {"id": "line", "areas": ["street", "village"], "limit_kw": 2000}
    units = [{"capacity_kw": 500, "cost_per_kwh": 0.1}, {"capacity_kw": 5000, "cost_per_kwh": 0.2}]
    site.area("region", **EVERY_AREA)
    circuits, tariff = [_circuit("garage"), _circuit("row", "garage")], examples.AREA["time_of_use"]
    site.area(
        "street", **EVERY_AREA, parent="region", objective="cost", limit_kw=100, circuits=circuits, time_of_use=tariff
    )
    site.area("village", **EVERY_AREA, parent="region", circuits=[_circuit("east"), _circuit("west")])
    for name in ("far", "empty"):
        site.area(name, **EVERY_AREA, parent="region")
    site.area("region", **EVERY_AREA, transmission_limits=[line], merit_order=units, reserve_margin=0.1)


def _add_series(site):
    site.series("base_load_kw", STREET_BASE_KW, area="street")
    site.series("limit_kw", STREET_LIMIT_KW, area="street")
    site.series("generation_kw", STREET_GENERATION_KW, area="street")
    site.series("tariff", [0.35, None, 0.4], area="street")
    site.series("wholesale_price", [0.2, 0.22, 0.18, 0.1, 0.07, 0.05, -0.01, 0.04], area="street")


def _add_network(site):
    site.send("PUT", "/areas/village/network", examples.NETWORK)
    loads = {"start": site.at(0), "step_minutes": 60, "buses": {"1": VILLAGE_BASE_KW}}
    site.send("POST", "/areas/village/network/loads", loads, 204)


def _add_sessions(site):
    events = []
    for name, (charger, _, _) in CARS.items():
        site.charger(name, **charger)
    for name in ("delay", "east"):
        events.append(report(site, name, "plug_in", "earlier", at=site.at(-6), energy_kwh=9))
        events.append(report(site, name, "plug_out", "earlier", at=site.at(-2), delivered_kwh=8.5))
    for number, (name, (_, need_kwh, leaves)) in enumerate(CARS.items(), 1):
        wishes = {"energy_kwh": need_kwh, "departs_at": site.at(leaves), "participates": name != "east"}
        events.append(report(site, name, "plug_in", **wishes, transaction_id=number, connector=1))
    return events


def _make_plans(site):
    """Returns the finished jobs."""
    job = site.send("POST", "/areas/village/network/advice/volt_var", {"time_limit_s": 600})
    advice = site.result(job)
    assert all(step["capacitors"] == {"0": 1} for step in advice["steps"]), "`_network_room_kw` counts on this"
    site.send("PUT", "/areas/village/network/advice/volt_var/commitment", {"advice": advice["id"]}, 204)
    cohort = {"earliest_start": site.at(0), "latest_end": site.at(6), "energy_kwh": 200, "max_power_kw": 100}
    offer = {"start": site.at(0), "step_minutes": 60, "base_load_kw": [400] * 4 + [300] * 4, "cohorts": [cohort]}
    site.send("POST", "/areas/far/offer", offer, 204)
    for _ in range(3):  # the children, their parent, and the children on their shares
        site.wait(seconds=20)
        site.work()
    site.result(plan := site.send("POST", "/areas/street/plans"))
    return [job, plan]


def _add_keys(site, database_url):
    requests = {
        "operator": {"role": "operator", "area": "region"},
        "viewer": {"role": "viewer", "area": "street"},
        "charger": {"role": "charger", "area": "street", "charger": "delay"},
        "revoked": {"role": "operator", "area": "street"},
    }
    made = {name: site.send("POST", "/keys", request) for name, request in requests.items()}
    site.send("DELETE", f"/keys/{made['revoked']['id']}", expect=204)
    admin = valleyfill("admin-key", env=environment(database_url=database_url))
    assert admin.returncode == 0, admin.stderr
    return {"admin": admin.stdout.strip()} | {name: key["key"] for name, key in made.items()}


def _add_spare_chargers(site):
    """For each limit: the chargers beneath it, its room in each hour, and a free charger that could fill it alone."""
    street = zip(STREET_LIMIT_KW, STREET_BASE_KW, STREET_GENERATION_KW, strict=True)
    limits = {
        "area": (
            {"area": "street"},
            ["delay", "on-off", "modulate", "short", "late"],
            [limit - base + generation for limit, base, generation in street],
        ),
        "outer-circuit": ({"area": "street", "circuit": "garage"}, ["on-off", "modulate", "delay", "late"], None),
        "inner-circuit": ({"area": "street", "circuit": "row"}, ["on-off", "modulate"], None),
        "circuit-at-a-bus": ({"area": "village", "circuit": "west", "bus": 1}, ["west"], None),
        "network": (
            {"area": "village", "circuit": "east", "bus": 1},
            ["west", "east", "green"],
            [_network_room_kw(base) for base in VILLAGE_BASE_KW],
        ),
    }
    for name, (place, _, _) in limits.items():
        site.charger(f"spare-{name}", **place, control="modulate", max_power_kw=150)
    return {
        name: {
            "spare_charger": f"spare-{name}",
            "chargers": chargers,
            "start": site.at(0),
            "hourly_room_kw": room_kw or [CIRCUIT_KW[place["circuit"]]] * HOURS,
        }
        for name, (place, chargers, room_kw) in limits.items()
    }


def _network_room_kw(base_kw):
    """The charging that brings the example's far bus to its lowest voltage, with the capacitor on.

    By the DistFlow equation of one line (Baran and Wu, 1989): U0² = U1² + 2(RP + XQ) + (R² + X²)(P² + Q²) / U1².
    """
    lowest_pu, r_ohm, x_ohm = examples.NETWORK["min_voltage_pu"], 0.3 * 0.21, 0.3 * 0.08
    far_v2, q_var = (400 * lowest_pu) ** 2, 1000 * (base_kw / 4 - 10 * lowest_pu**2)

    def mismatch(p_w):
        return (
            far_v2 + 2 * (r_ohm * p_w + x_ohm * q_var) + (r_ohm**2 + x_ohm**2) * (p_w**2 + q_var**2) / far_v2 - 400**2
        )

    return round(brentq(mismatch, 0, 1e6) / 1000 - base_kw, 4)
