"""Charging load over time, exact to the second."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from app.arrays import Floats, Ints, Mask, ranges, total_by

AREA = 0  # the row of limits that every session loads in full


@dataclass(frozen=True)
class Load:
    """Blocks of constant power that add up, each on one row of the limits."""

    row: Ints
    start_s: Ints
    end_s: Ints
    power_kw: Floats

    @classmethod
    def none(cls) -> Self:
        nothing = np.zeros(0, np.int64)
        return cls(nothing, nothing, nothing, np.zeros(0))

    def __add__(self, other: "Load") -> "Load":
        if not len(self.row):
            return other
        return Load(
            np.concatenate([self.row, other.row]),
            np.concatenate([self.start_s, other.start_s]),
            np.concatenate([self.end_s, other.end_s]),
            np.concatenate([self.power_kw, other.power_kw]),
        )

    def __neg__(self) -> "Load":
        return Load(self.row, self.start_s, self.end_s, -self.power_kw)

    def only(self, blocks: Mask | Ints) -> "Load":
        return Load(self.row[blocks], self.start_s[blocks], self.end_s[blocks], self.power_kw[blocks])

    def steps(self, edges_s: Ints, rows: int) -> "Load":
        """The same load as blocks that tile each row's time in order, none of them across an edge."""
        origin, span = edges_s[0], edges_s[-1] - edges_s[0] + 1
        base = self.row * span - origin
        keys = np.concatenate(
            [
                base + np.minimum(np.maximum(self.start_s, origin), edges_s[-1]),
                base + np.minimum(np.maximum(self.end_s, origin), edges_s[-1]),
                (np.arange(rows)[:, None] * span + (edges_s - origin)).ravel(),
            ]
        )
        changes = np.concatenate([self.power_kw, -self.power_kw, np.zeros(rows * len(edges_s))])
        if rows * span < 8 * len(keys):  # counting every second beats sorting
            instants = np.flatnonzero(np.bincount(keys))
            level = np.cumsum(total_by(keys, changes, 0)[instants])
        else:
            order = np.argsort(keys, kind="stable")
            keys = keys[order]
            last = np.append(keys[1:] != keys[:-1], True)
            instants, level = keys[last], np.cumsum(changes[order])[last]
        row, since = np.divmod(instants, span)
        inside = np.flatnonzero(since < span - 1)
        return Load(row[inside], since[inside] + origin, since[inside + 1] + origin, level[inside])

    def peak_kw(self, edges_s: Ints, rows: int) -> Floats:
        """The highest load, by row and between each two edges."""
        if not len(self.row):
            return np.zeros((rows, len(edges_s) - 1))
        steps = self.steps(edges_s, rows)
        opens = edges_s[np.searchsorted(edges_s, steps.start_s)] == steps.start_s
        return np.maximum.reduceat(steps.power_kw, np.flatnonzero(opens)).reshape(rows, -1)

    def mean_kw(self, edges_s: Ints, rows: int) -> Floats:
        """The mean load, by row and between each two edges."""
        return mean_kw(self.start_s, self.end_s, self.power_kw, edges_s, self.row, rows)

    def spread(self, weights: sparse.csr_array) -> "Load":
        """The load on other rows, where `weights[a, b]` is what a kW on row `a` of this load adds to row `b`."""
        count = np.diff(weights.indptr)[self.row]
        entries, each = ranges(weights.indptr[self.row], count), self.only(np.repeat(np.arange(len(count)), count))
        row = weights.indices[entries].astype(np.int64)
        return Load(row, each.start_s, each.end_s, each.power_kw * weights.data[entries])


def mean_kw(start_s: Ints, end_s: Ints, power_kw: Floats, edges_s: Ints, row: Ints | int = 0, rows: int = 1) -> Floats:
    """The mean power of overlapping periods, by row and between each two edges."""
    slots, length_s = len(edges_s) - 1, np.diff(edges_s)
    mean = np.zeros((rows, slots))
    for at_s, change_kw in ((start_s, power_kw), (end_s, -power_kw)):
        inside_s = np.minimum(np.maximum(at_s, edges_s[0]), edges_s[-1])
        slot = np.searchsorted(edges_s[1:-1], inside_s, side="right")
        cell, late_kws = slot + row * slots, change_kw * (inside_s - edges_s[slot])
        mean += total_by(cell, change_kw, mean.size).reshape(mean.shape).cumsum(axis=1)
        mean -= total_by(cell, late_kws, mean.size).reshape(mean.shape) / length_s
    return mean
