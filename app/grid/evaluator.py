"""Evaluate what a network setup costs in each hour, by full power flows."""

from collections.abc import Callable

import numpy as np

from app.arrays import Floats, Ints, total_by
from app.grid.excess import TOLERANCE_PU, balanced_excess_pu
from app.grid.feeder import Feeder
from app.grid.flow import Equations, State
from app.grid.network import Setup

Measure = Callable[[State, Floats], Floats]  # of the solved slots and their load in kW
BROKEN, DIVERGED = 1e3, 1e7


def losses(state: State, load_kw: Floats) -> Floats:
    """Measure losses as a fraction of the day's mean load, so that they add up like energy."""
    return np.asarray(state.losses_kw / max(float(abs(load_kw).mean()), 1e-9))


def losses_and_deviation(state: State, load_kw: Floats) -> Floats:
    """Measure the loss ratio plus the largest voltage deviation (Suyono et al., 2019, eq. 1)."""
    return np.asarray(state.losses_kw / np.maximum(abs(load_kw), 1e-9) + abs(state.voltage_pu - 1).max(axis=0))


class Evaluator:
    """Gives a setup's cost by the hour, and remembers it.

    A broken limit costs more than any saving, and a flow that does not converge is never a candidate.
    """

    def __init__(self, feeder: Feeder, hour_of: Ints, measure: Measure) -> None:
        self.network, self.hours = feeder.network, int(hour_of.max()) + 1
        self.load_kva, self.hour_of, self._measure = feeder.load_kva(), hour_of, measure
        self._sunny_kva = None if (sunny := feeder.at_most_generation()) is None else sunny.load_kva()
        self._known: dict[Setup, Floats] = {}

    def __call__(self, setup: Setup) -> Floats:
        if setup not in self._known:
            state = Equations(self.network, setup).solve(self.load_kva)
            sunny = None if self._sunny_kva is None else state.equations.solve(self._sunny_kva)
            worst = balanced_excess_pu(self.network, state, sunny).max(axis=0)
            cost = self._measure(state, self.load_kva.real.sum(axis=0))
            cost += np.where(state.converged, (worst > TOLERANCE_PU) * (1 + BROKEN * np.minimum(worst, 10)), DIVERGED)
            self._known[setup] = total_by(self.hour_of, cost, self.hours)
        return self._known[setup]
