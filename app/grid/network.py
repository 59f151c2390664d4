"""A distribution network, with pandapower's models of its elements. Admittances are per unit on 1 MVA."""

import cmath
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from app.arrays import Floats, Ints, Mask, Phasors

TwoPort = tuple[complex, complex, complex, complex]  # from-from, from-to, to-from, to-to
NO_NODE = -1  # at an end whose bus is out of service or not supplied
WARD = -1  # the index of a shunt that is part of a ward, and cannot be switched


@dataclass(frozen=True)
class Tap:
    side: Literal["hv", "lv"]
    position: float
    neutral: float
    lowest: int | None
    highest: int | None
    step_percent: float
    step_degree: float
    shifts_only: bool


@dataclass(frozen=True)
class Earthing:
    """How a transformer passes the zero sequence. Impedances are on its own rating."""

    at_lv: complex | None = None  # from its low side to earth
    passes: bool = False  # both its star points are earthed


@dataclass(frozen=True)
class Transformer:
    """A transformer's T model. Ratings are in kV and MVA; `hv_base_kv` and `lv_base_kv` are those of its buses."""

    rating_mva: float
    hv_kv: float
    lv_kv: float
    hv_base_kv: float
    lv_base_kv: float
    impedance: complex  # on its own rating
    magnetising_mva: complex
    hv_fraction: complex  # of the resistance, and as the imaginary part, of the reactance
    shift_degree: float
    parallel: int
    tap: Tap | None
    earthing: Earthing | None = None

    def tapped(self, position: float | None = None) -> tuple[dict[str, float], float]:
        """Return each side's rated kV at a tap position, and the phase shift in radians."""
        rated = {"hv": self.hv_kv, "lv": self.lv_kv}
        shift = math.radians(self.shift_degree)
        if (tap := self.tap) is not None:
            steps = (tap.position if position is None else position) - tap.neutral
            change = 1 + steps * tap.step_percent / 100 * cmath.exp(1j * math.radians(tap.step_degree))
            if tap.shifts_only:
                angle = math.radians(steps * tap.step_degree) or 2 * math.asin(steps * tap.step_percent / 200)
                change = cmath.exp(1j * angle)
            rated[tap.side] *= abs(change)
            shift += cmath.phase(change) * (1 if tap.side == "hv" else -1)
        return rated, shift

    def two_port(self, position: float | None = None) -> TwoPort:
        rated, shift = self.tapped(position)
        referred = (rated["lv"] / self.lv_base_kv) ** 2
        series = self.impedance / self.rating_mva * referred / self.parallel
        shunt = self.magnetising_mva * self.parallel / referred
        high = complex(series.real * self.hv_fraction.real, series.imag * self.hv_fraction.imag)
        low = series - high
        across = 1 / (series + high * low * shunt)
        ratio = rated["hv"] / rated["lv"] * self.lv_base_kv / self.hv_base_kv * cmath.exp(1j * shift)
        from_from, to_to = across * (1 + low * shunt) / abs(ratio) ** 2, across * (1 + high * shunt)
        return from_from, -across / ratio.conjugate(), -across / ratio, to_to


@dataclass(frozen=True)
class Branch:
    kind: Literal["line", "trafo", "trafo3w", "switch", "impedance", "xward"]
    index: int
    buses: tuple[int, int]
    nodes: tuple[int, int]
    closed: tuple[bool, bool]  # as the network stands
    two_port: TwoPort
    rated_current: tuple[float, float]  # per unit, at each end; infinite where there is no rating
    transformer: Transformer | None = None
    most_percent: float = math.inf  # its own limit on the loading
    zero: tuple[complex, complex] | None = None  # a line's zero sequence: the impedance, and the admittance to earth

    @property
    def name(self) -> str:
        return f"{self.kind} {self.index}"


@dataclass(frozen=True)
class Shunt:
    index: int
    node: int
    step_admittance: complex
    step: int
    max_step: int


@dataclass(frozen=True)
class Setup:
    """Switch, tap and capacitor settings that differ from the network as it stands, by pandapower index."""

    open_lines: tuple[int, ...] | None = None  # every other line is closed
    taps: tuple[tuple[int, int], ...] = ()  # transformer, position
    steps: tuple[tuple[int, int], ...] = ()  # shunt, step


@dataclass(frozen=True, eq=False)
class Network:
    """A network's nodes, branches, loads and limits. Buses that closed switches join are one node.

    Power is by port (see `ports.py`). The last nodes may be inside an element, and have no bus of their own.
    """

    node_of: dict[int, int]  # by bus that is supplied
    branches: tuple[Branch, ...]
    shunts: tuple[Shunt, ...]
    infeeds: dict[int, complex]  # the voltage at each node that an external grid holds
    nominal_kv: Floats  # by node
    loads: Phasors  # kVA that follow the base load
    generation: Phasors  # at the nameplate
    fixed: Phasors  # kVA that are always drawn
    lowest_pu: Floats  # by node
    highest_pu: Floats
    min_voltage_pu: float = 0.9  # of the whole network, which an element's own limit may narrow
    max_voltage_pu: float = 1.1
    max_loading_percent: float = 100
    max_unbalance_percent: float = 2
    by_phase: bool = False
    regulated: dict[int, float] = field(default_factory=dict)  # the voltage at each node that a generator holds
    hosts: tuple[int, ...] = ()  # for each node inside an element, a bus of that element
    dead_buses: frozenset[int] = frozenset()
    notes: tuple[str, ...] = ()  # what was assumed in reading it
    places: dict[int, tuple[float, float]] = field(default_factory=dict)  # by bus, for drawing
    names: dict[tuple[str, int], str] = field(default_factory=dict)  # by kind and index, as the file has them

    @property
    def nodes(self) -> int:
        return len(self.nominal_kv)

    @property
    def load_kva(self) -> Phasors:
        """The loads by node."""
        return np.asarray(self.loads.reshape(-1, self.nodes).sum(axis=0))

    @cached_property
    def most_percent(self) -> Floats:
        """The limit on each branch's loading."""
        return np.array([min(branch.most_percent, self.max_loading_percent) for branch in self.branches], np.float64)

    @property
    def capacitors(self) -> list[Shunt]:
        return [shunt for shunt in self.shunts if shunt.index != WARD]

    def label(self, kind: str, index: int) -> str:
        """Name a bus or a branch for a message."""
        name = self.names.get((kind, index))
        return f"{kind} {index}" if name is None else f"{kind} {index} ({name})"

    def has_bus(self, bus: int | None) -> bool:
        return bus in self.node_of or bus in self.dead_buses

    @cached_property
    def bus_of(self) -> list[int]:
        """The first bus of each node."""
        first = {node: bus for bus, node in reversed(self.node_of.items())}
        return [*(first[node] for node in range(self.nodes - len(self.hosts))), *self.hosts]

    @cached_property
    def ends(self) -> Ints:
        return np.array([branch.nodes for branch in self.branches], np.int64).reshape(-1, 2)

    @cached_property
    def rated_current(self) -> Floats:
        return np.array([branch.rated_current for branch in self.branches], np.float64).reshape(-1, 2)

    @cached_property
    def number(self) -> dict[tuple[str, int], int]:
        """Each branch's place in `branches`, by its kind and index."""
        return {(branch.kind, branch.index): number for number, branch in enumerate(self.branches)}

    @cached_property
    def _standing(self) -> tuple[Mask, Phasors, Mask]:
        closed = np.array([branch.closed for branch in self.branches], np.bool_).reshape(-1, 2)
        two_ports = np.array([branch.two_port for branch in self.branches], np.complex128).reshape(-1, 4)
        return closed, two_ports, np.array([branch.kind == "line" for branch in self.branches], np.bool_)

    def closed(self, setup: Setup) -> Mask:
        """Mark where the setup leaves each branch closed, by branch and end."""
        closed, _, is_line = self._standing
        if setup.open_lines is not None:
            opened = np.zeros(len(closed), np.bool_)
            opened[[self.number["line", index] for index in setup.open_lines]] = True
            closed = np.where((is_line & ~opened)[:, None], True, closed & ~(opened & closed.all(axis=1))[:, None])
        return np.asarray(closed & (self.ends != NO_NODE))

    def carries(self, setup: Setup) -> Mask:
        """Mark the branches that are closed at both ends."""
        return np.asarray(self.closed(setup).all(axis=1))

    def open_lines(self, setup: Setup) -> tuple[int, ...]:
        return tuple(sorted(self.branches[n].index for n in np.flatnonzero(self._standing[2] & ~self.carries(setup))))

    def two_ports(self, setup: Setup) -> Phasors:
        """Return each branch's admittances. One that is open at one end is a shunt at the other."""
        ports, closed = self._standing[1].copy(), self.closed(setup)
        for index, position in setup.taps:
            transformer = self.branches[self.number["trafo", index]].transformer
            assert transformer is not None
            ports[self.number["trafo", index]] = transformer.two_port(position)
        own = np.zeros_like(ports)
        coupling = ports[:, 1] * ports[:, 2]
        own[:, 0] = (ports[:, 0] - coupling / ports[:, 3]) * closed[:, 0]
        own[:, 3] = (ports[:, 3] - coupling / ports[:, 0]) * closed[:, 1]
        return np.where(self.carries(setup)[:, None], ports, own)

    def unsupplied_buses(self, setup: Setup) -> list[int]:
        ends = self.ends[self.carries(setup)]
        graph = sparse.coo_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(self.nodes, self.nodes))
        island = connected_components(graph, directed=False)[1]
        supplied = np.isin(island, island[list(self.infeeds)])
        return [bus for bus, node in self.node_of.items() if not supplied[node]]
