"""Compiling the kernels before the first request or job needs them. After the first time they load from disk."""

import numpy as np

from app.scheduling.allocation.placing import earliest
from app.scheduling.domain.limits import Circuits
from app.scheduling.domain.problem import Problem, Search, Sessions
from app.scheduling.planner import plan


def warm_placement() -> None:
    earliest(_overloaded())


def warm_solvers() -> None:
    warm_placement()
    plan(_overloaded(), Search())  # takes every path of `auto`, and imports Pyomo


def _overloaded() -> Problem:
    edges_s = np.arange(5) * 900
    sessions = Sessions.of(np.zeros(3, np.int64), np.full(3, 3600), np.array([3.0, 4, 5]), np.full(3, 7.0))
    circuits = Circuits.area(np.full(4, 10.0))
    return Problem(edges_s, "flatten", np.arange(4.0), circuits, sessions)
