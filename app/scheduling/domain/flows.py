"""AC power flows under a fleet's schedules: at each slot's mean load, and at its worst instant."""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.grid.excess import TOLERANCE_PU, excess_pu
from app.grid.feeder import Feeder, Flows
from app.grid.network import NO_NODE
from app.scheduling.domain.load import Load
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Schedules

MOST_INSTANTS = 1500  # that are solved one by one


def loaded(problem: Problem, bus_kw: Floats, slots: Ints | None = None) -> Feeder:
    """The feeder in these slots, with this charging on its bus rows."""
    assert problem.feeder is not None
    feeder = problem.feeder if slots is None else problem.feeder.take(slots)
    return feeder.with_loads(problem.limits.node[problem.limits.bus_rows], bus_kw)


def mean_feeder(problem: Problem, schedules: Schedules) -> Feeder:
    """The feeder under each slot's mean charging, the promised charging included."""
    return loaded(problem, problem.mean_kw(_bus_load(problem, schedules))[problem.limits.bus_rows])


def mean_flows(problem: Problem, schedules: Schedules) -> Flows:
    return mean_feeder(problem, schedules).flows()


def bus_peak_kw(problem: Problem, schedules: Schedules, edges_s: Ints) -> Floats:
    """The highest charging, promised charging included, by bus row and between each two edges."""
    return np.maximum(_bus_load(problem, schedules).peak_kw(edges_s, len(problem.limits))[problem.limits.bus_rows], 0)


def slots_touched(problem: Problem, schedules: Schedules) -> Mask:
    first, stop = problem.slot_at(schedules.start_s), np.searchsorted(problem.edges_s, schedules.end_s)
    changes = np.bincount(first, minlength=problem.slots + 1) - np.bincount(stop, minlength=problem.slots + 1)
    return np.cumsum(changes)[:-1] > 0


def allowance_pu(problem: Problem, slots: Ints) -> Floats:
    """The excess that is accepted, by network limit and slot: what base load has alone, or none if that diverges."""
    assert problem.feeder is not None
    base = excess_pu(problem.feeder.take(slots))
    return np.where(np.isinf(base), -np.inf, np.maximum(base, 0) + TOLERANCE_PU)


@dataclass(frozen=True)
class PeakBusLoad:
    """The load on the buses at the worst instant of each slot in which the schedules charge."""

    slots: Ints
    bus_kw: Floats
    broken: Mask


def peak_bus_load(problem: Problem, schedules: Schedules) -> PeakBusLoad:
    """Find each slot's worst instant, and whether it breaks a limit of the network.

    A slot that holds with every bus at its own peak holds throughout. In the others, each start is tried.
    """
    slots = np.flatnonzero(slots_touched(problem, schedules))
    bus_kw = bus_peak_kw(problem, schedules, problem.edges_s)[:, slots]
    broken = _worst_pu(problem, bus_kw, slots) > 0
    if not broken.any():
        return PeakBusLoad(slots, bus_kw, broken)
    instants_s = np.union1d(_bus_load(problem, schedules).start_s, problem.edges_s[slots[broken]])
    slot_of = problem.slot_at(instants_s)
    begun, over = (np.searchsorted(np.sort(each), instants_s, "right") for each in (schedules.start_s, schedules.end_s))
    tried = np.isin(slot_of, slots[broken]) & (begun > over)
    instants_s, slot_of = instants_s[tried], slot_of[tried]
    if len(instants_s) <= MOST_INSTANTS:
        seconds_s = np.union1d(instants_s, instants_s + 1)
        instant_kw = bus_peak_kw(problem, schedules, seconds_s)[:, np.searchsorted(seconds_s, instants_s)]
        worst = _worst_pu(problem, instant_kw, slot_of)
        order = np.lexsort((instant_kw.sum(axis=0), worst, slot_of))
        last = order[np.append(np.diff(slot_of[order]) != 0, True)]
        column = np.searchsorted(slots, slot_of[last])
        bus_kw[:, column], broken[column] = instant_kw[:, last], worst[last] > 0
    return PeakBusLoad(slots, bus_kw, broken)


def _bus_load(problem: Problem, schedules: Schedules) -> Load:
    limits = problem.limits
    row = limits.bus_rows[limits.bus_of[problem.sessions.place[schedules.session]]]
    promised = problem.promised.only(limits.node[problem.promised.row] != NO_NODE)
    return Load(row, schedules.start_s, schedules.end_s, schedules.power_kw) + promised


def _worst_pu(problem: Problem, bus_kw: Floats, slots: Ints) -> Floats:
    """The largest excess of each loading: above 0 where it breaks a limit by more than base load does."""
    excess = excess_pu(loaded(problem, bus_kw, slots))
    worst = excess.max(axis=0) - TOLERANCE_PU
    if len(over := np.flatnonzero(worst > 0)):
        distinct, which = np.unique(slots[over], return_inverse=True)
        worst[over] = (excess[:, over] - allowance_pu(problem, distinct)[:, which]).max(axis=0)
    return np.asarray(worst)
