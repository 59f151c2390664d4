"""The figures of a plan, and of the unmanaged charging that it is set beside."""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats
from app.scheduling.domain.load import mean_kw
from app.scheduling.domain.objectives import OBJECTIVES
from app.scheduling.domain.problem import ROUNDING_KWH, Problem
from app.scheduling.domain.schedules import Schedules
from app.scheduling.network.figures import NetworkFigures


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
    over_limit_kw: float  # the most by which charging exceeds the room of the area or a circuit, at any instant
    losses_kwh: float | None = None
    min_voltage_pu: float | None = None
    max_loading_percent: float | None = None


def shortfall_kwh(need_kwh: Floats, energy_kwh: Floats) -> Floats:
    missing = need_kwh - energy_kwh
    return np.where(missing > ROUNDING_KWH, missing, 0.0)


def unmanaged(problem: Problem, energy_kwh: Floats) -> Schedules:
    """Each session takes this energy at full power from the moment it can, whatever the limits."""
    power_kw = problem.sessions.max_power_kw
    end_s = np.minimum(problem.opens_s + np.rint(energy_kwh * 3600 / power_kw).astype(np.int64), problem.closes_s)
    every = Schedules(len(power_kw), np.arange(len(power_kw)), problem.opens_s, end_s, power_kw)
    return every.only(end_s > problem.opens_s)


def charging_kw(problem: Problem, schedules: Schedules) -> Floats:
    return np.maximum(mean_kw(schedules.start_s, schedules.end_s, schedules.power_kw, problem.edges_s), 0)


def figures_of(
    problem: Problem, schedules: Schedules, charging: Floats, short_kwh: float, network: NetworkFigures | None = None
) -> Figures:
    load_kw, hours = problem.base_load_kw + charging, problem.slot_hours
    peak, valley = float(load_kw.max()), float(load_kw.min())
    room_kw, over_kw = problem.circuits.room_kw, 0.0
    if np.isfinite(room_kw).any():
        peak_kw = problem.load_of(schedules).peak_kw(problem.edges_s, len(room_kw))
        over_kw = max(float((peak_kw - np.maximum(room_kw, 0)).max()), 0.0)

    def value(name: str) -> float | None:
        objective = OBJECTIVES[name]
        known = all(getattr(problem, series) is not None for series in objective.reads)
        return objective.sign * float(objective.loss(problem, charging)) if known else None

    return Figures(
        peak_kw=peak,
        valley_kw=valley,
        peak_valley_kw=peak - valley,
        load_factor=float(load_kw @ hours / hours.sum() / peak) if peak > 1e-6 else None,
        standard_deviation_kw=float(OBJECTIVES["flatten"].loss(problem, charging)),
        energy_kwh=float(schedules.energy_kwh.sum()),
        shortfall_kwh=short_kwh,
        cost=value("cost"),
        margin=value("margin"),
        over_limit_kw=over_kw,
        **({} if network is None else network.totals()),
    )
