"""Amin et al. (2020): plan charging for the least losses by BPSO, then choose each hour's open switches."""

from dataclasses import replace

from pydantic import Field

from app.documents.fields import TimeLimit
from app.documents.fleet import FleetDocument
from app.documents.network import NetworkDocument
from app.forecast.fleets import draw
from app.grid.network import Setup
from app.reports.results import Chart, Figure, Progress, Result, Table
from app.scheduling.planner import plan
from app.scheduling.switching import plan_with_switching
from app.service.planning.fleets import shipped_fleet
from app.simulation import feeders
from app.simulation.curves import Daily, clock_times, rounded, through
from app.studies.cases import Buses, Day, StudyInputs, day_problem, days_table, load_chart, on_network, percent_more

SLOTS = 24
SHAPE = {0: 0.9, 4: 0.86, 8: 0.92, 13: 0.94, 16: 0.98, 18: 1, 20: 0.97}
PAPERS_SWITCHES = (7, 9, 14, 28, 31)  # counting from 1
PUBLISHED = {"uncoordinated": (2220, 0.93), "bpso": (2200, 0.94), "bpso_switching": (1510, 0.97)}  # kWh lost, lowest pu


class Inputs(StudyInputs):
    fleet: FleetDocument = Field(default_factory=lambda: shipped_fleet("amin"))
    time_limit_s: TimeLimit = 600
    base_load_kw: Daily = rounded(sum(feeders.AMIN_KW) * through(SHAPE, SLOTS))
    """Its peak is also the limit."""
    buses: Buses = Field(default_factory=lambda: [1, 2, 7, 11, 15, 17, 21, 23, 31, 32])
    network: NetworkDocument = Field(
        default_factory=lambda: NetworkDocument(pandapower=feeders.amin(), min_voltage_pu=0.94)
    )


def run(inputs: Inputs, progress: Progress) -> Result:
    network, stays = inputs.network.network, draw(inputs.fleet.fleet(), inputs.seed)
    problem = day_problem(stays, SLOTS, "losses", inputs.base_load_kw)
    problem = on_network(problem, network, inputs.buses, problem.base_load_kw.max())
    days = {"uncoordinated": Day.unmanaged(problem)}
    for search in (inputs.search("bpso", c1=2.05, c2=2.05), inputs.search("auto")):
        for suffix, make in (("", plan), ("_switching", plan_with_switching)):
            made = make(problem, search)
            days[search.solver + suffix] = Day(made.problem, made.schedules)
            progress(len(days) - 1, 4)
    if problem.feeder is not None and inputs.network.pandapower == feeders.amin():
        theirs = problem.feeder.with_setups([Setup(tuple(switch - 1 for switch in PAPERS_SWITCHES))] * SLOTS)
        days["papers_switches"] = Day(replace(problem, feeder=theirs), days["bpso"].schedules)
    rows = {name: day.figures() for name, day in days.items()}
    figures = [
        Figure(f"loss_reduction_{name}", "%", published, -percent_more(rows[name].losses_kwh, rows["bpso"].losses_kwh))
        for name, published in (("bpso_switching", 31), ("papers_switches", 31), ("auto_switching", None))
        if name in rows
    ]
    for name, row in rows.items():
        losses_kwh, voltage_pu = PUBLISHED.get(name, (None, None))
        figures += [
            Figure(f"losses_{name}", "kWh", losses_kwh, row.losses_kwh or 0),
            Figure(f"min_voltage_{name}", "pu", voltage_pu, row.min_voltage_pu or 0),
        ]
    added = percent_more(rows["uncoordinated"].peak_kw, problem.base_load_kw.max())
    losses = {name: day.flows().losses_kw for name, day in days.items()}
    return Result(
        "Charging, then reconfiguration (Amin et al., 2020)",
        [*figures, Figure("added_peak_uncoordinated", "%", 10, added)],
        [
            days_table("Each way of charging", rows),
            Table(
                "Open switches at the peak, counting from 1",
                ["", ""],
                [[n, _open_switches(day)] for n, day in days.items()],
            ),
        ],
        [load_chart("Feeder load", days), Chart("Losses", "", "kW", clock_times(SLOTS, 12), losses)],
        [
            "The paper's low-voltage networks are not printed, so the cars stand at the medium-voltage buses. Losses "
            "are therefore lower than published, and switching saves a larger fraction of them. The ties are those of "
            "Baran and Wu (1989). On this network the paper's switches are not the best, and both searches find better "
            "ones.",
            "Made up: the base curve, and the cars' hours and states of charge.",
        ],
    )


def _open_switches(day: Day) -> str:
    feeder = day.loaded()
    return ", ".join(
        str(line + 1) for line in feeder.network.open_lines(feeder.setups[feeder.setup_of[day.load_kw.argmax()]])
    )
