"""The figures that sum up a plan, and the unmanaged charging that it is compared with."""

from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Floats
from app.scheduling.domain.objectives import COST, FLATTEN, MARGIN, demand_charge
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Schedules
from app.scheduling.domain.sessions import ROUNDING_KWH
from app.scheduling.domain.terms import Objective


@dataclass(frozen=True)
class Figures:
    peak_kw: float
    valley_kw: float
    peak_valley_kw: float
    load_factor: float | None
    standard_deviation_kw: float
    energy_kwh: float
    shortfall_kwh: float
    cost: float | None
    margin: float | None
    over_limit_kw: float  # the most by which charging exceeds the room of any limit, at any instant
    losses_kwh: float | None = None
    min_voltage_pu: float | None = None
    max_loading_percent: float | None = None
    # What the site pays, other load included, and its parts.
    bill: float | None = None
    import_cost: float | None = None
    export_income: float | None = None
    demand_charge: float | None = None

    def with_demand_charge(self, charge: float) -> "Figures":
        if self.import_cost is None or self.export_income is None:
            return self
        return replace(self, demand_charge=charge, bill=self.import_cost - self.export_income + charge)


def shortfall_kwh(need_kwh: Floats, energy_kwh: Floats) -> Floats:
    missing = need_kwh - energy_kwh
    return np.where(missing > ROUNDING_KWH, missing, 0.0)


def unmanaged(problem: Problem, energy_kwh: Floats) -> Schedules:
    """Schedules in which each session takes this energy at full power from plug-in, whatever the limits."""
    power_kw = problem.sessions.max_power_kw
    end_s = np.minimum(problem.opens_s + np.rint(energy_kwh * 3600 / power_kw).astype(np.int64), problem.closes_s)
    return Schedules.single(problem.opens_s, end_s, power_kw)


def figures_of(problem: Problem, schedules: Schedules, short_kwh: float | None = None) -> Figures:
    """Sum up these schedules. `short_kwh` is by default what they leave of the sessions' needs."""
    charging_kw, hours, room_kw = schedules.mean_kw(problem.edges_s), problem.slot_hours, problem.limits.room_kw
    load_kw, over_kw = problem.base_load_kw + charging_kw, 0.0
    peak, valley = float(load_kw.max()), float(load_kw.min())
    if np.isfinite(room_kw).any():
        over_kw = max(float((problem.peak_kw(problem.load_of(schedules)) - np.maximum(room_kw, 0)).max()), 0.0)
    if short_kwh is None:
        short_kwh = float(shortfall_kwh(problem.sessions.energy_kwh, schedules.energy_kwh).sum())

    def shown(objective: Objective) -> float | None:
        known = all(getattr(problem, series) is not None for series in objective.reads)
        judged = replace(problem, objective=objective, peak_price=0)
        return objective.sign * float(judged.value_at(charging_kw)) if known else None

    figures = Figures(
        peak_kw=peak,
        valley_kw=valley,
        peak_valley_kw=peak - valley,
        load_factor=float(load_kw @ hours / hours.sum() / peak) if peak > 1e-6 else None,
        standard_deviation_kw=shown(FLATTEN) or 0.0,
        energy_kwh=float(schedules.energy_kwh.sum()),
        shortfall_kwh=short_kwh,
        cost=shown(COST),
        margin=shown(MARGIN),
        over_limit_kw=over_kw,
    )
    if problem.tariff is None:
        return figures
    cost, income = energy_bill(load_kw * hours, problem.tariff, problem.export_price)
    charge = float(demand_charge(problem).total(problem.base_load_kw, charging_kw, hours))
    return replace(figures, import_cost=cost, export_income=income).with_demand_charge(charge)


def energy_bill(net_kwh: Floats, tariff: Floats, export_price: Floats | None) -> tuple[float, float]:
    """What import costs and what export earns, where each slot's energy is netted."""
    income = 0.0 if export_price is None else float(np.maximum(-net_kwh, 0) @ export_price)
    return float(np.maximum(net_kwh, 0) @ tariff), income
