"""A network over time: its base load and its setup in each slot, and how far a loading is past its limits."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from scipy import sparse

from app.arrays import Floats, Ints, Mask, Phasors
from app.grid.flow import State, equations
from app.grid.network import Network, Setup

PU_PER_PERCENT = 0.001  # puts loadings on the scale of voltages
TOLERANCE_PU = 2e-6


@dataclass(frozen=True)
class Flows:
    """The results of power flows, with one column for each loading."""

    voltage_pu: Floats  # by node
    loading_percent: Floats  # by branch
    losses_kw: Floats
    converged: Mask


@dataclass(frozen=True)
class Feeder:
    """A network with its base load and its setup in each slot.

    The base load of node `n` in slot `k` is `shapes[n] @ profiles[:, k]`.
    """

    network: Network
    shapes: sparse.csr_array
    profiles: Floats
    setups: tuple[Setup, ...]
    setup_of: Ints  # by slot

    @classmethod
    def of(cls, network: Network, slots: int, load_kw: Floats | None = None) -> Self:
        """Make a feeder of the network as it stands, with its loads scaled to add up to `load_kw`."""
        total_kw = network.load_kva.real.sum()
        scale = np.ones(slots) if load_kw is None or not total_kw else load_kw / total_kw
        shapes = sparse.csr_array(np.column_stack([network.load_kva, -network.generation_kva]))
        return cls(network, shapes, np.array([scale, np.ones(slots)]), (Setup(),), np.zeros(slots, np.int64))

    @property
    def slots(self) -> int:
        return len(self.setup_of)

    @property
    def total_kw(self) -> Floats:
        return np.asarray(self.shapes.sum(axis=0).real @ self.profiles)

    def take(self, slots: Ints | slice) -> "Feeder":
        return replace(self, profiles=self.profiles[:, slots], setup_of=self.setup_of[slots])

    def with_setups(self, by_slot: list[Setup]) -> "Feeder":
        number = {setup: index for index, setup in enumerate(dict.fromkeys(by_slot))}
        return replace(self, setups=tuple(number), setup_of=np.array([number[each] for each in by_slot], np.int64))

    def with_loads(self, nodes: Ints, load_kw: Floats, kvar_per_kw: Floats | float = 0.0) -> "Feeder":
        """Add a further load at each of these nodes, by slot."""
        power = np.ones(len(nodes)) + 1j * kvar_per_kw
        shapes = sparse.csr_array((power, (nodes, np.arange(len(nodes)))), shape=(self.network.nodes, len(nodes)))
        return replace(
            self, shapes=sparse.hstack([self.shapes, shapes], "csr"), profiles=np.vstack([self.profiles, load_kw])
        )

    def load_kva(self) -> Phasors:
        return np.asarray(self.shapes @ self.profiles, np.complex128)

    def states(self) -> Iterator[tuple[Ints, State]]:
        """Solve the power flow, and yield the slots of each setup with their solution."""
        load_kva = self.load_kva()
        for number in np.unique(self.setup_of):
            slots = np.flatnonzero(self.setup_of == number)
            yield slots, equations(self.network, self.setups[number]).solve(load_kva[:, slots])

    def flows(self) -> Flows:
        nodes, branches = self.network.nodes, len(self.network.branches)
        by_node, by_branch = np.empty((nodes, self.slots)), np.empty((branches, self.slots))
        flows = Flows(by_node, by_branch, np.empty(self.slots), np.empty(self.slots, np.bool_))
        for slots, state in self.states():
            for column in fields(Flows):
                getattr(flows, column.name)[..., slots] = getattr(state, column.name)
        return flows


def excess_pu(network: Network, flows: Flows | State) -> Floats:
    """Return how far each limit is exceeded, by limit and loading.

    It is negative while the limit holds, and infinite where the flow did not converge. The limits are each node's least
    voltage, then each node's highest, then each branch's loading.
    """
    low, high = network.min_voltage_pu - flows.voltage_pu, flows.voltage_pu - network.max_voltage_pu
    loading = (flows.loading_percent - network.max_loading_percent) * PU_PER_PERCENT
    return np.where(flows.converged, np.vstack([low, high, loading]), np.inf)


def limit_name(network: Network, limit: int) -> str:
    kind, node = divmod(limit, network.nodes)
    if kind < 2:
        return f"the {('lowest', 'highest')[kind]} voltage at bus {network.bus_of[node]}"
    return f"the loading of {network.branches[limit - 2 * network.nodes].name}"
