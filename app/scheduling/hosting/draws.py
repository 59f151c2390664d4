"""A day at a site, and cars that are added to it at random."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Floats, Ints
from app.grid.feeder import Feeder, far_ends
from app.grid.ports import PHASES, UNKNOWN
from app.scheduling.domain.limit_kinds import Place, Site, limits_of
from app.scheduling.domain.limits import AREA_KEY, Limits
from app.scheduling.domain.objectives import FLATTEN
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.sessions import Sessions

DAY_S = 86_400
MOST_ON_ONE_PHASE_KW = 7.5  # 32 A; a car that takes more is on three, unless its phases are known


@dataclass(frozen=True)
class Stays:
    """Stays on any day: each comes again 24 hours later. `phases` is 0 where it is not known."""

    arrive_s: Ints
    length_s: Ints
    energy_kwh: Floats
    power_kw: Floats
    phases: Ints

    def __len__(self) -> int:
        return len(self.arrive_s)

    def take(self, chosen: Ints) -> "Stays":
        return Stays(*(column[chosen] for column in vars(self).values()))


Pool = Callable[[np.random.Generator, int], Stays]  # draws so many


@dataclass(frozen=True)
class Host:
    """A site's limits and other load through one day, and the stays that it has already."""

    edges_s: Ints
    site: Site
    base_load_kw: Floats
    feeder: Feeder | None
    own: Stays
    own_places: Sequence[Place]

    @property
    def buses(self) -> list[int]:
        """Where a car may be added: at each bus that has load or a charger, or else at the network's far ends."""
        if self.feeder is None:
            return []
        network = self.feeder.network
        has_load = network.load_kva.real > 0
        nodes = np.flatnonzero(has_load if has_load.any() else far_ends(network))
        chargers = {place.bus for place in self.own_places if place.bus in network.node_of}
        return sorted({network.bus_of[node] for node in nodes} | {bus for bus in chargers if bus is not None})


@dataclass(frozen=True)
class Draw:
    """The host's own cars and then the added ones, each with a place. Any number of the added can be tried."""

    host: Host
    cars: Sessions  # their stays begin within the day, and may end after it
    places: Sequence[Place]

    def with_added(self, added: int) -> Sessions:
        return self.cars.take(np.arange(len(self.host.own) + added))

    def problem(self, pieces: Sessions, car: Ints) -> Problem:
        """Make the problem of these pieces of stays, each of which is at the place of its `car`."""
        host, places = self.host, self.places[: int(car.max(initial=-1)) + 1]
        site = replace(host.site, network=None if host.feeder is None else host.feeder.network)
        limits, place = limits_of(site, places)
        sessions = replace(pieces, place=place[car])
        return Problem(host.edges_s, FLATTEN, host.base_load_kw, limits, sessions, feeder=host.feeder)


def draw_cars(host: Host, pool: Pool, most: int, random: np.random.Generator) -> Draw:
    """Add up to so many cars, each at a random bus and with its first phase at random."""
    added, buses = pool(random, most), host.buses
    stays = Stays(*(np.concatenate(pair) for pair in zip(vars(host.own).values(), vars(added).values(), strict=True)))
    at_buses = random.choice(buses, most).tolist() if buses else [None] * most
    phases = np.where(stays.phases > 0, stays.phases, np.where(stays.power_kw > MOST_ON_ONE_PHASE_KW, 3, 1))
    places = []
    given = [*host.own_places, *(Place(bus=bus, wiring=(UNKNOWN,)) for bus in at_buses)]
    for place, count, first in zip(given, phases.tolist(), random.integers(0, 3, len(stays)).tolist(), strict=True):
        wiring = tuple(sorted((PHASES * 2)[first : first + count]))
        places.append(place._replace(wiring=wiring) if UNKNOWN in place.wiring else place)
    start_s = int(host.edges_s[0])
    arrive_s = start_s + (stays.arrive_s // 60 * 60 - start_s) % DAY_S
    length_s = stays.length_s.clip(60, DAY_S)
    energy_kwh = np.minimum(stays.energy_kwh, stays.power_kw * length_s / 3600)
    return Draw(host, Sessions.of(arrive_s, arrive_s + length_s, energy_kwh, stays.power_kw, "modulate"), places)


def within_the_day(cars: Sessions, edges_s: Ints) -> tuple[Sessions, Ints]:
    """Move what lies after the day's end to its start, with that part of the energy. Also return each piece's car."""
    wraps = np.flatnonzero(cars.depart_s > edges_s[-1])
    first, later = cars.until(int(edges_s[-1])), cars.take(wraps)
    start_s = np.full(len(wraps), edges_s[0])
    rest_kwh = later.energy_kwh - first.energy_kwh[wraps]
    rest = replace(later, arrive_s=start_s, not_before_s=start_s, depart_s=later.depart_s - DAY_S, energy_kwh=rest_kwh)
    return Sessions.joined([first, rest]), np.append(np.arange(len(cars)), wraps)


def row_name(limits: Limits, row: int) -> str:
    key = limits.keys[row]
    if key == AREA_KEY:
        return "the area's limit"
    return f"the limit of {key}" if key.name else key.kind  # a network's limit has its whole name there


def quietest_s(stays: Stays, from_s: int, step_s: int) -> int:
    """Return the next time, in steps from `from_s`, at which the fewest cars are plugged in. A day is cut there."""
    times_s = from_s + np.arange(0, DAY_S, step_s)
    is_there = (times_s[:, None] - stays.arrive_s) % DAY_S < stays.length_s
    return int(times_s[is_there.sum(axis=1).argmin()])
