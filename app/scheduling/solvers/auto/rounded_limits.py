"""Rows that whole chargers keep, though shares of chargers need not. They make a bound tighter.

Three 7.4 kW chargers do not fit in 22 kW, but a bound that lets sessions split runs 2.97 of them. So each limit gets a
twin by mixed-integer rounding (Nemhauser and Wolsey, 1990), whose room is that of the best set of chargers that fits.
"""

from dataclasses import replace

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.scheduling.domain.check import SLACK_KW
from app.scheduling.domain.limits import RowKey
from app.scheduling.domain.problem import Problem

STEP_KW = 0.01  # loads are rounded down to this, which can only let more in
MOST_AT_ONCE = 25  # chargers in a row's room, beyond which rounding gains too little
MOST_UNITS = 4  # of the commonest loads, each of which is tried as the unit to round to
LEAST_GAIN = 0.005  # of a row's room


def with_rounded_limits(problem: Problem) -> Problem | None:
    """The same problem with a rounded twin of each limit where that says more; None if there is no such limit."""
    sessions, limits = problem.sessions, problem.limits
    fixed_kw = sessions.max_power_kw * (sessions.min_power_kw == sessions.max_power_kw) * (problem.reachable_kwh > 0)
    if not fixed_kw.any() or np.isinf(limits.room_kw).all():
        return None
    kinds, place = np.unique(np.column_stack([sessions.place, fixed_kw]), axis=0, return_inverse=True)
    limits, power_kw = replace(limits, weights=limits.weights[kinds[:, 0].astype(np.int64)]), kinds[:, 1]
    loads_kw, energy_kwh = limits.weights.toarray().T * power_kw, np.bincount(place, problem.reachable_kwh)
    # The least that is promised in a slot, since the twin must hold at each of its instants.
    room_kw = (limits.room_kw + problem.peak_kw(-problem.promised)).clip(0)
    binds = problem.limits.weights.T @ problem.connected_kw > room_kw
    hours, counts = energy_kwh / np.maximum(power_kw, STEP_KW), np.bincount(place)
    twins = {
        RowKey("whole chargers on", str(limits.keys[row])): twin
        for row in np.flatnonzero(binds.any(axis=1) & (loads_kw >= 0).all(axis=1)).tolist()
        if (twin := _twin(loads_kw[row], counts, hours, room_kw[row], binds[row])) is not None
    }
    if not twins:
        return None
    keys, (weights, rooms) = list(twins), map(np.array, zip(*twins.values(), strict=True))
    limits = limits.with_rows(keys, (weights / np.maximum(power_kw, STEP_KW)).T, rooms)
    return replace(problem, limits=limits).with_sessions(place=place)


def _twin(load_kw: Floats, counts: Ints, hours: Floats, room_kw: Floats, binds: Mask) -> tuple[Floats, Floats] | None:
    """The load of each kind of charger on a row's twin, and its room: the rounding that lets least of their mix in."""
    on, usual_kw = load_kw >= STEP_KW, float(np.median(room_kw[binds]))
    if not on.any() or usual_kw > MOST_AT_ONCE * np.median(load_kw[on]):
        return None
    best, least = None, (1 - LEAST_GAIN) * room_kw[binds].sum() / (load_kw @ hours)
    units_kw = np.unique(load_kw[np.argsort(-hours * on)[: min(MOST_UNITS, on.sum())]])
    for rounded_kw in (load_kw * on, *(_rounded(load_kw, unit_kw, usual_kw) for unit_kw in units_kw)):
        most_kw = np.full(len(room_kw), np.inf)
        most_kw[binds] = _knapsack(load_kw[on], rounded_kw[on], counts[on], room_kw[binds]) + SLACK_KW
        if (let_in := most_kw[binds].sum() / (rounded_kw @ hours)) < least:
            best, least = (rounded_kw, most_kw), let_in
    return best


def _rounded(load_kw: Floats, unit_kw: float, room_kw: float) -> Floats:
    whole, part = np.divmod(load_kw / unit_kw + 1e-9, 1)
    spare = (room_kw / unit_kw + 1e-9) % 1
    return np.asarray(unit_kw * (whole + (part - spare).clip(0) / (1 - spare)))


def _knapsack(load_kw: Floats, worth: Floats, counts: Ints, room_kw: Floats) -> Floats:
    """The most that chargers can be worth together within each room."""
    room = ((room_kw + SLACK_KW) / STEP_KW + 1e-6).astype(np.int64)
    most = np.zeros(room.max() + 1)
    for size, value, count in zip((load_kw / STEP_KW + 1e-9).astype(np.int64), worth, counts, strict=True):
        for _ in range(min(count, room.max() // size)):
            most[size:] = np.maximum(most[size:], most[:-size] + value)
    return np.asarray(most[room])
