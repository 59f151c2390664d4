"""Measure a plan's losses, voltages and loadings on the network, slot by slot."""

from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.grid.excess import TOLERANCE_PU, excess_pu, limit_name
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
    max_unbalance_percent: Floats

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
    feeder, angle = loaded(problem, _worst_load_kw(problem, schedules)), np.zeros(problem.slots)
    for slots, state in feeder.states():
        angle[slots] = state.angle_degree.max(axis=0, initial=0)
    worst = feeder.flows()
    voltage_pu, loading = worst.voltage_pu[: network.nodes - len(network.hosts)], worst.loading_percent
    names = [network.branches[number].name for number in loading.argmax(axis=0)] if network.branches else None
    return NetworkFigures(
        converged=mean.converged & worst.converged,
        losses_kw=mean.losses_kw,
        losses_kwh=float((mean.losses_kw * mean.converged) @ problem.slot_hours),
        min_voltage_pu=voltage_pu.min(axis=0),
        min_voltage_bus=np.array(network.bus_of)[voltage_pu.argmin(axis=0)],
        max_loading_percent=loading.max(axis=0, initial=0),
        max_loading_branch=[*names] if names else [None] * problem.slots,
        max_angle_degree=angle,
        max_unbalance_percent=0 * angle if worst.phases is None else worst.phases.unbalance_percent.max(axis=0),
    )


def broken_by_base_load(problem: Problem) -> dict[str, Mask]:
    """Mark the slots in which base load alone breaks each network limit, by its name; the worst limits first."""
    assert problem.feeder is not None
    network, excess = problem.feeder.network, excess_pu(problem.feeder)
    excess[:, diverges := np.isinf(excess[0])] = 0
    worst = [
        limit for limit in np.argsort(-excess.max(axis=1), kind="stable")[:50] if excess[limit].max() > TOLERANCE_PU
    ]
    found = {limit_name(network, limit): excess[limit] > TOLERANCE_PU for limit in worst}
    return {"the power flow, which does not converge": diverges, **found} if diverges.any() else found
