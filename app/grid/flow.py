"""AC power flow for many loadings at once.

The admittance matrix is factorised once for a setup. Each iteration then turns the loads into currents at the
present voltages and solves for new voltages, with one column a loading (the implicit Z-bus method).
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from app.arrays import Floats, Ints, Mask, Phasors
from app.grid.network import Network, Setup

TOLERANCE_PU = 1e-8
MOST_ITERATIONS = 150
COLLAPSED_PU = 0.25


class Equations:
    """The factorised power flow equations of a network in one setup, in which every node is supplied."""

    def __init__(self, network: Network, setup: Setup) -> None:
        self.network, nodes = network, network.nodes
        self.ends, self.ports = np.maximum(network.ends, 0), network.two_ports(setup)
        steps, own = dict(setup.steps), np.zeros(nodes, np.complex128)
        for shunt in network.shunts:
            own[shunt.node] += shunt.step_admittance * steps.get(shunt.index, shunt.step)
        rows = np.append(self.ends[:, [0, 0, 1, 1]], np.arange(nodes))
        columns = np.append(self.ends[:, [0, 1, 0, 1]], np.arange(nodes))
        values = np.append(self.ports, own)
        # An infeed's row says only what its voltage is.
        self.is_held = np.isin(np.arange(nodes), list(network.infeeds))
        values = np.where(self.is_held[rows], np.arange(len(rows)) >= self.ports.size, values)
        self._factors = splu(sparse.csc_array((values, (rows, columns)), shape=(nodes, nodes)), "MMD_AT_PLUS_A")
        held = np.zeros(nodes, np.complex128)
        held[list(network.infeeds)] = list(network.infeeds.values())
        self.unloaded: Phasors = self._factors.solve(held)
        self._regulated = np.array([node for node in network.regulated if node not in network.infeeds], np.int64)
        self._set_pu = np.array([network.regulated[node] for node in self._regulated])
        self._to_regulated = self.impedance_columns(self._regulated) if len(self._regulated) else None

    def solve(self, load_kva: Phasors) -> "State":
        """Solve the power flow for `load_kva`, which is by node and loading."""
        # Loadings are rows in here, so that each is contiguous, as the factors want it.
        injection = np.ascontiguousarray(np.where(self.is_held, 0, load_kva.T / -1000))
        voltage = np.tile(self.unloaded, (len(injection), 1))
        converged, going, present = np.zeros(len(injection), np.bool_), np.arange(len(injection)), voltage
        for iteration in range(MOST_ITERATIONS):
            following = self._factors.solve(np.conj(injection / present).T).T + self.unloaded
            if self._to_regulated is not None:
                following = self._regulate(following, present, injection)
            done = abs((following - present).view(np.float64)).max(axis=1, initial=0) < TOLERANCE_PU
            stops = done if iteration < 3 else done | ~(abs(following).min(axis=1) > COLLAPSED_PU)
            present = following
            if stops.any() or not len(going):
                voltage[going[done]], converged[going[done]] = present[done], True
                going, present, injection = going[~stops], present[~stops], injection[~stops]
                if not len(going):
                    break
        return State(self, voltage.T, converged)

    def _regulate(self, voltage: Phasors, present: Phasors, injection: Phasors) -> Phasors:
        """Add to `injection` the reactive power that brings the generators' nodes to their set voltages.

        Returns the voltages with it. This is the compensation method of Luo and Semlyen (1990).
        """
        assert self._to_regulated is not None
        nodes, own = self._regulated, voltage[:, self._regulated]
        per_mvar = -1j / present[:, nodes].conj()
        slopes = ((own.conj() / abs(own))[:, :, None] * self._to_regulated[nodes] * per_mvar[:, None, :]).real
        mvar = (np.linalg.pinv(np.nan_to_num(slopes)) @ (self._set_pu - abs(own))[..., None])[..., 0]
        injection[:, nodes] += 1j * mvar
        return np.asarray(voltage + (mvar * per_mvar) @ self._to_regulated.T)

    def impedance_rows(self, combinations: Phasors) -> Phasors:
        """Return how each combination of node voltages moves with a current injected at each node."""
        rows = self._factors.solve(np.asfortranarray(combinations.T), trans="T").T
        return np.where(self.is_held, 0, rows)

    def impedance_columns(self, nodes: Ints) -> Phasors:
        unit = np.zeros((self.network.nodes, len(nodes)), np.complex128, order="F")
        unit[nodes, np.arange(len(nodes))] = ~self.is_held[nodes]
        return np.asarray(self._factors.solve(unit))


@lru_cache(maxsize=64)
def equations(network: Network, setup: Setup) -> Equations:
    return Equations(network, setup)


@dataclass(frozen=True)
class State:
    """Solved loadings, as columns. One that did not converge holds no solution, and its figures mean nothing."""

    equations: Equations
    voltage: Phasors
    converged: Mask

    @cached_property
    def voltage_pu(self) -> Floats:
        return np.asarray(abs(self.voltage))

    @cached_property
    def _at_ends(self) -> tuple[Phasors, Phasors]:
        return self.voltage[self.equations.ends[:, 0]], self.voltage[self.equations.ends[:, 1]]

    @cached_property
    def currents(self) -> tuple[Phasors, Phasors]:
        """The current into each branch, at its two ends."""
        (near, far), ports = self._at_ends, self.equations.ports[:, :, None]
        return ports[:, 0] * near + ports[:, 1] * far, ports[:, 2] * near + ports[:, 3] * far

    @cached_property
    def loading_percent(self) -> Floats:
        rated = self.equations.network.rated_current
        return 100 * np.maximum(abs(self.currents[0]) / rated[:, :1], abs(self.currents[1]) / rated[:, 1:])

    @cached_property
    def inflow_kw(self) -> Floats:
        """The power into each branch at its first end."""
        return np.asarray(1000 * (self._at_ends[0] * self.currents[0].conj()).real)

    @cached_property
    def losses_kw(self) -> Floats:
        return np.asarray((self.inflow_kw + 1000 * (self._at_ends[1] * self.currents[1].conj()).real).sum(axis=0))

    @cached_property
    def angle_degree(self) -> Floats:
        """The voltage angle across each closed branch, less a transformer's own shift."""
        ports, (near, far) = self.equations.ports, self._at_ends
        shifts = np.radians([getattr(each.transformer, "shift_degree", 0) for each in self.equations.network.branches])
        across = np.angle(near * far.conj() * np.exp(-1j * shifts)[:, None], deg=True)
        return np.asarray(abs(across) * (ports[:, 1:2] != 0))
