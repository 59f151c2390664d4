"""Schedules as loads on the network, and the power flows under them."""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.grid.feeder import TOLERANCE_PU, Feeder, Flows, excess_pu
from app.scheduling.domain.load import Load
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Schedules

MOST_INSTANTS = 1500  # that are solved one by one


def loaded(problem: Problem, bus_kw: Floats, slots: Ints | None = None) -> Feeder:
    """The feeder in these slots, with this charging by circuit at a bus."""
    assert problem.feeder is not None
    feeder = problem.feeder if slots is None else problem.feeder.take(slots)
    return feeder.with_loads(problem.circuits.node[problem.circuits.at_buses], bus_kw)


def mean_flows(problem: Problem, schedules: Schedules) -> Flows:
    return loaded(problem, problem.bus_mean_kw(problem.bus_load_of(schedules))).flows()


def bus_peak_kw(problem: Problem, load: Load, edges_s: Ints) -> Floats:
    """By circuit at a bus, and between each two edges."""
    return np.maximum(load.peak_kw(edges_s, len(problem.circuits))[problem.circuits.at_buses], 0)


def slots_touched(problem: Problem, schedules: Schedules) -> Mask:
    first, stop = (
        np.searchsorted(problem.edges_s, schedules.start_s, "right") - 1,
        np.searchsorted(problem.edges_s, schedules.end_s),
    )
    changes = np.bincount(first, minlength=problem.slots + 1) - np.bincount(stop, minlength=problem.slots + 1)
    return np.cumsum(changes)[:-1] > 0


def allowance_pu(problem: Problem, slots: Ints) -> Floats:
    """By limit and slot, the excess that is accepted: what base load has alone. With no base flow, nothing is."""
    assert problem.feeder is not None
    base = excess_pu(problem.feeder.network, problem.feeder.take(slots).flows())
    return np.where(np.isinf(base), -np.inf, np.maximum(base, 0) + TOLERANCE_PU)


@dataclass(frozen=True)
class PeakBusLoad:
    """The load on the buses at the worst instant of each slot in which the schedules charge."""

    slots: Ints
    bus_kw: Floats
    broken: Mask


def peak_bus_load(problem: Problem, schedules: Schedules) -> PeakBusLoad:
    """A slot that holds with every bus at its own peak holds throughout. In the others, each start is tried."""
    slots, load = np.flatnonzero(slots_touched(problem, schedules)), problem.bus_load_of(schedules)
    bus_kw = bus_peak_kw(problem, load, problem.edges_s)[:, slots]
    broken = _worst_pu(problem, bus_kw, slots) > 0
    if not broken.any():
        return PeakBusLoad(slots, bus_kw, broken)
    instants_s = np.union1d(load.start_s, problem.edges_s[slots[broken]])
    slot_of = np.searchsorted(problem.edges_s, instants_s, side="right") - 1
    begun, over = (np.searchsorted(np.sort(each), instants_s, "right") for each in (schedules.start_s, schedules.end_s))
    tried = np.isin(slot_of, slots[broken]) & (begun > over)
    instants_s, slot_of = instants_s[tried], slot_of[tried]
    if len(instants_s) <= MOST_INSTANTS:
        moments_s = np.union1d(instants_s, instants_s + 1)
        instant_kw = bus_peak_kw(problem, load, moments_s)[:, np.searchsorted(moments_s, instants_s)]
        worst = _worst_pu(problem, instant_kw, slot_of)
        order = np.lexsort((instant_kw.sum(axis=0), worst, slot_of))
        last = order[np.append(np.diff(slot_of[order]) != 0, True)]
        place = np.searchsorted(slots, slot_of[last])
        bus_kw[:, place], broken[place] = instant_kw[:, last], worst[last] > 0
    return PeakBusLoad(slots, bus_kw, broken)


def _worst_pu(problem: Problem, bus_kw: Floats, slots: Ints) -> Floats:
    """Above 0 where a limit is broken by more than base load breaks it."""
    assert problem.feeder is not None
    excess = excess_pu(problem.feeder.network, loaded(problem, bus_kw, slots).flows())
    worst = excess.max(axis=0) - TOLERANCE_PU
    if len(over := np.flatnonzero(worst > 0)):
        distinct, which = np.unique(slots[over], return_inverse=True)
        worst[over] = (excess[:, over] - allowance_pu(problem, distinct)[:, which]).max(axis=0)
    return np.asarray(worst)
