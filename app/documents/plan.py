"""The plan document. Answers are typed dictionaries: a large plan is built and written without validation."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import cache
from typing import Any, Literal, NotRequired, cast

import numpy as np
from typing_extensions import TypedDict

from app.arrays import Floats, Ints, Mask
from app.documents.fields import Stamp, stamp
from app.documents.network import NetworkReport, NetworkSlots
from app.scheduling.domain import figures
from app.scheduling.domain.limit_kinds import DEAD_BUS
from app.scheduling.domain.limits import AREA_KEY
from app.scheduling.domain.load import AREA
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Period, Schedules
from app.scheduling.network.figures import NetworkFigures, broken_by_base_load, network_figures
from app.scheduling.planner import Plan


class PeriodDocument(TypedDict):
    start: Stamp
    end: Stamp
    power_kw: float


class ScheduleFigures(TypedDict):
    session_id: str
    start_at: Stamp | None
    delay_minutes: float | None
    energy_kwh: float
    shortfall_kwh: float


class ScheduleDocument(ScheduleFigures):
    periods: list[PeriodDocument]


class ObjectiveDocument(TypedDict):
    name: str
    value: float
    bound: float | None
    gap: float | None


class FiguresDocument(TypedDict):
    peak_kw: float
    valley_kw: float
    peak_valley_kw: float
    load_factor: float | None
    standard_deviation_kw: float
    energy_kwh: float
    shortfall_kwh: float
    cost: float | None
    margin: float | None
    over_limit_kw: float
    losses_kwh: float | None
    min_voltage_pu: float | None
    max_loading_percent: float | None
    bill: NotRequired[float | None]
    import_cost: NotRequired[float | None]
    export_income: NotRequired[float | None]
    demand_charge: NotRequired[float | None]


class CurveDocument(TypedDict):
    """A plan's load curves, as slot means. `limit_kw` is null in a slot without a limit."""

    start: Stamp
    step_minutes: int
    base_load_kw: list[float]
    charging_kw: list[float]
    unmanaged_charging_kw: list[float]
    limit_kw: list[float | None]
    tariff: list[float] | None


class Span(TypedDict):
    start: Stamp
    end: Stamp


class PlanSummary(TypedDict):
    status: Literal["complete", "shortfall"]
    solver: str
    solve_seconds: float
    objective: ObjectiveDocument
    figures: FiguresDocument
    unmanaged: FiguresDocument
    load: CurveDocument
    base_load_over_limit: list[Span]
    network: NetworkReport | None
    warnings: list[str]
    convergence: list[float]


class PlanDocument(PlanSummary):
    schedules: list[ScheduleDocument]


class ComparedSolver(TypedDict):
    """One solver's result in a comparison.

    The gap is to the best bound that any solver proved for plans that deliver the same energy.
    """

    solver: str
    value: float | None
    gap: float | None
    shortfall_kwh: float | None
    seconds: float | None
    note: str | None


def schedule_document(
    session_id: str,
    periods: Sequence[Period],
    plugged_in_s: int | None,
    energy_kwh: float,
    shortfall_kwh: float,
    write: Callable[[int], str] = stamp,
) -> ScheduleDocument:
    starts = bool(periods) and plugged_in_s is not None
    return {
        "session_id": session_id,
        "start_at": write(periods[0][0]) if periods else None,
        "delay_minutes": round((periods[0][0] - (plugged_in_s or 0)) / 60, 3) if starts else None,
        "periods": [{"start": write(start), "end": write(end), "power_kw": power} for start, end, power in periods],
        "energy_kwh": round(energy_kwh, 4),
        "shortfall_kwh": round(shortfall_kwh, 4),
    }


def plan_document(plan: Plan, session_ids: Sequence[str], slot_minutes: int) -> PlanDocument:
    sessions, write = plan.problem.sessions, cache(stamp)
    short_kwh = figures.shortfall_kwh(sessions.energy_kwh, plan.schedules.energy_kwh)
    columns = (sessions.arrive_s, sessions.energy_kwh - short_kwh, short_kwh)
    rows = zip(session_ids, plan.schedules.to_lists(), *(column.tolist() for column in columns), strict=True)
    schedules = [schedule_document(name, periods, came, got, short, write) for name, periods, came, got, short in rows]
    summary = plan_summary(plan, plan.problem, int(plan.problem.edges_s[0]), slot_minutes, float(short_kwh.sum()))
    return {**summary, "schedules": schedules}


def plan_summary(plan: Plan, shown: Problem, start_s: int, slot_minutes: int, short_kwh: float) -> PlanSummary:
    """Describe a plan without its schedules: its objective, figures, load curves and warnings.

    `shown` is the plan's problem on the slots that the figures and the curve speak of, the first from `start_s`.
    """
    sign = shown.objective.sign
    unmanaged = figures.unmanaged(shown, plan.schedules.energy_kwh)
    charging_kw, unmanaged_kw = plan.schedules.mean_kw(shown.edges_s), unmanaged.mean_kw(shown.edges_s)
    room_kw = shown.limits.room_kw[AREA]
    own_rows = [
        row
        for row, key in enumerate(shown.limits.keys)
        if row == AREA or key.kind.endswith(" of") or key.kind == "circuit"
    ]
    over_limit = spans_of(shown.limits.room_kw[own_rows].min(axis=0) < -1e-9, shown.edges_s)
    warnings = [f"{plan.failure}. Sessions were placed one by one instead."] if plan.failure else []
    if over_limit:
        key = shown.limits.keys[min(own_rows, key=lambda row: (shown.limits.room_kw[row] >= -1e-9).tolist())]
        where, first = "" if key == AREA_KEY else f" of {key}", over_limit[0]["start"]
        warnings.append(f"Base load alone is over the limit{where}, first at {first}. Charging adds nothing to it.")
    grid, unmanaged_grid = (
        network_figures(shown, each) if shown.feeder else None for each in (plan.schedules, unmanaged)
    )
    managed = _figures(shown, plan.schedules, short_kwh, grid)
    network = None if grid is None else _network_report(shown, grid, managed)
    for broken in network["broken_by_base_load"][:1] if network else ():
        warnings.append(
            f"Base load alone breaks {broken['limit']}, from {broken['start']}. Charging does not add to it."
        )
    if dead := [key.name for key in shown.limits.keys if key.kind == DEAD_BUS]:
        warnings.append(f"Nothing supplies bus {', '.join(dead[:10])}, so the cars there get no energy.")
    if unmanaged_grid and not unmanaged_grid.converged.all():
        warnings.append("The unmanaged figures leave out slots in which the power flow does not converge.")
    if plan.cut_short:
        warnings.append("The time limit ended the search. A longer time_limit_s may find a better plan.")
    return {
        "status": "shortfall" if short_kwh > 0 else "complete",
        "solver": plan.solver,
        "solve_seconds": round(plan.seconds, 4),
        "objective": {
            "name": shown.objective.name,
            "value": _rounded(sign * plan.value),
            "bound": None if plan.bound is None else _rounded(sign * plan.bound),
            "gap": None if plan.gap is None else _rounded(plan.gap),
        },
        "figures": managed,
        "unmanaged": _figures(shown, unmanaged, short_kwh, unmanaged_grid),
        "load": {
            "start": stamp(start_s),
            "step_minutes": slot_minutes,
            "base_load_kw": _numbers(shown.base_load_kw),
            "charging_kw": _numbers(charging_kw),
            "unmanaged_charging_kw": _numbers(unmanaged_kw),
            "limit_kw": [None if np.isinf(limit) else limit for limit in _numbers(room_kw + shown.base_load_kw)],
            "tariff": None if shown.tariff is None else _numbers(shown.tariff),
        },
        "base_load_over_limit": over_limit,
        "network": network,
        "warnings": warnings,
        "convergence": [_rounded(sign * value) for value in plan.convergence],
    }


def _network_report(problem: Problem, grid: NetworkFigures, totals: FiguresDocument) -> NetworkReport:
    assert problem.feeder is not None
    open_lines = [list(problem.feeder.network.open_lines(setup)) for setup in problem.feeder.setups]

    def solved(name: str) -> list[Any]:
        values = getattr(grid, name)
        values = values.round(6).tolist() if isinstance(values, np.ndarray) else values
        return [value if converged else None for value, converged in zip(values, grid.converged, strict=True)]

    return {
        "losses_kwh": totals["losses_kwh"],
        "min_voltage_pu": totals["min_voltage_pu"],
        "max_loading_percent": totals["max_loading_percent"],
        "converged": bool(grid.converged.all()),
        "open_lines": [open_lines[setup] for setup in problem.feeder.setup_of],
        "slots": cast(NetworkSlots, {name: solved(name) for name in NetworkSlots.__annotations__}),
        "broken_by_base_load": [
            {"limit": name, **span}
            for name, slots in broken_by_base_load(problem).items()
            for span in spans_of(slots, problem.edges_s)
        ],
    }


def _figures(problem: Problem, schedules: Schedules, short_kwh: float, grid: NetworkFigures | None) -> FiguresDocument:
    measured = figures.figures_of(problem, schedules, short_kwh)
    return figures_document(measured if grid is None else grid.added_to(measured))


def figures_document(measured: figures.Figures) -> FiguresDocument:
    rounded = {
        name: None if value is None else _rounded(value, 6 if name.endswith("_pu") else 4)
        for name, value in asdict(measured).items()
    }
    return cast(FiguresDocument, rounded)


def spans_of(slots: Mask, edges_s: Ints) -> list[Span]:
    """List the stretches of time that the marked slots cover."""
    turns = edges_s[np.flatnonzero(np.diff(slots, prepend=False, append=False))]
    return [{"start": stamp(start), "end": stamp(end)} for start, end in turns.reshape(-1, 2)]


def _rounded(value: float, digits: int = 6) -> float:
    return round(value, digits) + 0.0  # adding zero turns -0.0 into 0.0


def _numbers(values: Floats) -> list[float]:
    return cast(list[float], (np.round(values, 6) + 0.0).tolist())
