"""A plan under construction: the energy that each session draws in each slot, and the room that is left.

A session counts at its highest power throughout every slot that it touches, so a plan that fits here holds its
limits at every instant.
"""

from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Ints, Records
from app.search.compiled import kernel

SESSION = np.dtype(
    [
        ("first", "i8"),  # its slots are first to stop - 1
        ("stop", "i8"),
        ("origin", "i8"),  # its draw in slot k is draw[origin + k]
        ("opens", "f8"),
        ("closes", "f8"),
        ("need", "f8"),
        ("got", "f8"),
        ("max_kw", "f8"),
        ("min_kw", "f8"),
        ("max_bill", "f8"),
        ("running_kw", "f8"),
        ("had", "f4"),  # energy from before this plan
        ("whole", "f4"),  # the need of the whole stay, whether there is time for it or not
        ("weight", "f4"),  # of its energy against that of others, by its priority
        ("place", "i4"),
        ("first_link", "i4"),  # the limits that it loads are links[first_link:stop_link]
        ("stop_link", "i4"),
        ("one_period", "?"),
        ("published", "?"),  # still on the schedule that it was last told
    ],
    align=True,
)
SLOT = np.dtype(
    [
        ("start", "f8"),
        ("end", "f8"),
        ("price", "f8"),
        ("tariff", "f8"),
        ("load_kw", "f8"),
        ("import_kw", "f8"),  # the `load_kw` at which export ends
        ("discount", "f8"),  # on the price, below that
        ("peak_kw", "f8"),  # the `load_kw` to stay under, for the demand charge
    ],
    align=True,
)

TINY = 1e-7  # kW or kW·s that count as none
TIE = 1e-13  # prices are scaled to about 1, so a difference below this is rounding

# The rows of `Allocation.work`, each with one number a slot.
BEST, OTHER, TRIAL, UNIT, CAP, ORDER, LOW, HIGH, KEPT = range(9)
# Where prices have kinks, a slot is cut into pieces, and these rows have one number for each.
PIECE_UNIT, PIECE_CAP, PIECE_DRAW = range(9, 12)
WORK_ROWS, PIECES = 12, 3
RAMP_KW = 10.0  # the price above a slot's `peak_kw` rises with the excess, which spreads that evenly


class Allocation(NamedTuple):
    """The energy of each session in each slot, the room that is left, and the objective in the kernels' units.

    Drawing `e` in a slot of length `h` costs `e * (price + curvature * (2 * load_kw + e / h))`, plus `kink_cost`.
    """

    sessions: Records
    slots: Records
    links: Records
    free_kw: Floats  # row by slot
    draw: Floats
    lateness: Floats  # laid out like `draw`: a session's own price in a slot; empty where none has any
    work: Floats
    unit: float  # what a cost of 1 is worth in the objective's terms
    curvature: float
    own_curvature: float  # the part that is the objective's; the rest only guides the search and breaks ties
    peak_price: float  # for each kW of the highest load
    valley_price: float  # earned for each kW of the lowest
    has_kinks: bool
    excess_price: float  # for each kW·s above a slot's `peak_kw`


@kernel
def seconds_in(session: Records, slot: Records) -> float:
    return float(min(session["closes"], slot["end"]) - max(session["opens"], slot["start"]))


@kernel
def price_in(allocation: Allocation, session: Records, k: int) -> float:
    """The price of slot `k` to this session, with its price on lateness."""
    price = float(allocation.slots[k]["price"])
    return price + allocation.lateness[session["origin"] + k] if len(allocation.lateness) else price


@kernel
def kink_cost(allocation: Allocation, slot: Records, energy: float) -> float:
    """What drawing this energy costs beyond the slot's price: less while it replaces export, more above the peak."""
    seconds, before_kw = slot["end"] - slot["start"], slot["load_kw"]
    after_kw = before_kw + energy / seconds
    cost = -slot["discount"] * max(min(after_kw, slot["import_kw"]) - before_kw, 0.0)
    if after_kw > slot["peak_kw"] + TINY:
        low_kw, high_kw = max(before_kw - slot["peak_kw"], 0.0), after_kw - slot["peak_kw"]
        cost += allocation.excess_price * (high_kw - low_kw) * (1 + (high_kw + low_kw) / RAMP_KW)
    return float(cost * seconds)


@kernel
def cost_in(allocation: Allocation, session: Records, k: int, energy: float, curvature: float) -> float:
    """What this session's drawing this energy in slot `k` adds to the prices and to the cost of the load."""
    slot = allocation.slots[k]
    rise_kw = energy / (slot["end"] - slot["start"])
    cost = energy * (price_in(allocation, session, k) + curvature * (2 * slot["load_kw"] + rise_kw))
    return float(cost + kink_cost(allocation, slot, energy) if allocation.has_kinks else cost)


@kernel
def random_below(state: Ints, below: int) -> int:
    """Draw a number with the minimal standard generator of Park and Miller."""
    state[0] = state[0] * 48271 % 2147483647
    return int(state[0] * below // 2147483647)


@kernel
def capacities(allocation: Allocation, i: int) -> None:
    """Write the most that session `i` could draw in each of its slots to the row CAP."""
    session, cap = allocation.sessions[i], allocation.work[CAP]
    for k in range(session["first"], session["stop"]):
        cap[k] = np.inf
    for link in range(session["first_link"], session["stop_link"]):
        free_kw, per_kw = allocation.free_kw[allocation.links[link]["row"]], 1 / allocation.links[link]["weight"]
        for k in range(session["first"], session["stop"]):
            cap[k] = min(cap[k], free_kw[k] * per_kw)
    for k in range(session["first"], session["stop"]):
        power = cap[k]
        if power + TINY >= session["max_kw"]:
            power = session["max_kw"]
        elif power + TINY < session["min_kw"] or power < 100 * TINY:
            power = 0.0
        cap[k] = power * seconds_in(session, allocation.slots[k])


@kernel
def book(allocation: Allocation, i: int, sign: float) -> None:
    """Add the draw of session `i` to the load and take it from the room; with `sign` -1, undo that."""
    session = allocation.sessions[i]
    for k in range(session["first"], session["stop"]):
        energy = allocation.draw[session["origin"] + k]
        if energy > 0:
            slot = allocation.slots[k]
            slot["load_kw"] += sign * energy / (slot["end"] - slot["start"])
            power = sign * max(energy / seconds_in(session, slot), session["min_kw"])
            for link in range(session["first_link"], session["stop_link"]):
                allocation.free_kw[allocation.links[link]["row"], k] -= power * allocation.links[link]["weight"]


@kernel
def take(allocation: Allocation, i: int, row: int) -> None:
    """Make a row of `work` the draw of session `i`, which must not be booked."""
    session = allocation.sessions[i]
    got = 0.0
    for k in range(session["first"], session["stop"]):
        energy = allocation.work[row, k] if allocation.work[row, k] > TINY else 0.0
        allocation.draw[session["origin"] + k] = energy
        got += energy
    session["got"] = got
    session["published"] = False


@kernel
def extremes_cost(allocation: Allocation, i: int, draw: Floats, origin: int) -> float:
    """The price of the peak less that of the valley, with this draw of session `i` added; `i` may be -1 for none."""
    session, peak, valley = allocation.sessions[i], -np.inf, np.inf
    for k in range(len(allocation.slots)):
        slot = allocation.slots[k]
        load_kw = slot["load_kw"]
        if i >= 0 and session["first"] <= k < session["stop"]:
            load_kw += draw[origin + k] / (slot["end"] - slot["start"])
        peak, valley = max(peak, load_kw), min(valley, load_kw)
    return allocation.peak_price * peak - allocation.valley_price * valley


@kernel
def sort_by(key: Floats, order: Floats, count: int) -> None:
    """Sort the first `count` indices in `order` by `key`, and equal keys by index (Shell's method)."""
    gap = 1
    while gap < count // 4:
        gap = 3 * gap + 1
    while gap > 0:
        for position in range(gap, count):
            index = order[position]
            value = key[int(index)]
            hole = position
            while hole >= gap:
                before = order[hole - gap]
                if key[int(before)] < value or (key[int(before)] == value and before < index):
                    break
                order[hole] = before
                hole -= gap
            order[hole] = index
        gap //= 3
