"""Booking sessions in an allocation and moving them, one at a time."""

import numpy as np

from app.arrays import Floats, Ints
from app.scheduling.allocation.kernels.best_response import best_response, bill, cost
from app.scheduling.allocation.kernels.state import (
    BEST,
    CAP,
    TIE,
    Allocation,
    book,
    capacities,
    extremes_cost,
    seconds_in,
    take,
)
from app.search.compiled import kernel

MORE = 1e-3  # kW·s that make one draw larger than another


@kernel
def improve(allocation: Allocation, order: Ints, worth: float) -> int:
    """Move each session to its best place if that brings it more energy, or saves `worth` for each kW·s.

    A session on its published schedule is not moved for a mere tie-break. Returns the number of moves.
    """
    moves = 0
    for i in order:
        session = allocation.sessions[i]
        if session["need"] <= 0 or (worth == np.inf and session["got"] > session["need"] - MORE):
            continue
        book(allocation, i, -1.0)
        best_response(allocation, i)
        if _is_better(allocation, i, max(worth, 0.0) if session["published"] else worth, session["published"]):
            take(allocation, i, BEST)
            moves += 1
        book(allocation, i, 1.0)
    return moves


@kernel
def _is_better(allocation: Allocation, i: int, worth: float, by_objective: bool) -> bool:
    """Whether the row BEST beats the draw of session `i`, which must not be booked."""
    session, best = allocation.sessions[i], allocation.work[BEST]
    gain = -session["got"]
    for k in range(session["first"], session["stop"]):
        gain += best[k]
    if abs(gain) > MORE or worth == np.inf:
        return bool(gain > MORE)
    draw, origin, own = allocation.draw, session["origin"], allocation.own_curvature
    unit = max(allocation.peak_price, allocation.valley_price)
    if unit > 0:
        rise = extremes_cost(allocation, i, best, 0) + cost(allocation, i, best, 0, own)
        rise -= extremes_cost(allocation, i, draw, origin) + cost(allocation, i, draw, origin, own)
        if abs(rise) > 1e-7 * unit or by_objective:
            return bool(rise < -1e-7 * unit or (worth < 0 and rise <= 1e-7 * unit))
    curvature = own if by_objective else allocation.curvature
    saving = cost(allocation, i, draw, origin, curvature) - cost(allocation, i, best, 0, curvature)
    return bool(saving > (worth + TIE) * session["need"])


@kernel
def _trim(allocation: Allocation, i: int) -> bool:
    """Cut the row BEST down to what session `i`, which must not be booked, has room for. True if nothing was cut."""
    session, wish, whole = allocation.sessions[i], allocation.work[BEST], True
    capacities(allocation, i)
    for k in range(session["first"], session["stop"]):
        whole &= wish[k] <= allocation.work[CAP, k] + MORE
        wish[k] = min(wish[k], allocation.work[CAP, k])
    if (session["one_period"] and not whole) or bill(allocation, i, wish, 0) > session["max_bill"]:
        for k in range(session["first"], session["stop"]):
            wish[k] = 0.0
        return False
    return whole


@kernel
def book_wishes(allocation: Allocation, order: Ints) -> None:
    """Book as much of each session's draw as fits. Beforehand the draws are only wishes, and none is booked."""
    for i in order:
        session = allocation.sessions[i]
        for k in range(session["first"], session["stop"]):
            allocation.work[BEST, k] = allocation.draw[session["origin"] + k]
        _trim(allocation, i)
        take(allocation, i, BEST)
        book(allocation, i, 1.0)


@kernel
def adopt(
    allocation: Allocation, order: Ints, offsets: Ints, start_s: Floats, end_s: Floats, power_kw: Floats, mark: bool
) -> None:
    """Give each session these periods if they fit and are no worse than what it has; `mark` them as published."""
    for i in order:
        session, wish = allocation.sessions[i], allocation.work[BEST]
        if offsets[i] == offsets[i + 1] or session["published"]:
            continue
        period, total = offsets[i], 0.0
        for k in range(session["first"], session["stop"]):
            slot = allocation.slots[k]
            opens, closes = max(slot["start"], session["opens"]), min(slot["end"], session["closes"])
            wish[k] = 0.0
            while period < offsets[i + 1] and start_s[period] < closes:
                wish[k] += power_kw[period] * max(min(end_s[period], closes) - max(start_s[period], opens), 0.0)
                if end_s[period] > closes:
                    break
                period += 1
            wish[k] = min(wish[k], session["need"] - total)
            total += wish[k]
        book(allocation, i, -1.0)
        # Whole seconds leave a schedule a hair short, which is no reason to move it.
        need, got = session["need"], session["got"]
        is_full = need - total < min(session["max_kw"], 30.0)
        if is_full:
            session["need"], session["got"] = total, min(got, total)
        if _trim(allocation, i) and _is_better(allocation, i, -3 * TIE, True):
            take(allocation, i, BEST)
            session["published"] = mark
        else:
            session["need"], session["got"] = need, got
        book(allocation, i, 1.0)


@kernel
def finish_at_running_power(allocation: Allocation, order: Ints) -> None:
    """Have a modulating session finish at the power it ran at, rather than spread its rest over a last slot."""
    for i in order:
        session = allocation.sessions[i]
        if session["min_kw"] == session["max_kw"]:
            continue
        book(allocation, i, -1.0)
        capacities(allocation, i)
        power = session["max_kw"]
        for k in range(session["first"], session["stop"]):
            if allocation.draw[session["origin"] + k] > 0:
                power = min(power, allocation.work[CAP, k] / seconds_in(session, allocation.slots[k]))
        if power > session["max_kw"] - 1e-9:
            session["min_kw"] = session["max_kw"]
        else:
            session["min_kw"] = max(session["min_kw"], int(power * 1e6 + 1e-3) / 1e6)
        book(allocation, i, 1.0)
