"""One session's best schedule, given everybody else's: the most energy that fits, at the least cost."""

import numpy as np

from app.arrays import Floats
from app.scheduling.allocation.kernels.state import (
    BEST,
    CAP,
    LOW,
    ORDER,
    OTHER,
    TIE,
    TINY,
    TRIAL,
    UNIT,
    Allocation,
    capacities,
    cost_in,
    kink_cost,
    price_in,
    seconds_in,
    sort_by,
)
from app.scheduling.allocation.kernels.water_filling import fill_slots
from app.search.compiled import kernel


@kernel
def best_response(allocation: Allocation, i: int) -> None:
    """Write the best draw of session `i`, which must not be booked, to the row BEST."""
    session = allocation.sessions[i]
    capacities(allocation, i)
    if session["one_period"]:
        best_run(allocation, i)
        return
    _best_slots(allocation, i, 1.0, 0.0, allocation.work[BEST])
    if session["max_bill"] < np.inf and bill(allocation, i, allocation.work[BEST], 0) > session["max_bill"]:
        _keep_bill(allocation, i)


@kernel
def cost(allocation: Allocation, i: int, draw: Floats, origin: int, curvature: float) -> float:
    """What this draw of session `i` adds to the prices and to the curved cost of the load."""
    session = allocation.sessions[i]
    total = 0.0
    for k in range(session["first"], session["stop"]):
        if draw[origin + k] > 0:
            total += cost_in(allocation, session, k, draw[origin + k], curvature)
    return total


@kernel
def bill(allocation: Allocation, i: int, draw: Floats, origin: int) -> float:
    session = allocation.sessions[i]
    total = 0.0
    for k in range(session["first"], session["stop"]):
        total += draw[origin + k] * allocation.slots[k]["tariff"]
    return total


@kernel
def best_run(allocation: Allocation, i: int) -> None:
    """Slide one unbroken run over the stay. The earliest of equals wins."""
    session, cap, best = allocation.sessions[i], allocation.work[CAP], allocation.work[BEST]
    need, stop, curvature = session["need"], session["stop"], allocation.curvature
    best_start, best_energy, best_cost = stop, 0.0, 0.0
    # The run that starts in slot `start` fills the slots up to `end` - 1, and perhaps part of `end`.
    end, energy, spent, billed = session["first"], 0.0, 0.0, 0.0
    for start in range(session["first"], stop):
        best[start] = 0.0
        if end <= start:
            end, energy, spent, billed = start, 0.0, 0.0, 0.0
        while end < stop and cap[end] > 0 and energy + cap[end] <= need + TINY:
            slot = allocation.slots[end]
            allocation.work[UNIT, end] = cost_in(allocation, session, end, cap[end], curvature)
            energy, spent = energy + cap[end], spent + allocation.work[UNIT, end]
            billed += cap[end] * slot["tariff"]
            end += 1
        run_energy, run_cost, run_bill = energy, spent, billed
        if end < stop and cap[end] > 0 and need - energy > TINY:
            slot, rest = allocation.slots[end], need - energy
            run_cost += cost_in(allocation, session, end, rest, curvature)
            run_energy, run_bill = need, billed + rest * slot["tariff"]
        cheaper = run_energy > best_energy - 1e-4 and run_cost < best_cost - TIE * need
        if run_bill <= session["max_bill"] and (run_energy > best_energy + 1e-4 or cheaper):
            best_start, best_energy, best_cost = start, run_energy, run_cost
        if end > start:
            energy, spent = energy - cap[start], spent - allocation.work[UNIT, start]
            billed -= cap[start] * allocation.slots[start]["tariff"]
    for k in range(best_start, stop):
        if best_energy <= 1e-4:
            break
        best[k] = min(cap[k], best_energy)
        best_energy -= best[k]


@kernel
def _best_slots(allocation: Allocation, i: int, own_weight: float, bill_weight: float, draw: Floats) -> None:
    """The best draw of a session that can pause, for a blend of its cost and the driver's bill."""
    session, unit, cap = allocation.sessions[i], allocation.work[UNIT], allocation.work[CAP]
    capacity = 0.0
    for k in range(session["first"], session["stop"]):
        slot = allocation.slots[k]
        unit[k] = (
            own_weight * (price_in(allocation, session, k) + 2 * allocation.curvature * slot["load_kw"])
            + bill_weight * slot["tariff"]
        )
        draw[k] = cap[k]
        capacity += cap[k]
    if capacity <= session["need"] + TINY:
        return
    if session["min_kw"] == session["max_kw"] or allocation.curvature * own_weight == 0:
        for k in range(session["first"], session["stop"] if allocation.has_kinks else 0):
            unit[k] += own_weight * kink_cost(allocation, allocation.slots[k], cap[k]) / max(cap[k], TINY)
        _cheapest_slots(allocation, i, draw)
        return
    fill_slots(allocation, i, own_weight, draw)
    if session["min_kw"] > 0 and not allocation.has_kinks:
        _close_thin_slots(allocation, i, draw)
        fill_slots(allocation, i, own_weight, draw)
    elif session["min_kw"] > 0:
        _close_thin_pieces(allocation, i, own_weight, draw)


@kernel
def _rank(allocation: Allocation, i: int, usable: Floats) -> int:
    """List the slots that are `usable` in the row ORDER, cheapest first, and count them."""
    session, count = allocation.sessions[i], 0
    for k in range(session["first"], session["stop"]):
        if usable[k] > 0:
            allocation.work[ORDER, count] = k
            count += 1
    sort_by(allocation.work[UNIT], allocation.work[ORDER], count)
    return count


@kernel
def _cheapest_slots(allocation: Allocation, i: int, draw: Floats) -> None:
    """Fill the cheapest slots. Among equally cheap ones, make few periods and start early."""
    session, unit, cap = allocation.sessions[i], allocation.work[UNIT], allocation.work[CAP]
    first, stop = session["first"], session["stop"]
    rest, marginal = session["need"], 0.0
    for position in range(_rank(allocation, i, cap)):
        k = int(allocation.work[ORDER, position])
        rest, marginal = rest - cap[k], unit[k]
        if rest <= TINY:
            break
    rest, tied = session["need"], allocation.work[LOW]
    for k in range(first, stop):
        draw[k] = cap[k] if unit[k] < marginal - TIE else 0.0
        tied[k] = cap[k] if abs(unit[k] - marginal) <= TIE else 0.0
        rest -= draw[k]
    while rest > TINY:
        # Of the stretches of tied slots, prefer one that joins two periods, then one that lengthens a period,
        # then one that can take all the rest, then the longest.
        best_rank, best_start, best_end, backwards = -1.0, stop, stop, False
        start = first
        while start < stop:
            end, size = start, 0.0
            while end < stop and tied[end] > 0:
                size += tied[end]
                end += 1
            if end > start:
                follows = draw[start - 1] > 0 if start > first else session["running_kw"] > 0
                precedes = end < stop and draw[end] > 0
                if follows and precedes and size <= rest + TINY:
                    rank = 4 - size / session["need"] / 2
                else:
                    rank = 2.0 if follows or precedes else min((size + TINY) / rest, 1.0)
                if rank > best_rank:
                    best_rank, best_start, best_end, backwards = rank, start, end, precedes and not follows
            start = end + 1
        if best_rank < 0:
            return
        for step in range(best_end - best_start):
            k = best_end - 1 - step if backwards else best_start + step
            draw[k] = max(min(tied[k], rest), 0.0)
            rest, tied[k] = rest - draw[k], 0.0


@kernel
def _close_thin_slots(allocation: Allocation, i: int, draw: Floats) -> None:
    """Keep only as many of the slots in use as the need can hold at the charger's least power."""
    session, unit = allocation.sessions[i], allocation.work[UNIT]
    floor, capacity, dearest = 0.0, 0.0, -np.inf
    for position in range(_rank(allocation, i, draw)):
        k = int(allocation.work[ORDER, position])
        floor += session["min_kw"] * seconds_in(session, allocation.slots[k])
        if floor > session["need"] + TINY and capacity >= session["need"]:
            draw[k] = 0.0
        else:
            capacity, dearest = capacity + allocation.work[CAP, k], unit[k]
    for k in range(session["first"], session["stop"]):
        if draw[k] == 0:
            unit[k] = dearest + 1e3


@kernel
def _close_thin_pieces(allocation: Allocation, i: int, own_weight: float, draw: Floats) -> None:
    """Gather the energy of slots that hold less than the charger's least power into fewer, if that costs nothing."""
    session, unit = allocation.sessions[i], allocation.work[UNIT]
    first, stop = session["first"], session["stop"]
    spent, thin, least = cost(allocation, i, draw, 0, 0.0), 0.0, 0.0
    for k in range(first, stop):
        thin += draw[k] * (draw[k] < session["min_kw"] * seconds_in(session, allocation.slots[k]) - TINY)
    for position in range(_rank(allocation, i, draw)):
        k = int(allocation.work[ORDER, position])
        floor = session["min_kw"] * seconds_in(session, allocation.slots[k])
        if draw[k] < floor - TINY:
            unit[k] += 1e3 * (least >= thin)
            least += floor
    if least <= thin + TINY:
        return
    for k in range(first, stop):
        allocation.work[ORDER, k] = draw[k]
    fill_slots(allocation, i, own_weight, draw)
    if cost(allocation, i, draw, 0, 0.0) > spent + 1e-5 * session["need"]:
        for k in range(first, stop):
            draw[k] = allocation.work[ORDER, k]


@kernel
def _keep_bill(allocation: Allocation, i: int) -> None:
    """Trade the best draw's cost for a lower bill until the driver's bill cap holds.

    Cost against bill is a convex curve. BEST stays on its dear side and OTHER on its cheap side, and each step
    weighs the bill by the slope between them. Where no draw keeps the cap, the session draws nothing.
    """
    session, dear, cheap, trial = (
        allocation.sessions[i],
        allocation.work[BEST],
        allocation.work[OTHER],
        allocation.work[TRIAL],
    )
    _best_slots(allocation, i, 0.0, 1.0, cheap)
    dear_bill, cheap_bill = bill(allocation, i, dear, 0), bill(allocation, i, cheap, 0)
    possible = cheap_bill <= session["max_bill"]
    for _ in range(8 if possible else 0):
        saving = cost(allocation, i, cheap, 0, allocation.curvature) - cost(
            allocation, i, dear, 0, allocation.curvature
        )
        _best_slots(allocation, i, 1.0, max(saving, 0.0) / (dear_bill - cheap_bill), trial)
        trial_bill = bill(allocation, i, trial, 0)
        if not cheap_bill - TINY <= trial_bill < dear_bill - TINY:
            break
        side = dear if trial_bill > session["max_bill"] else cheap
        for k in range(session["first"], session["stop"]):
            side[k] = trial[k]
        dear_bill, cheap_bill = bill(allocation, i, dear, 0), bill(allocation, i, cheap, 0)
    # Mixing the two meets the cap exactly. A mix that is all but nothing would only scatter the schedule.
    fraction = (session["max_bill"] - cheap_bill) / (dear_bill - cheap_bill)
    fraction = 0.0 if fraction < 1e-3 else fraction * (1 - 1e-9)
    for k in range(session["first"], session["stop"]):
        dear[k] = fraction * dear[k] + (1 - fraction) * cheap[k] if possible else 0.0
