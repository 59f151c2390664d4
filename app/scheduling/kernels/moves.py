"""Putting sessions on the board and moving them, one at a time."""

from app.scheduling.arrays import Floats, Ints
from app.scheduling.kernels.compiled import kernel
from app.scheduling.kernels.respond import bill, cost, respond
from app.scheduling.kernels.state import BEST, CAP, TIE, Board, book, capacities, seconds_in, take

MORE = 1e-3  # kW·s that make one draw larger than another


@kernel
def improve(board: Board, order: Ints, published_curvature: float, worth: float) -> int:
    """Move each session to its best place if that brings it more energy, or saves `worth` for each kW·s.

    A session on its published schedule weighs a move by `published_curvature`, so that a mere tie-break leaves
    it alone. Returns the number of moves.
    """
    moves = 0
    for i in order:
        session = board.sessions[i]
        if session["need"] <= 0:
            continue
        book(board, i, -1.0)
        respond(board, i)
        gain = -session["got"]
        for k in range(session["first"], session["stop"]):
            gain += board.work[BEST, k]
        better = gain > MORE
        if abs(gain) <= MORE:
            curvature = published_curvature if session["published"] else board.curvature
            saving = cost(board, i, board.draw, session["origin"], curvature)
            saving -= cost(board, i, board.work[BEST], 0, curvature)
            better = saving > (worth + TIE) * session["need"]
        if better:
            take(board, i, BEST)
            moves += 1
        book(board, i, 1.0)
    return moves


@kernel
def fits(board: Board, i: int) -> bool:
    """Whether the row BEST is a draw that session `i`, which must not be booked, has room for."""
    session = board.sessions[i]
    capacities(board, i)
    for k in range(session["first"], session["stop"]):
        if board.work[BEST, k] > board.work[CAP, k] + MORE:
            return False
        board.work[BEST, k] = min(board.work[BEST, k], board.work[CAP, k])
    return bool(bill(board, i, board.work[BEST], 0) <= session["max_bill"])


@kernel
def adopt(board: Board, order: Ints, offsets: Ints, start_s: Floats, end_s: Floats, power_kw: Floats) -> None:
    """Book the periods of each session that they still fit, and mark it as published."""
    for i in order:
        session, wish = board.sessions[i], board.work[BEST]
        if offsets[i] == offsets[i + 1]:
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
        if fits(board, i):
            take(board, i, BEST)
            book(board, i, 1.0)
            # Whole seconds leave a schedule a hair short, which is no reason to move it.
            if session["need"] - session["got"] < min(session["max_kw"], 30.0):
                session["need"] = session["got"]
            session["published"] = True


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
