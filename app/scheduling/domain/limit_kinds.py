"""The kinds of limit, each a function from a place to the rows that charging there loads.

A new kind is one such function and its entry in `KINDS`.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse

from app.arrays import Floats, Ints, offsets_of
from app.grid.network import NO_NODE, Network
from app.scheduling.domain.limits import AREA_KEY, Limits, RowKey

BUS = "bus"
PHASES = "L1", "L2", "L3"


class Place(NamedTuple):
    """Where a charger is connected. Sessions at one place have the same weight on every row."""

    circuit: str | None = None
    bus: int | None = None


class Circuit(NamedTuple):
    parent: str | None
    room_kw: Floats | float


@dataclass(frozen=True)
class Site:
    """What an area's limits are made from."""

    room_kw: Floats  # by slot
    circuits: Mapping[str, Circuit] = field(default_factory=dict)
    network: Network | None = None


class Row(NamedTuple):
    """One limit that a place loads, and by how much for each kW."""

    key: RowKey
    room_kw: Floats | float
    weight: float = 1.0
    node: int = NO_NODE


def area_row(site: Site, place: Place) -> Iterator[Row]:
    """All charging in the area <= the area's room."""
    yield Row(AREA_KEY, site.room_kw)


def circuit_rows(site: Site, place: Place) -> Iterator[Row]:
    """All charging on a circuit and on those beneath it <= that circuit's room."""
    name = place.circuit
    while name is not None:
        yield Row(RowKey("circuit", name), site.circuits[name].room_kw)
        name = site.circuits[name].parent


def bus_row(site: Site, place: Place) -> Iterator[Row]:
    """The charging at a bus, from which the power flow finds the network's own limits."""
    if site.network is not None and place.bus is not None:
        yield Row(RowKey(BUS, str(place.bus)), np.inf, node=site.network.node_of[place.bus])


KINDS: list[Callable[[Site, Place], Iterable[Row]]] = [area_row, circuit_rows, bus_row]


def limits_of(site: Site, places: Sequence[Place]) -> tuple[Limits, Ints]:
    """The rows that these places load and no others, and the number that each of the places has in them."""
    number = {place: index for index, place in enumerate(dict.fromkeys([Place(), *places]))}
    loaded = [[row for kind in KINDS for row in kind(site, place) if row.weight] for place in number]
    rows = {row.key: row for each in loaded for row in each}
    column = {key: index for index, key in enumerate(rows)}
    entries = [row.weight for each in loaded for row in each], [column[row.key] for each in loaded for row in each]
    weights = sparse.csr_array((*entries, offsets_of(np.array(list(map(len, loaded))))), (len(number), len(rows)))
    room_kw = np.array([row.room_kw + np.zeros(len(site.room_kw)) for row in rows.values()])
    limits = Limits(tuple(rows), room_kw, weights, np.array([row.node for row in rows.values()]))
    return limits, np.array([number[place] for place in places], np.int64)
