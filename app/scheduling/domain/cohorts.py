"""Cohorts: many like sessions as one, which makes a large problem small and hides the single car."""

import heapq
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from app.arrays import Floats, Ints, Mask, offsets_of, total_by
from app.scheduling.domain.schedules import Schedules, seconds_for
from app.scheduling.domain.sessions import Sessions

MOST_COHORTS = 128  # in an offer
LEAST_VEHICLES = 5  # in a cohort of an offer
GRAIN_S = 300  # sessions this much alike are never told apart


def added_up(sessions: Sessions, group: Ints) -> Sessions:
    """One cohort for each group. Its stay is the mean of its members', by energy, so its need still fits."""
    groups = int(group.max(initial=-1)) + 1
    energy_kwh, power_kw = (total_by(group, each, groups) for each in (sessions.energy_kwh, sessions.max_power_kw))

    def mean(values: Ints | Mask) -> Floats:
        return total_by(group, values * sessions.energy_kwh, groups) / energy_kwh

    arrive_s, depart_s = np.floor(mean(sessions.arrive_s) + 1e-3), np.ceil(mean(sessions.depart_s) - 1e-3)
    vehicles = np.bincount(group, sessions.vehicles, groups).astype(np.int64)
    cohorts = cohorts_of(arrive_s, depart_s, energy_kwh, power_kw, mean(sessions.one_period) >= 0.5, vehicles)
    return replace(cohorts, delivered_kwh=total_by(group, sessions.delivered_kwh, groups))


def cohorts_of(
    arrive_s: Floats, depart_s: Floats, energy_kwh: Floats, power_kw: Floats, one_period: Mask, vehicles: Ints
) -> Sessions:
    """Cohorts as sessions. One whose members can pause can hold any power."""
    times_s, least_kw = (arrive_s.astype(np.int64), depart_s.astype(np.int64)), power_kw * one_period
    return Sessions.of(*times_s, energy_kwh, power_kw, one_period=one_period, min_power_kw=least_kw, vehicles=vehicles)


def in_pieces(cohorts: Sessions, pieces: int) -> tuple[Sessions, Ints]:
    """Cut the cohorts that cannot pause into about so many pieces, each with one start; and each piece's cohort."""
    fraction = cohorts.max_power_kw / max(cohorts.max_power_kw.sum(), 1e-9)
    count = np.where(cohorts.one_period & (cohorts.vehicles > 1), np.ceil(pieces * fraction), 1).astype(np.int64)
    cohort = np.repeat(np.arange(len(cohorts)), count)
    each = cohorts.take(cohort)
    names = "energy_kwh", "delivered_kwh", "max_power_kw", "min_power_kw"
    amounts = {name: getattr(each, name) / count[cohort] for name in names}
    return replace(each, **amounts), cohort


def summarised(sessions: Sessions) -> Sessions:
    """At most `MOST_COHORTS` cohorts: from one of all, keep halving the one whose members differ most (a k-d tree)."""
    cohorts = sessions.take(sessions.energy_kwh > 0)
    if not len(cohorts):
        return cohorts
    if len(cohorts) > 20 * MOST_COHORTS:
        steps = _traits(cohorts).astype(np.int64) // GRAIN_S
        steps -= steps.min(axis=0)
        cells = np.ravel_multi_index(steps.T, steps.max(axis=0) + 1)
        cohorts = added_up(cohorts, np.unique(cells, return_inverse=True)[1])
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
    return added_up(cohorts, group)


def _traits(cohorts: Sessions) -> Floats:
    duration_s = 3600 * cohorts.energy_kwh / cohorts.max_power_kw
    return np.column_stack([cohorts.arrive_s, cohorts.depart_s, 2 * duration_s, 7200 * ~cohorts.one_period])


def _upper_half(cohorts: Sessions, traits: Floats, members: Ints) -> tuple[float, Ints]:
    """How much the members differ, and those above the mean of the trait in which they differ most."""
    weight = cohorts.energy_kwh[members]
    offsets = traits[members] - weight @ traits[members] / weight.sum()
    spread = weight @ offsets**2
    order = np.argsort(offsets[:, spread.argmax()], kind="stable")
    below = np.cumsum(cohorts.vehicles[members[order]])
    cuts = np.flatnonzero((below >= LEAST_VEHICLES) & (below[-1] - below >= LEAST_VEHICLES)) + 1
    if not len(cuts) or spread.max() < weight.sum():
        return 0.0, members[:0]
    at_mean = np.searchsorted(offsets[order, spread.argmax()], 0)
    return float(spread.max()), members[order[np.clip(at_mean, cuts[0], cuts[-1]) :]]


@dataclass(frozen=True)
class StaggeredFleet:
    """Millions of `delay` vehicles that wait whole slots from plug-in, as a few cohorts that any solver can plan.

    Such a delay shifts a cohort's load without changing its shape. A cohort's members plug in within half a slot of
    one boundary, charge about as long, and can wait as many slots.
    """

    vehicles: Sessions
    cohorts: Sessions
    cohort_of: Ints
    slot_s: int

    @classmethod
    def of(cls, vehicles: Sessions, slot_s: int, about: int) -> Self:
        """Group vehicles that each have time for their need into `about` so many cohorts."""
        duration_s = seconds_for(vehicles.energy_kwh, vehicles.max_power_kw)
        boundary = (vehicles.arrive_s + slot_s // 2) // slot_s
        traits = boundary, duration_s // slot_s, (vehicles.depart_s - vehicles.arrive_s - duration_s) // slot_s
        shape = [int(each.max(initial=0)) + 1 for each in traits]
        cell = np.ravel_multi_index(traits, shape)
        cells = np.flatnonzero(members := np.bincount(cell))
        cell = (np.cumsum(members > 0) - 1)[cell]
        energy_kwh = total_by(cell, vehicles.energy_kwh, len(cells))
        pieces = np.ceil(about * energy_kwh / max(energy_kwh.sum(), 1e-9)).astype(np.int64)
        piece = offsets_of(pieces)[cell] + np.arange(len(cell)) % pieces[cell]
        is_used = np.bincount(piece, minlength=pieces.sum()) > 0
        cohort_of = (np.cumsum(is_used) - 1)[piece]
        cohorts = added_up(vehicles, cohort_of)
        first, _, wait = np.unravel_index(np.repeat(cells, pieces)[is_used], shape)
        depart_s = (first + wait) * slot_s + np.ceil(3600 * cohorts.energy_kwh / cohorts.max_power_kw).astype(np.int64)
        cohorts = replace(cohorts, arrive_s=first * slot_s, not_before_s=first * slot_s, depart_s=depart_s)
        return cls(vehicles, cohorts, cohort_of, slot_s)

    def schedules(self, start_s: Ints) -> Schedules:
        """Each vehicle's own run, given the start of each cohort."""
        delay_s = (start_s - self.cohorts.arrive_s) // self.slot_s * self.slot_s
        own_s, power_kw = self.vehicles.arrive_s + delay_s[self.cohort_of], self.vehicles.max_power_kw
        return Schedules.single(own_s, own_s + seconds_for(self.vehicles.energy_kwh, power_kw), power_kw)
