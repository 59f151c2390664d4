"""Nugraha et al. (2023): least cost on a time-of-use tariff by MILP, on Bantul Feeder 05."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from app.documents.fields import Fraction, TimeLimit
from app.documents.fleet import FleetDocument
from app.documents.network import NetworkDocument
from app.forecast.fleets import draw, group_sizes
from app.reports.results import Figure, Progress, Result
from app.scheduling.domain.figures import Figures
from app.scheduling.domain.problem import Problem
from app.scheduling.planner import place_simply, plan
from app.service.planning.fleets import shipped_fleet
from app.simulation import feeders
from app.simulation.curves import Daily, fitted, on_day, through
from app.studies.cases import (
    NOON,
    Buses,
    Day,
    StudyInputs,
    day_problem,
    days_table,
    load_chart,
    on_network,
    percent_more,
)

SLOTS = 24
SHAPE = {0: 72, 3: 67, 5: 74, 7: 68, 10: 78, 12: 76, 14: 80, 16: 79, 18: 100, 19: 99, 21: 90}


class Inputs(StudyInputs):
    fleet: FleetDocument = Field(default_factory=lambda: shipped_fleet("nugraha"))
    coordinated_soc: Fraction = 0.9
    """Uncoordinated cars charge to the fleet's own target."""
    limit_kw_per_car: Annotated[float, Field(gt=0, le=1000)] = 1.3
    """For a second case, in which the cars have a limit in common and so compete for the cheap hours."""
    time_limit_s: TimeLimit = 600
    base_load_kw: Daily = fitted(through(SHAPE, SLOTS), peak=5946.7, mean=0.793 * 5946.7)
    tariff: Daily = [1000.0] * 6 + [1450.0] * 11 + [2000.0] * 5 + [1450.0, 1000.0]
    buses: Buses = Field(default_factory=lambda: [8, 9, 11, 12, 14, 15, 16, 21, 25, 26, 28, 31, 32, 33, 35])
    network: NetworkDocument = Field(
        default_factory=lambda: NetworkDocument(
            pandapower=feeders.bantul(), max_voltage_pu=1.05, max_loading_percent=80
        )
    )


def run(inputs: Inputs, progress: Progress) -> Result:
    groups, network = inputs.fleet.fleet(), inputs.network.network
    stays = draw(groups, inputs.seed)
    full = on_network(day_problem(stays, SLOTS, "cost", inputs.base_load_kw, "on_off"), network, inputs.buses)
    full = replace(full, tariff=on_day(inputs.tariff, SLOTS, NOON))
    kwh_per_soc = np.repeat([group.battery_kwh / group.efficiency for group in groups], group_sizes(groups))
    problem = full.with_sessions(energy_kwh=np.maximum(inputs.coordinated_soc - stays.soc, 0) * kwh_per_soc)
    days = {"uncoordinated": Day.unmanaged(full), "uncoordinated, equal energy": Day.unmanaged(problem)}
    for done, solver in enumerate(("milp", "auto"), 1):
        days[solver] = Day(problem, plan(problem, inputs.search(solver)).schedules)
        progress(done, 3)
    limit_kw = max(inputs.limit_kw_per_car * len(stays), float(stays.max_power_kw.max(initial=0)))
    limited = _under_limit(problem, limit_kw, inputs)
    progress(3, 3)
    rows = {name: day.figures() for name, day in days.items()}
    free, equal, milp, auto = rows.values()
    transformers = [number for number, branch in enumerate(network.branches) if branch.kind == "trafo"]
    loading = {name: float(day.flows().loading_percent[transformers].max(initial=0)) for name, day in days.items()}
    figures = [
        Figure("saving_milp", "%", 57.3, -percent_more(milp.cost, free.cost)),
        Figure("saving_auto", "%", None, -percent_more(auto.cost, free.cost)),
        Figure("saving_at_equal_energy_milp", "%", None, -percent_more(milp.cost, equal.cost)),
        Figure("saving_at_equal_energy_auto", "%", None, -percent_more(auto.cost, equal.cost)),
    ]
    for name, published in (
        ("uncoordinated", (3.2, 6255.9, 76.2, 12.5)),
        ("milp", (1.37, 5946.7, 79.7, 12)),
        ("auto", (None,) * 4),
    ):
        row = rows[name]
        figures += [
            Figure(f"cost_{name}", "million Rp", published[0], (row.cost or 0) / 1e6),
            Figure(f"peak_{name}", "kW", published[1], row.peak_kw),
            Figure(f"load_factor_{name}", "%", published[2], 100 * (row.load_factor or 0)),
            Figure(f"transformer_loading_{name}", "%", published[3], loading[name]),
            Figure(f"min_voltage_{name}", "pu", None, row.min_voltage_pu or 0),
        ]
    figures += [
        Figure(f"limited_cost_{name}", "million Rp", None, (row.cost or 0) / 1e6) for name, row in limited.items()
    ]
    figures += [
        Figure(f"saving_over_placing_{name}", "%", None, -percent_more(limited[name].cost, limited["placing"].cost))
        for name in ("uncoordinated", "milp", "auto")
    ]
    return Result(
        "Bantul Feeder 05 (Nugraha et al., 2023)",
        figures,
        [days_table("Each way of charging", rows), days_table(f"With all charging within {limit_kw:,.0f} kW", limited)],
        [load_chart("Feeder load", days)],
        [
            "The published saving sets charging to 90% beside charging to 100%, so part of it is energy that was not "
            "bought. The saving at equal energy is what planning earns. Here every car gets its whole need, where the "
            "paper's eq. 5 rounds down.",
            "On the made-up feeder no limit binds, so placing each car in its own cheapest hours is already optimal, "
            "and the MILP only proves it. The limited case, which is not the paper's, makes the cars compete for those "
            "hours. saving_over_placing is what a solver gains there over placing the cars one by one.",
            "Made up: the feeder, the tariff, the travel survey, the limit, and the base curve, which is fitted to the "
            "published peak and load factor. The savings follow from the made-up distances and price steps.",
        ],
    )


def _under_limit(problem: Problem, limit_kw: float, inputs: Inputs) -> dict[str, Figures]:
    """The figures of simple placing and of each solver, when all the cars together may draw only so much."""
    problem = replace(problem, limits=problem.limits.with_area_room(np.full(SLOTS, limit_kw)))
    schedules = {"placing": place_simply(problem)}
    schedules |= {name: plan(problem, inputs.search(name)).schedules for name in ("uncoordinated", "milp", "auto")}
    return {name: Day(problem, each).figures() for name, each in schedules.items()}
