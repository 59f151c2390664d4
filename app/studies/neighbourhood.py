"""A made-up neighbourhood that plugs in over HTTP, for the demo."""

import time
from typing import Any

import httpx2
import numpy as np

from app.arrays import Floats
from app.documents.fields import stamp
from app.documents.live import AreaPlan
from app.forecast.local_time import DAY_MINUTES, minute_of_week, next_time

AREA = "demo"
HOMES, CARS = 120, 60
EVENING_HOUR = 18


def evening_zone(now_s: float) -> str:
    """A zone in which it is early evening, so that the demo has a night ahead of it at any hour."""
    hours_ahead = (EVENING_HOUR - int(now_s // 3600) + 11) % 24 - 11
    return f"Etc/GMT{-hours_ahead:+d}"  # these zones' signs are reversed


def household_kw(hour: Floats) -> Floats:
    """One home's made-up mean load by the local hour."""
    return np.interp(hour, [0, 3, 5, 7.5, 10, 15, 19, 21, 24], [0.6, 0.4, 0.45, 1.1, 0.85, 0.9, 1.7, 1.4, 0.6])


def plug_in_neighbourhood(client: httpx2.Client) -> AreaPlan:
    """Set the area up, plug its cars in one by one, and return the worker's plan."""

    def send(method: str, path: str, body: object = None) -> Any:
        return client.request(method, f"/v1{path}", json=body).raise_for_status().json()

    now_s, random = int(time.time()), np.random.default_rng(0)
    zone = evening_zone(now_s)
    time_of_use = {"price": 0.31, "windows": [{"start": "22:00", "end": "06:00", "price": 0.14}]}
    send("PUT", f"/areas/{AREA}", {"timezone": zone, "objective": "cost", "limit_kw": 250, "time_of_use": time_of_use})
    starts_s = now_s // 900 * 900 + 900 * np.arange(192)
    base_kw = HOMES * household_kw(minute_of_week(starts_s, zone) % DAY_MINUTES / 60)
    base_load = {"start": stamp(starts_s[0]), "step_minutes": 15, "values": base_kw.round(1).tolist()}
    send("POST", f"/areas/{AREA}/series/base_load_kw", base_load)
    for home in range(1, CARS + 1):
        power_kw, control = random.choice([3.7, 7.4, 11]), random.choice(["delay", "on_off", "modulate"])
        send("PUT", f"/chargers/home-{home}", {"area": AREA, "max_power_kw": power_kw, "control": control})
        wishes = {
            "departs_at": stamp(next_time(now_s, int(random.integers(6 * 60, 9 * 60)), zone)),
            "energy_kwh": round(random.uniform(5, 25), 1),
        }
        send("POST", f"/chargers/home-{home}/events", {"id": "1", "type": "plug_in", "session": "1", **wishes})
    job = send("GET", f"/jobs/{send('POST', f'/areas/{AREA}/plans')['id']}?wait=300")
    if job["status"] != "succeeded":
        raise RuntimeError(f"the worker made no plan: {job['error'] or job['status']}")
    plan: AreaPlan = job["result"]
    return plan
