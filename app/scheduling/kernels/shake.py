"""Ruin and recreate: lift a few sessions that are in each other's way, put them back in another order."""

import numpy as np

from app.arrays import Floats, Ints
from app.scheduling.kernels.moves import MORE
from app.scheduling.kernels.respond import cost, respond
from app.scheduling.kernels.state import BEST, Board, book, take
from app.search.compiled import kernel

MOST_LIFTED = 6


@kernel
def _random(state: Ints, below: int) -> int:
    """The minimal standard generator of Park and Miller."""
    state[0] = state[0] * 48271 % 2147483647
    return int(state[0] * below // 2147483647)


@kernel
def _spread_kw(board: Board) -> float:
    peak, valley = -np.inf, np.inf
    for k in range(len(board.slots)):
        peak, valley = max(peak, board.slots[k]["load_kw"]), min(valley, board.slots[k]["load_kw"])
    return peak - valley


@kernel
def shake(board: Board, seeds: Ints, rounds: int, slack_kw: float, state: Ints, lifted: Ints, saved: Floats) -> int:
    """Each round starts from one of the `seeds`, and stands if it delivers more, or as much at a lower cost.

    To get out of a local optimum, a round may make the load less even by about `slack_kw`.

    `saved` has a row of slots for each of the sessions that can be lifted. Returns the number of rounds that stood.
    """
    sessions, stood = board.sessions, 0
    for _ in range(rounds):
        lifted[0], count = seeds[_random(state, len(seeds))], 1
        wanted = 2 + _random(state, MOST_LIFTED - 1)
        for _ in range(12 * wanted):
            # A companion charges at a time that one of those already chosen could use.
            host, other = sessions[lifted[_random(state, count)]], _random(state, len(sessions))
            k = host["first"] + _random(state, host["stop"] - host["first"])
            new = sessions[other]["first"] <= k < sessions[other]["stop"]
            new = new and (board.draw[sessions[other]["origin"] + k] > 0 or sessions[other]["got"] == 0)
            for n in range(count):
                new &= lifted[n] != other
            if new:
                lifted[count], count = other, count + 1
                if count == wanted:
                    break
        for n in range(count - 1, 0, -1):
            m = _random(state, n + 1)
            lifted[n], lifted[m] = lifted[m], lifted[n]
        spread_kw, energy, spent, need = _spread_kw(board), 0.0, 0.0, 0.0
        for n in range(count):
            session = sessions[lifted[n]]
            book(board, lifted[n], -1.0)
            energy, need = energy - session["got"], need + session["need"]
            spent -= cost(board, lifted[n], board.draw, session["origin"], board.curvature)
            for k in range(session["first"], session["stop"]):
                saved[n, k] = board.draw[session["origin"] + k]
        for n in range(count):
            _put_back(board, lifted[n], state, n == 0)
            energy += sessions[lifted[n]]["got"]
            spent += cost(board, lifted[n], board.draw, sessions[lifted[n]]["origin"], board.curvature)
            book(board, lifted[n], 1.0)
        # What moving a typical session's power in one slot by 1 kW of load costs.
        per_kw = (
            2 * board.curvature * (board.slots[-1]["end"] - board.slots[-1]["start"]) * sessions[lifted[0]]["max_kw"]
        )
        if board.priced:
            better = spent < -1e-5 * need
        elif board.narrows:
            better = _spread_kw(board) - spread_kw + 0.02 * spent / per_kw < slack_kw / 4 - 1e-7
        else:
            better = spent / per_kw < slack_kw - 1e-5
        if energy > MORE or (energy > -MORE and better):
            stood += 1
            continue
        for n in range(count):
            book(board, lifted[n], -1.0)
            for k in range(sessions[lifted[n]]["first"], sessions[lifted[n]]["stop"]):
                board.work[BEST, k] = saved[n, k]
            take(board, lifted[n], BEST)
            book(board, lifted[n], 1.0)
    return stood


@kernel
def _put_back(board: Board, i: int, state: Ints, leads: bool) -> None:
    """The first to go back is, half of the time, lured to a random slot; the rest take their best places."""
    session = board.sessions[i]
    slot = board.slots[session["first"] + _random(state, session["stop"] - session["first"])]
    price = slot["price"]
    if leads and _random(state, 2):
        slot["price"] = price + (1e3 if _random(state, 3) == 0 else -1e3)
    respond(board, i)
    slot["price"] = price
    take(board, i, BEST)
