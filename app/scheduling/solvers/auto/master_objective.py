"""The objective's side of the decomposition: what its terms add to the master LP, and to a bound.

Here the objective is a cost of charging energy in kW·s, scaled so that its prices span about 1.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from app.arrays import Floats
from app.scheduling.domain.load import AREA
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.terms import Objective


@dataclass(frozen=True)
class LoadCost:
    """A convex cost of the slots' loads, as variables of an LP.

    The first row of `matrix` for each slot says: charging - variables = `centre_kw`. The term's value is
    `unit * (cost of the variables) + constant`.
    """

    centre_kw: Floats
    cost: Floats
    lower: Floats
    upper: Floats
    matrix: sparse.csc_array
    unit: float
    constant: float
    first_price: Floats  # its slope at a guess of the charging
    conjugate: Callable[[Floats], float]  # the least of cost - price · charging


@dataclass(frozen=True)
class MasterObjective:
    """A price on energy plus load costs. Their sum is worth `unit * cost + constant` in the objective's terms."""

    objective: Objective
    price: Floats
    load_costs: list[LoadCost]
    unit: float
    constant: float
    least: float  # that the terms can add up to

    @property
    def first_prices(self) -> Floats:
        return np.array([self.price, *(each.first_price * each.unit / self.unit for each in self.load_costs)])

    def conjugate(self, energy_prices: Floats) -> float:
        """The load costs' part of a Lagrangian bound at these prices."""
        pairs = zip(self.load_costs, energy_prices[1:], strict=True)
        return sum(each.unit / self.unit * each.conjugate(price * self.unit / each.unit) for each, price in pairs)

    def value_of(self, cost: float) -> float:
        return float(self.objective.value_of(max(self.unit * cost + self.constant, self.least)))


def master_objective(problem: Problem, energy: float, guess_kw: Floats) -> MasterObjective:
    """Scale the problem's terms for the master LP. The sessions take `energy` in all, and `guess_kw` guesses how."""
    terms, load_costs = problem.terms, []
    if terms.variance:
        load_costs.append(_variance(problem, energy, guess_kw))
    if terms.peak or terms.valley:
        load_costs.append(_extremes(problem, guess_kw))
    if terms.export_loss is not None:
        load_costs.append(_export(problem, terms.export_loss, guess_kw))
    if terms.paid_kw is not None:
        load_costs.append(_demand(problem, terms.paid_kw, guess_kw))
    price = np.zeros(problem.slots) if terms.price is None else terms.price
    unit = terms.price_span / 3600 + sum(each.unit for each in load_costs) or 1.0
    constant = float(problem.promised_kw[AREA] @ (price * problem.slot_hours) + price.min() * energy / 3600)
    constant += terms.constant + sum(each.constant for each in load_costs)
    least = 0.0 if terms.price is None and terms.peak == terms.valley else -np.inf
    return MasterObjective(problem.objective, (price - price.min()) / 3600 / unit, load_costs, unit, constant, least)


def _variance(problem: Problem, energy: float, charging_kw: Floats) -> LoadCost:
    """The square of each slot's distance from the mean, in straight pieces that are finest around the guess."""
    seconds = problem.slot_hours * 3600
    base_kw = problem.fixed_kw - (problem.fixed_kw @ seconds + energy) / seconds.sum()
    guess_kw = base_kw + charging_kw
    scale_kw = 2 * max(float(abs(guess_kw).max()), float(problem.sessions.max_power_kw.max(initial=1)))
    deviation_kw = max(float(np.sqrt(guess_kw**2 @ seconds / seconds.sum())), 1e-3 * scale_kw)
    knots_kw = np.append(0, np.geomspace(deviation_kw / 100, 4 * scale_kw, 14))
    middles_kw, widths_kw = (knots_kw[1:] + knots_kw[:-1]) / 2, np.append(np.diff(knots_kw)[:-1], np.inf)
    sides = np.repeat([1.0, -1.0], len(middles_kw))
    cost = seconds[:, None] * (sides * guess_kw[:, None] + np.tile(middles_kw, 2)) / scale_kw
    at_guess = float(guess_kw**2 @ seconds) / (2 * scale_kw)
    unit = problem.terms.variance * 2 * scale_kw / float(seconds.sum())
    return LoadCost(
        centre_kw=charging_kw,
        cost=cost.ravel(),
        lower=np.zeros(cost.size),
        upper=np.tile(widths_kw, 2 * problem.slots),
        matrix=sparse.csc_array(sparse.kron(sparse.eye_array(problem.slots), sides[None, :])),
        unit=unit,
        constant=unit * at_guess,
        first_price=guess_kw / scale_kw,
        conjugate=lambda price: float((price * base_kw - price**2 * scale_kw / 2) @ seconds) - at_guess,
    )


def _extremes(problem: Problem, charging_kw: Floats) -> LoadCost:
    """The peak and the valley: each slot's load is the valley plus a rise, and no rise is more than the spread."""
    seconds, slots, terms = problem.slot_hours * 3600, problem.slots, problem.terms
    unit = max(terms.peak, terms.valley) / float(seconds.min())
    eye, ones, load_kw = sparse.eye_array(slots), np.ones((slots, 1)), problem.fixed_kw + charging_kw
    high, low = load_kw >= load_kw.max() - 1e-6, load_kw <= load_kw.min() + 1e-6
    # Variables: the rises, the slack above each, the valley, the spread. Second rows: rise + slack - spread = 0.
    return LoadCost(
        centre_kw=-problem.fixed_kw,
        cost=np.append(np.zeros(2 * slots), [terms.peak - terms.valley, terms.peak]) / unit,
        lower=np.append(np.zeros(2 * slots), [-np.inf, 0]),
        upper=np.full(2 * slots + 2, np.inf),
        matrix=sparse.block_array([[eye, None, ones, None], [eye, eye, None, -ones]], format="csc"),
        unit=unit,
        constant=0,
        first_price=(terms.peak * high / high.sum() - terms.valley * low / low.sum()) / unit / seconds,
        conjugate=lambda price: float(price * seconds @ problem.fixed_kw),
    )


def _export(problem: Problem, loss: Floats, charging_kw: Floats) -> LoadCost:
    """The loss on export: each slot's charging is a part that uses the surplus, and a part that is imported.

    Where export earns more than import costs, that is not convex. Its convex hull, up to the most that the sessions
    can draw, stands in: the bound then holds, but is not tight.
    """
    seconds, unit, surplus_kw = problem.slot_hours * 3600, float(abs(loss).max()) / 3600, (-problem.fixed_kw).clip(0)
    most_kw = np.minimum(problem.connected_kw.sum(axis=0), problem.limits.room_kw[AREA]).clip(1e-9)
    used_kw, per_kw = np.minimum(surplus_kw, most_kw), loss / 3600 / unit * seconds
    cheap, dear = (np.where(loss < 0, -per_kw * used_kw / most_kw, each) for each in (-per_kw, 0))

    def conjugate(price: Floats) -> float:
        corners = 0 * price, -(per_kw + price * seconds) * used_kw, -per_kw * used_kw - price * seconds * most_kw
        return float(np.min(corners, axis=0).sum())

    return LoadCost(
        centre_kw=np.zeros(problem.slots),
        cost=np.append(cheap, dear),
        lower=np.zeros(2 * problem.slots),
        upper=np.append(surplus_kw, np.full(problem.slots, np.inf)),
        matrix=sparse.hstack([sparse.eye_array(problem.slots)] * 2, format="csc"),
        unit=unit,
        constant=unit * float(per_kw @ surplus_kw),
        first_price=np.where(charging_kw < surplus_kw, cheap, dear) / seconds,
        conjugate=conjugate,
    )


def _demand(problem: Problem, paid_kw: Floats, charging_kw: Floats) -> LoadCost:
    """The demand charge: each slot's load is the paid peak, plus one excess for all, less a slack of its own."""
    seconds, slots, above_kw = problem.slot_hours * 3600, problem.slots, problem.fixed_kw - paid_kw
    unit = problem.terms.demand / float(seconds.min())
    high = above_kw + charging_kw >= (above_kw + charging_kw).max(initial=0) - 1e-6
    return LoadCost(
        centre_kw=-above_kw,
        cost=np.append(np.zeros(slots), problem.terms.demand / unit),
        lower=np.zeros(slots + 1),
        upper=np.full(slots + 1, np.inf),
        matrix=sparse.hstack([-sparse.eye_array(slots), np.ones((slots, 1))], format="csc"),
        unit=unit,
        constant=0,
        first_price=problem.terms.demand * high / max(high.sum(), 1) / unit / seconds,
        conjugate=lambda price: float(price * seconds @ above_kw),
    )
