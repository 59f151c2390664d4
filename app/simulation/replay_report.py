"""Report what a replay found, in words, a table and charts."""

from collections.abc import Mapping
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from app.reports.results import Chart, Result, figures_table
from app.scheduling.domain.figures import unmanaged
from app.scheduling.domain.load import AREA
from app.simulation.replay import Outcome


def replay_result(outcome: Outcome, columns: Mapping[str, Mapping[str, object]], zone: str) -> Result:
    problem, notes = outcome.problem, []
    if (caught := outcome.benefit_caught) is not None:
        notes.append(f"The rolling planner caught {caught:.1%} of the benefit of hindsight.")
    if (kwh := outcome.no_time_for_kwh) >= 0.05:
        notes.append(
            f"{kwh:,.1f} kWh of the energy short is more than the stays have time for at their chargers' power."
        )
    notes.append(f"A car started {outcome.starts_a_stay:.2f} times a stay.")
    ways = {"unmanaged": unmanaged(problem, problem.reachable_kwh), "managed": outcome.schedules}
    loads = {name: problem.base_load_kw + schedules.mean_kw(problem.edges_s) for name, schedules in ways.items()}
    lines, limit_kw = dict(loads), problem.base_load_kw + problem.limits.room_kw[AREA]
    if problem.base_load_kw.any():
        lines["base load"] = problem.base_load_kw
    if np.isfinite(limit_kw).all():
        lines["limit"] = limit_kw
    times = [f"{datetime.fromtimestamp(at_s, ZoneInfo(zone)):%Y-%m-%d %H:%M}" for at_s in problem.edges_s[:-1].tolist()]
    percents = np.linspace(0, 100, 501)
    durations = {name: np.percentile(load_kw, 100 - percents) for name, load_kw in loads.items()}
    named = {name.replace("_", " "): each for name, each in columns.items()}
    has_bill = problem.tariff is not None and bool(problem.base_load_kw.any() or outcome.area.demand_charge)
    if outcome.area.demand_charge is not None:
        notes.append("Each calendar month that the history touches pays its demand charge in full.")
    return Result(
        f"{len(problem.sessions):,} sessions, {outcome.plans:,} plans, objective {problem.objective.name}",
        tables=[figures_table("Figures", named, has_bill)],
        charts=[
            Chart("Load", zone, "kW", times, lines),
            Chart("How long each load is exceeded", "% of the time", "kW", percents.tolist(), durations),
        ],
        notes=notes,
    )
