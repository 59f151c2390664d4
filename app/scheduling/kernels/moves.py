"""Putting sessions on the board and moving them, one at a time."""

import numpy as np

from app.arrays import Floats, Ints
from app.scheduling.kernels.respond import bill, cost, respond
from app.scheduling.kernels.state import BEST, CAP, TIE, Board, book, capacities, seconds_in, take
from app.search.compiled import kernel

MORE = 1e-3  # kW·s that make one draw larger than another


@kernel
def improve(board: Board, order: Ints, worth: float) -> int:
    """Move each session to its best place if that brings it more energy, or saves `worth` for each kW·s.

    A session on its published schedule is not moved for a mere tie-break. Returns the number of moves.
    """
    moves = 0
    for i in order:
        session = board.sessions[i]
        if session["need"] <= 0 or (worth == np.inf and session["got"] > session["need"] - MORE):
            continue
        book(board, i, -1.0)
        respond(board, i)
        if _is_better(board, i, max(worth, 0.0) if session["published"] else worth, session["published"]):
            take(board, i, BEST)
            moves += 1
        book(board, i, 1.0)
    return moves


@kernel
def _is_better(board: Board, i: int, worth: float, by_objective: bool) -> bool:
    """Whether the row BEST beats the draw of session `i`, which must not be booked."""
    session, best = board.sessions[i], board.work[BEST]
    gain = -session["got"]
    for k in range(session["first"], session["stop"]):
        gain += best[k]
    if abs(gain) > MORE or worth == np.inf:
        return bool(gain > MORE)
    if board.narrows:
        widening = _spread_kw(board, i, best, 0) - _spread_kw(board, i, board.draw, session["origin"])
        if abs(widening) > 1e-7 or by_objective:
            return bool(widening < -1e-7 or (worth < 0 and widening <= 1e-7))
    curvature = 0.0 if by_objective and board.priced else board.curvature
    saving = cost(board, i, board.draw, session["origin"], curvature) - cost(board, i, best, 0, curvature)
    return bool(saving > (worth + TIE) * session["need"])


@kernel
def _spread_kw(board: Board, i: int, draw: Floats, origin: int) -> float:
    """The peak less the valley, with this draw of session `i` added."""
    session, peak, valley = board.sessions[i], -np.inf, np.inf
    for k in range(len(board.slots)):
        slot = board.slots[k]
        load_kw = slot["load_kw"]
        if session["first"] <= k < session["stop"]:
            load_kw += draw[origin + k] / (slot["end"] - slot["start"])
        peak, valley = max(peak, load_kw), min(valley, load_kw)
    return peak - valley


@kernel
def _trim(board: Board, i: int) -> bool:
    """Cut the row BEST down to what session `i`, which must not be booked, has room for. True if nothing was cut."""
    session, wish, whole = board.sessions[i], board.work[BEST], True
    capacities(board, i)
    for k in range(session["first"], session["stop"]):
        whole &= wish[k] <= board.work[CAP, k] + MORE
        wish[k] = min(wish[k], board.work[CAP, k])
    if (session["one_period"] and not whole) or bill(board, i, wish, 0) > session["max_bill"]:
        for k in range(session["first"], session["stop"]):
            wish[k] = 0.0
        return False
    return whole


@kernel
def book_wishes(board: Board, order: Ints) -> None:
    """The draws are wishes and none is booked: book as much of each as fits."""
    for i in order:
        session = board.sessions[i]
        for k in range(session["first"], session["stop"]):
            board.work[BEST, k] = board.draw[session["origin"] + k]
        _trim(board, i)
        take(board, i, BEST)
        book(board, i, 1.0)


@kernel
def adopt(
    board: Board, order: Ints, offsets: Ints, start_s: Floats, end_s: Floats, power_kw: Floats, mark: bool
) -> None:
    """Give each session these periods if they fit and are no worse than what it has; `mark` them as published."""
    for i in order:
        session, wish = board.sessions[i], board.work[BEST]
        if offsets[i] == offsets[i + 1] or session["published"]:
            continue
        period, total = offsets[i], 0.0
        for k in range(session["first"], session["stop"]):
            slot = board.slots[k]
            opens, closes = max(slot["start"], session["opens"]), min(slot["end"], session["closes"])
            wish[k] = 0.0
            while period < offsets[i + 1] and start_s[period] < closes:
                wish[k] += power_kw[period] * max(min(end_s[period], closes) - max(start_s[period], opens), 0.0)
                if end_s[period] > closes:
                    break
                period += 1
            wish[k] = min(wish[k], session["need"] - total)
            total += wish[k]
        book(board, i, -1.0)
        # Whole seconds leave a schedule a hair short, which is no reason to move it.
        need, got = session["need"], session["got"]
        is_full = need - total < min(session["max_kw"], 30.0)
        if is_full:
            session["need"], session["got"] = total, min(got, total)
        if _trim(board, i) and _is_better(board, i, -3 * TIE, True):
            take(board, i, BEST)
            session["published"] = mark
        else:
            session["need"], session["got"] = need, got
        book(board, i, 1.0)


@kernel
def hurry(board: Board, order: Ints) -> None:
    """Have a modulating session finish at the power it ran at, rather than spread its rest over a last slot."""
    for i in order:
        session = board.sessions[i]
        if session["min_kw"] == session["max_kw"]:
            continue
        book(board, i, -1.0)
        capacities(board, i)
        power = session["max_kw"]
        for k in range(session["first"], session["stop"]):
            if board.draw[session["origin"] + k] > 0:
                power = min(power, board.work[CAP, k] / seconds_in(session, board.slots[k]))
        if power > session["max_kw"] - 1e-9:
            session["min_kw"] = session["max_kw"]
        else:
            session["min_kw"] = max(session["min_kw"], int(power * 1e6 + 1e-3) / 1e6)
        book(board, i, 1.0)
