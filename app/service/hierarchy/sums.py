"""A parent's plan as the sum of its own and its children's."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from pydantic_core import from_json, to_json
from sqlalchemy import Connection

from app.arrays import Floats, Ints
from app.documents.fields import seconds_of
from app.documents.live import AreaPlan, ChildPart
from app.documents.plan import figures_document
from app.scheduling.domain.figures import figures_of
from app.scheduling.domain.limits import Limits
from app.scheduling.domain.objectives import FLATTEN
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Schedules
from app.scheduling.domain.sessions import Sessions
from app.scheduling.hierarchy.coordination import production_cost
from app.service.hierarchy.standings import Totals, on_slots, totals_by_area
from app.service.outlook.demand import with_demand_charge
from app.service.outlook.forecast import forecast_at
from app.store import areas, standings
from app.store.areas import Area
from app.store.standings import BASE, CHARGING, LIMIT, UNMANAGED


def plan_in_force(connection: Connection, area: Area, stored: str, now_s: int, most_children: int | None) -> str:
    """Bring a stored plan up to what the areas beneath have planned since. Of the children, list the largest."""
    if not areas.has_children(connection, area.id):
        return stored
    plan: AreaPlan = from_json(stored)
    curves = standings.curves_beneath(connection, area.id)
    if area.id in curves:
        tree, edges_s = standings.tree(connection, area.id), edges_of(plan)
        branch = areas.branches_of({name: node.parent_id for name, node in tree.items()}, area.id)
        parts: dict[str, Floats] = {}
        for name, each in curves.items():
            if name in branch:
                parts[branch[name]] = parts.get(branch[name], 0) + on_slots(each, edges_s)[:LIMIT]
        plan = added_up(connection, area, plan, parts, totals_by_area(tree, now_s)[area.id])
    if most_children is not None:
        plan["children"] = sorted(plan["children"], key=_peak_kw, reverse=True)[:most_children]
    return to_json(plan).decode()


def added_up(
    connection: Connection, area: Area, plan: AreaPlan, parts: Mapping[str, Floats], totals: Totals
) -> AreaPlan:
    """Give a parent's plan the curves and figures of these parts, which are by child and for the area itself."""
    total_kw, problem = np.sum(list(parts.values()), axis=0), _problem(connection, area, plan)
    limit_kw = np.nan_to_num(np.array(plan["load"]["limit_kw"], np.float64), nan=np.inf)
    problem = replace(problem, base_load_kw=total_kw[BASE], limits=Limits.area(limit_kw - total_kw[BASE]))
    problem = with_demand_charge(connection, area, problem)
    units = [(unit.capacity_kw, unit.cost_per_kwh) for unit in area.settings.merit_order]

    def judged(row: int) -> tuple[dict[str, float | None], float | None]:
        edges_s = problem.edges_s
        as_one = Schedules(1, np.zeros(problem.slots, np.int64), edges_s[:-1], edges_s[1:], total_kw[row])
        figures = figures_document(figures_of(problem, as_one, totals.shortfall_kwh))
        cost = round(production_cost(total_kw[BASE] + total_kw[row], problem.slot_hours, units), 4) if units else None
        return dict(figures), cost  # type: ignore[arg-type]

    (figures, cost), (unmanaged, unmanaged_cost) = judged(CHARGING), judged(UNMANAGED)
    base_kw, charging_kw, unmanaged_kw = (total_kw.round(4) + 0.0).tolist()
    children = [
        part
        | dict(zip(("base_load_kw", "charging_kw"), parts[part["area"]][:UNMANAGED].round(3).tolist(), strict=True))
        for part in plan["children"]
        if part["area"] in parts
    ]
    return plan | {  # type: ignore[return-value]
        "status": "shortfall" if totals.shortfall_kwh > 0 else "complete",
        "figures": figures
        | {"min_voltage_pu": totals.min_voltage_pu, "max_loading_percent": totals.max_loading_percent},
        "unmanaged": unmanaged,
        "load": plan["load"]
        | {"base_load_kw": base_kw, "charging_kw": charging_kw, "unmanaged_charging_kw": unmanaged_kw},
        "sessions": totals.sessions,
        "sessions_short": totals.sessions_short,
        "children": children,
        "production_cost": cost,
        "unmanaged_production_cost": unmanaged_cost,
    }


def edges_of(plan: AreaPlan) -> Ints:
    """Return the edges of a plan's slots, of which the first begins when it was made."""
    load = plan["load"]
    edges_s = int(seconds_of(load["start"])) + 60 * load["step_minutes"] * np.arange(len(load["base_load_kw"]) + 1)
    return np.maximum(edges_s, int(seconds_of(plan["made_at"])))


def _problem(connection: Connection, area: Area, plan: AreaPlan) -> Problem:
    """The plan's slots and prices, with one session that stands for all charging."""
    edges_s = edges_of(plan)
    forecast = forecast_at(connection, area, int(edges_s[0]))
    slots = (np.searchsorted(forecast.edges_s, edges_s[:-1], side="right") - 1).clip(0, len(forecast.worst_kw) - 1)
    tariff, wholesale, export = forecast.prices_in(slots)
    every_car = Sessions.of(edges_s[:1], edges_s[-1:], np.zeros(1), np.ones(1))
    no_kw = np.zeros(len(slots))
    return Problem(edges_s, FLATTEN, no_kw, Limits.area(no_kw), every_car, tariff, wholesale, export)


def _peak_kw(part: ChildPart) -> float:
    return float(np.add(part["base_load_kw"], part["charging_kw"]).max())
