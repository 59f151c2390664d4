"""Measure a plan's losses, voltages and loadings on the network, slot by slot."""

from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.grid.feeder import TOLERANCE_PU, excess_pu, limit_name
from app.scheduling.domain.figures import Figures
from app.scheduling.domain.flows import loaded, mean_flows, peak_bus_load
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Schedules


@dataclass(frozen=True)
class NetworkFigures:
    """Losses at each slot's mean load, and voltages and loadings at its worst. All are void without `converged`."""

    converged: Mask
    losses_kw: Floats
    losses_kwh: float
    min_voltage_pu: Floats
    min_voltage_bus: Ints
    max_loading_percent: Floats
    max_loading_branch: list[str | None]
    max_angle_degree: Floats

    def added_to(self, figures: Figures) -> Figures:
        """Add the network's totals, over the slots that converge, to a plan's figures."""
        if not self.converged.any():
            return figures
        lowest_pu, highest = self.min_voltage_pu[self.converged].min(), self.max_loading_percent[self.converged].max()
        return replace(
            figures, losses_kwh=self.losses_kwh, min_voltage_pu=float(lowest_pu), max_loading_percent=float(highest)
        )


def _worst_load_kw(problem: Problem, schedules: Schedules) -> Floats:
    peak, bus_kw = peak_bus_load(problem, schedules), np.zeros((len(problem.limits.bus_rows), problem.slots))
    bus_kw[:, peak.slots] = peak.bus_kw
    return bus_kw


def network_figures(problem: Problem, schedules: Schedules) -> NetworkFigures:
    assert problem.feeder is not None
    network, mean = problem.feeder.network, mean_flows(problem, schedules)
    converged, (voltage_pu, loading, angle) = mean.converged.copy(), np.zeros((3, problem.slots))
    node, branch = np.zeros((2, problem.slots), np.int64)
    for slots, state in loaded(problem, _worst_load_kw(problem, schedules)).states():
        converged[slots] &= state.converged
        voltage_pu[slots], node[slots] = state.voltage_pu.min(axis=0), state.voltage_pu.argmin(axis=0)
        if network.branches:
            loading[slots], branch[slots] = state.loading_percent.max(axis=0), state.loading_percent.argmax(axis=0)
            angle[slots] = state.angle_degree.max(axis=0)
    losses_kwh, bus = float((mean.losses_kw * mean.converged) @ problem.slot_hours), np.array(network.bus_of)[node]
    names = [network.branches[number].name if network.branches else None for number in branch]
    return NetworkFigures(converged, mean.losses_kw, losses_kwh, voltage_pu, bus, loading, names, angle)


def broken_by_base_load(problem: Problem) -> dict[str, Mask]:
    """Mark the slots in which base load alone breaks each network limit, by its name; the worst limits first."""
    assert problem.feeder is not None
    network, flows = problem.feeder.network, problem.feeder.flows()
    excess = np.where(flows.converged, excess_pu(network, flows), 0)
    worst = [
        limit for limit in np.argsort(-excess.max(axis=1), kind="stable")[:50] if excess[limit].max() > TOLERANCE_PU
    ]
    found = {limit_name(network, limit): excess[limit] > TOLERANCE_PU for limit in worst}
    return found if flows.converged.all() else {"the power flow, which does not converge": ~flows.converged, **found}
