"""A made-up transmission operator over three distribution operators whose valleys lie at different hours."""

import random

import numpy as np

from tests.support.oracle import stamp
from tests.support.problems import solved

CHILDREN = ("north", "south", "east")
BASE_KW = {
    "north": [500, 520, 480, 400, 300, 200, 150, 150, 200, 300, 380, 450, 500, 500],
    "south": [400, 420, 400, 300, 200, 200, 250, 250, 300, 380, 400, 420, 430, 400],
    "east": [500, 450, 400, 420, 400, 330, 250, 200, 150, 100, 100, 200, 300, 400],
}
EAST_LIMIT_KW, LINE_LIMIT_KW = 345, 820


def cars(name):
    pick = random.Random(name)
    for number in range(70):
        charger = {"max_power_kw": pick.choice([3.7, 7.4]), "control": pick.choice(["delay", "on_off", "modulate"])}
        yield f"{name}-{number}", charger, round(pick.uniform(5, 22), 1), pick.choice([11, 12, 13, 14])


def set_up_tree(send, now_s):
    start_s, common = now_s // 3600 * 3600, {"timezone": "UTC", "slot_minutes": 60, "horizon_hours": 14}
    line = {"id": "west", "areas": ["north", "south"], "limit_kw": LINE_LIMIT_KW}
    send("PUT", "/areas/tso", {**common, "transmission_limits": [line]})
    for name in CHILDREN:
        send(
            "PUT", f"/areas/{name}", {**common, "parent": "tso", "limit_kw": EAST_LIMIT_KW if name == "east" else None}
        )
        send(
            "POST",
            f"/areas/{name}/series/base_load_kw",
            {"start": stamp(start_s), "step_minutes": 60, "values": BASE_KW[name]},
        )
        events = []
        for charger, settings, energy_kwh, leaves in cars(name):
            send("PUT", f"/chargers/{charger}", {"area": name, **settings})
            wishes = {"energy_kwh": energy_kwh, "departs_at": stamp(start_s + 3600 * leaves)}
            events.append({"charger": charger, "id": "1", "type": "plug_in", "session": "1", **wishes})
        send("POST", f"/areas/{name}/events", events)


def all_together(now_s):
    """The system's load when every session is in one problem."""
    start_s, base_kw = now_s // 3600 * 3600, {name: np.array(kw) for name, kw in BASE_KW.items()}
    rooms = {"east": EAST_LIMIT_KW - base_kw["east"], "west": LINE_LIMIT_KW - base_kw["north"] - base_kw["south"]}
    sessions = [
        {
            "id": charger,
            "plugged_in_at": stamp(now_s),
            "departs_at": stamp(start_s + 3600 * leaves),
            "energy_kwh": energy_kwh,
        }
        | {"circuit": "east" if name == "east" else "west", **settings}
        for name in CHILDREN
        for charger, settings, energy_kwh, leaves in cars(name)
    ]
    problem = {"start": stamp(start_s), "slot_minutes": 60, "slots": 14, "objective": "flatten", "sessions": sessions}
    problem["circuits"] = [{"id": name, "limit_kw": room.clip(0).tolist()} for name, room in rooms.items()]
    load = solved(problem | {"base_load_kw": sum(base_kw.values()).tolist()})["load"]
    return np.add(load["base_load_kw"], load["charging_kw"])
