"""Plan tap changers and capacitors by the hour, under daily switching budgets (Suyono et al., 2019)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.grid.evaluator import Evaluator
from app.grid.network import Setup
from app.search.budget import Budget
from app.search.swarms import BitSearch

MOST_SETUPS, MOST_STATES = 700, 700_000  # that are searched together
WEAR = 1e-7  # what a step costs, so that nothing moves for no gain


@dataclass(frozen=True)
class Device:
    kind: Literal["tap", "capacitor"]
    index: int
    lowest: int
    highest: int
    position: int  # before the first hour
    steps_per_day: int
    steps_today: int  # already made

    @property
    def positions(self) -> range:
        return range(self.lowest, self.highest + 1)


Cost = Callable[[Sequence[int]], Floats]  # by hour, of one position for each device


def cost_of(evaluate: Evaluator, devices: Sequence[Device], standing: Setup) -> Cost:
    return lambda positions: evaluate(setup_of(devices, positions, standing))


def setup_of(devices: Sequence[Device], positions: Sequence[int], standing: Setup) -> Setup:
    chosen = {"tap": dict(standing.taps), "capacitor": dict(standing.steps)}
    for device, position in zip(devices, positions, strict=True):
        chosen[device.kind][device.index] = int(position)
    return replace(
        standing, taps=tuple(sorted(chosen["tap"].items())), steps=tuple(sorted(chosen["capacitor"].items()))
    )


def total_cost(cost: Cost, plan: Ints) -> float:
    return float(sum(cost(positions)[hour] for hour, positions in enumerate(plan.tolist())))


def by_dynamic_programming(cost: Cost, devices: Sequence[Device], new_day: Mask, budget: Budget) -> Ints:
    """Plan positions by hour and device, by dynamic programming. `new_day` marks the hours that begin a day.

    The plan is optimal where the devices are few enough to be searched together. Otherwise they take turns in groups.
    """
    plan = np.tile([device.position for device in devices], (len(new_day), 1))
    groups, best = _groups(devices, len(new_day)), total_cost(cost, plan)
    while True:
        for group in groups:
            if not budget.is_spent():
                plan[:, group] = _best_path(_table(cost, devices, group, plan), [devices[n] for n in group], new_day)
        before, best = best, total_cost(cost, plan)
        if len(groups) == 1 or best > before - 1e-6:
            return plan


def by_swarm(cost: Cost, devices: Sequence[Device], new_day: Mask, search: BitSearch, budget: Budget) -> Ints:
    """Plan positions by hour and device, with a binary swarm.

    The bits spell each hour's positions. A move is cut short where the day's budget runs out.
    """
    widths = [max((len(device.positions) - 1).bit_length(), 1) for device in devices]

    def decoded(swarm: Mask) -> Ints:
        bits = np.split(swarm.reshape(len(swarm), len(new_day), -1), np.cumsum(widths)[:-1], axis=2)
        plans = np.empty((len(swarm), len(new_day), len(devices)), np.int64)
        for number, (device, width) in enumerate(zip(devices, widths, strict=True)):
            fraction = bits[number] @ 2 ** np.arange(width) / (2**width - 1)
            wished = device.lowest + np.rint(fraction * (device.highest - device.lowest)).astype(np.int64)
            position, left = np.full(len(swarm), device.position), np.full(len(swarm), _steps_left(device))
            for hour, is_new in enumerate(new_day):
                left = np.full(len(swarm), device.steps_per_day) if is_new else left
                move = np.clip(wished[:, hour] - position, -left, left)
                plans[:, hour, number] = position = position + move
                left = left - abs(move)
        return plans

    def fitness(swarm: Mask) -> Floats:
        return np.array([total_cost(cost, plan) for plan in decoded(swarm)])

    return np.asarray(decoded(search(fitness, len(new_day) * sum(widths), budget)[0][None])[0])


def _steps_left(device: Device) -> int:
    return max(device.steps_per_day - device.steps_today, 0)


def _groups(devices: Sequence[Device], hours: int) -> list[list[int]]:
    def fits(group: list[int]) -> bool:
        setups = math.prod(len(devices[n].positions) for n in group)
        budgets = math.prod(_useful_steps(devices[n], hours) + 1 for n in group)
        return setups <= MOST_SETUPS and setups * budgets <= MOST_STATES

    groups: list[list[int]] = []
    for number in range(len(devices)):
        if groups and fits([*groups[-1], number]):
            groups[-1].append(number)
        else:
            groups.append([number])
    return groups


def _useful_steps(device: Device, hours: int) -> int:
    return min(device.steps_per_day, hours * (device.highest - device.lowest))


def _table(cost: Cost, devices: Sequence[Device], group: list[int], plan: Ints) -> Floats:
    """Tabulate the cost by hour and by the position of each device in the group, with the others as planned."""
    shape = [len(devices[n].positions) for n in group]
    table, trial = np.empty((len(plan), math.prod(shape))), plan.copy()
    for column, positions in enumerate(product(*(devices[n].positions for n in group))):
        trial[:, group] = positions
        for setting in set(map(tuple, trial.tolist())):
            hours = (trial == setting).all(axis=1)
            table[hours, column] = cost(setting)[hours]
    return table.reshape(len(plan), *shape)


def _best_path(table: Floats, devices: Sequence[Device], new_day: Mask) -> Ints:
    """Find the cheapest positions through the hours, within the switching budgets.

    A device's state is its position and the steps it has left today. Devices move independently, an axis each.
    """
    states = [np.array([[each.position, min(_steps_left(each), _useful_steps(each, len(table)))]]) for each in devices]
    value, history = np.zeros([1] * len(devices)), []
    for hour, is_new in enumerate(new_day):
        moves = [
            _moves(each, now, _useful_steps(each, len(table)) if is_new else None)
            for each, now in zip(devices, states, strict=True)
        ]
        history.append((value, moves))
        for axis, (_, target, source, wear) in enumerate(moves):
            offers = np.moveaxis(value, axis, -1)[..., source] + wear
            firsts = np.flatnonzero(np.diff(target, prepend=-1))
            value = np.moveaxis(np.minimum.reduceat(offers, firsts, axis=-1), -1, axis)
        states = [following for following, *_ in moves]
        value = (
            value + table[hour][np.ix_(*(now[:, 0] - each.lowest for each, now in zip(devices, states, strict=True)))]
        )
    at, path = list(np.unravel_index(value.argmin(), value.shape)), []
    for before, moves in reversed(history):
        path.append([following[place, 0] for (following, *_), place in zip(moves, at, strict=True)])
        ways = [np.flatnonzero(target == place) for (_, target, _, _), place in zip(moves, at, strict=True)]
        sources = [move[2][way] for move, way in zip(moves, ways, strict=True)]
        offers = before[np.ix_(*sources)] + sum(np.ix_(*(move[3][way] for move, way in zip(moves, ways, strict=True))))
        at = [
            source[place]
            for source, place in zip(sources, np.unravel_index(offers.argmin(), offers.shape), strict=True)
        ]
    return np.array(path[::-1], np.int64)


def _moves(device: Device, states: Ints, fresh_steps: int | None) -> tuple[Ints, Ints, Ints, Floats]:
    """List the next hour's states, and each move as (to which, from which, its wear), in order of the first."""
    steps = abs(np.array(device.positions) - states[:, :1])
    left = (states[:, 1:] if fresh_steps is None else fresh_steps) - steps
    source, place = np.nonzero(left >= 0)
    following, target = np.unique(
        np.column_stack([place + device.lowest, left[source, place]]), axis=0, return_inverse=True
    )
    order = np.argsort(target.ravel(), kind="stable")
    return following, target.ravel()[order], source[order], WEAR * steps[source, place][order]
