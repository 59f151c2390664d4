"""The passes over every session of a crowd. Times are in slots from its origin."""

import numpy as np

from app.arrays import Floats, Ints
from app.search.compiled import kernel

GOLDEN = 0.6180339887498949


@kernel
def cell_of(arrive_s: int, full_s: int, depart_s: int, slot_s: int, slots: int) -> int:
    """Sessions share a cell if they come in one slot, would be full in one slot, and can wait as many slots."""
    return (arrive_s // slot_s * slots + (full_s - 1) // slot_s) * slots + (depart_s - full_s) // slot_s


@kernel
def add_up(
    arrive_s: Ints, full_s: Ints, depart_s: Ints, power_kw: Floats, slot_s: int, slots: int, counts: Ints, steps: Floats
) -> None:
    """`steps[cell, 0]` gets the power that comes on, and `[cell, 1]` what goes off, by edge of a part of the slot."""
    part_s = slot_s / (steps.shape[2] - 1)
    for index in range(len(arrive_s)):
        cell = cell_of(arrive_s[index], full_s[index], depart_s[index], slot_s, slots)
        counts[cell] += 1
        for side, into_s in enumerate((arrive_s[index] % slot_s, (full_s[index] - 1) % slot_s + 1)):
            part = min(int(into_s / part_s), steps.shape[2] - 2)
            late_kw = power_kw[index] * (into_s / part_s - part)
            steps[cell, side, part] += power_kw[index] - late_kw
            steps[cell, side, part + 1] += late_kw


@kernel
def hand_out(
    arrive_s: Ints,
    full_s: Ints,
    depart_s: Ints,
    slot_s: int,
    slots: int,
    row_of: Ints,
    share_by_delay: Floats,
    turns: Floats,
    start_s: Ints,
) -> None:
    """Each cell's sessions take their delays in turn along the golden-ratio sequence, which hits any share evenly."""
    for index in range(len(arrive_s)):
        row = row_of[cell_of(arrive_s[index], full_s[index], depart_s[index], slot_s, slots)]
        turn = turns[row] + GOLDEN
        turns[row] = turn = turn - 1 if turn >= 1 else turn
        delay = 0
        for share in share_by_delay[row]:
            delay += share <= turn
        start_s[index] = arrive_s[index] + delay * slot_s


@kernel
def _paid(at: float, price: Floats, paid: Floats) -> float:
    slot = min(int(at), len(price) - 1)
    return float(paid[slot] + price[slot] * (at - slot))


@kernel
def least_cost(
    arrive_s: Ints,
    full_s: Ints,
    depart_s: Ints,
    power_kw: Floats,
    slot_s: int,
    price: Floats,
    paid: Floats,
    floor: Floats,
) -> float:
    """If every session took its cheapest start, to the second. That start or its end is on a boundary or the stay's.

    `paid` is the running sum of `price`, and `floor[a, b]` the lowest price from slot a to slot b.
    """
    total = 0.0
    for index in range(len(arrive_s)):
        first, length = arrive_s[index] / slot_s, (full_s[index] - arrive_s[index]) / slot_s
        last, best = depart_s[index] / slot_s - length, np.inf
        edge = (depart_s[index] - 1) // slot_s + 1
        unbeatable = floor[int(first), edge - 1] * length + 1e-12
        while edge >= int(first) and best > unbeatable:
            for wished in (float(edge), edge - length):
                start = min(max(wished, first), last)
                best = min(best, _paid(start + length, price, paid) - _paid(start, price, paid))
            edge -= 1
        total += best * power_kw[index]
    return total
