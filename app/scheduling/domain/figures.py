"""The figures that sum up a plan, and the unmanaged charging that it is compared with."""

from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Floats
from app.scheduling.domain.objectives import COST, FLATTEN, MARGIN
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
        return objective.sign * float(replace(problem, objective=objective).value_at(charging_kw)) if known else None

    return Figures(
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
