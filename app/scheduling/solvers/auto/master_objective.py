"""The objective's side of the decomposition: what it adds to the master LP, and to a bound.

Within the decomposition the loss is a cost of charging energy in kW·s, scaled so that its prices span about 1.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from app.arrays import Floats
from app.scheduling.domain.objectives import OBJECTIVES
from app.scheduling.domain.problem import Problem


@dataclass(frozen=True)
class Shape:
    """Variables that turn the load into a cost. The first row of each slot says: load - variables = `centre_kw`."""

    centre_kw: Floats  # of charging
    cost: Floats
    lower: Floats
    upper: Floats
    matrix: sparse.csc_array


@dataclass(frozen=True)
class MasterObjective:
    first_price: Floats
    objective_value: Callable[[float], float]  # from the scaled cost
    conjugate: Callable[[Floats], float] = lambda price: 0.0  # the least of cost(load) - price · charging
    shape: Shape | None = None  # without one, the price of energy is `first_price` for good


def master_objective(problem: Problem, energy: float, charging_kw: Floats) -> MasterObjective:
    """`energy` is what the sessions take in all, and `charging_kw` a good guess at how."""
    objective = OBJECTIVES[problem.objective]
    if objective.price is not None:
        price = objective.price(problem)
        least, span = float(price.min()), float(np.ptp(price)) or 1.0
        fixed = float(objective.loss(problem, problem.promised_kw)) + least * energy / 3600
        return MasterObjective((price - least) / span, lambda cost: fixed + span * cost / 3600)
    build = _narrow if problem.objective == "peak_valley" else _flat
    return build(problem, problem.base_load_kw + problem.promised_kw, energy, charging_kw)


def _flat(problem: Problem, fixed_kw: Floats, energy: float, charging_kw: Floats) -> MasterObjective:
    """The square of each slot's distance from the mean, in straight pieces that are finest around the guess."""
    seconds = problem.slot_hours * 3600
    base_kw = fixed_kw - (fixed_kw @ seconds + energy) / seconds.sum()
    guess_kw = base_kw + charging_kw
    scale_kw = 2 * max(float(abs(guess_kw).max()), float(problem.sessions.max_power_kw.max(initial=1)))
    deviation_kw = max(float(np.sqrt(guess_kw**2 @ seconds / seconds.sum())), 1e-3 * scale_kw)
    knots_kw = np.append(0, np.geomspace(deviation_kw / 100, 4 * scale_kw, 14))
    middles_kw, widths_kw = (knots_kw[1:] + knots_kw[:-1]) / 2, np.append(np.diff(knots_kw)[:-1], np.inf)
    sides = np.repeat([1.0, -1.0], len(middles_kw))
    cost = seconds[:, None] * (sides * guess_kw[:, None] + np.tile(middles_kw, 2)) / scale_kw
    matrix = sparse.csc_array(sparse.kron(sparse.eye_array(problem.slots), sides[None, :]))
    shape = Shape(charging_kw, cost.ravel(), np.zeros(cost.size), np.tile(widths_kw, 2 * problem.slots), matrix)
    at_guess = float(guess_kw**2 @ seconds) / (2 * scale_kw)
    return MasterObjective(
        first_price=guess_kw / scale_kw,
        objective_value=lambda cost: float(np.sqrt(max(cost + at_guess, 0) * 2 * scale_kw / seconds.sum())),
        conjugate=lambda price: float((price * base_kw - price**2 * scale_kw / 2) @ seconds) - at_guess,
        shape=shape,
    )


def _narrow(problem: Problem, fixed_kw: Floats, energy: float, charging_kw: Floats) -> MasterObjective:
    """Each slot's load is the valley plus a rise, and no rise is more than the spread."""
    seconds, slots = problem.slot_hours * 3600, problem.slots
    unit_s, eye, ones = float(seconds.min()), sparse.eye_array(slots), np.ones((slots, 1))
    # Variables: the rises, the slack above each, the valley, the spread. Second rows: rise + slack - spread = 0.
    matrix = sparse.block_array([[eye, None, ones, None], [eye, eye, None, -ones]], format="csc")
    lower = np.append(np.zeros(2 * slots), [-np.inf, 0])
    shape = Shape(-fixed_kw, np.append(np.zeros(2 * slots + 1), unit_s), lower, np.full(len(lower), np.inf), matrix)
    load_kw = fixed_kw + charging_kw
    high, low = load_kw >= load_kw.max() - 1e-6, load_kw <= load_kw.min() + 1e-6
    return MasterObjective(
        first_price=(high / high.sum() - low / low.sum()) * unit_s / seconds,
        objective_value=lambda cost: max(cost / unit_s, 0.0),
        conjugate=lambda price: float(price * seconds @ fixed_kw),
        shape=shape,
    )
