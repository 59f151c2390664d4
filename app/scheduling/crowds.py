"""Millions of `delay` sessions, planned as a few hundred cells and then each handed its own start.

Delays are whole slots from each plug-in (`stagger`). A delay then shifts a cell's load without changing its shape,
so a plan is just a mix: the share of each cell that takes each delay.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse
from scipy.optimize import linprog

from app.arrays import Floats, Ints, Mask
from app.scheduling.kernels import crowds as kernels

PARTS = 3  # of a slot. Flat slot means alone would allow a load that zigzags inside the slots.
FLATTENING_STEPS = 200
NEAR_ENOUGH = 1e-4  # of the least peak less valley, within which the flatter load is preferred


@dataclass(frozen=True)
class Cells:
    profile_kw: Floats  # by cell and part of a slot, with no delay
    first: Ints  # the slot of the plug-ins
    last: Ints  # the slot in which they would be full
    least_delay: Ints
    most_delay: Ints
    power_kw: Floats
    sessions: Ints

    @classmethod
    def joined(cls, parts: Sequence["Cells"]) -> Self:
        return cls(*(np.concatenate([getattr(part, column.name) for part in parts]) for column in fields(cls)))

    def only(self, chosen: Mask) -> "Cells":
        return Cells(*(getattr(self, column.name)[chosen] for column in fields(self)))

    def times(self, factor: Floats) -> "Cells":
        return replace(self, profile_kw=self.profile_kw * factor[:, None], power_kw=self.power_kw * factor)

    @property
    def slots(self) -> int:
        return int(self.profile_kw.shape[1]) // PARTS

    @cached_property
    def allowed(self) -> Mask:
        """By cell and delay."""
        delays = np.arange(self.most_delay.max(initial=0) + 1)
        return (delays >= self.least_delay[:, None]) & (delays <= self.most_delay[:, None])

    def load_kw(self, mix: Floats) -> Floats:
        """By part of a slot."""
        parts, load_kw = self.slots * PARTS, np.zeros(self.slots * PARTS)
        for delay, theirs_kw in enumerate(mix.T @ self.profile_kw):
            load_kw[delay * PARTS :] += theirs_kw[: parts - delay * PARTS]
        return load_kw

    def costs(self, price: Floats) -> Floats:
        """By cell and delay, at a price for each part of a slot."""
        shifted = sliding_window_view(np.append(price, 0 * price), len(price))[::PARTS][: self.allowed.shape[1]]
        return np.asarray(self.profile_kw @ np.ascontiguousarray(shifted.T))


@dataclass(frozen=True)
class Crowd:
    """Times are seconds from the first slot. Each session needs energy, has time for it, and leaves by the end."""

    arrive_s: Ints
    full_s: Ints  # if it did not wait
    depart_s: Ints
    power_kw: Floats
    slot_s: int
    slots: int

    def part(self, chosen: slice) -> "Crowd":
        columns = (self.arrive_s, self.full_s, self.depart_s, self.power_kw)
        return Crowd(*(column[chosen] for column in columns), self.slot_s, self.slots)  # type: ignore[call-arg, arg-type]

    @cached_property
    def _added_up(self) -> tuple[Ints, Floats]:
        times_s = self.arrive_s, self.full_s, self.depart_s
        counts, steps = np.zeros(self.slots**3, np.int64), np.zeros((self.slots**3, 2, PARTS + 1))
        kernels.add_up(*times_s, self.power_kw, self.slot_s, self.slots, counts, steps)
        return counts, steps[counts > 0]

    @cached_property
    def cells(self) -> Cells:
        counts, steps = self._added_up
        first, last, most_delay = np.unravel_index(np.flatnonzero(counts), (self.slots,) * 3)
        changes, rows = np.zeros((len(first), self.slots * PARTS + 1)), np.arange(len(first))[:, None]
        changes[rows, first[:, None] * PARTS + np.arange(PARTS + 1)] += steps[:, 0]
        changes[rows, last[:, None] * PARTS + np.arange(PARTS + 1)] -= steps[:, 1]
        profile_kw = changes.cumsum(axis=1)[:, :-1] * (np.arange(self.slots * PARTS) // PARTS <= last[:, None])
        return Cells(profile_kw, first, last, 0 * first, most_delay, steps[:, 0].sum(axis=1), counts[counts > 0])

    def starts_s(self, mix: Floats) -> Ints:
        """Each session's own start."""
        row_of, start_s = np.cumsum(self._added_up[0] > 0) - 1, np.empty_like(self.arrive_s)
        reached = np.where(np.arange(mix.shape[1]) < self.cells.most_delay[:, None], mix.cumsum(axis=1), np.inf)
        times_s, turns = (self.arrive_s, self.full_s, self.depart_s), np.arange(len(mix)) * np.sqrt(2) % 1
        kernels.hand_out(*times_s, self.slot_s, self.slots, row_of, reached, turns, start_s)
        return start_s

    def least_cost(self, price: Floats) -> float:
        """Of the slots' mean loads at these prices, over all starts, staggered or not."""
        ahead = np.where(np.tri(self.slots, k=-1, dtype=np.bool_), np.inf, price)
        prices = price, np.append(0, price.cumsum()), np.minimum.accumulate(ahead, axis=1)
        return kernels.least_cost(self.arrive_s, self.full_s, self.depart_s, self.power_kw, self.slot_s, *prices)


def plan_crowd(crowd: Crowd, base_load_kw: Floats) -> tuple[Ints, float]:
    """The starts with the least peak less valley, then the flatter load; and a bound that no starts can beat."""
    cells = crowd.cells
    sharp, price, least_kw = _least_peak_valley(cells, base_load_kw)
    flat = flattened(cells, base_load_kw)
    for weight in (0, *np.geomspace(0.01, 1, 12)):
        mix = flat + weight * (sharp - flat)
        if np.ptp(base_load_kw + slot_means(cells.load_kw(mix))) <= least_kw * (1 + NEAR_ENOUGH):
            break
    return crowd.starts_s(mix), max(float(price @ base_load_kw) + crowd.least_cost(price), 0)


def flattened(cells: Cells, base_load_kw: Floats) -> Floats:
    """The mix with the least sum of squared load, by accelerated projected gradient steps."""
    size = np.linalg.norm(cells.profile_kw.reshape(-1, cells.slots, PARTS).sum(axis=1), axis=1)
    step, base_kw = 1 / np.maximum(size * size.sum(), 1e-30)[:, None], np.repeat(base_load_kw, PARTS)
    mix = ahead = cells.allowed / cells.allowed.sum(axis=1, keepdims=True)
    for done in range(FLATTENING_STEPS):
        moved = _nearest_mix(ahead - step * cells.costs(base_kw + cells.load_kw(ahead)), cells.allowed)
        mix, ahead = moved, moved + done / (done + 3) * (moved - mix)
    return np.asarray(mix)


def slot_means(load_kw: Floats) -> Floats:
    return np.asarray(load_kw.reshape(*load_kw.shape[:-1], load_kw.shape[-1] // PARTS, PARTS).mean(axis=-1))


def _nearest_mix(wished: Floats, allowed: Mask) -> Floats:
    """Each row's projection on the shares that add up to one."""
    wished = np.where(allowed, wished, -np.inf)
    levels = (np.sort(wished, axis=1)[:, ::-1].cumsum(axis=1) - 1) / np.arange(1, wished.shape[1] + 1)
    return np.asarray(np.maximum(wished - levels.max(axis=1, keepdims=True), 0))


def _least_peak_valley(cells: Cells, base_load_kw: Floats) -> tuple[Floats, Floats, float]:
    """A mix, the slots' shadow prices, and the least `peak - valley` with `valley <= base + charging <= peak`."""
    (cell, delay), slots, unit_kw = np.nonzero(cells.allowed), cells.slots, max(abs(base_load_kw).max(), 1)
    blocks = sparse.coo_array(sparse.csr_array(slot_means(cells.profile_kw) / unit_kw)[cell])
    load = sparse.csr_array((blocks.data, (blocks.col + delay[blocks.row], blocks.row)), shape=(slots, len(cell)))
    ones = np.ones((slots, 1))
    solved = linprog(
        np.append(np.zeros(len(cell)), [1, -1]),
        sparse.block_array([[load, -ones, None], [-load, None, ones]]),
        np.append(-base_load_kw, base_load_kw) / unit_kw,
        sparse.csr_array((np.ones(len(cell)), (cell, np.arange(len(cell)))), shape=(len(cells.first), len(cell) + 2)),
        np.ones(len(cells.first)),
        [(0, None)] * len(cell) + [(None, None)] * 2,
    )
    mix = np.zeros(cells.allowed.shape)
    mix[cell, delay] = solved.x[:-2]
    at_peak, at_valley = (abs(duals) / abs(duals).sum() for duals in solved.ineqlin.marginals.reshape(2, slots))
    return mix, at_peak - at_valley, solved.fun * unit_kw
