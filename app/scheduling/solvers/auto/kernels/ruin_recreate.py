"""Ruin and recreate: lift a few sessions that are in each other's way, put them back in another order."""

from app.arrays import Floats, Ints
from app.scheduling.allocation.kernels.best_response import best_response, cost
from app.scheduling.allocation.kernels.moves import MORE
from app.scheduling.allocation.kernels.state import BEST, Allocation, book, extremes_cost, random_below, take
from app.search.compiled import kernel

MOST_LIFTED = 6
NEAR_TRIES = 20


@kernel
def ruin_and_recreate(
    allocation: Allocation, seeds: Ints, rounds: int, slack_kw: float, state: Ints, lifted: Ints, saved: Floats
) -> None:
    """Lift one of the `seeds` and its neighbours, put them back, and keep that if it is better; so many times.

    To get out of a local optimum, a round may make the load less even by about `slack_kw`. `saved` has a row of
    slots for each of the sessions that can be lifted.
    """
    sessions, draw, own = allocation.sessions, allocation.draw, allocation.own_curvature
    unit = max(allocation.peak_price, allocation.valley_price)
    for _ in range(rounds):
        count = _choose(allocation, seeds, state, lifted)
        energy, spent, need, rise = 0.0, 0.0, 0.0, -extremes_cost(allocation, -1, draw, 0) if unit else 0.0
        for n in range(count):
            session = sessions[lifted[n]]
            book(allocation, lifted[n], -1.0)
            energy, need = energy - session["got"] * session["weight"], need + session["need"]
            spent -= cost(allocation, lifted[n], draw, session["origin"], allocation.curvature)
            rise -= cost(allocation, lifted[n], draw, session["origin"], own) if unit else 0.0
            for k in range(session["first"], session["stop"]):
                saved[n, k] = draw[session["origin"] + k]
        for n in range(count):
            session = sessions[lifted[n]]
            _put_back(allocation, lifted[n], state, n == 0)
            energy += session["got"] * session["weight"]
            spent += cost(allocation, lifted[n], draw, session["origin"], allocation.curvature)
            rise += cost(allocation, lifted[n], draw, session["origin"], own) if unit else 0.0
            book(allocation, lifted[n], 1.0)
        # What moving a typical session's power in one slot by 1 kW of load costs.
        slot = allocation.slots[-1]
        per_kw = 2 * allocation.curvature * (slot["end"] - slot["start"]) * sessions[lifted[0]]["max_kw"]
        if unit:
            rise += extremes_cost(allocation, -1, draw, 0)
            better = rise / unit + 0.02 * spent / per_kw < slack_kw / 4 - 1e-7
        else:
            better = spent / per_kw < slack_kw - 1e-5 if own else spent < -1e-5 * need
        if energy > MORE or (energy > -MORE and better):
            continue
        for n in range(count):
            book(allocation, lifted[n], -1.0)
            for k in range(sessions[lifted[n]]["first"], sessions[lifted[n]]["stop"]):
                allocation.work[BEST, k] = saved[n, k]
            take(allocation, lifted[n], BEST)
            book(allocation, lifted[n], 1.0)


@kernel
def _choose(allocation: Allocation, seeds: Ints, state: Ints, lifted: Ints) -> int:
    """Write a seed and some sessions that charge when it could to `lifted`, shuffled, and count them."""
    sessions = allocation.sessions
    lifted[0], count = seeds[random_below(state, len(seeds))], 1
    wanted = min(2 + random_below(state, MOST_LIFTED - 1), len(sessions))
    # Under a limit of their own, those in a session's way are mostly at its place.
    seed = sessions[lifted[0]]
    stays_near = seed["stop_link"] - seed["first_link"] > 1 and random_below(state, 4) > 0
    for _ in range(12 * wanted):
        host, other = sessions[lifted[random_below(state, count)]], random_below(state, len(sessions))
        for _ in range(NEAR_TRIES if stays_near else 0):
            if sessions[other]["place"] == seed["place"]:
                break
            other = random_below(state, len(sessions))
        k = host["first"] + random_below(state, host["stop"] - host["first"])
        new = sessions[other]["first"] <= k < sessions[other]["stop"]
        new = new and (allocation.draw[sessions[other]["origin"] + k] > 0 or sessions[other]["got"] == 0)
        for n in range(count):
            new &= lifted[n] != other
        if new:
            lifted[count], count = other, count + 1
        if count >= wanted:
            break
    for n in range(count - 1, 0, -1):
        m = random_below(state, n + 1)
        lifted[n], lifted[m] = lifted[m], lifted[n]
    return count


@kernel
def _put_back(allocation: Allocation, i: int, state: Ints, leads: bool) -> None:
    """Give a lifted session its best slots. Half of the time, the one that `leads` is first drawn to a random slot."""
    session = allocation.sessions[i]
    slot = allocation.slots[session["first"] + random_below(state, session["stop"] - session["first"])]
    price = slot["price"]
    if leads and random_below(state, 2):
        slot["price"] = price + (1e3 if random_below(state, 3) == 0 else -1e3)
    best_response(allocation, i)
    slot["price"] = price
    take(allocation, i, BEST)
