"""Each session's cheapest schedule at given prices, as if it were alone.

Energy has a price in each slot, and each kW that a session holds in a slot pays a toll for the limits above it.
The value returned is never more than the cost of any schedule whose periods start at plug-in or on a slot boundary,
which is what makes the sum of the values a proven bound.
"""

from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Ints, Records
from app.scheduling.allocation.kernels.state import TINY, sort_by
from app.search.compiled import kernel

# The rows of `Market.work`.
DRAW, HOLD, SECONDS, POWER, TOLL, PRICE, PLAIN, UNIT, ORDER, DEAR_DRAW, DEAR_HOLD, CHEAP_DRAW, CHEAP_HOLD = range(13)
WORK_ROWS = 13

# What a toll is paid for. Plans are made by whole slots. That is stricter than the limits are, since a session that
# plugs in inside a slot may follow one that ends there; so a bound uses one of the two things that every plan obeys.
WHOLE_SLOT, FIRST_INSTANT, SLOT_MEAN = range(3)


class Market(NamedTuple):
    slots: Records
    price: Floats  # by slot, for each kW·s
    toll: Floats  # circuit by slot, for each kW
    ranking: Ints  # circuit by rank: the slots in order of price plus toll
    headroom_kw: Floats  # circuit by slot
    penalty: float  # for each kW·s that is not delivered
    tolled: int
    work: Floats


@kernel
def answer_all(
    market: Market,
    sessions: Records,
    chosen: Ints,
    weight: Floats,
    group: Ints,
    energy: Floats,
    held_kw: Floats,
    draw: Floats,
) -> float:
    """Add the weighted answers to their groups' `energy` and `held_kw` by slot, and to `draw` unless it is empty."""
    total, work = 0.0, market.work
    for n in range(len(chosen)):
        session = sessions[chosen[n]]
        first, stop, circuit = session["first"], session["stop"], session["circuit"]
        if stop <= first:
            continue
        for k in range(first, stop):
            slot, power = market.slots[k], market.headroom_kw[circuit, k]
            work[SECONDS, k] = min(session["closes"], slot["end"]) - max(session["opens"], slot["start"])
            fits = power + TINY >= session["min_kw"]
            work[POWER, k] = min(max(power, session["min_kw"]), session["max_kw"]) if fits else 0.0
            work[TOLL, k], work[PRICE, k] = market.toll[circuit, k], market.price[k]
            if market.tolled == SLOT_MEAN:
                work[TOLL, k], work[PRICE, k] = 0.0, work[PRICE, k] + work[TOLL, k] / (slot["end"] - slot["start"])
            work[PLAIN, k] = work[PRICE, k]
        if market.tolled == FIRST_INSTANT and session["opens"] > market.slots[first]["start"]:
            work[TOLL, first] = 0.0
        if session["one_period"]:
            value = _cheapest_run(market, session)
        else:
            value = _cheapest_slots(market, session, False)
            if session["max_bill"] < np.inf:
                value = _within_bill(market, session, value)
        total += weight[n] * value
        for k in range(first, stop):
            if work[DRAW, k] > 0:
                energy[group[n], k] += weight[n] * work[DRAW, k]
                held_kw[group[n], k] += weight[n] * work[HOLD, k]
                if len(draw):
                    draw[session["origin"] + k] += weight[n] * work[DRAW, k]
    return total


@kernel
def _cheapest_run(market: Market, session: Records) -> float:
    work, need, power, stop = market.work, float(session["need"]), session["max_kw"], int(session["stop"])
    best_start, best_energy, best_value = stop, 0.0, market.penalty * need
    end, energy, spent, billed = int(session["first"]), 0.0, 0.0, 0.0
    for start in range(session["first"], stop):
        work[DRAW, start] = 0.0
        if end <= start:
            end, energy, spent, billed = start, 0.0, 0.0, 0.0
        while end < stop and work[POWER, end] > 0 and energy + power * work[SECONDS, end] <= need + TINY:
            full = power * work[SECONDS, end]
            energy, spent = energy + full, spent + full * work[PRICE, end] + power * work[TOLL, end]
            billed += full * market.slots[end]["tariff"]
            end += 1
        rest = max(need - energy, 0.0)
        value, run_energy, run_bill = spent + market.penalty * rest, energy, billed
        if rest > TINY and end < stop and work[POWER, end] > 0:
            whole = spent + rest * work[PRICE, end] + power * work[TOLL, end]
            if whole < value:
                value, run_energy, run_bill = whole, need, billed + rest * market.slots[end]["tariff"]
        if value < best_value - 1e-13 * need and run_bill <= session["max_bill"]:
            best_start, best_energy, best_value = start, run_energy, value
        if end > start:
            full = power * work[SECONDS, start]
            energy, spent = energy - full, spent - full * work[PRICE, start] - power * work[TOLL, start]
            billed -= full * market.slots[start]["tariff"]
    for k in range(best_start, stop):
        if best_energy <= 1e-4:
            break
        work[DRAW, k], work[HOLD, k] = min(power * work[SECONDS, k], best_energy), power
        best_energy -= work[DRAW, k]
    return float(best_value)


@kernel
def _cheapest_slots(market: Market, session: Records, own_prices: bool) -> float:
    """Fill the slots in order of price plus toll. That is exact for a charger that can hold any power."""
    work, first, last = market.work, session["first"], session["stop"] - 1
    order, unit, count = work[ORDER], work[UNIT], 0
    for k in range(first, last + 1):
        unit[k], work[DRAW, k] = work[PRICE, k] + work[TOLL, k] / work[SECONDS, k], 0.0
    # The slots inside the stay rank as they do for everyone on the circuit; only the two at its ends need placing.
    ranking = market.ranking[session["circuit"]]
    for rank in range(len(ranking)):
        k = ranking[rank]
        if first < k < last and work[POWER, k] > 0:
            order[count], count = k, count + 1
    for k in range(first, last + 1, max(last - first, 1)):
        if work[POWER, k] > 0:
            hole = count
            while hole > 0 and unit[int(order[hole - 1])] > unit[k]:
                order[hole] = order[hole - 1]
                hole -= 1
            order[hole], count = k, count + 1
    if own_prices:
        sort_by(unit, order, count)
    rest, value, partly = session["need"], 0.0, -1
    for rank in range(count):
        k = int(order[rank])
        if rest <= TINY or unit[k] > market.penalty:
            break
        full = work[POWER, k] * work[SECONDS, k]
        energy = min(full, rest)
        work[DRAW, k], work[HOLD, k] = energy, max(energy / work[SECONDS, k], session["min_kw"])
        rest, value = rest - energy, value + energy * unit[k]
        partly = k if energy < full - TINY else -1
    if partly >= 0 and work[TOLL, partly] > 0 and session["min_kw"] == session["max_kw"]:
        value = max(value, _whole_tolls(market, session, count))
    return float(value + market.penalty * rest)


@kernel
def _whole_tolls(market: Market, session: Records, count: int) -> float:
    """The exact answer of an `on_off` session, which pays a slot's whole toll for any part of it.

    At most one slot is used in part. With the two end slots each taken whole or not, the slots between them are of
    one size, so their number is known and only the partly used one is to be found.
    """
    work, first, last, power = market.work, int(session["first"]), int(session["stop"]) - 1, float(session["max_kw"])
    order, price, toll, inner = work[ORDER], work[PRICE], work[TOLL], 0
    for rank in range(count):
        if first < order[rank] < last:
            order[inner], inner = order[rank], inner + 1
    full = power * work[SECONDS, int(order[0]) if inner else first]
    for rank in range(inner):
        if power * work[SECONDS, int(order[rank])] != full:
            return -np.inf
    best, best_ends, best_whole, best_part, best_rest = np.inf, 0, 0, -1, 0.0
    for ends in range(4 if last > first else 2):
        rest, spent = float(session["need"]), 0.0
        for end in range(2):
            k = last if end else first
            if ends >> end & 1:
                rest -= power * work[SECONDS, k] if work[POWER, k] > 0 else np.inf
                spent += power * (work[SECONDS, k] * price[k] + toll[k])
        if rest < -TINY:
            continue
        whole = min(int((rest + TINY) / full), inner)
        rest -= whole * full
        for rank in range(whole):
            spent += full * price[int(order[rank])] + power * toll[int(order[rank])]
        if rest <= TINY and spent < best:
            best, best_ends, best_whole, best_part, best_rest = spent, ends, whole, -1, 0.0
        for rank in range(inner + 2 if rest > TINY else 0):
            k = int(order[rank]) if rank < inner else last if rank > inner else first
            taken = rank >= inner and (ends >> (rank - inner) & 1 or (rank > inner and last == first))
            if taken or work[POWER, k] * work[SECONDS, k] < rest or (rank < whole and whole == inner):
                continue
            value = spent + rest * price[k] + power * toll[k]
            if rank < whole:  # the next in rank is taken whole in its place
                following = int(order[whole])
                value += full * (price[following] - price[k]) + power * (toll[following] - toll[k])
            if value < best:
                best, best_ends, best_whole, best_part, best_rest = value, ends, whole + (rank < whole), k, rest
    if best == np.inf:
        return -np.inf
    for k in range(first, last + 1):
        at_end = (k == first and best_ends & 1) or (k == last and best_ends & 2)
        work[DRAW, k], work[HOLD, k] = power * work[SECONDS, k] if at_end else 0.0, power
    for rank in range(best_whole):
        work[DRAW, int(order[rank])] = full
    if best_part >= 0:
        work[DRAW, best_part] = best_rest
    return best


@kernel
def _within_bill(market: Market, session: Records, value: float) -> float:
    """Put a price on the driver's bill too, and mix the answers on either side of the promise."""
    work, first, stop = market.work, session["first"], session["stop"]
    dear_bill, dear_cost, cheap_bill, cheap_cost = np.inf, 0.0, np.inf, 0.0
    bound, weight, penalty = value, 0.0, market.penalty
    for attempt in range(10):
        bill, cost, energy = 0.0, 0.0, 0.0
        for k in range(first, stop):
            if work[DRAW, k] > 0:
                bill, energy = bill + work[DRAW, k] * market.slots[k]["tariff"], energy + work[DRAW, k]
                cost += work[DRAW, k] * work[PLAIN, k] + work[HOLD, k] * work[TOLL, k]
        cost += penalty * (session["need"] - energy)
        if attempt == 0 and bill <= session["max_bill"]:
            return value
        if attempt > 0 and (abs(bill - dear_bill) < 1e-6 or abs(bill - cheap_bill) < 1e-6):
            break
        row = DEAR_DRAW if bill > session["max_bill"] else CHEAP_DRAW
        if row == DEAR_DRAW:
            dear_bill, dear_cost = bill, cost
        else:
            cheap_bill, cheap_cost = bill, cost
        if cheap_bill == np.inf:  # drawing nothing keeps any promise, so it starts the search
            cheap_bill, cheap_cost = 0.0, penalty * session["need"]
            for k in range(first, stop):
                work[CHEAP_DRAW, k], work[CHEAP_HOLD, k] = 0.0, 0.0
        for k in range(first, stop):
            work[row, k], work[row + 1, k] = work[DRAW, k], work[HOLD, k] if work[DRAW, k] > 0 else 0.0
        if dear_bill <= cheap_bill:
            return value
        weight = max(cheap_cost - dear_cost, 0.0) / (dear_bill - cheap_bill)
        for k in range(first, stop):
            work[PRICE, k] = work[PLAIN, k] + weight * market.slots[k]["tariff"]
        bound = max(bound, _cheapest_slots(market, session, True) - weight * session["max_bill"])
    share = min(max((session["max_bill"] - cheap_bill) / (dear_bill - cheap_bill), 0.0), 1.0) * (1 - 1e-9)
    for k in range(first, stop):
        work[DRAW, k] = share * work[DEAR_DRAW, k] + (1 - share) * work[CHEAP_DRAW, k]
        work[HOLD, k] = share * work[DEAR_HOLD, k] + (1 - share) * work[CHEAP_HOLD, k]
    return bound
