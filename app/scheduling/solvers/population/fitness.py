"""How the population methods evaluate a load: through a few weighted sums of the circuits' charging, its channels."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, total_by
from app.grid.sensitivity import limit_slopes
from app.scheduling.domain.flows import loaded
from app.scheduling.domain.objectives import OBJECTIVES
from app.scheduling.domain.problem import Problem

MOST_CHANNELS = 30


@dataclass(frozen=True)
class Measure:
    channels: Floats  # circuit by channel
    loss: Callable[[Floats], Floats]  # of mean charging by member, channel and slot
    penalty: float  # for 1 kW over a limit in a slot: more than it could gain


def measure_of(problem: Problem) -> Measure:
    objective = OBJECTIVES[problem.objective]
    if problem.objective == "losses":
        channels, losses_kw = _losses(problem)
        return Measure(channels, lambda mean_kw: losses_kw(mean_kw) @ problem.slot_hours, 10.0)
    return Measure(
        np.ones((len(problem.circuits), 1)),
        lambda mean_kw: objective.loss(problem, mean_kw[:, 0] + problem.promised_kw),
        10.0 if objective.price is None else 10 * (float(np.ptp(objective.price(problem))) or 1.0),
    )


def suyono_measure(problem: Problem) -> Measure:
    """Suyono et al. (2019), eq. 1: the loss ratio plus the largest voltage deviation, added up over the slots."""
    at_buses = problem.circuits.at_buses
    feeder, (channels, losses_kw) = loaded(problem, problem.bus_mean_kw(problem.promised)), _losses(problem)
    voltage_pu, nodes, total_kw = feeder.flows().voltage_pu, problem.circuits.node[at_buses], feeder.total_kw
    slots, state = next(feeder.states())
    # Watch the buses that sag most with a car at every charger, as far as they differ.
    column, watched = int(voltage_pu[:, slots].min(axis=0).argmin()), np.unique(nodes)
    slopes = limit_slopes(state, column, watched, nodes)
    power_kw = total_by(np.searchsorted(at_buses, problem.sessions.circuit), problem.sessions.max_power_kw, len(nodes))
    weakest = np.argsort(voltage_pu[watched, slots[column]] - slopes @ power_kw)
    directions = slopes[weakest] / np.maximum(np.linalg.norm(slopes[weakest], axis=1, keepdims=True), 1e-30)
    weakest = weakest[~np.tril(directions @ directions.T > 0.95, -1).any(axis=1)][:MOST_CHANNELS]
    sag = np.zeros((len(problem.circuits), len(weakest) + 1))
    sag[at_buses] = np.column_stack([slopes[weakest].T, np.ones(len(nodes))])
    elsewhere_pu, base_pu = abs(voltage_pu - 1).max(axis=0), 1 - voltage_pu[watched[weakest]]
    count = channels.shape[1]

    def loss(mean_kw: Floats) -> Floats:
        ratio = losses_kw(mean_kw[:, :count]) / np.maximum(abs(total_kw + mean_kw[:, -1]), 1e-9)
        deviation = (base_pu + mean_kw[:, count:-1]).max(axis=1, initial=0)
        return np.asarray((ratio + np.maximum(deviation, elsewhere_pu)).sum(axis=1))

    return Measure(np.hstack([channels, sag]), loss, 1.0)


def _losses(problem: Problem) -> tuple[Floats, Callable[[Floats], Floats]]:
    """The loss model along its strongest directions, and the losses by member and slot."""
    model = problem.loss_model
    strengths, directions = (each[..., -MOST_CHANNELS:] for each in np.linalg.eigh(model.curve))
    channels = np.zeros((len(problem.circuits), len(strengths)))
    channels[problem.circuits.at_buses], slope = directions, directions.T @ model.slope
    return channels, lambda mean_kw: model.base_kw + ((slope + strengths[:, None] * mean_kw) * mean_kw).sum(axis=1)
