"""Giving up a little of the objective for fewer starts and changes of power."""

import numpy as np

from app.arrays import Floats, Ints
from app.scheduling.allocation.kernels.best_response import best_response, best_run, bill, cost
from app.scheduling.allocation.kernels.moves import MORE
from app.scheduling.allocation.kernels.state import (
    BEST,
    CAP,
    KEPT,
    TINY,
    UNIT,
    Allocation,
    book,
    capacities,
    extremes_cost,
    kink_cost,
    price_in,
    seconds_in,
    take,
)
from app.search.compiled import kernel

CHANGE = 0.25  # what a change of power counts for, where a start counts 1
FREE, RUN, STEADY, FIRST_DROP, CANDIDATES = 0, 1, 2, 3, 8


@kernel
def smooth(allocation: Allocation, order: Ints, start_price: float, allowance: float) -> float:
    """Move each session that can pause to the schedule with the least cost plus `start_price` for each start.

    The cost may rise by `allowance` in all. Returns what is left of that.
    """
    work, is_curved = allocation.work, allocation.own_curvature > 0 or allocation.peak_price > 0 or allocation.has_kinks
    for i in order:
        session = allocation.sessions[i]
        if session["one_period"] or session["got"] <= 0:
            continue
        starts = _starts(allocation, i, allocation.draw, session["origin"])
        if starts <= (CHANGE if session["running_kw"] > 0 else 1 + CHANGE) and (session["published"] or not is_curved):
            continue
        book(allocation, i, -1.0)
        capacities(allocation, i)
        need, session["need"] = session["need"], session["got"]
        present = _own_cost(allocation, i, allocation.draw, session["origin"])
        least, rise = start_price * (starts - 1e-3), np.inf
        for candidate in range(CANDIDATES):
            if _propose(allocation, i, candidate, is_curved):
                extra = _own_cost(allocation, i, work[BEST], 0) - present
                score = extra + start_price * _starts(allocation, i, work[BEST], 0)
                if score < least and extra <= allowance:
                    least, rise = score, extra
                    for k in range(session["first"], session["stop"]):
                        work[KEPT, k] = work[BEST, k]
        if rise < np.inf:
            take(allocation, i, KEPT)
            allowance -= rise
        session["need"] = need
        book(allocation, i, 1.0)
    return allowance


@kernel
def _own_cost(allocation: Allocation, i: int, draw: Floats, origin: int) -> float:
    extremes = extremes_cost(allocation, i, draw, origin) if allocation.peak_price + allocation.valley_price else 0.0
    return cost(allocation, i, draw, origin, allocation.own_curvature) + extremes


@kernel
def _starts(allocation: Allocation, i: int, draw: Floats, origin: int) -> float:
    """Count the starts and changes of power that `write_periods` would make of this draw."""
    session = allocation.sessions[i]
    count, before_kw = 0.0, float(session["running_kw"])
    for k in range(session["first"], session["stop"]):
        power_kw = 0.0
        if draw[origin + k] > TINY:
            mean_kw = draw[origin + k] / seconds_in(session, allocation.slots[k])
            power_kw = max(mean_kw, session["min_kw"])
            count += 1.0 if before_kw == 0 else CHANGE * (abs(power_kw - before_kw) > 1e-5)
            if before_kw > 0 and mean_kw < session["min_kw"] - 1e-9:  # it stops inside the slot
                power_kw = 0.0
        before_kw = power_kw
    return count


@kernel
def _propose(allocation: Allocation, i: int, candidate: int, is_curved: bool) -> bool:
    """Write a candidate draw to the row BEST. Returns whether it has all the energy and keeps the bill cap."""
    session, best = allocation.sessions[i], allocation.work[BEST]
    if candidate == FREE and is_curved:
        best_response(allocation, i)
    elif candidate == RUN:
        best_run(allocation, i)
    elif candidate == STEADY and is_curved and session["min_kw"] < session["max_kw"]:
        _steady_run(allocation, i)
    elif candidate < FIRST_DROP or not _without_period(allocation, i, candidate - FIRST_DROP):
        return False
    energy = 0.0
    for k in range(session["first"], session["stop"]):
        energy += best[k]
    return bool(abs(energy - session["need"]) < MORE and bill(allocation, i, best, 0) <= session["max_bill"])


@kernel
def _steady_run(allocation: Allocation, i: int) -> None:
    """Find the cheapest run of whole slots at one power."""
    session, work, curvature = allocation.sessions[i], allocation.work, allocation.curvature
    least, best_start, best_stop, best_kw = np.inf, 0, 0, 0.0
    for k in range(session["first"], session["stop"]):
        work[UNIT, k] = price_in(allocation, session, k) + 2 * curvature * allocation.slots[k]["load_kw"]
    for start in range(session["first"], session["stop"]):
        length, linear, square, most_kw = 0.0, 0.0, 0.0, np.inf
        for k in range(start, session["stop"]):
            slot = allocation.slots[k]
            seconds = seconds_in(session, slot)
            length, linear = length + seconds, linear + seconds * work[UNIT, k]
            square += seconds * seconds / (slot["end"] - slot["start"])
            most_kw, power_kw = min(most_kw, work[CAP, k] / seconds), session["need"] / length
            if most_kw <= 0 or power_kw < session["min_kw"]:
                break
            total = power_kw * (linear + curvature * power_kw * square)
            if power_kw <= most_kw and total < least - 1e-12 * abs(total):
                least, best_start, best_stop, best_kw = total, start, k + 1, power_kw
    for k in range(session["first"], session["stop"]):
        work[BEST, k] = best_kw * seconds_in(session, allocation.slots[k]) if best_start <= k < best_stop else 0.0


@kernel
def _without_period(allocation: Allocation, i: int, number: int) -> bool:
    """Give up one of the session's periods, and grow the others by their cheapest neighbouring slots instead.

    A slot that is used in part ends a period here. Returns whether there is a period with this number.
    """
    session, best, cap = allocation.sessions[i], allocation.work[BEST], allocation.work[CAP]
    first, stop, period, is_on, rest = session["first"], session["stop"], -1, False, 0.0
    for k in range(first, stop):
        energy = allocation.draw[session["origin"] + k]
        period += energy > 0 and not is_on
        is_on = energy > 0 and (
            not is_on or energy > session["min_kw"] * seconds_in(session, allocation.slots[k]) - MORE
        )
        best[k] = 0.0 if period == number else energy
        rest += energy - best[k]
    if rest == 0:
        return False
    while rest > TINY:
        chosen, least = -1, np.inf
        for k in range(first, stop):
            follows = best[k - 1] > 0 if k > first else session["running_kw"] > 0
            if cap[k] - best[k] > TINY and (best[k] > 0 or follows or (k + 1 < stop and best[k + 1] > 0)):
                price = price_in(allocation, session, k) + 2 * allocation.curvature * allocation.slots[k]["load_kw"]
                if allocation.has_kinks:
                    slot = allocation.slots[k]
                    price += (kink_cost(allocation, slot, cap[k]) - kink_cost(allocation, slot, best[k])) / (
                        cap[k] - best[k]
                    )
                price -= 1e3 * (best[k] > 0 and session["min_kw"] == session["max_kw"])  # closes a pause
                if price < least:
                    chosen, least = k, price
        if chosen < 0:
            return False
        more = min(cap[chosen] - best[chosen], rest)
        best[chosen], rest = best[chosen] + more, rest - more
    return True
