"""How far loadings are past a network's limits.

The limits are numbered in blocks: each node's least voltage, each node's highest, and each branch's loading. By phase,
each of these comes once for each phase, and then so does each node's unbalance, as that phase's cars cause it.
"""

import numpy as np

from app.arrays import Floats
from app.grid.feeder import Feeder, Flows
from app.grid.flow import State
from app.grid.network import Network
from app.grid.ports import CASES, PHASES

PU_PER_PERCENT = 0.001  # puts loadings on the scale of voltages
PU_PER_UNBALANCE = 0.01
TOLERANCE_PU = 2e-6


def excess_pu(feeder: Feeder, *, as_drawn: bool = False) -> Floats:
    """Return how far each limit is exceeded at worst, by limit and slot.

    It is negative while the limit holds, and infinite where a flow does not converge. Generation that is not sure
    counts only against the highest voltage. By phase, cars may draw less than their load, unless it is `as_drawn`.
    """
    network, sunny = feeder.network, feeder.at_most_generation()
    if not network.by_phase:
        return balanced_excess_pu(network, feeder.flows(), None if sunny is None else sunny.flows())
    cases = 1 if as_drawn else CASES
    excess = _in_any_case(feeder, cases)
    if sunny is not None:
        highs = slice(3 * network.nodes, 6 * network.nodes)
        raised = _in_any_case(sunny, cases)[highs]
        excess[highs] = np.maximum(excess[highs], np.where(np.isinf(raised), -np.inf, raised))
    return excess


def balanced_excess_pu(network: Network, flows: Flows | State, sunny: Flows | State | None = None) -> Floats:
    """Return the excess of solved loadings. `sunny` has the same with all the generation that may be there."""
    highest_pu = flows.voltage_pu if sunny is None else np.maximum(flows.voltage_pu, sunny.voltage_pu * sunny.converged)
    low, high = network.lowest_pu[:, None] - flows.voltage_pu, highest_pu - network.highest_pu[:, None]
    loading = (flows.loading_percent - network.most_percent[:, None]) * PU_PER_PERCENT
    return np.where(flows.converged, np.vstack([low, high, loading]), np.inf)


def _in_any_case(feeder: Feeder, cases: int) -> Floats:
    """A car may take less than it is permitted, so none may rely on those of other phases to balance it."""
    network, first = feeder.network, feeder.phase_flows()
    lowest_pu, highest_pu, loading, converged = (
        first.voltage_pu.copy(),
        first.voltage_pu,
        first.loading_percent,
        first.converged,
    )
    unbalance = np.tile(first.unbalance_percent, (3, 1, 1))
    for case in range(1, cases):
        if len(slots := feeder.slots_unlike_case(case)):
            found = feeder.take(slots).phase_flows(case)
            lowest_pu[..., slots] = np.minimum(lowest_pu[..., slots], found.voltage_pu)
            highest_pu[..., slots] = np.maximum(highest_pu[..., slots], found.voltage_pu)
            loading[..., slots] = np.maximum(loading[..., slots], found.loading_percent)
            unbalance[case - 1][:, slots] = found.unbalance_percent
            converged[slots] &= found.converged
    unbalance = np.where(unbalance == unbalance.max(axis=0), np.maximum(unbalance, first.unbalance_percent), unbalance)
    blocks = (
        network.lowest_pu[:, None] - lowest_pu,
        highest_pu - network.highest_pu[:, None],
        (loading - network.most_percent[:, None]) * PU_PER_PERCENT,
        (unbalance - network.max_unbalance_percent) * PU_PER_UNBALANCE,
    )
    return np.where(converged, np.vstack([phase for block in blocks for phase in block]), np.inf)


def limit_name(network: Network, limit: int) -> str:
    copies = 3 if network.by_phase else 1
    sizes = np.array([network.nodes, network.nodes, len(network.branches), network.nodes])
    block = int(np.searchsorted(copies * sizes.cumsum(), limit, side="right"))
    phase, element = divmod(limit - copies * int(sizes[:block].sum()), int(sizes[block]))
    on = f" on {PHASES[phase]}" if network.by_phase else ""
    if block == 2:
        return f"the loading of {network.label(network.branches[element].kind, network.branches[element].index)}{on}"
    bus = network.label("bus", network.bus_of[element])
    if block == 3:
        return f"the voltage unbalance at {bus}"
    return f"the {('lowest', 'highest')[block]} voltage at {bus}{on}"
