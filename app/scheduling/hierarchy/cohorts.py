"""Flexible charging as a bounded number of cohorts, from which no single session can be read."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from app.arrays import Floats, Ints, Mask, total_by

MOST_COHORTS = 128
LEAST_SESSIONS = 5  # in a cohort
GRAIN_S = 300  # sessions this much alike are never told apart


@dataclass(frozen=True)
class Cohorts:
    """Each takes its energy between two moments, at up to its power."""

    opens_s: Ints
    closes_s: Ints
    energy_kwh: Floats
    power_kw: Floats
    can_pause: Mask
    sessions: Ints

    def __len__(self) -> int:
        return len(self.opens_s)

    def only(self, chosen: Mask | Ints) -> "Cohorts":
        return Cohorts(*(getattr(self, column.name)[chosen] for column in fields(self)))

    def merged(self, group: Ints) -> "Cohorts":
        """One cohort for each group. Its window is the mean of its members', by energy, so its need still fits."""
        groups = int(group.max(initial=-1)) + 1
        energy_kwh = total_by(group, self.energy_kwh, groups)

        def mean(values: Ints | Mask) -> Floats:
            return total_by(group, values * self.energy_kwh, groups) / energy_kwh

        opens_s, closes_s = np.floor(mean(self.opens_s) + 1e-3), np.ceil(mean(self.closes_s) - 1e-3)
        power_kw, sessions = total_by(group, self.power_kw, groups), np.bincount(group, self.sessions, groups)
        return Cohorts(
            opens_s.astype(int),
            closes_s.astype(int),
            energy_kwh,
            power_kw,
            mean(self.can_pause) > 0.5,
            sessions.astype(int),
        )


def together(parts: Sequence[Cohorts]) -> Cohorts:
    return Cohorts(*(np.concatenate([getattr(part, column.name) for part in parts]) for column in fields(Cohorts)))


def summarised(cohorts: Cohorts) -> Cohorts:
    """Starting from one cohort of all, keep halving the one whose members differ most (a k-d tree)."""
    cohorts = cohorts.only(cohorts.energy_kwh > 0)
    if not len(cohorts):
        return cohorts
    if len(cohorts) > 20 * MOST_COHORTS:
        steps = _traits(cohorts).astype(np.int64) // GRAIN_S
        steps -= steps.min(axis=0)
        cohorts = cohorts.merged(
            np.unique(np.ravel_multi_index(steps.T, steps.max(axis=0) + 1), return_inverse=True)[1]
        )
    traits, group = _traits(cohorts), np.zeros(len(cohorts), np.int64)
    waiting = [(0.0, 0, _upper_half(cohorts, traits, np.arange(len(cohorts)))[1])]
    for new in range(1, MOST_COHORTS):
        _, old, upper = heapq.heappop(waiting)
        if not len(upper):
            break
        group[upper] = new
        for number in (old, new):
            gain, half = _upper_half(cohorts, traits, np.flatnonzero(group == number))
            heapq.heappush(waiting, (-gain, number, half))
    return cohorts.merged(group)


def _traits(cohorts: Cohorts) -> Floats:
    duration_s = 3600 * cohorts.energy_kwh / cohorts.power_kw
    return np.column_stack([cohorts.opens_s, cohorts.closes_s, 2 * duration_s, 7200 * cohorts.can_pause])


def _upper_half(cohorts: Cohorts, traits: Floats, members: Ints) -> tuple[float, Ints]:
    """How much the members differ, and those above the mean of the trait in which they differ most."""
    weight = cohorts.energy_kwh[members]
    offsets = traits[members] - weight @ traits[members] / weight.sum()
    spread = weight @ offsets**2
    order = np.argsort(offsets[:, spread.argmax()], kind="stable")
    below = np.cumsum(cohorts.sessions[members[order]])
    cuts = np.flatnonzero((below >= LEAST_SESSIONS) & (below[-1] - below >= LEAST_SESSIONS)) + 1
    if not len(cuts) or spread.max() < weight.sum():
        return 0.0, members[:0]
    at_mean = np.searchsorted(offsets[order, spread.argmax()], 0)
    return float(spread.max()), members[order[np.clip(at_mean, cuts[0], cuts[-1]) :]]
