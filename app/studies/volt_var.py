"""Suyono et al. (2019): choose the cars that start every five minutes, and set taps and capacitors by the hour."""

from collections import Counter
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from app.documents.advice import AreaNetwork
from app.documents.fields import SlotMinutes, TimeLimit
from app.documents.fleet import FleetDocument
from app.errors import RefusalError
from app.forecast.fleets import draw
from app.grid.advising import Hours, plan_devices
from app.grid.network import Setup
from app.grid.volt_var import setup_of
from app.reports.results import Chart, Figure, Progress, Result
from app.scheduling.domain.problem import Problem, Search
from app.scheduling.planner import plan
from app.search.budget import Budget
from app.service.networks.advice_job import devices_of
from app.service.planning.fleets import shipped_fleet
from app.simulation import feeders
from app.simulation.curves import Daily, clock_times, on_day, rounded, through
from app.studies.cases import NOON, Day, StudyInputs, day_problem, days_table, load_chart, on_network, percent_more

SHAPE = {0: 0.55, 3: 0.42, 6: 0.5, 8: 0.68, 12: 0.74, 15: 0.84, 18: 1, 20: 0.92, 22: 0.72}
WAYS = ("uncoordinated", "bpso", "bgwo", "bpso_tariff_rule", "auto")
# In percent by penetration, for the first four ways: deviation, added loss, and cost beside uncoordinated.
PUBLISHED = {
    32: ((8.95, 14.59, None), (4.99, 11.86, -3.56), (4.99, 11.91, None), (None, None, -5.45)),
    47: ((17.27, 23.08, None), (6.32, 17.28, -7.14), (6.51, 17.32, None), (None, None, -9.42)),
    63: ((19.16, 33.85, None), (7.34, 23.03, -11.45), (7.89, 23.23, None), (None, None, -15.89)),
}


class Inputs(StudyInputs):
    fleet: FleetDocument = Field(default_factory=lambda: shipped_fleet("suyono"))
    """It is scaled to each penetration."""
    penetrations_percent: Annotated[list[Annotated[int, Field(ge=1, le=100)]], Field(min_length=1, max_length=10)] = (
        Field(default_factory=lambda: list(PUBLISHED))
    )
    """The percentages of the buses with load that have a car."""
    time_limit_s: TimeLimit = 600
    iterations: Annotated[int, Field(ge=0, le=1000)] = 10
    """The iterations of each slot's search for the cars that start."""
    slot_minutes: SlotMinutes = 5
    base_load_kw: Daily = rounded(836 * through(SHAPE, 96))
    """Its peak is also the limit."""
    tariff: Daily = [0.32] * 2 + [0.15] * 6 + [0.25] * 9 + [0.56] * 5 + [0.32] * 2
    network: AreaNetwork = Field(default_factory=lambda: AreaNetwork(pandapower=feeders.suyono(22)))


def run(inputs: Inputs, progress: Progress) -> Result:
    suyono: dict[str, float | str] = {"fitness": "suyono", "iterations": inputs.iterations}
    searches = (
        inputs.search("bpso", **suyono),
        inputs.search("bgwo", **suyono),
        inputs.search("bpso", tariff_rule=True, **suyono),
        inputs.search("auto"),
    )
    figures, tables, steps = [], [], len(searches) * len(inputs.penetrations_percent)
    for number, percent in enumerate(inputs.penetrations_percent):
        problem = _problem(inputs, percent)
        days = {"uncoordinated": Day.unmanaged(problem)}
        for name, search in zip(WAYS[1:], searches, strict=True):
            days[name] = _with_devices(Day(problem, plan(problem, search).schedules), inputs.network, search)
            progress(number * len(searches) + len(days) - 1, steps)
        rows = {name: day.figures() for name, day in days.items()}
        no_cars = Day.unmanaged(problem.with_sessions(energy_kwh=np.zeros(len(problem.sessions)))).figures()
        published = dict(zip(WAYS, PUBLISHED.get(percent, ()), strict=False))
        for name, row in rows.items():
            measured = {
                "deviation": 100 * (1 - (row.min_voltage_pu or 0)),
                "added_loss": percent_more(row.losses_kwh, no_cars.losses_kwh),
                "cost_change": percent_more(row.cost, rows["uncoordinated"].cost),
            }
            figures += [
                Figure(f"{what}_{name}_{percent}", "%", theirs, value)
                for (what, value), theirs in zip(measured.items(), published.get(name, (None,) * 3), strict=True)
                if (name, what) != ("uncoordinated", "cost_change")
            ]
        tables.append(days_table(f"A car at {percent}% of the homes: {len(problem.sessions)} cars", rows))
    voltages = {name: day.flows().voltage_pu.min(axis=0) for name, day in days.items()}
    return Result(
        "Charging with taps and capacitors (Suyono et al., 2019)",
        [Figure("deviation_no_cars", "%", 7.35, 100 * (1 - (no_cars.min_voltage_pu or 0))), *figures],
        tables,
        [
            load_chart(f"Load at {percent}%", days),
            Chart(f"Lowest voltage at {percent}%", "", "pu", clock_times(problem.slots, NOON), voltages),
        ],
        [
            "Each method plans the charging on the network as it stands, and then the tap changer and the capacitors "
            "for each hour's mean load. The deviation is the deepest sag of the day. Added loss is beside a day with "
            "no cars and no switching, so the capacitors can make it negative.",
            "Made up: the impedances, sized for the published deviation without cars; the capacitors' 50 kvar; the "
            "base curve; and the cars' hours. The cars' needs follow the paper's Table 1, under 5 kWh each. Its Table "
            "3 implies over three times that, which would explain its deeper sags and higher losses. Costs fall "
            "further here because the small needs all fit into the night's valley, which is also the cheapest time.",
        ],
    )


def _problem(inputs: Inputs, percent: int) -> Problem:
    network, slots = inputs.network.network, 1440 // inputs.slot_minutes
    homes = np.random.default_rng(inputs.seed).permutation(np.array(network.bus_of)[network.load_kva.real > 0])
    if not len(homes):
        raise RefusalError("network", "has no loads, so no homes")
    stays = draw(inputs.fleet.fleet(), inputs.seed, np.ceil(len(homes) * percent / 100) / max(inputs.fleet.stays, 1))
    problem = day_problem(stays, slots, "losses", inputs.base_load_kw)
    problem = on_network(problem, network, homes, problem.base_load_kw.max())
    return replace(problem, tariff=on_day(inputs.tariff, slots, NOON))


def _with_devices(day: Day, document: AreaNetwork, search: Search) -> Day:
    """Plan the tap changer and the capacitors for each hour's mean load, and put their settings on the feeder."""
    problem, devices = day.problem, devices_of(document, Setup(), Counter())
    if not devices or problem.feeder is None:
        return day
    loaded, hours_count = day.loaded(), min(problem.slots, 24)
    hour_of = np.arange(problem.slots) * hours_count // problem.slots
    in_hour = hour_of[:, None] == np.arange(hours_count)
    hourly = replace(loaded.take(in_hour.argmax(axis=0)), profiles=loaded.profiles @ in_hour / in_hour.sum(axis=0))
    hours = Hours(hourly, np.arange(hours_count), np.zeros(hours_count, np.bool_))
    positions = plan_devices(hours, devices, search.solver, Budget(search.seed, search.time_limit_s))
    setups = [setup_of(devices, row, Setup()) for row in positions[hour_of].tolist()]
    return Day(replace(problem, feeder=problem.feeder.with_setups(setups)), day.schedules)
