"""Raising the lowest fraction of need in a shortage, by handing energy on from session to session."""

from app.arrays import Floats, Ints, Records
from app.scheduling.allocation.kernels.best_response import best_response, bill
from app.scheduling.allocation.kernels.state import BEST, CAP, Allocation, book, capacities, random_below, take
from app.search.compiled import kernel

MOST_LIFTED = 4
LEAST_GAIN = 0.004  # of a need; a smaller step is not worth a changed schedule


@kernel
def level(
    allocation: Allocation, order: Ints, tries: int, allowance: Floats, state: Ints, lifted: Ints, saved: Floats
) -> int:
    """Let each short session take from those of its priority that have a larger fraction, and count the moves.

    The energy in all may fall by `allowance[0]`, which is kept up to date.
    """
    sessions, moves = allocation.sessions, 0
    for i in order:
        for _ in range(tries):
            if sessions[i]["got"] > sessions[i]["need"] - 1:
                break
            count = _choose_givers(allocation, i, state, lifted)
            moves += count > 1 and _hand_on(allocation, lifted, count, allowance, saved)
    return moves


@kernel
def _fraction(session: Records) -> float:
    return float((session["had"] + session["got"]) / session["whole"])


@kernel
def _choose_givers(allocation: Allocation, i: int, state: Ints, lifted: Ints) -> int:
    """Write the taker to `lifted`, and after it some richer sessions that draw in one of its slots. Count them."""
    sessions, taker = allocation.sessions, allocation.sessions[i]
    k = taker["first"] + random_below(state, taker["stop"] - taker["first"])
    wanted = 2 if taker["min_kw"] == 0 else 2 + random_below(state, MOST_LIFTED - 1)
    lifted[0], count, offset = i, 1, random_below(state, len(sessions))
    for step in range(min(len(sessions), 200)):
        j = (offset + step) % len(sessions)
        other = sessions[j]
        draws = other["first"] <= k < other["stop"] and allocation.draw[other["origin"] + k] > 0
        if draws and other["weight"] == taker["weight"] and _fraction(other) > _fraction(taker) + 2 * LEAST_GAIN:
            lifted[count], count = j, count + 1
            if count == wanted:
                break
    return count


@kernel
def _hand_on(allocation: Allocation, lifted: Ints, count: int, allowance: Floats, saved: Floats) -> bool:
    """Raise the taker to the mean fraction of those lifted and put the givers back. Undo it unless the lowest rises."""
    sessions, taker = allocation.sessions, allocation.sessions[lifted[0]]
    before, lost, has, whole = _fraction(taker), 0.0, 0.0, 0.0
    for n in range(count):
        session = sessions[lifted[n]]
        book(allocation, lifted[n], -1.0)
        lost, has, whole = lost + session["got"], has + session["had"] + session["got"], whole + session["whole"]
        for k in range(session["first"], session["stop"]):
            saved[n, k] = allocation.draw[session["origin"] + k]
    _raise_to(allocation, lifted[0], min(has / whole * taker["whole"] - taker["had"], taker["need"]))
    lowest, lost = _fraction(taker), lost - taker["got"]
    for n in range(1, count):
        best_response(allocation, lifted[n])
        take(allocation, lifted[n], BEST)
        book(allocation, lifted[n], 1.0)
        lowest, lost = min(lowest, _fraction(sessions[lifted[n]])), lost - sessions[lifted[n]]["got"]
    # The allowance goes to the steps that gain most for what they lose.
    if lowest > before + LEAST_GAIN and lost <= min(allowance[0], allowance[1] * (lowest - before)) + 1:
        allowance[0] -= lost
        return True
    for n in range(count):
        book(allocation, lifted[n], -1.0)
        for k in range(sessions[lifted[n]]["first"], sessions[lifted[n]]["stop"]):
            allocation.work[BEST, k] = saved[n, k]
        take(allocation, lifted[n], BEST)
        book(allocation, lifted[n], 1.0)
    return False


@kernel
def _raise_to(allocation: Allocation, i: int, energy: float) -> None:
    """Book session `i` with about this energy. One that can pause keeps what it has, and adds to that."""
    session, best, cap = allocation.sessions[i], allocation.work[BEST], allocation.work[CAP]
    if session["one_period"]:
        need, session["need"] = session["need"], energy // session["max_kw"] * session["max_kw"]
        best_response(allocation, i)
        session["need"] = need
    else:
        capacities(allocation, i)
        rest = energy - session["got"]
        for k in range(session["first"], session["stop"]):
            best[k] = allocation.draw[session["origin"] + k]
            room = max(cap[k] - best[k], 0.0)
            # A charger with one power holds a slot's room for any part of it, so it takes the whole slot.
            most = session["need"] - energy + rest if session["min_kw"] == session["max_kw"] else rest
            more = min(room, most) if rest > 0 else 0.0
            best[k], rest = best[k] + more, rest - more
    if bill(allocation, i, best, 0) <= session["max_bill"]:
        take(allocation, i, BEST)
    book(allocation, i, 1.0)
