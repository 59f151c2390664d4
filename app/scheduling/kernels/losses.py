"""Moves for the objective `losses`, under which a session's prices depend on its bus."""

from app.arrays import Floats, Ints
from app.scheduling.kernels.moves import improve
from app.scheduling.kernels.state import Board
from app.search.compiled import kernel


@kernel
def lessen_losses(board: Board, order: Ints, at_bus: Ints, marginal: Floats, curve: Floats, worth: float) -> int:
    """`marginal` is what a kW more adds to losses, by bus and slot, and follows the moves. Spoils the slots' prices."""
    moves = 0
    for n in range(len(order)):
        session, bus = board.sessions[order[n]], at_bus[order[n]]
        _count(board, order[n], marginal, curve[bus], -1.0)
        # Scaled so that the board's curvature stands for the bus's own, and with the area's load taken out.
        scale = board.curvature / max(curve[bus, bus], 1e-15)
        for k in range(session["first"], session["stop"]):
            slot = board.slots[k]
            others_kw = slot["load_kw"] - board.draw[session["origin"] + k] / (slot["end"] - slot["start"])
            slot["price"] = scale * marginal[bus, k] - 2 * board.curvature * others_kw
        moves += improve(board, order[n : n + 1], worth)
        _count(board, order[n], marginal, curve[bus], 1.0)
    return moves


@kernel
def _count(board: Board, i: int, marginal: Floats, coupling: Floats, sign: float) -> None:
    session = board.sessions[i]
    for k in range(session["first"], session["stop"]):
        power_kw = sign * board.draw[session["origin"] + k] / (board.slots[k]["end"] - board.slots[k]["start"])
        for bus in range(len(coupling) if power_kw else 0):
            marginal[bus, k] += 2 * coupling[bus] * power_kw
