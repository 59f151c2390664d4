"""Charging load over time, exact to the second."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from app.arrays import Floats, Ints, Mask, total_by

AREA = 0  # the circuit that holds all the others


@dataclass(frozen=True)
class Load:
    """Blocks of constant power that add up. A block counts on its own circuit alone, not on those above it."""

    circuit: Ints
    start_s: Ints
    end_s: Ints
    power_kw: Floats

    @classmethod
    def none(cls) -> Self:
        nothing = np.zeros(0, np.int64)
        return cls(nothing, nothing, nothing, np.zeros(0))

    def __add__(self, other: "Load") -> "Load":
        if not len(self.circuit):
            return other
        return Load(
            np.concatenate([self.circuit, other.circuit]),
            np.concatenate([self.start_s, other.start_s]),
            np.concatenate([self.end_s, other.end_s]),
            np.concatenate([self.power_kw, other.power_kw]),
        )

    def __neg__(self) -> "Load":
        return Load(self.circuit, self.start_s, self.end_s, -self.power_kw)

    def only(self, blocks: Mask | Ints) -> "Load":
        return Load(self.circuit[blocks], self.start_s[blocks], self.end_s[blocks], self.power_kw[blocks])

    def steps(self, edges_s: Ints, circuits: int) -> "Load":
        """The same load as blocks that tile each circuit's time in order, none of them across an edge."""
        origin, span = edges_s[0], edges_s[-1] - edges_s[0] + 1
        base = self.circuit * span - origin
        keys = np.concatenate(
            [
                base + np.minimum(np.maximum(self.start_s, origin), edges_s[-1]),
                base + np.minimum(np.maximum(self.end_s, origin), edges_s[-1]),
                (np.arange(circuits)[:, None] * span + (edges_s - origin)).ravel(),
            ]
        )
        changes = np.concatenate([self.power_kw, -self.power_kw, np.zeros(circuits * len(edges_s))])
        if circuits * span < 8 * len(keys):  # counting every second beats sorting
            moments = np.flatnonzero(np.bincount(keys))
            level = np.cumsum(total_by(keys, changes, 0)[moments])
        else:
            order = np.argsort(keys, kind="stable")
            keys = keys[order]
            last = np.append(keys[1:] != keys[:-1], True)
            moments, level = keys[last], np.cumsum(changes[order])[last]
        circuit, since = np.divmod(moments, span)
        inside = np.flatnonzero(since < span - 1)
        return Load(circuit[inside], since[inside] + origin, since[inside + 1] + origin, level[inside])

    def peak_kw(self, edges_s: Ints, circuits: int) -> Floats:
        """The highest load of each circuit between each two edges."""
        if not len(self.circuit):
            return np.zeros((circuits, len(edges_s) - 1))
        steps = self.steps(edges_s, circuits)
        opens = edges_s[np.searchsorted(edges_s, steps.start_s)] == steps.start_s
        return np.maximum.reduceat(steps.power_kw, np.flatnonzero(opens)).reshape(circuits, -1)

    def mean_kw(self, edges_s: Ints) -> Floats:
        """The area's mean load between each two edges."""
        area = self.only(self.circuit == AREA)
        return mean_kw(area.start_s, area.end_s, area.power_kw, edges_s)


def mean_kw(start_s: Ints, end_s: Ints, power_kw: Floats, edges_s: Ints) -> Floats:
    """The mean power of overlapping periods between each two edges."""
    slots, length_s = len(edges_s) - 1, np.diff(edges_s)
    mean = np.zeros(slots)
    for moment_s, change_kw in ((start_s, power_kw), (end_s, -power_kw)):
        inside_s = np.minimum(np.maximum(moment_s, edges_s[0]), edges_s[-1])
        slot = np.searchsorted(edges_s[1:-1], inside_s, side="right")
        mean += np.cumsum(total_by(slot, change_kw, slots))
        mean -= total_by(slot, change_kw * (inside_s - edges_s[slot]), slots) / length_s
    return mean
