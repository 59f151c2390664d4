"""How voltages, loadings and losses move with charging, from the same factors as the power flow."""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Ints
from app.grid.excess import PU_PER_PERCENT, excess_pu
from app.grid.feeder import Feeder
from app.grid.flow import State
from app.grid.ports import SHARES
from app.grid.unbalanced import ROTATION

STEP_KW = 3.0


def limit_slopes(state: State, column: int, limits: Ints, nodes: Ints) -> Floats:
    """Return the rise in `excess_pu` for each kW at a node, by limit and node, with all other currents held."""
    equations, network = state.equations, state.equations.network
    voltage = state.voltage[:, column]
    combinations = np.zeros((len(limits), network.nodes), np.complex128)
    for row, limit in enumerate(limits):
        kind, node = divmod(limit, network.nodes)
        if kind < 2:
            combinations[row, node] = (-1, 1)[kind] * voltage[node].conjugate() / abs(voltage[node])
            continue
        branch = limit - 2 * network.nodes
        rated = network.rated_current[branch]
        end = int(abs(state.currents[1][branch, column]) / rated[1] > abs(state.currents[0][branch, column]) / rated[0])
        along = np.exp(-1j * np.angle(state.currents[end][branch, column])) * 100 * PU_PER_PERCENT / rated[end]
        np.add.at(combinations[row], equations.ends[branch], along * equations.ports[branch, 2 * end : 2 * end + 2])
    return np.asarray((equations.impedance_rows(combinations)[:, nodes] / -voltage[nodes].conj()).real / 1000)


def phase_slopes(feeder: Feeder, ports: Ints) -> Floats:
    """Return the rise in `excess_pu` for each kW at a port, by limit and port, in a feeder of one slot.

    power-grid-model gives no derivatives, so each port is tried in turn.
    """
    steps_kw = STEP_KW * np.eye(len(ports), len(ports) + 1)
    excess = excess_pu(feeder.take(np.zeros(len(ports) + 1, np.int64)).with_loads(ports, steps_kw))
    excess = np.where(np.isinf(excess), 1, excess)
    return np.asarray((excess[:, :-1] - excess[:, -1:]) / STEP_KW)


@dataclass(frozen=True)
class LossModel:
    """A quadratic model of network losses.

    With `x` kW more at the nodes in slot `k`, losses are about `base_kw[k] + slope[:, k] @ x + x @ curve @ x`.
    """

    base_kw: Floats
    slope: Floats
    curve: Floats

    def losses_kw(self, load_kw: Floats) -> Floats:
        return np.asarray(self.base_kw + ((self.slope + self.curve @ load_kw) * load_kw).sum(axis=0))


def loss_model(feeder: Feeder, ports: Ints) -> LossModel:
    """Build the loss model from the resistive part of the impedance matrix between the ports' nodes."""
    nodes = ports % feeder.network.nodes
    base_kw, slope = np.zeros(feeder.slots), np.zeros((len(nodes), feeder.slots))
    curve, load_kva = np.zeros((len(nodes), len(nodes))), feeder.load_kva()
    for slots, state in feeder.states():
        unit = np.zeros((len(nodes), feeder.network.nodes), np.complex128)
        unit[np.arange(len(nodes)), nodes] = 1
        resistive = (state.equations.impedance_rows(unit) + state.equations.impedance_columns(nodes).conj().T) / 2
        currents, per_kw = np.conj(load_kva[:, slots] / state.voltage), 1 / state.voltage[nodes].conj()
        base_kw[slots] = state.losses_kw * state.converged
        slope[:, slots] = 2 * (per_kw.conj() * (resistive @ currents)).real / 1000
        typical = per_kw.mean(axis=1)
        curve += (typical.conj()[:, None] * resistive[:, nodes] * typical).real / 1000 * len(slots) / feeder.slots
    return LossModel(base_kw, slope, (curve + curve.T) / 2 * _phase_coupling(ports // feeder.network.nodes))


def _phase_coupling(kinds: Ints) -> Floats:
    """Return what two ports lose together, over what balanced ones would, where the neutral is like a phase."""
    shares = SHARES[0, kinds].conj()
    neutral = shares @ ROTATION.conj()
    return np.asarray(3 * (shares @ shares.conj().T + np.outer(neutral, neutral.conj())).real)
