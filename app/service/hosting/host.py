"""Read what a study of hosting capacity needs of an area: the cars to add, and its day as it is."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from sqlalchemy import Connection

from app.arrays import Floats, Ints
from app.charging.energy import outcome_kwh
from app.documents.area import AreaSettings
from app.documents.fields import minute_of, parse
from app.documents.fleet import FleetDocument
from app.documents.hosting import HostingRequest
from app.forecast.fleets import draw
from app.forecast.local_time import DAY_S, next_time
from app.scheduling.hosting.draws import Host, Pool, Stays, quietest_s
from app.service.hierarchy.standings import on_slots
from app.service.outlook.curtailed import limits_on_slots
from app.service.outlook.forecast import forecast_at
from app.service.planning.fleets import shipped_fleet
from app.service.steering.site import place_of, site_of
from app.store import sessions, standings, stays
from app.store.areas import Area
from app.store.standings import BASE, CHARGING

LEAST_STAYS = 10  # of a history that cars are drawn from, where the area also has an `expected_fleet`
LEAST_KWH = 0.5  # of a stay that counts as one
USUAL_KW = 7.4  # of a car whose power is not known, unless its stay shows more
SAMPLE = 1000  # stays, to find the quietest time of day from


class Cars(NamedTuple):
    pool: Pool
    source: Literal["history", "fleet", "assumed"]
    note: str


def cars_to_add(connection: Connection, area: Area, request: HostingRequest, now_s: int) -> Cars:
    """Choose the request's fleet; else the area's history, its `expected_fleet`, or a made-up one of its defaults."""
    settings = area.settings
    midnight_s = next_time(now_s, 0, settings.timezone)
    stated = request.fleet or (None if request.name is None else shipped_fleet(request.name))
    known = [each for each in stays.latest(connection, area.id) if (each.energy_kwh or 0) >= LEAST_KWH]
    if stated is None and len(known) >= (1 if settings.expected_fleet is None else LEAST_STAYS):
        note = f"Each added car has one of the area's last {len(known)} stays, every day."
        return Cars(_from_history(known, settings.timezone, midnight_s), "history", note)
    if (fleet := stated or settings.expected_fleet) is not None:
        return Cars(_from_fleet(fleet, midnight_s), "fleet", "Each added car has one of the fleet's stays, every day.")
    defaults = settings.defaults
    note = (
        f"The area has no history and no fleet, so the cars are made up: each comes at about 18:00, takes"
        f" {defaults.energy_kwh:g} kWh at {USUAL_KW} kW, and leaves at {defaults.departure_time}."
    )
    return Cars(_from_fleet(_assumed_fleet(settings), midnight_s), "assumed", note)


def host_of(connection: Connection, area: Area, pool: Pool, now_s: int) -> Host:
    """Read the next whole day that begins at its quietest, under the area's lasting limits.

    The area's own cars are those that came in the last 24 hours. The areas beneath count as other load, as planned.
    """
    settings, forecast = area.settings, forecast_at(connection, area, now_s).alone.unreleased
    forecast = replace(forecast, curtailed=limits_on_slots([], forecast.edges_s))
    start_s = quietest_s(pool(np.random.default_rng(0), SAMPLE), settings.next_boundary_s(now_s), settings.slot_s)
    first = int(np.searchsorted(forecast.edges_s, start_s))
    slots = slice(first, first + DAY_S // settings.slot_s)
    edges_s = forecast.edges_s[first : slots.stop + 1]
    site, base_kw = site_of(area, forecast, slots, now_s - DAY_S, None)  # so that no slot counts as near a reading
    beneath_kw = _beneath_kw(connection, area, edges_s, now_s)
    room_a = None if site.phase_room_a is None else site.phase_room_a - 1000 * beneath_kw / 3 / settings.voltage
    site = replace(site, room_kw=site.room_kw - beneath_kw, phase_room_a=room_a)

    own = [
        each
        for each in sessions.during(connection, area.id, now_s - DAY_S, now_s + 1)
        if (each.is_live or (each.plugged_in_s or 0) > now_s - DAY_S) and each.rating.max_power_kw
    ]
    feeder = None if forecast.feeder is None else forecast.feeder.take(slots)
    by_phase = settings.limits_amps or (feeder is not None and feeder.network.by_phase)
    places = [place_of(each, by_phase=by_phase, on_network=feeder is not None) for each in own]
    places = [place._replace(circuit=place.circuit if place.circuit in site.circuits else None) for place in places]
    rows = [
        (
            each.plugged_in_s or 0,
            (each.ended_s or max(each.departs_s or 0, now_s)) - (each.plugged_in_s or 0),
            sum(outcome_kwh(each)) if each.is_live else outcome_kwh(each)[0],
            each.rating.max_power_kw * min(each.rating.draw_ratio, 1),
            len(each.rating.wiring),
        )
        for each in own
    ]
    host = Host(edges_s, site, base_kw + beneath_kw, feeder, _stays(rows), places)
    return host if feeder is None else replace(host, feeder=feeder.keeping(host.buses))


def _beneath_kw(connection: Connection, area: Area, edges_s: Ints, now_s: int) -> Floats:
    """The planned load of the areas beneath, at each slot's time of day within the next 24 hours."""
    slot_s = area.settings.slot_s
    next_day_s = now_s // slot_s * slot_s + edges_s - edges_s[0]
    load_kw = np.zeros(len(edges_s) - 1)
    for name, curves in standings.curves_beneath(connection, area.id).items():
        if name != area.id:
            load_kw += on_slots(curves, next_day_s)[[BASE, CHARGING]].sum(axis=0)
    return np.roll(load_kw, (next_day_s[0] - edges_s[0]) // slot_s)


def _from_history(known: Sequence[stays.Stay], zone: str, midnight_s: int) -> Pool:
    rows = []
    for stay in known:
        length_s, energy_kwh = max(stay.ended_s - stay.plugged_in_s, 60), stay.energy_kwh or 0
        since_midnight_s = stay.plugged_in_s + DAY_S - next_time(stay.plugged_in_s, 0, zone)
        power_kw = stay.power_kw or max(USUAL_KW, 3600 * energy_kwh / length_s)
        rows.append((midnight_s + since_midnight_s, length_s, energy_kwh, power_kw, stay.phases or 0))
    every = _stays(rows)
    return lambda random, count: every.take(random.integers(0, len(every), count))


def _from_fleet(fleet: FleetDocument, midnight_s: int) -> Pool:
    groups = fleet.fleet()

    def pool(random: np.random.Generator, count: int) -> Stays:
        day = draw(groups, int(random.integers(2**62)), (count + 1) / fleet.stays)
        unknown = np.zeros(len(day), np.int64)
        every = Stays(midnight_s + day.arrive_s, day.depart_s - day.arrive_s, day.energy_kwh, day.max_power_kw, unknown)
        return every.take(random.permutation(len(day))[:count])

    return pool


def _assumed_fleet(settings: AreaSettings) -> FleetDocument:
    defaults = settings.defaults
    home = {
        "name": "home",
        "power_kw": USUAL_KW,
        "plug_in_hour": {"kind": "normal", "mu": 18, "sigma": 2},
        "departure_hour": minute_of(defaults.departure_time) / 60,
    }
    car = {
        "name": "car",
        "count": 1,
        "battery_kwh": min(max(defaults.energy_kwh, LEAST_KWH), 1e5),
        "efficiency": 1,
        "soc": 0,
    }
    return parse(FleetDocument, {"types": [car | {"places": [home]}]})


def _stays(rows: Sequence[tuple[int, int, float, float, int]]) -> Stays:
    arrive_s, length_s, energy_kwh, power_kw, phases = np.array(rows, np.float64).reshape(-1, 5).T
    return Stays(arrive_s.astype(np.int64), length_s.astype(np.int64), energy_kwh, power_kw, phases.astype(np.int64))
