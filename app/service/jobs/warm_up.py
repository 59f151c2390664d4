"""Getting a process ready for its first request or job. Kernels compile once, and then load from disk."""

import gc
from dataclasses import replace

import numpy as np

from app.scheduling.allocation.placing import place_in_turn
from app.scheduling.domain.limits import Limits
from app.scheduling.domain.objectives import COST, FLATTEN
from app.scheduling.domain.problem import Problem, Search
from app.scheduling.domain.sessions import Sessions
from app.scheduling.planner import plan


def warm_placement() -> None:
    place_in_turn(_overloaded(), earliest=True)


def warm_solvers() -> None:
    """Compile every kernel that `auto` uses."""
    warm_placement()
    plan(_overloaded(), Search())
    plan(_overloaded().with_sessions(one_period=np.zeros(3, np.bool_)), Search())
    plan(
        replace(_overloaded(), objective=COST, peak_price=1, paid_peak_kw=np.zeros(4)).with_sessions(
            one_period=np.zeros(3, np.bool_)
        ),
        Search(),
    )


def spare_the_collector() -> None:
    """Keep the garbage collector from scanning what is loaded by now, and from running all through a large area."""
    gc.freeze()
    gc.set_threshold(200_000)


def _overloaded() -> Problem:
    sessions = Sessions.of(np.zeros(3, np.int64), np.full(3, 3600), np.array([3.0, 4, 5]), np.full(3, 7.0))
    return Problem(np.arange(5) * 900, FLATTEN, np.arange(4.0), Limits.area(np.full(4, 10.0)), sessions)
