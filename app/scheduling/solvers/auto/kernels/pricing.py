"""Each session's cheapest schedule at given prices, as if it were alone.

Energy has a price in each slot, and each kW that a session holds in a slot pays the prices of the limits that it loads.
The value returned is never more than the cost of any schedule whose periods start at plug-in or on a slot boundary;
with `ANY_START`, of any schedule at all. That makes the sum of the values a proven bound.
"""

from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Ints, Records
from app.scheduling.allocation.kernels.state import TINY, seconds_in, sort_by
from app.search.compiled import kernel

# The rows of `Market.work`.
DRAW, HOLD, SECONDS, POWER, LIMIT_PRICE, PRICE, PLAIN, UNIT, ORDER, DEAR_DRAW, DEAR_HOLD, CHEAP_DRAW, CHEAP_HOLD = (
    range(13)
)
WORK_ROWS = 13

# What a limit's price is paid for. Plans are made by whole slots. That is stricter than the limits are, since a session
# that plugs in inside a slot may follow one that ends there. So a bound charges for the power in a slot's first
# instant or for the slot's mean, which no plan can avoid. `ANY_START` is the mean, with runs free to start anywhere.
WHOLE_SLOT, FIRST_INSTANT, SLOT_MEAN, ANY_START = range(4)


class Market(NamedTuple):
    """The prices that sessions answer, and scratch space for the kernels."""

    slots: Records
    price: Floats  # by slot, for each kW·s
    limit_price: Floats  # place by slot, for each kW
    ranking: Ints  # place by rank: the slots in order of their whole price
    headroom_kw: Floats  # place by slot
    penalty: float  # for each kW·s that is not delivered
    charged_for: int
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
        first, stop, place = session["first"], session["stop"], session["place"]
        if stop <= first:
            continue
        modulates = session["min_kw"] < session["max_kw"] and not session["one_period"]
        if modulates and session["max_bill"] == np.inf and market.charged_for == WHOLE_SLOT:
            total += weight[n] * _add_modulating(market, session, weight[n], energy[group[n]], held_kw[group[n]], draw)
            continue
        for k in range(first, stop):
            slot, power = market.slots[k], market.headroom_kw[place, k]
            work[SECONDS, k] = min(session["closes"], slot["end"]) - max(session["opens"], slot["start"])
            fits = power + TINY >= session["min_kw"]
            work[POWER, k] = min(max(power, session["min_kw"]), session["max_kw"]) if fits else 0.0
            work[LIMIT_PRICE, k], work[PRICE, k] = market.limit_price[place, k], market.price[k]
            if market.charged_for >= SLOT_MEAN:
                work[LIMIT_PRICE, k], work[PRICE, k] = (
                    0.0,
                    work[PRICE, k] + work[LIMIT_PRICE, k] / (slot["end"] - slot["start"]),
                )
            work[PLAIN, k] = work[PRICE, k]
        if market.charged_for == FIRST_INSTANT and session["opens"] > market.slots[first]["start"]:
            work[LIMIT_PRICE, first] = 0.0
        if session["one_period"]:
            value = _cheapest_run(market, session)
            if market.charged_for == ANY_START:
                value = min(value, _cheapest_start(market, session))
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
def _add_modulating(
    market: Market, session: Records, weight: float, energy: Floats, held_kw: Floats, draw: Floats
) -> float:
    """Answer as `_cheapest_slots` does, for the commonest case, and touch only the slots that are taken."""
    first, last, place = int(session["first"]), int(session["stop"]) - 1, session["place"]
    ranking = market.ranking[place]
    first_unit, last_unit = _unit(market, session, first), _unit(market, session, last) if last > first else np.inf
    rest, value, rank = float(session["need"]), 0.0, 0
    while rest > TINY:
        while rank < len(ranking) and not first < ranking[rank] < last:
            rank += 1
        k = int(ranking[rank]) if rank < len(ranking) else first
        unit = _unit(market, session, k) if rank < len(ranking) else np.inf
        if unit <= min(first_unit, last_unit):
            rank += 1
        elif first_unit <= last_unit:
            k, unit, first_unit = first, first_unit, np.inf
        else:
            k, unit, last_unit = last, last_unit, np.inf
        if unit > market.penalty:
            break
        power, seconds = market.headroom_kw[place, k], seconds_in(session, market.slots[k])
        if power + TINY >= session["min_kw"] and power > 0:
            taken = min(min(max(power, session["min_kw"]), session["max_kw"]) * seconds, rest)
            rest, value = rest - taken, value + taken * unit
            energy[k] += weight * taken
            held_kw[k] += weight * max(taken / seconds, session["min_kw"])
            if len(draw):
                draw[session["origin"] + k] += weight * taken
    return float(value + market.penalty * rest)


@kernel
def _unit(market: Market, session: Records, k: int) -> float:
    return float(market.price[k] + market.limit_price[session["place"], k] / seconds_in(session, market.slots[k]))


@kernel
def _cheapest_run(market: Market, session: Records) -> float:
    """Write the cheapest unbroken run from a slot boundary or from plug-in to the row DRAW, and return its cost."""
    work, need, power, stop = market.work, float(session["need"]), session["max_kw"], int(session["stop"])
    best_start, best_energy, best_value = stop, 0.0, market.penalty * need
    end, energy, spent, billed = int(session["first"]), 0.0, 0.0, 0.0
    for start in range(session["first"], stop):
        work[DRAW, start] = 0.0
        if end <= start:
            end, energy, spent, billed = start, 0.0, 0.0, 0.0
        while end < stop and work[POWER, end] > 0 and energy + power * work[SECONDS, end] <= need + TINY:
            full = power * work[SECONDS, end]
            energy, spent = energy + full, spent + full * work[PRICE, end] + power * work[LIMIT_PRICE, end]
            billed += full * market.slots[end]["tariff"]
            end += 1
        rest = max(need - energy, 0.0)
        value, run_energy, run_bill = spent + market.penalty * rest, energy, billed
        if rest > TINY and end < stop and work[POWER, end] > 0:
            whole = spent + rest * work[PRICE, end] + power * work[LIMIT_PRICE, end]
            if whole < value:
                value, run_energy, run_bill = whole, need, billed + rest * market.slots[end]["tariff"]
        if value < best_value - 1e-13 * need and run_bill <= session["max_bill"]:
            best_start, best_energy, best_value = start, run_energy, value
        if end > start:
            full = power * work[SECONDS, start]
            energy, spent = energy - full, spent - full * work[PRICE, start] - power * work[LIMIT_PRICE, start]
            billed -= full * market.slots[start]["tariff"]
    for k in range(best_start, stop):
        if best_energy <= 1e-4:
            break
        work[DRAW, k], work[HOLD, k] = min(power * work[SECONDS, k], best_energy), power
        best_energy -= work[DRAW, k]
    return float(best_value)


@kernel
def _cheapest_start(market: Market, session: Records) -> float:
    """The least that a whole run costs if it may start at any second, whatever the driver's bill.

    Its cost is piecewise linear in its start, so the cheapest run starts or ends on a boundary of a slot or the stay.
    """
    work, first, stop, best = market.work, int(session["first"]), int(session["stop"]), np.inf
    for anchor in range(first, stop):
        for step in (1, -1):
            k, rest, spent = anchor, float(session["need"]), 0.0
            while first <= k < stop and work[POWER, k] > 0 and rest > TINY:
                energy = min(session["max_kw"] * work[SECONDS, k], rest)
                k, rest, spent = k + step, rest - energy, spent + energy * work[PRICE, k]
            best = min(best, spent + market.penalty * rest)
    return float(best)


@kernel
def _cheapest_slots(market: Market, session: Records, own_prices: bool) -> float:
    """Fill the slots in order of their whole price. That is exact for a charger that can hold any power."""
    work, first, last = market.work, session["first"], session["stop"] - 1
    order, unit, count = work[ORDER], work[UNIT], 0
    for k in range(first, last + 1):
        unit[k], work[DRAW, k] = work[PRICE, k] + work[LIMIT_PRICE, k] / work[SECONDS, k], 0.0
    # The slots inside the stay rank as they do for everyone at the place; only the two at its ends need placing.
    ranking = market.ranking[session["place"]]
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
    if partly >= 0 and work[LIMIT_PRICE, partly] > 0 and session["min_kw"] == session["max_kw"]:
        value = max(value, _whole_slots(market, session, count))
    return float(value + market.penalty * rest)


@kernel
def _whole_slots(market: Market, session: Records, count: int) -> float:
    """The exact answer of an `on_off` session, which pays a slot's whole limit price for any part of it.

    At most one slot is used in part. With the two end slots each taken whole or not, the slots between them are of
    one size, so their number is known and only the partly used one is to be found.
    """
    work, first, last, power = market.work, int(session["first"]), int(session["stop"]) - 1, float(session["max_kw"])
    order, price, limit_price, inner = work[ORDER], work[PRICE], work[LIMIT_PRICE], 0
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
                spent += power * (work[SECONDS, k] * price[k] + limit_price[k])
        if rest < -TINY:
            continue
        whole = min(int((rest + TINY) / full), inner)
        rest -= whole * full
        for rank in range(whole):
            spent += full * price[int(order[rank])] + power * limit_price[int(order[rank])]
        if rest <= TINY and spent < best:
            best, best_ends, best_whole, best_part, best_rest = spent, ends, whole, -1, 0.0
        for rank in range(inner + 2 if rest > TINY else 0):
            k = int(order[rank]) if rank < inner else last if rank > inner else first
            taken = rank >= inner and (ends >> (rank - inner) & 1 or (rank > inner and last == first))
            if taken or work[POWER, k] * work[SECONDS, k] < rest or (rank < whole and whole == inner):
                continue
            value = spent + rest * price[k] + power * limit_price[k]
            if rank < whole:  # the next in rank is taken whole in its place
                following = int(order[whole])
                value += full * (price[following] - price[k]) + power * (limit_price[following] - limit_price[k])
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
    """Put a price on the driver's bill too, and mix the answers on either side of its cap."""
    work, first, stop = market.work, session["first"], session["stop"]
    dear_bill, dear_cost, cheap_bill, cheap_cost = np.inf, 0.0, np.inf, 0.0
    bound, weight, penalty = value, 0.0, market.penalty
    for attempt in range(10):
        bill, cost, energy = 0.0, 0.0, 0.0
        for k in range(first, stop):
            if work[DRAW, k] > 0:
                bill, energy = bill + work[DRAW, k] * market.slots[k]["tariff"], energy + work[DRAW, k]
                cost += work[DRAW, k] * work[PLAIN, k] + work[HOLD, k] * work[LIMIT_PRICE, k]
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
        if cheap_bill == np.inf:  # drawing nothing keeps any cap, so it starts the search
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
    fraction = min(max((session["max_bill"] - cheap_bill) / (dear_bill - cheap_bill), 0.0), 1.0) * (1 - 1e-9)
    for k in range(first, stop):
        work[DRAW, k] = fraction * work[DEAR_DRAW, k] + (1 - fraction) * work[CHEAP_DRAW, k]
        work[HOLD, k] = fraction * work[DEAR_HOLD, k] + (1 - fraction) * work[CHEAP_HOLD, k]
    return bound
