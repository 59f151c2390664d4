"""The allocation state that the kernels work on: set it up, put schedules into it, and read schedules off it."""

import numpy as np

from app.arrays import Floats, Ints, Mask, Records, offsets_of, ranges, total_by
from app.scheduling.allocation.kernels import moves
from app.scheduling.allocation.kernels.periods import write_periods
from app.scheduling.allocation.kernels.state import PIECES, SESSION, SLOT, WORK_ROWS, Allocation
from app.scheduling.allocation.lateness import lateness_prices
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Schedules, seconds_for
from app.scheduling.domain.terms import Terms

# How much a flat load counts beside prices that are scaled to 1: enough to break ties, and no more.
TIE_BREAK = 1e-6
CHANGING = "sessions", "slots", "free_kw", "draw"  # the parts of an allocation that moves change


def empty_allocation(problem: Problem, *, earliest: bool = False) -> Allocation:
    """An allocation with nobody in it, which rewards the problem's objective or else charging early.

    The terms are scaled so that the cost of a kWh spans about 1. The square of the load stands in for losses, and
    guides towards a low peak and a high valley, which the flattest load also has.
    """
    terms = Terms(price=np.arange(problem.slots, dtype=np.float64)) if earliest else problem.terms
    sessions, slots = _session_records(problem), np.zeros(problem.slots, SLOT)
    span_kw = 1 + float(np.ptp(problem.fixed_kw) + problem.sessions.max_power_kw.sum())
    square = (terms.variance + terms.losses) / float(problem.slot_hours.sum())
    extremes = (terms.peak + terms.valley) / float(problem.slot_hours.max())
    unit = terms.price_span + square * span_kw + extremes or 1.0
    slots["start"], slots["end"], slots["tariff"] = problem.edges_s[:-1], problem.edges_s[1:], problem.driver_price
    slots["load_kw"] = problem.fixed_kw - problem.fixed_kw.min()
    slots["price"] = 0 if terms.price is None else (terms.price - terms.price.min()) / unit
    slots["import_kw"], slots["peak_kw"] = -problem.fixed_kw.min(), np.inf
    slots["discount"] = 0 if terms.export_loss is None else terms.export_loss / unit
    guide = extremes / unit or TIE_BREAK * (not square and not earliest)
    lateness = np.zeros(0)
    if problem.has_unsure_stays and not earliest:
        lateness = lateness_prices(problem, sessions, slots, square / unit + extremes / unit / span_kw, unit)
    allocation = Allocation(
        sessions=sessions,
        slots=slots,
        links=problem.limits.links,
        free_kw=np.array(problem.free_kw, order="C"),
        draw=np.zeros(int((sessions["stop"] - sessions["first"]).sum())),
        lateness=lateness,
        work=np.zeros((WORK_ROWS, problem.slots * (PIECES if terms.has_kinks else 1))),
        unit=unit / 3600,
        curvature=square / unit + guide / span_kw,
        own_curvature=square / unit,
        peak_price=3600 * terms.peak / unit,
        valley_price=3600 * terms.valley / unit,
        has_kinks=terms.has_kinks,
        excess_price=terms.demand / float(problem.slot_hours.max()) / unit,
    )
    return allocation if earliest else aim_at_peak(problem, allocation)


def aim_at_peak(problem: Problem, allocation: Allocation, excess_kw: float | None = None) -> Allocation:
    """Have moves keep the load within this much above the paid peak; by default, within the peak that it has.

    A demand charge couples all slots, which moves of one session cannot weigh. So they see a steep price above one
    level, and the search chooses the level. Changes the allocation.
    """
    if (paid_kw := problem.terms.paid_kw) is not None:
        excess_kw = allocated_excess_kw(problem, allocation) if excess_kw is None else excess_kw
        allocation.slots["peak_kw"] = paid_kw + excess_kw - problem.fixed_kw.min()
    return allocation


def allocated_excess_kw(problem: Problem, allocation: Allocation) -> float:
    """How far the highest load is above the peak that is paid for."""
    return float(problem.terms.excess_kw(problem.fixed_kw + allocated_kw(problem, allocation)))


def _session_records(problem: Problem) -> Records:
    given, opens, closes = problem.sessions, problem.opens_s, problem.closes_s
    power_kw, first_link = given.max_power_kw, problem.limits.weights.indptr
    # A charger with one power can only give whole seconds of it.
    whole = seconds_for(problem.reachable_kwh, power_kw) * power_kw
    need = np.where(given.min_power_kw == power_kw, whole, problem.reachable_kwh * 3600)
    first = problem.slot_at(opens)
    stop = np.where(need > 0, np.searchsorted(problem.edges_s, closes), first)
    records = np.zeros(len(given), SESSION)
    records["first"], records["stop"], records["origin"] = first, stop, offsets_of(stop - first)[:-1] - first
    records["opens"], records["closes"], records["need"] = opens, closes, need
    records["max_kw"], records["min_kw"] = power_kw, given.min_power_kw
    records["place"], records["one_period"], records["max_bill"] = given.place, given.one_period, given.max_bill * 3600
    records["first_link"], records["stop_link"] = first_link[given.place], first_link[given.place + 1]
    records["running_kw"], records["had"] = given.running_kw, 3600 * given.delivered_kwh
    records["whole"], records["weight"] = 3600 * (given.delivered_kwh + given.energy_kwh), _weights(given.priority)
    return records


def _weights(priority: Ints) -> Floats | float:
    """Weigh each priority's energy at many times that of the next lower, as far as the precision allows."""
    if not len(priority) or priority.min() == priority.max():
        return 1.0
    rank = np.unique(priority, return_inverse=True)[1]
    return np.asarray(min(1e3, 1e6 ** (1 / rank.max())) ** rank.astype(np.float64))


def copy_of(allocation: Allocation) -> Allocation:
    return allocation._replace(**{name: getattr(allocation, name).copy() for name in CHANGING})


def most_urgent_first(problem: Problem) -> Ints:
    """The sessions in order of departure; of those that leave together, the ones that take longest first."""
    return np.argsort(problem.closes_s - 1e-3 * problem.reachable_kwh / problem.sessions.max_power_kw, kind="stable")


def first_come_first(problem: Problem) -> Ints:
    """The sessions by priority, and then in order of arrival."""
    return np.lexsort((problem.sessions.arrive_s, -problem.sessions.priority))


def place(allocation: Allocation, order: Ints) -> Allocation:
    """Give each session in turn its best slots, if that brings it more energy than it has. Changes the allocation."""
    moves.improve(allocation, order, np.inf)
    return allocation


def adopt(allocation: Allocation, schedules: Schedules, order: Ints, *, published: bool = False) -> Allocation:
    """Give each session its schedule from these, if that fits and is no worse. Changes the allocation."""
    start_s, end_s = schedules.start_s.astype(np.float64), schedules.end_s.astype(np.float64)
    moves.adopt(allocation, order, schedules.offsets, start_s, end_s, np.array(schedules.power_kw), published)
    return allocation


def earliest_allocation(problem: Problem) -> Allocation:
    """Uncoordinated charging, the one plan that is sure to keep every bill cap, as a start for the objective."""
    allocation, order = empty_allocation(problem), first_come_first(problem)
    allocation.draw[:] = place(empty_allocation(problem, earliest=True), order).draw
    moves.book_wishes(allocation, order)
    return allocation


def schedules_of(allocation: Allocation) -> Schedules:
    size = 4 * len(allocation.sessions) + 64
    while True:
        owner, start_s, end_s = (np.empty(size, np.int64) for _ in range(3))
        power_kw = np.empty(size)
        count = write_periods(allocation, owner, start_s, end_s, power_kw)
        if count <= size:
            return Schedules(len(allocation.sessions), owner[:count], start_s[:count], end_s[:count], power_kw[:count])
        size = count


def allocated_kw(problem: Problem, allocation: Allocation) -> Floats:
    """The sessions' mean charging by slot."""
    return np.asarray(allocation.slots["load_kw"] - (problem.fixed_kw - problem.fixed_kw.min()))


def allocated_bus_kw(problem: Problem, allocation: Allocation) -> Floats:
    """The sessions' mean charging by bus row and slot."""
    sessions, buses = allocation.sessions, len(problem.limits.bus_rows)
    first_cell = problem.limits.bus_of[sessions["place"]] * problem.slots + sessions["first"]
    energy = total_by(ranges(first_cell, sessions["stop"] - sessions["first"]), allocation.draw, buses * problem.slots)
    return energy.reshape(-1, problem.slots) / (3600 * problem.slot_hours)


def allocated_value(problem: Problem, allocation: Allocation) -> float:
    """The objective's value, with the price on lateness. Losses are those of the quadratic model."""
    late = allocation.unit * float(allocation.lateness @ allocation.draw) if len(allocation.lateness) else 0.0
    if problem.terms.losses:
        losses_kw = problem.loss_model.losses_kw(allocated_bus_kw(problem, allocation))
        return problem.terms.losses * float(losses_kw @ problem.slot_hours)
    return float(problem.value_at(allocated_kw(problem, allocation), late))


def short_sessions(allocation: Allocation) -> Mask:
    return np.asarray(allocation.sessions["got"] < allocation.sessions["need"] - 1)


def has_shortfall(allocation: Allocation) -> bool:
    return bool(short_sessions(allocation).any())


def better_allocation(problem: Problem, new: Allocation, old: Allocation, margin: float = 1e-9) -> Allocation:
    """The one that delivers more energy, by priority; else the new one only if its value is lower by this fraction."""
    gain = (new.sessions["got"] - old.sessions["got"]) @ old.sessions["weight"]
    if abs(gain) > 20 + 1e-9 * old.sessions["got"].sum():
        return new if gain > 0 else old
    value = allocated_value(problem, old)
    return new if allocated_value(problem, new) < value - margin * abs(value) - 1e-9 else old
