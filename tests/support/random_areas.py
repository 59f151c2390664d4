"""Made-up areas and trees of them, drawn at random and set up through the routes."""

from app.api import examples
from tests.support.oracle import peak_kw
from tests.support.site import EVENING, HOUR

HOURS = 12  # by when every car has left


def add_area(site, pick, name, most_cars=6, **settings):
    """Add an area with limits of some kind, base load and cars. Returns its base load by the hour."""
    kind = pick.choice(["none", "limit", "circuit", "phases", "network"])
    settings |= {"objective": pick.choice(["flatten", "cost"]), "horizon_hours": HOURS, "time_limit_s": 60}
    settings |= {
        "hold_minutes": 3,
        "time_of_use": {"price": 0.3, "windows": [{"start": "22:00", "end": "02:00", "price": 0.1}]},
    }
    settings |= {
        "limit": {"limit_kw": pick.choice([30, 45])},
        "circuit": {"circuits": [{"id": "row", "limit_kw": pick.choice([11, 15])}]},
        "phases": {"limit_a": pick.choice([40, 63])},
    }.get(kind, {})
    site.area(name, **settings)
    base_kw = [round(pick.uniform(2, 18) + 70 * (kind == "network"), 1) for _ in range(HOURS + 2)]
    site.series("base_load_kw", base_kw, area=name)
    if kind == "network":
        site.send("PUT", f"/areas/{name}/network", examples.NETWORK)
    for number in range(pick.randint(1, most_cars)):
        place = {"bus": 1, "circuit": pick.choice(["row", "row", None]) if kind == "circuit" else None}
        add_car(site, pick, name, f"{name}-{number}", **place)
    return base_kw


def add_car(site, pick, area, name, **place):
    wiring = pick.choice([["L1"], ["L2"], ["L1", "L2", "L3"]])
    power_kw = pick.choice([3.68, 7.36]) if len(wiring) == 1 else 11.04
    control = pick.choice(["delay", "on_off", "modulate"])
    site.charger(name, area=area, max_power_kw=power_kw, wiring=wiring, control=control, **place)
    leaves = pick.choice([pick.randint(4, HOURS), pick.uniform(4, HOURS)])
    wishes = {"energy_kwh": round(pick.uniform(2, 25), 1), "departs_at": site.at(leaves)}
    site.event(name, "plug_in", **wishes, participates=pick.random() > 0.1)


def add_tree(site, pick, **settings):
    """Add `a`, with children and perhaps grandchildren. Returns the base load of them all by the hour."""
    site.area(horizon_hours=HOURS, time_limit_s=60, **settings)
    site.area("middle", parent="a", horizon_hours=HOURS, time_limit_s=60)
    parents = ["a"] + ["middle"] * pick.randint(0, 1)
    loads = [add_area(site, pick, f"f{n}", 3, parent=pick.choice(parents)) for n in range(pick.randint(2, 4))]
    return [sum(hour) for hour in zip(*loads, strict=True)]


def most_load_kw(schedules, base_kw, start_s, end_s):
    """The highest load at any instant of a span at which anything charges."""
    spans = [(max(EVENING + n * HOUR, start_s), min(EVENING + (n + 1) * HOUR, end_s)) for n in range(len(base_kw))]
    peaks = [(kw, peak_kw(schedules, *span)) for kw, span in zip(base_kw, spans, strict=True) if span[0] < span[1]]
    return max((kw + peak for kw, peak in peaks if peak), default=0)
