"""What a search is given to spend: random numbers, and time up to a ceiling."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from app.search.compiled import compiling_s


def _working_s() -> float:
    """A clock that stands still while kernels compile, so that a first run plans as well as any other."""
    return time.perf_counter() - compiling_s()


class Budget:
    """A seeded random generator and a time limit.

    Searches stop by the work that they have done. The limit is a ceiling for a slow machine or a huge problem, and a
    plan that reached it says so.
    """

    def __init__(self, seed: int, time_limit_s: float) -> None:
        self.random = np.random.default_rng(seed)
        self.time_limit_s = time_limit_s
        self.cut_short = False
        self._began = _working_s()

    @property
    def spent_s(self) -> float:
        return _working_s() - self._began

    @property
    def left_s(self) -> float:
        return max(self.time_limit_s - self.spent_s, 0.0)

    def is_spent(self, fraction: float = 1.0) -> bool:
        """Whether this fraction of the time is gone. Ask only where a yes stops the search."""
        spent = self.spent_s >= fraction * self.time_limit_s
        self.cut_short |= spent
        return spent

    @contextmanager
    def only(self, fraction: float) -> Iterator[None]:
        """Within the block, the limit is just this fraction of the time that is left."""
        outer = self._began, self.time_limit_s
        self._began, self.time_limit_s = _working_s(), fraction * self.left_s
        try:
            yield
        finally:
            self._began, self.time_limit_s = outer
