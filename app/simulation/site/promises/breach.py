"""A broken promise."""

from enum import Enum
from typing import NamedTuple

from app.simulation.site.scenario import clock


class Kind(Enum):
    OVERLOAD = "safe: a metered fuse is over its limit for too long"
    HELD_TOO_MUCH = "safe: chargers hold more than a limit without a meter"
    LESS_ENERGY = "generous: much less energy than the balancer"
    KEPT_WAITING = "generous: a car waits for neither a limit nor a better hour"
    UNNOTICED = "truthful: a fault raises no concern in time"
    FALSE_ALARM = "truthful: a concern has no cause"
    WRONG_ENERGY = "truthful: the energy shown is not what was measured"
    RESTLESS = "calm: a repeated step changes a permission"
    FLAPPING = "calm: an offer goes up and down with nothing new"
    SHORT_TURN = "calm: a turn is shorter than a quarter-hour"


class Breach(NamedTuple):
    kind: Kind
    at_s: int
    seen: str

    def __str__(self) -> str:
        return f"{clock(self.at_s)} {self.kind.value}: {self.seen}"
