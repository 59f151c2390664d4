"""Moves for the objective `losses`, under which a session's prices depend on its bus."""

from app.arrays import Floats, Ints
from app.scheduling.allocation.kernels.moves import improve
from app.scheduling.allocation.kernels.state import Allocation
from app.search.compiled import kernel


@kernel
def lessen_losses(
    allocation: Allocation, order: Ints, at_bus: Ints, marginal: Floats, curve: Floats, worth: float
) -> int:
    """Move each session to where the network loses least, and count the moves. Overwrites the slots' prices.

    `marginal` is what a kW more adds to losses, by bus and slot, and follows the moves.
    """
    moves = 0
    for n in range(len(order)):
        session, bus = allocation.sessions[order[n]], at_bus[order[n]]
        _count(allocation, order[n], marginal, curve[bus], -1.0)
        # Scaled so that the allocation's curvature stands for the bus's own, and with the area's load taken out.
        scale = allocation.curvature / max(curve[bus, bus], 1e-15)
        for k in range(session["first"], session["stop"]):
            slot = allocation.slots[k]
            others_kw = slot["load_kw"] - allocation.draw[session["origin"] + k] / (slot["end"] - slot["start"])
            slot["price"] = scale * marginal[bus, k] - 2 * allocation.curvature * others_kw
        moves += improve(allocation, order[n : n + 1], worth)
        _count(allocation, order[n], marginal, curve[bus], 1.0)
    return moves


@kernel
def _count(allocation: Allocation, i: int, marginal: Floats, coupling: Floats, sign: float) -> None:
    session = allocation.sessions[i]
    for k in range(session["first"], session["stop"]):
        power_kw = (
            sign * allocation.draw[session["origin"] + k] / (allocation.slots[k]["end"] - allocation.slots[k]["start"])
        )
        for bus in range(len(coupling) if power_kw else 0):
            marginal[bus, k] += 2 * coupling[bus] * power_kw
