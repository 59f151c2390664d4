"""Fitness functions for the population methods. Each reads a few weighted sums of the charging: its channels."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, total_by
from app.grid.sensitivity import limit_slopes
from app.scheduling.domain.flows import loaded
from app.scheduling.domain.problem import Problem

MOST_CHANNELS = 30


@dataclass(frozen=True)
class Fitness:
    channels: Floats  # place by channel
    value: Callable[[Floats], Floats]  # of mean charging by member, channel and slot
    penalty: float  # for 1 kW over a limit in a slot: more than it could gain


def objective_fitness(problem: Problem) -> Fitness:
    """Make a fitness of the problem's own objective."""
    terms = problem.terms
    if terms.losses:
        channels, losses_kw = _losses(problem)
        return Fitness(channels, lambda mean_kw: terms.losses * losses_kw(mean_kw) @ problem.slot_hours, 10.0)
    penalty = 10 * (terms.price_span + terms.variance + terms.demand + max(terms.peak, terms.valley) or 1.0)
    return Fitness(
        np.ones((problem.limits.weights.shape[0], 1)), lambda mean_kw: problem.value_at(mean_kw[:, 0]), penalty
    )


def suyono_fitness(problem: Problem) -> Fitness:
    """Make the fitness of Suyono et al. (2019), eq. 1: loss ratio plus largest voltage deviation, over all slots."""
    limits = problem.limits
    feeder, (channels, losses_kw) = loaded(problem, problem.promised_kw[limits.bus_rows]), _losses(problem)
    voltage_pu, nodes, total_kw = (
        feeder.flows().voltage_pu,
        limits.node[limits.bus_rows] % feeder.network.nodes,
        feeder.total_kw,
    )
    slots, state = next(feeder.states())
    # Watch the buses that sag most with a car at every charger, as far as they differ.
    column, watched = int(voltage_pu[:, slots].min(axis=0).argmin()), np.unique(nodes)
    slopes = limit_slopes(state, column, watched, nodes)
    power_kw = total_by(limits.bus_of[problem.sessions.place], problem.sessions.max_power_kw, len(nodes))
    weakest = np.argsort(voltage_pu[watched, slots[column]] - slopes @ power_kw)
    directions = slopes[weakest] / np.maximum(np.linalg.norm(slopes[weakest], axis=1, keepdims=True), 1e-30)
    weakest = weakest[~np.tril(directions @ directions.T > 0.95, -1).any(axis=1)][:MOST_CHANNELS]
    sag = np.column_stack([slopes[weakest].T, np.ones(len(nodes))])[limits.bus_of]
    elsewhere_pu, base_pu = abs(voltage_pu - 1).max(axis=0), 1 - voltage_pu[watched[weakest]]
    count = channels.shape[1]

    def value(mean_kw: Floats) -> Floats:
        ratio = losses_kw(mean_kw[:, :count]) / np.maximum(abs(total_kw + mean_kw[:, -1]), 1e-9)
        deviation = (base_pu + mean_kw[:, count:-1]).max(axis=1, initial=0)
        return np.asarray((ratio + np.maximum(deviation, elsewhere_pu)).sum(axis=1))

    return Fitness(np.hstack([channels, sag]), value, 1.0)


def _losses(problem: Problem) -> tuple[Floats, Callable[[Floats], Floats]]:
    """Reduce the loss model to its strongest directions. Return those, and the losses by member and slot."""
    model = problem.loss_model
    strengths, directions = (each[..., -MOST_CHANNELS:] for each in np.linalg.eigh(model.curve))
    channels = problem.limits.weights[:, problem.limits.bus_rows] @ directions
    slope = directions.T @ model.slope
    return channels, lambda mean_kw: model.base_kw + ((slope + strengths[:, None] * mean_kw) * mean_kw).sum(axis=1)
