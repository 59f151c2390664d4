"""Between a problem and the kernels' allocation: set it up, put schedules on it, read schedules off it."""

import numpy as np

from app.arrays import Floats, Ints, offsets_of, ranges, total_by
from app.scheduling.allocation.kernels import moves
from app.scheduling.allocation.kernels.periods import write_periods
from app.scheduling.allocation.kernels.state import SESSION, SLOT, WORK_ROWS, Allocation
from app.scheduling.domain.objectives import OBJECTIVES, tariff
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Schedules, seconds_for

# How much a flat load counts beside prices that are scaled to 1: enough to break ties, and no more.
TIE_BREAK = 1e-6


def empty_allocation(problem: Problem, *, earliest: bool = False) -> Allocation:
    """An empty allocation that rewards the problem's objective, or else charging early.

    Without prices the cost is the square of the load. That is `flatten`, and it stands in for `peak_valley`: the
    flattest load also has the lowest peak and the highest valley.
    """
    sessions = session_records(problem)
    slots = np.zeros(problem.slots, SLOT)
    slots["start"], slots["end"] = problem.edges_s[:-1], problem.edges_s[1:]
    slots["tariff"] = tariff(problem)
    load_kw = problem.base_load_kw + problem.promised_kw
    slots["load_kw"] = load_kw - load_kw.min()
    curvature = 1 / (1 + np.ptp(load_kw) + problem.sessions.max_power_kw.sum())
    price_of = OBJECTIVES[problem.objective].price
    if earliest:
        slots["price"], curvature = np.arange(problem.slots) / problem.slots, 0.0
    elif price_of:
        price = price_of(problem)
        slots["price"], curvature = (price - price.min()) / (np.ptp(price) or 1), curvature * TIE_BREAK
    draw = np.zeros(int((sessions["stop"] - sessions["first"]).sum()))
    work = np.zeros((WORK_ROWS, problem.slots))
    free_kw = np.array(problem.free_kw, order="C")
    priced, narrows = earliest or price_of is not None, problem.objective == "peak_valley" and not earliest
    return Allocation(sessions, slots, problem.circuits.links, free_kw, draw, work, float(curvature), priced, narrows)


def session_records(problem: Problem) -> np.ndarray:
    given, opens, closes = problem.sessions, problem.opens_s, problem.closes_s
    need = need_of(problem)
    first = np.searchsorted(problem.edges_s, opens, side="right") - 1
    stop = np.where(need > 0, np.searchsorted(problem.edges_s, closes), first)
    records = np.zeros(len(given), SESSION)
    records["first"], records["stop"], records["origin"] = first, stop, offsets_of(stop - first)[:-1] - first
    records["opens"], records["closes"], records["need"] = opens, closes, need
    records["max_kw"], records["min_kw"] = given.max_power_kw, given.min_power_kw
    records["circuit"], records["one_period"] = given.circuit, given.one_period
    records["first_link"] = problem.circuits.first_link[given.circuit]
    records["stop_link"] = problem.circuits.first_link[given.circuit + 1]
    records["max_bill"] = given.max_bill * 3600
    return records


def need_of(problem: Problem) -> Floats:
    """What each session can be given, in kW·s: whole seconds of it where the charger has one power."""
    power_kw, need_kwh = problem.sessions.max_power_kw, problem.reachable_kwh
    return np.where(
        problem.sessions.min_power_kw == power_kw, seconds_for(need_kwh, power_kw) * power_kw, need_kwh * 3600
    )


def most_urgent_first(problem: Problem) -> Ints:
    """The sessions that leave first come first; of those, the ones that take longest."""
    return np.argsort(problem.closes_s - 1e-3 * problem.reachable_kwh / problem.sessions.max_power_kw, kind="stable")


def first_come_first(problem: Problem) -> Ints:
    return np.argsort(problem.sessions.arrive_s, kind="stable")


def place(allocation: Allocation, order: Ints) -> int:
    """Give each session in turn its best place, if that brings it more energy than it has. Returns how many moved."""
    return moves.improve(allocation, order, np.inf)


def earliest_allocation(problem: Problem) -> Allocation:
    """Uncoordinated charging, the one plan that is sure to keep every bill cap."""
    early, allocation, order = (
        empty_allocation(problem, earliest=True),
        empty_allocation(problem),
        first_come_first(problem),
    )
    place(early, order)
    allocation.draw[:] = early.draw
    moves.book_wishes(allocation, order)
    return allocation


def adopt(allocation: Allocation, schedules: Schedules, order: Ints, *, published: bool = False) -> None:
    """Give each session its schedule from these, if that fits and is no worse than the one it has."""
    start_s, end_s = schedules.start_s.astype(np.float64), schedules.end_s.astype(np.float64)
    moves.adopt(
        allocation, order, schedules.offsets, start_s, end_s, np.ascontiguousarray(schedules.power_kw), published
    )


def schedules_of(allocation: Allocation) -> Schedules:
    size = 4 * len(allocation.sessions) + 64
    while True:
        owner, start_s, end_s = (np.empty(size, np.int64) for _ in range(3))
        power_kw = np.empty(size)
        count = write_periods(allocation, owner, start_s, end_s, power_kw)
        if count <= size:
            return Schedules(len(allocation.sessions), owner[:count], start_s[:count], end_s[:count], power_kw[:count])
        size = count


def allocated_load_kw(problem: Problem, allocation: Allocation) -> Floats:
    """Slot means of base load and all charging. The allocation itself counts from the lowest load without its own."""
    return np.asarray(allocation.slots["load_kw"] + (problem.base_load_kw + problem.promised_kw).min())


def allocated_bus_kw(problem: Problem, allocation: Allocation) -> Floats:
    """The sessions' mean load, by circuit that is at a bus and by slot."""
    sessions, at_buses = allocation.sessions, problem.circuits.at_buses
    window, at_bus = sessions["stop"] - sessions["first"], np.searchsorted(at_buses, sessions["circuit"])
    cell = ranges(at_bus * problem.slots + sessions["first"], window)
    energy = total_by(cell, allocation.draw, len(at_buses) * problem.slots)
    return energy.reshape(-1, problem.slots) / (3600 * problem.slot_hours)


def allocated_value(problem: Problem, allocation: Allocation) -> float:
    if problem.objective == "losses":
        return float(problem.loss_model.losses_kw(allocated_bus_kw(problem, allocation)) @ problem.slot_hours)
    return float(
        OBJECTIVES[problem.objective].loss(problem, allocated_load_kw(problem, allocation) - problem.base_load_kw)
    )


def has_shortfall(allocation: Allocation) -> bool:
    return bool((allocation.sessions["got"] < allocation.sessions["need"] - 1).any())


def better_allocation(problem: Problem, challenger: Allocation, holder: Allocation, margin: float = 1e-9) -> Allocation:
    """More energy wins, and then a loss that is lower by this share."""
    gain = challenger.sessions["got"].sum() - holder.sessions["got"].sum()
    if abs(gain) > 20 + 1e-9 * holder.sessions["got"].sum():
        return challenger if gain > 0 else holder
    held = allocated_value(problem, holder)
    return challenger if allocated_value(problem, challenger) < held - margin * abs(held) - 1e-9 else holder
