"""Ruin and recreate: lift a few sessions that are in each other's way, put them back in another order."""

import numpy as np

from app.arrays import Floats, Ints
from app.scheduling.allocation.kernels.best_response import best_response, cost
from app.scheduling.allocation.kernels.moves import MORE
from app.scheduling.allocation.kernels.state import BEST, Allocation, book, take
from app.search.compiled import kernel

MOST_LIFTED = 6


@kernel
def _random(state: Ints, below: int) -> int:
    """The minimal standard generator of Park and Miller."""
    state[0] = state[0] * 48271 % 2147483647
    return int(state[0] * below // 2147483647)


@kernel
def _spread_kw(allocation: Allocation) -> float:
    peak, valley = -np.inf, np.inf
    for k in range(len(allocation.slots)):
        peak, valley = max(peak, allocation.slots[k]["load_kw"]), min(valley, allocation.slots[k]["load_kw"])
    return peak - valley


@kernel
def ruin_and_recreate(
    allocation: Allocation, seeds: Ints, rounds: int, slack_kw: float, state: Ints, lifted: Ints, saved: Floats
) -> int:
    """Each round starts from one of the `seeds`, and stands if it delivers more, or as much at a lower cost.

    To get out of a local optimum, a round may make the load less even by about `slack_kw`.

    `saved` has a row of slots for each of the sessions that can be lifted. Returns the number of rounds that stood.
    """
    sessions, stood = allocation.sessions, 0
    for _ in range(rounds):
        lifted[0], count = seeds[_random(state, len(seeds))], 1
        wanted = 2 + _random(state, MOST_LIFTED - 1)
        for _ in range(12 * wanted):
            # A companion charges at a time that one of those already chosen could use.
            host, other = sessions[lifted[_random(state, count)]], _random(state, len(sessions))
            k = host["first"] + _random(state, host["stop"] - host["first"])
            new = sessions[other]["first"] <= k < sessions[other]["stop"]
            new = new and (allocation.draw[sessions[other]["origin"] + k] > 0 or sessions[other]["got"] == 0)
            for n in range(count):
                new &= lifted[n] != other
            if new:
                lifted[count], count = other, count + 1
                if count == wanted:
                    break
        for n in range(count - 1, 0, -1):
            m = _random(state, n + 1)
            lifted[n], lifted[m] = lifted[m], lifted[n]
        spread_kw, energy, spent, need = _spread_kw(allocation), 0.0, 0.0, 0.0
        for n in range(count):
            session = sessions[lifted[n]]
            book(allocation, lifted[n], -1.0)
            energy, need = energy - session["got"], need + session["need"]
            spent -= cost(allocation, lifted[n], allocation.draw, session["origin"], allocation.curvature)
            for k in range(session["first"], session["stop"]):
                saved[n, k] = allocation.draw[session["origin"] + k]
        for n in range(count):
            _put_back(allocation, lifted[n], state, n == 0)
            energy += sessions[lifted[n]]["got"]
            spent += cost(allocation, lifted[n], allocation.draw, sessions[lifted[n]]["origin"], allocation.curvature)
            book(allocation, lifted[n], 1.0)
        # What moving a typical session's power in one slot by 1 kW of load costs.
        per_kw = (
            2
            * allocation.curvature
            * (allocation.slots[-1]["end"] - allocation.slots[-1]["start"])
            * sessions[lifted[0]]["max_kw"]
        )
        if allocation.priced:
            better = spent < -1e-5 * need
        elif allocation.narrows:
            better = _spread_kw(allocation) - spread_kw + 0.02 * spent / per_kw < slack_kw / 4 - 1e-7
        else:
            better = spent / per_kw < slack_kw - 1e-5
        if energy > MORE or (energy > -MORE and better):
            stood += 1
            continue
        for n in range(count):
            book(allocation, lifted[n], -1.0)
            for k in range(sessions[lifted[n]]["first"], sessions[lifted[n]]["stop"]):
                allocation.work[BEST, k] = saved[n, k]
            take(allocation, lifted[n], BEST)
            book(allocation, lifted[n], 1.0)
    return stood


@kernel
def _put_back(allocation: Allocation, i: int, state: Ints, leads: bool) -> None:
    """The first to go back is, half of the time, lured to a random slot; the rest take their best places."""
    session = allocation.sessions[i]
    slot = allocation.slots[session["first"] + _random(state, session["stop"] - session["first"])]
    price = slot["price"]
    if leads and _random(state, 2):
        slot["price"] = price + (1e3 if _random(state, 3) == 0 else -1e3)
    best_response(allocation, i)
    slot["price"] = price
    take(allocation, i, BEST)
