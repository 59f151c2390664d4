"""The demo's made-up areas, whose cars plug in over HTTP: a 33-bus feeder, and a region over towns and streets."""

import time
from collections.abc import Iterator
from typing import Any

import httpx2
import numpy as np

from app.documents.fields import parse, stamp
from app.documents.fleet import FleetDocument
from app.documents.live import AreaPlan
from app.forecast.fleets import draw
from app.forecast.local_time import DAY_S, next_time
from app.simulation import feeders
from app.simulation.curves import rounded, through

AREA, REGION, EVENING_HOUR = "demo", "region", 19
STREETS = {f"street-{number}": 2 + number % 5 for number in range(1, 11)}  # and their cars
WITH_NETWORK, OVERLOADED, CURTAILED = "street-4", "street-7", "harbour-town"
CARS = {AREA: 480, "hill-town": 60, CURTAILED: 90} | STREETS
HOME_LOAD = {0: 0.42, 3: 0.3, 5: 0.33, 8: 0.68, 10: 0.52, 15: 0.55, 19: 1, 21: 0.85}  # of its peak
PEAK_KW = {AREA: 2700, "hill-town": 300, CURTAILED: 520} | {name: 40 + 6 * cars for name, cars in STREETS.items()}
LIMIT_KW = {name: PEAK_KW[name] + 4 * cars for name, cars in STREETS.items()} | {OVERLOADED: 60}
TARIFF = {
    "price": 0.24,
    "windows": [{"start": "17:00", "end": "21:00", "price": 0.38}, {"start": "23:00", "end": "06:00", "price": 0.14}],
}
HOME = {
    "name": "home",
    "plug_in_hour": {"kind": "normal", "mu": 18.8, "sigma": 1.8, "low": 15, "high": 23.9},
    "departure_hour": {"kind": "normal", "mu": 7.4, "sigma": 0.7, "low": 5.5, "high": 9.5},
    "willing": 0.96,
}
Arrival = tuple[int, str, dict[str, Any]]  # when, in which area, and its event


class Neighbourhood:
    """Sets up the demo's areas through the API, and plugs their cars in as they come home."""

    def __init__(self, client: httpx2.Client) -> None:
        self.client, now_s = client, int(time.time())
        # In this zone it is evening, whatever the hour. The signs of these zones are reversed.
        self.zone = f"Etc/GMT{11 - (EVENING_HOUR - now_s // 3600 + 11) % 24:+d}"
        self.midnight_s = next_time(now_s, 0, self.zone) - DAY_S
        self.coming: list[Arrival] = []

    def open(self) -> AreaPlan:
        """Set the areas up, plug in the cars that are home by now, and return the feeder's plan."""
        feeder = {"objective": "cost", "limit_kw": 3000, "time_of_use": TARIFF, "time_limit_s": 5}
        self._add_area(AREA, feeder)
        self.send("PUT", f"/areas/{AREA}/network", {"pandapower": feeders.baran_wu(), "min_voltage_pu": 0.92})
        self.send("PUT", f"/areas/{REGION}", {"timezone": self.zone, "limit_kw": 1650})
        for town in list(CARS)[1:]:
            self._add_area(town, {"parent": REGION, "limit_kw": LIMIT_KW.get(town)})
        self.send("PUT", f"/areas/{WITH_NETWORK}/network", {"pandapower": feeders.street()})
        self.plug_in_due()
        plans = [self._result(f"/areas/{area}/plans") for area in (*list(CARS)[1:], REGION, AREA)]
        order = {"end": stamp(time.time() + 7200), "limit_kw": 30, "applies_to": "charging"}
        self.send("PUT", f"/areas/{CURTAILED}/curtailments/evening-peak", order)
        self.send("POST", f"/areas/{AREA}/network/advice/volt_var", {"time_limit_s": 5})
        return plans[-1]

    def plug_in_due(self) -> None:
        now_s = time.time()
        for area in CARS:
            if events := [event for at_s, where, event in self.coming if at_s <= now_s and where == area]:
                self.send("POST", f"/areas/{area}/events", events)
        self.coming = [arrival for arrival in self.coming if arrival[0] > now_s]

    def _add_area(self, area: str, settings: dict[str, Any]) -> None:
        fleet = _fleet(CARS[area])
        self.send("PUT", f"/areas/{area}", {"timezone": self.zone, "expected_fleet": fleet, **settings})
        base_kw = rounded(np.resize(PEAK_KW[area] * through(HOME_LOAD, 96), 96 + 52), 1)  # the rest is estimated
        series = {"start": stamp(self.midnight_s), "step_minutes": 15, "values": base_kw}
        self.send("POST", f"/areas/{area}/series/base_load_kw", series)
        self.coming += self._chargers(area, parse(FleetDocument, fleet))

    def _chargers(self, area: str, fleet: FleetDocument) -> Iterator[Arrival]:
        stays = draw(fleet.fleet(), CARS[area])
        for car in range(len(stays)):
            name, at_s = f"{area}-{car + 1:03}", self.midnight_s + int(stays.arrive_s[car])
            charger = {
                "max_power_kw": stays.max_power_kw[car],
                "control": ("delay", "on_off")[car % 2],
                "bus": 1 + car % 32 if area == AREA else 2 + 3 * car % 8,
            }
            self.send("PUT", f"/chargers/{name}", {"area": area, **charger})
            wishes = {
                "departs_at": stamp(self.midnight_s + stays.depart_s[car]),
                "energy_kwh": round(stays.energy_kwh[car], 1),
                "participates": bool(stays.participates[car]),
            }
            yield (
                at_s,
                area,
                {"charger": name, "id": "1", "type": "plug_in", "session": "1", "at": stamp(at_s), **wishes},
            )

    def _result(self, path: str) -> AreaPlan:
        job = self.send("GET", f"/jobs/{self.send('POST', path)['id']}?wait=300")
        if job["status"] != "succeeded":
            raise RuntimeError(f"the worker made no plan: {job['error'] or job['status']}")
        plan: AreaPlan = job["result"]
        return plan

    def send(self, method: str, path: str, body: object = None, content: str | None = None) -> Any:
        return self.client.request(method, f"/v1{path}", json=body, content=content).raise_for_status().json()


def _fleet(cars: int) -> dict[str, Any]:
    places = [HOME | {"power_kw": kw, "share": fraction} for kw, fraction in ((3.7, 0.3), (7.4, 0.5), (11, 0.2))]
    car = {"name": "car", "count": cars, "battery_kwh": 60, "range_km": 330, "places": places}
    return {"types": [car | {"distance_km": {"kind": "lognormal", "mu": 4.2, "sigma": 0.45, "high": 150}}]}
