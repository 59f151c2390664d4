"""A network over time: its base load and its setup in each slot, and its power flows."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from scipy import sparse

from app.arrays import Floats, Ints, Mask, Phasors
from app.grid.flow import State, equations
from app.grid.network import Network, Setup
from app.grid.ports import FIRST_CAR, SHARES, port_count
from app.grid.reduction import reduced
from app.grid.unbalanced import PhaseFlows, phase_model

GENERATION = 0  # the feeder's first profile: the fraction of the generators' nameplate that is sure to be there


@dataclass(frozen=True)
class Flows:
    """The results of power flows, with one column for each loading. By phase, they are those of the worst phase."""

    voltage_pu: Floats  # by node
    loading_percent: Floats  # by branch
    losses_kw: Floats
    converged: Mask
    phases: PhaseFlows | None = None


@dataclass(frozen=True)
class Feeder:
    """A network with its base load and its setup in each slot.

    The base load of port `n` in slot `k` is `shapes[n] @ profiles[:, k]`.
    """

    network: Network
    shapes: sparse.csr_array
    profiles: Floats
    most_generation: Floats  # by slot: the fraction of the nameplate that may be there
    setups: tuple[Setup, ...]
    setup_of: Ints  # by slot

    @classmethod
    def unloaded(cls, network: Network, least_kw: Floats, most_kw: Floats) -> Self:
        """Make a feeder with only the fixed loads, and generation between these bounds by slot; NaN where unknown."""
        nameplate_kw, slots = network.generation.real.sum(), len(least_kw)
        least, most = (each / nameplate_kw if nameplate_kw > 0 else each * np.nan for each in (least_kw, most_kw))
        shapes = sparse.csr_array(np.column_stack([-network.generation, network.fixed]))
        shapes.resize(port_count(network), 2)
        profiles = np.array([np.nan_to_num(least), np.ones(slots)])
        return cls(network, shapes, profiles, np.nan_to_num(most, nan=1), (Setup(),), np.zeros(slots, np.int64))

    @classmethod
    def of(
        cls, network: Network, slots: int, load_kw: Floats | None = None, generation_kw: Floats | None = None
    ) -> "Feeder":
        """Make a feeder of the network as it stands, with its loads scaled to add up to `load_kw`."""
        unknown = np.full(slots, np.nan)
        feeder = cls.unloaded(network, *[unknown if generation_kw is None else generation_kw] * 2)
        loads = sparse.csr_array(network.loads[:, None])
        return feeder.with_base_load(loads, np.ones((1, slots)), unknown if load_kw is None else load_kw)

    @property
    def slots(self) -> int:
        return len(self.setup_of)

    @property
    def total_kw(self) -> Floats:
        return np.asarray(self.shapes.sum(axis=0).real @ self.profiles)

    def take(self, slots: Ints | slice) -> "Feeder":
        most = self.most_generation[slots]
        return replace(self, profiles=self.profiles[:, slots], most_generation=most, setup_of=self.setup_of[slots])

    def with_setups(self, by_slot: list[Setup]) -> "Feeder":
        number = {setup: index for index, setup in enumerate(dict.fromkeys(by_slot))}
        return replace(self, setups=tuple(number), setup_of=np.array([number[each] for each in by_slot], np.int64))

    def with_base_load(self, shapes: sparse.csr_array, profiles: Floats, total_kw: Floats) -> "Feeder":
        """Add these loads, scaled to add up to `total_kw` where that is not NaN.

        Where they add up to nothing, the total goes to the far ends of the network, in equal parts.
        """
        own_kw = shapes.sum(axis=0).real @ profiles
        scale = np.nan_to_num(total_kw / np.where(own_kw > 0, own_kw, np.nan), nan=1)
        feeder, left_kw = self.with_shapes(shapes, profiles * scale), np.nan_to_num(total_kw) * (own_kw <= 0)
        if not left_kw.any():
            return feeder
        ends = far_ends(self.network)
        return feeder.with_shapes(sparse.csr_array(ends[:, None] / ends.sum()), left_kw[None, :])

    def with_loads(self, ports: Ints, load_kw: Floats) -> "Feeder":
        """Add a further load at each of these ports, by slot."""
        entries = np.ones(len(ports), np.complex128), (ports, np.arange(len(ports)))
        return self.with_shapes(sparse.csr_array(entries, shape=(self.shapes.shape[0], len(ports))), load_kw)

    def with_shapes(self, shapes: sparse.csr_array, profiles: Floats) -> "Feeder":
        shapes = shapes.copy()
        shapes.resize(self.shapes.shape[0], shapes.shape[1])
        return replace(
            self, shapes=sparse.hstack([self.shapes, shapes], "csr"), profiles=np.vstack([self.profiles, profiles])
        )

    def at_most_generation(self) -> "Feeder | None":
        """Return the feeder with all the generation that may be there, or None if that is no more."""
        if not self.network.generation.any() or (self.most_generation <= self.profiles[GENERATION]).all():
            return None
        return replace(self, profiles=np.vstack([self.most_generation, self.profiles[GENERATION + 1 :]]))

    def keeping(self, buses: Iterable[int | None]) -> "Feeder":
        """By phase, reduce the network to these buses and those with load, unless its lines are switched."""
        network = self.network
        if not network.by_phase or any(setup.open_lines is not None for setup in self.setups):
            return self
        needed = {network.node_of[bus] for bus in buses if bus in network.node_of} | set(self._loaded_nodes().tolist())
        smaller, kept = reduced(network, frozenset(needed))
        ports = (np.arange(port_count(network), step=network.nodes)[:, None] + kept).ravel()
        return replace(self, network=smaller, shapes=self.shapes[ports])

    def load_kva(self) -> Phasors:
        """Return the load by node and slot, all phases together."""
        shapes, nodes = self.shapes, self.network.nodes
        if self.network.by_phase:
            entries = shapes.tocoo()
            shapes = sparse.csr_array(
                (entries.data, (entries.row % nodes, entries.col)), shape=(nodes, shapes.shape[1])
            )
        return np.asarray(shapes @ self.profiles, np.complex128)

    def states(self) -> Iterator[tuple[Ints, State]]:
        """Solve the balanced power flow, and yield the slots of each setup with their solution."""
        load_kva = self.load_kva()
        for number in np.unique(self.setup_of):
            slots = np.flatnonzero(self.setup_of == number)
            yield slots, equations(self.network, self.setups[number]).solve(load_kva[:, slots])

    def flows(self) -> Flows:
        if self.network.by_phase:
            found = self.phase_flows()
            worst = found.voltage_pu.min(axis=0), found.loading_percent.max(axis=0)
            return Flows(*worst, found.losses_kw, found.converged, found)
        nodes, branches = self.network.nodes, len(self.network.branches)
        by_node, by_branch = np.empty((nodes, self.slots)), np.empty((branches, self.slots))
        flows = Flows(by_node, by_branch, np.empty(self.slots), np.empty(self.slots, np.bool_))
        for slots, state in self.states():
            for column in fields(Flows)[:-1]:
                getattr(flows, column.name)[..., slots] = getattr(state, column.name)
        return flows

    def phase_flows(self, case: int = 0) -> PhaseFlows:
        """Solve the power flow by phase, with the cars of one of the cases of `ports.py`."""
        loaded, nodes, branches = self._loaded_nodes(), self.network.nodes, len(self.network.branches)
        entries = self.shapes.tocoo()
        kind, node = entries.row // nodes, entries.row % nodes
        rows = 3 * np.asarray(np.searchsorted(loaded, node))[:, None] + np.arange(3)
        values = (entries.data[:, None] * SHARES[case, kind]).ravel(), (rows.ravel(), np.repeat(entries.col, 3))
        load_kva = (sparse.csr_array(values, shape=(3 * len(loaded), len(self.profiles))) @ self.profiles).T
        by_node, by_branch, unbalance = (
            np.empty((*size, self.slots)) for size in ((3, nodes), (3, branches), (nodes,))
        )
        flows = PhaseFlows(by_node, by_branch, unbalance, np.empty(self.slots), np.empty(self.slots, np.bool_))
        for number in np.unique(self.setup_of):
            slots = np.flatnonzero(self.setup_of == number)
            model = phase_model(self.network, self.setups[number], tuple(loaded.tolist()))
            found = model.solve(load_kva[slots].reshape(len(slots), -1, 3))
            for column in fields(PhaseFlows):
                getattr(flows, column.name)[..., slots] = getattr(found, column.name)
        return flows

    def slots_unlike_case(self, case: int) -> Ints:
        """List the slots in which this case has other loads than the first."""
        entries = self.shapes.tocoo()
        kind = entries.row // self.network.nodes
        differs = (kind >= FIRST_CAR) & (SHARES[case] != SHARES[0]).any(axis=1)[kind]
        return np.flatnonzero(self.profiles[np.unique(entries.col[differs])].any(axis=0))

    def _loaded_nodes(self) -> Ints:
        return np.union1d(np.flatnonzero(np.diff(self.shapes.indptr)) % self.network.nodes, [0])


def far_ends(network: Network) -> Mask:
    """Mark the nodes at the lowest voltage level at which a feeder ends; in a ring, all of that level."""
    degree = np.bincount(network.ends[network.carries(Setup())].ravel(), minlength=network.nodes)
    lowest = network.nominal_kv <= 1.2 * network.nominal_kv.min()
    fed = lowest & ~np.isin(np.arange(network.nodes), list(network.infeeds))
    return np.asarray(next(each for each in (fed & (degree == 1), fed, lowest) if each.any()))
