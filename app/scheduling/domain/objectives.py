"""What a plan is judged by. An objective is one function of the charging load, and one line in `OBJECTIVES`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, total_by
from app.scheduling.domain.flows import mean_flows
from app.scheduling.domain.problem import ROUNDING_KWH, Problem
from app.scheduling.domain.schedules import Schedules


@dataclass(frozen=True)
class Objective:
    """`loss` maps slot means of charging, along the last axis, to the number that solvers make small."""

    loss: Callable[[Problem, Floats], Floats]
    price: Callable[[Problem], Floats] | None = None  # where the loss is a price for each kWh
    reads: tuple[str, ...] = ()
    sign: int = 1  # the reported value is sign * loss
    caps_bills: bool = False


def peak_valley(problem: Problem, charging_kw: Floats) -> Floats:
    return np.asarray(np.ptp(problem.base_load_kw + charging_kw, axis=-1))


def deviation(problem: Problem, charging_kw: Floats) -> Floats:
    share = problem.slot_hours / problem.slot_hours.sum()
    load_kw = problem.base_load_kw + charging_kw
    return np.asarray(np.sqrt((load_kw - (load_kw @ share)[..., None]) ** 2 @ share))


def tariff(problem: Problem) -> Floats:
    return np.zeros(problem.slots) if problem.tariff is None else problem.tariff


def lost_margin(problem: Problem) -> Floats:
    return (0 if problem.wholesale_price is None else problem.wholesale_price) - tariff(problem)


def _paying(price: Callable[[Problem], Floats]) -> Callable[[Problem, Floats], Floats]:
    return lambda problem, charging_kw: charging_kw @ (price(problem) * problem.slot_hours)


OBJECTIVES = {
    "peak_valley": Objective(peak_valley),
    "flatten": Objective(deviation),
    "cost": Objective(_paying(tariff), tariff, ("tariff",)),
    "margin": Objective(_paying(lost_margin), lost_margin, ("tariff", "wholesale_price"), sign=-1, caps_bills=True),
    "losses": Objective(deviation, reads=("network",)),  # a flat load stands in where buses are not told apart
}


def objective_value(problem: Problem, schedules: Schedules) -> float:
    if problem.objective == "losses":
        flows = mean_flows(problem, schedules)
        return float((flows.losses_kw * flows.converged) @ problem.slot_hours)
    return float(OBJECTIVES[problem.objective].loss(problem, problem.charging_kw(schedules)))


def bills(problem: Problem, schedules: Schedules) -> Floats:
    """What each driver pays."""
    paid = np.append(0, np.cumsum(tariff(problem) * problem.slot_hours))
    per_kw = np.interp(schedules.end_s, problem.edges_s, paid) - np.interp(schedules.start_s, problem.edges_s, paid)
    return total_by(schedules.session, per_kw * schedules.power_kw, schedules.count)


def bill_rounding(problem: Problem) -> float:
    return ROUNDING_KWH * float(abs(tariff(problem)).max())
