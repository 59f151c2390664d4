"""Swapping energy between two sessions in two slots, which leaves every slot's load as it is.

A draw is thin if it is less than the charger's least power gives in the slot, so that the car has to pause.
"""

from app.arrays import Ints
from app.scheduling.allocation.kernels.state import TINY, Allocation, book, seconds_in
from app.search.compiled import kernel

MOST_PARTNERS = 40


@kernel
def swap_out_thin_draws(allocation: Allocation, order: Ints) -> int:
    """Fill up or empty each thin draw of these modulating sessions, where a swap among them allows. Count the swaps."""
    sessions, swaps = allocation.sessions, 0
    for position in range(len(order)):
        i = order[position]
        for k in range(sessions[i]["first"], sessions[i]["stop"]):
            for step in range(1, min(len(order), MOST_PARTNERS)):
                if not _is_thin(allocation, i, k, 0.0):
                    break
                j = order[(position + (step + 1) // 2 * (1 if step % 2 else -1)) % len(order)]
                swaps += sessions[j]["first"] <= k < sessions[j]["stop"] and _swap_with(allocation, i, j, k)
    return swaps


@kernel
def _is_thin(allocation: Allocation, i: int, k: int, change: float) -> bool:
    session = allocation.sessions[i]
    energy = allocation.draw[session["origin"] + k] + change
    return bool(1e-3 < energy < session["min_kw"] * seconds_in(session, allocation.slots[k]) - 1e-3)


@kernel
def _swap_with(allocation: Allocation, i: int, j: int, k: int) -> bool:
    """Make the first swap between slot `k` and another that leaves fewer thin draws and keeps the limits."""
    one, other, draw = allocation.sessions[i], allocation.sessions[j], allocation.draw
    energy = draw[one["origin"] + k]
    for m in range(max(one["first"], other["first"]), min(one["stop"], other["stop"])):
        for way in range(2 if m != k and draw[one["origin"] + m] > 0 else 0):
            change = one["min_kw"] * seconds_in(one, allocation.slots[k]) - energy if way else -energy
            gain = _gain(allocation, i, k, change) + _gain(allocation, i, m, -change)
            if gain + _gain(allocation, j, k, -change) + _gain(allocation, j, m, change) > 0:
                if _swap(allocation, i, j, k, m, change):
                    return True
                _swap(allocation, i, j, k, m, -change)
    return False


@kernel
def _gain(allocation: Allocation, i: int, k: int, change: float) -> int:
    """By how many this change lowers the number of thin draws; far below 0 if the charger cannot make it."""
    session = allocation.sessions[i]
    energy = allocation.draw[session["origin"] + k] + change
    if not -TINY <= energy <= session["max_kw"] * seconds_in(session, allocation.slots[k]) + TINY:
        return -9
    return int(_is_thin(allocation, i, k, 0.0)) - int(_is_thin(allocation, i, k, change))


@kernel
def _swap(allocation: Allocation, i: int, j: int, k: int, m: int, change: float) -> bool:
    """Move this energy of session `i` from slot `m` to `k`, and as much of `j` back. Return whether the limits hold."""
    holds = True
    for side in range(2):
        who, moved = (j, -change) if side else (i, change)
        origin = allocation.sessions[who]["origin"]
        book(allocation, who, -1.0)
        allocation.draw[origin + k] = (allocation.draw[origin + k] + moved) * (
            allocation.draw[origin + k] + moved > TINY
        )
        allocation.draw[origin + m] = (allocation.draw[origin + m] - moved) * (
            allocation.draw[origin + m] - moved > TINY
        )
        book(allocation, who, 1.0)
    for side in range(2):
        session = allocation.sessions[j if side else i]
        for link in range(session["first_link"], session["stop_link"]):
            row = allocation.links[link]["row"]
            holds &= min(allocation.free_kw[row, k], allocation.free_kw[row, m]) >= -TINY
    return holds
