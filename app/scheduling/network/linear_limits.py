"""Keeping a network's limits with solvers that know only linear ones.

Solve, run the AC flow, turn the limits that were broken into rows, and solve again until none is. A
row's weights are the limit's sensitivities to each bus. Its room in a slot comes from scaling that slot's load
until the AC flow just meets a limit, so the room is exact for loads of that shape.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from app.arrays import Floats, Ints, Mask
from app.grid.excess import excess_pu, limit_name
from app.grid.network import Network
from app.grid.sensitivity import limit_slopes, phase_slopes
from app.scheduling.domain.flows import PeakBusLoad, allowance_pu, bus_peak_kw, loaded, peak_bus_load, slots_touched
from app.scheduling.domain.limits import RowKey
from app.scheduling.domain.load import AREA
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Schedules

MARGINS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.4)  # of the room, in each further round
MOST_CANDIDATES = 500
ALIKE = 0.998  # the cosine between two limits' weights, above which the worse one stands for both


def within_network(
    problem: Problem, attempt: Callable[[Problem, Schedules | None], Schedules], *, everywhere: bool = True
) -> Schedules:
    """Call `attempt` with ever tighter linear limits until its schedules pass the AC flow.

    It gets the problem with the rows so far, and its own last answer. Unless it may move load `everywhere`, room is
    limited only in the slots where a limit was broken.
    """
    if problem.feeder is None or problem.is_linearised:
        return attempt(problem, None)
    limits = _LinearLimits(problem)
    schedules, margins = attempt(replace(problem, is_linearised=True), None), iter(MARGINS)
    while (peak := peak_bus_load(problem, schedules)).broken.any():
        limits.tighten(peak, next(margins, None), everywhere=everywhere)
        schedules = attempt(limits.problem(), schedules)
    return schedules


class _LinearLimits:
    """The network's limits that have been turned into rows so far."""

    def __init__(self, problem: Problem) -> None:
        assert problem.feeder is not None
        self._problem, self._network = problem, problem.feeder.network
        self._nodes = problem.limits.node[problem.limits.bus_rows]
        self._limits = np.zeros(0, np.int64)
        self._weights, self._room_kw = np.zeros((0, len(self._nodes))), np.zeros((0, problem.slots))
        self._closed = np.zeros(problem.slots, np.bool_)  # to all further charging

    def problem(self) -> Problem:
        """Return the problem with the rows found so far, and with the promised load on them too."""
        problem, known = self._problem, self._problem.limits
        keys = [RowKey(limit_name(self._network, limit)) for limit in self._limits.tolist()]
        by_row = np.zeros((len(known), len(keys)))
        by_row[known.bus_rows] = self._weights.T
        limits = known.with_rows(keys, known.weights @ by_row, self._room_kw)
        limits.room_kw[AREA, self._closed] = 0
        on_new = problem.promised.spread(sparse.csr_array(by_row))
        promised = problem.promised + replace(on_new, row=on_new.row + len(known))
        return replace(problem, limits=limits, promised=promised, is_linearised=True)

    def tighten(self, peak: PeakBusLoad, margin: float | None, *, everywhere: bool) -> None:
        """Add or lower rows for the broken slots. With no margin left to try, close those slots."""
        problem, slots = self._problem, peak.slots[peak.broken]
        if margin is None:
            if self._closed[slots].all():
                raise ArithmeticError("charging goes on in slots that were closed to it")
            self._closed[slots] = True
            return
        is_broken = np.isin(np.arange(problem.slots), slots)
        bus_kw = np.zeros((len(self._nodes), problem.slots))
        bus_kw[:, peak.slots] = peak.bus_kw
        if everywhere:  # load that is pushed out of one slot is likely to look the same in the next
            most_kw = _everyone_kw(problem)
            typical = bus_kw[:, slots].sum(axis=1, keepdims=True) * (most_kw > 0) + 1e-6 * most_kw
            bus_kw = np.where(is_broken, bus_kw, typical * most_kw.sum(axis=0) / np.maximum(typical.sum(axis=0), 1e-30))
            slots = np.flatnonzero(bus_kw.any(axis=0))
        allowance = allowance_pu(problem, slots)
        solved = np.isfinite(allowance[0])
        self._closed[slots[~solved]] = True
        if len(slots := slots[solved]):
            self._calibrate(slots, bus_kw[:, slots], allowance[:, solved], is_broken[slots], margin)

    def _calibrate(self, slots: Ints, bus_kw: Floats, allowance: Floats, is_broken: Mask, margin: float) -> None:
        idle, scale, excess = _scale_to_limit(self._problem, slots, bus_kw, allowance)
        reach = _fraction_to_limit(idle, excess) * np.maximum(scale, 1e-9)  # the scale at which each limit is met
        known = len(self._limits)
        self._add_limits(np.where(is_broken, reach, np.inf), slots, bus_kw * scale)
        level_kw = self._weights @ bus_kw
        room_kw = np.where(level_kw > 0, reach[self._limits], np.inf) * np.maximum(level_kw, 1e-30) * (1 - margin)
        renewed = is_broken | (np.arange(len(self._limits)) >= known)[:, None]
        self._room_kw[:, slots] = np.minimum(self._room_kw[:, slots], np.where(renewed, room_kw, np.inf))

    def _add_limits(self, reach: Floats, slots: Ints, bus_kw: Floats) -> None:
        """Add rows for the limits that the planned load breaks or nears, the first to be met first."""
        column, least = reach.argmin(axis=1), reach.min(axis=1)
        candidates = np.flatnonzero((least < 1.1) & _is_first_nearby(self._network, least))
        candidates = candidates[np.argsort(least[candidates], kind="stable")][:MOST_CANDIDATES]
        slopes = self._slopes(candidates, column[candidates], slots, bus_kw).clip(0)
        directions = np.zeros((0, len(self._nodes)))
        for limit, slope in zip(candidates, slopes, strict=True):
            if not slope.any() or (directions @ (direction := slope / np.linalg.norm(slope)) > ALIKE).any():
                continue
            directions, same = np.vstack([directions, direction]), self._weights[self._limits == limit]
            if not (same @ direction > ALIKE * np.linalg.norm(same, axis=1)).any():
                weights = np.where(slope > 1e-4 * slope.max(), slope / slope.max(), 0)
                self._limits, self._weights = np.append(self._limits, limit), np.vstack([self._weights, weights])
                self._room_kw = np.vstack([self._room_kw, np.full(self._problem.slots, np.inf)])

    def _slopes(self, limits: Ints, column: Ints, slots: Ints, bus_kw: Floats) -> Floats:
        """Return these limits' sensitivities, each under the load of its column; by phase, under the mean of those."""
        slopes, columns = np.zeros((len(limits), len(self._nodes))), np.unique(column)
        if self._network.by_phase and len(limits):
            typical = loaded(self._problem, bus_kw[:, columns].mean(axis=1, keepdims=True), slots[column[:1]])
            return phase_slopes(typical, self._nodes)[limits]
        for places, state in loaded(self._problem, bus_kw[:, columns], slots[columns]).states():
            for number, place in enumerate(places):
                here = column == columns[place]
                slopes[here] = limit_slopes(state, number, limits[here], self._nodes)
        return slopes


def most_charging_kw(problem: Problem) -> Floats:
    """Estimate how much charging the network takes in each slot, spread over the buses as the sessions are."""
    assert problem.feeder is not None
    bus_kw, most_kw = _everyone_kw(problem), np.zeros(problem.slots)
    allowance = allowance_pu(problem, np.arange(problem.slots))
    slots = np.flatnonzero(np.isfinite(allowance[0]))
    scale = _scale_to_limit(problem, slots, bus_kw[:, slots], allowance[:, slots])[1]
    most_kw[slots] = scale * bus_kw[:, slots].sum(axis=0)
    return most_kw


def _everyone_kw(problem: Problem) -> Floats:
    """Return the load by bus and slot if every car there charged at full power, on top of the promised load."""
    stays = Schedules.single(problem.opens_s, problem.closes_s, problem.sessions.max_power_kw)
    stays = stays.of(problem.reachable_kwh > 0)
    return bus_peak_kw(problem, stays, problem.edges_s) * slots_touched(problem, stays)


def _fraction_to_limit(idle: Floats, excess: Floats) -> Floats:
    """Return the fraction of a load that meets each limit, along the straight line from its excess with none."""
    return np.where(excess > idle + 1e-12, -idle / np.maximum(excess - idle, 1e-12), np.inf)


def _scale_to_limit(problem: Problem, slots: Ints, bus_kw: Floats, allowance: Floats) -> tuple[Floats, Floats, Floats]:
    """Find for each slot the scale, up to 1, at which its load meets a first limit.

    Returns the excesses with no load, the scales, and the excesses there.
    """
    idle = excess_pu(loaded(problem, 0 * bus_kw, slots)) - allowance
    scale, best_scale, best, going = np.ones(len(slots)), np.zeros(len(slots)), idle.copy(), np.arange(len(slots))
    for _ in range(14):
        if not len(going):
            break
        excess = excess_pu(loaded(problem, bus_kw[:, going] * scale, slots[going])) - allowance[:, going]
        solved = np.isfinite(excess[0])
        best_scale[going[solved]], best[:, going[solved]] = scale[solved], excess[:, solved]
        nearer = np.minimum(scale * _fraction_to_limit(idle[:, going], excess).min(axis=0), 1)
        following = np.maximum(np.where(solved, nearer, (scale + best_scale[going]) / 3), 1e-6)
        moves = abs(following - scale) > 1e-3 * scale + 1e-5
        going, scale = going[moves], following[moves]
    return idle, best_scale, best


def _is_first_nearby(network: Network, reach: Floats) -> Mask:
    """Mark the limits that no neighbour's implies: a bus's least voltage follows from one that is met first."""
    nearby, ends = reach.copy(), network.ends[(network.ends >= 0).all(axis=1)]
    unbalance = len(reach) - 3 * network.nodes
    firsts = (
        [phase * network.nodes + block for phase in range(3) for block in (0, unbalance)] if network.by_phase else [0]
    )
    for first in firsts:
        for one, other in (first + ends.T, first + ends.T[::-1]):
            np.minimum.at(nearby, one, reach[other])
    return reach <= nearby
