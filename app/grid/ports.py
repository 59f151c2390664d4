"""Ports: a node, together with the phases on which power is drawn there.

Port `kind * nodes + node` is one of `KINDS` at a node. A balanced network has only the first kind, so its ports are its
nodes. By phase, the next three hold other load on one phase each, and the rest are the ways of wiring a car.
"""

import cmath
import math
from itertools import combinations

import numpy as np

from app.arrays import Phasors
from app.grid.network import Network

PHASES, UNKNOWN = ("L1", "L2", "L3"), "?"
LAGGING = cmath.rect(3**-0.5, -math.pi / 6)
BETWEEN = {"L1-L2": (0, 1), "L2-L3": (1, 2), "L3-L1": (2, 0)}
FIRST_CAR = 4
WIRINGS = (*((each,) for each in (*PHASES, *BETWEEN)), *combinations(PHASES, 2), (UNKNOWN,), (UNKNOWN, UNKNOWN))
KINDS = FIRST_CAR + len(WIRINGS)
CASES = 4  # every car draws; and for each phase, of the cars on fewer than three phases only those on that one


def between_phases(first: int, second: int) -> Phasors:
    """Return the power on each phase that draws the same currents as 1 kVA between two, at nominal voltages."""
    shares = np.zeros(3, np.complex128)
    shares[[first, second]] = LAGGING, LAGGING.conjugate()
    return shares


def _shares(wiring: tuple[str, ...], case: int) -> Phasors:
    if UNKNOWN in wiring:  # it may be on any phase, so each case has it on its own
        used = np.roll([1, len(wiring) - 1, 0], case - 1) if case else np.ones(3)
        return np.asarray(used / used.sum())
    shares = between_phases(*BETWEEN[wiring[0]]) if wiring[0] in BETWEEN else np.isin(PHASES, wiring) / len(wiring)
    return np.asarray(shares * (not case or bool(shares[case - 1])))


# By case, kind and phase: the part of a port's power that the phase carries.
SHARES = np.array(
    [[np.ones(3) / 3, *np.eye(3), *(_shares(wiring, case) for wiring in WIRINGS)] for case in range(CASES)],
    np.complex128,
)


def port_count(network: Network) -> int:
    return network.nodes * (KINDS if network.by_phase else 1)


def usual_wiring(network: Network, wiring: tuple[str, ...]) -> tuple[str, ...]:
    """Return the wiring as `WIRINGS` spells it, or nothing where it counts as balanced."""
    if not network.by_phase or len(wiring) == 3:
        return ()
    if "-" in wiring[0]:
        return (wiring[0] if wiring[0] in BETWEEN else "-".join(wiring[0].split("-")[::-1]),)
    return tuple(sorted(wiring))


def port_of(network: Network, bus: int, wiring: tuple[str, ...] = PHASES) -> int:
    usual = usual_wiring(network, wiring)
    return network.node_of[bus] + (network.nodes * (FIRST_CAR + WIRINGS.index(usual)) if usual else 0)
