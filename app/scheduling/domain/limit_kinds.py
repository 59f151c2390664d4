"""The kinds of limit, each a function from a place to the rows that charging there loads.

A new kind is one such function and its entry in `KINDS`.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse

from app.arrays import Floats, Ints, Phasors, offsets_of
from app.grid.network import NO_NODE, Network
from app.grid.ports import PHASES, UNKNOWN, port_of, usual_wiring
from app.scheduling.domain.limits import AREA_KEY, Limits, RowKey

BUS, DEAD_BUS = "bus", "the dead bus"
CHORDS = 8  # that stand in for the circle of a phase's limit, to within 0.2%


class Place(NamedTuple):
    """Where a charger is connected. Sessions at one place have the same weight on every row."""

    circuit: str | None = None
    bus: int | None = None
    wiring: tuple[str, ...] = PHASES  # the phases that it draws on evenly; `UNKNOWN` for one that could be any
    voltage: float | None = None  # phase to neutral, where it is not the site's


class Circuit(NamedTuple):
    parent: str | None
    room_kw: Floats | float
    phase_room_a: Floats | None = None  # phase by slot


@dataclass(frozen=True)
class Site:
    """What an area's limits are made from."""

    room_kw: Floats  # by slot
    circuits: Mapping[str, Circuit] = field(default_factory=dict)
    network: Network | None = None
    phase_room_a: Floats | None = None  # phase by slot: `limit_a` less the other load
    voltage: float = 230
    has_line_to_line: bool = False  # some charger is between two phases, so currents are out of step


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


def phase_rows(site: Site, place: Place) -> Iterator[Row]:
    """|sum of the currents on a phase| <= its room, for the area and for each circuit above the place.

    Rows are in kW on one phase. A charger between two phases leads one by 30° and lags the other by as much, so the
    magnitude is held by chords of its circle over those 60°.
    """
    fuses, name = [("the area", site.phase_room_a)], place.circuit
    while name is not None:
        fuses.append((f"circuit {name}", site.circuits[name].phase_room_a))
        name = site.circuits[name].parent
    half = np.pi / 6 / CHORDS if site.has_line_to_line else 0.0
    normals = np.linspace(half - np.pi / 6, np.pi / 6 - half, CHORDS) if half else [0.0]
    for fuse, room_a in fuses:
        for number, phase in enumerate(PHASES if room_a is not None else ()):
            assert room_a is not None
            weight, angle = _current_on(phase, place.wiring)
            for chord, normal in enumerate(normals):
                key = RowKey(f"{phase} of" if not chord else f"{phase} (chord {chord}) of", fuse)
                projected = (
                    weight * np.cos(normal - angle) / np.cos(half) * site.voltage / (place.voltage or site.voltage)
                )
                yield Row(key, room_a[number] * site.voltage / 1000, float(projected))


def _current_on(phase: str, wiring: tuple[str, ...]) -> tuple[float, float]:
    """The current that a kW puts on a phase, as kW on one phase, and its angle to that phase's voltage."""
    if "-" not in wiring[0]:
        return (phase in wiring or UNKNOWN in wiring) / len(wiring), 0.0
    if phase not in (ends := wiring[0].split("-")):
        return 0.0, 0.0
    leads = PHASES[(PHASES.index(phase) + 1) % 3] in ends
    return 3**-0.5, np.pi / 6 if leads else -np.pi / 6


def phase_currents_a(places: Sequence[Place], power_kw: Floats, voltage: float) -> Phasors:
    """The current on each phase, by phase and slot, from the power by place and slot."""
    parts = np.array([[_current_on(phase, place.wiring) for place in places] for phase in PHASES]).reshape(3, -1, 2)
    volts = np.array([place.voltage or voltage for place in places])
    return np.asarray(parts[..., 0] * np.exp(1j * parts[..., 1]) * 1000 / volts @ power_kw)


def phase_room_a(limit_a: float | None, other_a: Floats) -> Floats | None:
    """The room on each phase beside this other load, by phase and slot."""
    return None if limit_a is None else limit_a - other_a


def within_phases_kw(room_kw: Floats, room_a: Floats | None, voltage: float) -> Floats:
    """The room for all phases together, which their own rooms may lower."""
    if room_a is None:
        return room_kw
    usable_a = np.where(room_a.max(axis=0) > 0, room_a.clip(0).sum(axis=0), room_a.sum(axis=0))
    return np.asarray(np.minimum(room_kw, usable_a * voltage / 1000))


def bus_row(site: Site, place: Place) -> Iterator[Row]:
    """The charging at a bus and on its phases, from which the power flow finds the network's own limits."""
    if (network := site.network) is None or (bus := place.bus) is None:
        return
    if bus in network.dead_buses:
        yield Row(RowKey(DEAD_BUS, str(bus)), 0)
    name = " ".join([str(bus), *usual_wiring(network, place.wiring)])
    yield Row(RowKey(BUS, name), np.inf, node=port_of(network, bus, place.wiring) if bus in network.node_of else 0)


def place_of_row(key: RowKey) -> Place:
    """Return a place that loads this row of a bus."""
    bus, *wiring = key.name.split()
    return Place(bus=int(bus), wiring=tuple(wiring) or PHASES)


KINDS: list[Callable[[Site, Place], Iterable[Row]]] = [area_row, circuit_rows, phase_rows, bus_row]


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
