"""Water-filling: the cheapest draw of a session that can hold any power, where a kWh gets dearer with the load."""

import numpy as np

from app.arrays import Floats
from app.scheduling.allocation.kernels.state import (
    CAP,
    HIGH,
    LOW,
    PIECE_CAP,
    PIECE_DRAW,
    PIECE_UNIT,
    PIECES,
    RAMP_KW,
    TINY,
    UNIT,
    Allocation,
    kink_cost,
    seconds_in,
)
from app.search.compiled import kernel


@kernel
def fill_slots(allocation: Allocation, i: int, weight: float, draw: Floats) -> None:
    """Write the cheapest draw of session `i`, from the rows UNIT and CAP. `weight` is on the cost of the load."""
    session, work = allocation.sessions[i], allocation.work
    first, stop = session["first"], session["stop"]
    if not allocation.has_kinks:
        for k in range(first, stop):
            seconds = allocation.slots[k]["end"] - allocation.slots[k]["start"]
            work[LOW, k] = seconds / (2 * weight * allocation.curvature)
        _fill_to_level(work[UNIT], work[CAP], work[LOW], work[HIGH], first, stop, session["need"], draw)
        return
    for k in range(first, stop):
        _cut_into_pieces(allocation, i, k, weight)
    unit, cap, pieces = work[PIECE_UNIT], work[PIECE_CAP], work[PIECE_DRAW]
    _fill_to_level(unit, cap, work[LOW], work[HIGH], PIECES * first, PIECES * stop, session["need"], pieces)
    for k in range(first, stop):
        draw[k] = min(pieces[PIECES * k] + pieces[PIECES * k + 1] + pieces[PIECES * k + 2], work[CAP, k])


@kernel
def _cut_into_pieces(allocation: Allocation, i: int, k: int, weight: float) -> None:
    """Cut slot `k` at its kinks, and give each piece its mean price.

    No piece ends below the charger's least power. Where export earns more than import costs the first piece would be
    the dearer, so the two count as one.
    """
    session, slot, work = allocation.sessions[i], allocation.slots[k], allocation.work
    seconds, cap, floor = slot["end"] - slot["start"], work[CAP, k], session["min_kw"] * seconds_in(session, slot)
    to_peak = (slot["peak_kw"] - slot["load_kw"]) * seconds
    to_import = (slot["import_kw"] - slot["load_kw"]) * seconds if slot["discount"] > 0 else 0.0
    start, start_cost = 0.0, 0.0
    for piece in range(PIECES):
        end = min(to_import, to_peak) if piece == 0 else max(to_import, to_peak) if piece == 1 else cap
        end = min(max(end, floor), cap) if end > 1e4 * TINY else start
        end_cost, at = kink_cost(allocation, slot, end), PIECES * k + piece
        size = end - start if end - start > 1e4 * TINY else 0.0
        ramp = allocation.excess_price / RAMP_KW if start >= to_peak - 1e4 * TINY else 0.0
        price = (end_cost - start_cost) / max(size, TINY) + (2 * allocation.curvature * start - ramp * size) / seconds
        work[PIECE_UNIT, at], work[PIECE_CAP, at] = work[UNIT, k] + weight * price, size
        work[LOW, at] = seconds / (2 * weight * (allocation.curvature + ramp))
        if size:
            start, start_cost = end, end_cost


@kernel
def _fill_to_level(
    unit: Floats, cap: Floats, slope: Floats, full_at: Floats, first: int, stop: int, need: float, draw: Floats
) -> None:
    """Raise the marginal cost of the cheapest slots to one level, at which the need is just met.

    A slot opens at the level `unit`, and takes `slope` for each further unit of level, up to `cap`.
    """
    for k in range(first, stop):
        full_at[k] = unit[k] + cap[k] / slope[k]
    # The energy is linear in the level between two levels at which a slot opens or fills: narrow down to such a pair.
    low, high, low_energy, high_energy = -np.inf, np.inf, 0.0, 0.0
    corners, position = 2 * (stop - first), 0
    stride = 37 if corners % 37 else 1  # visits every corner, out of order, which makes the search a quickselect
    for _ in range(corners):
        position += stride
        while position >= corners:
            position -= corners
        k = first + position // 2
        level = full_at[k] if position % 2 else unit[k]
        if cap[k] > 0 and low < level < high:
            energy = 0.0
            for j in range(first, stop):
                energy += cap[j] if level >= full_at[j] else max(level - unit[j], 0.0) * slope[j]
            if energy < need:
                low, low_energy = level, energy
            else:
                high, high_energy = level, energy
    fraction = (need - low_energy) / (high_energy - low_energy) if high < np.inf else 0.0
    for k in range(first, stop):
        least = cap[k] if low >= full_at[k] else max(low - unit[k], 0.0) * slope[k]
        most = cap[k] if high >= full_at[k] else max(high - unit[k], 0.0) * slope[k]
        draw[k] = min(least + fraction * (most - least), cap[k])
