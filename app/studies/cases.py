"""From a drawn fleet to the problem of one day, and from its plans to the rows of a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field

from app.arrays import Floats, Ints
from app.documents.circuits import circuits_of
from app.documents.fields import Document, Seed, TimeLimit, Whole
from app.documents.network import BusIndex
from app.errors import RefusalError
from app.forecast.fleets import Stays
from app.forecast.local_time import DAY_S
from app.grid.feeder import Feeder, Flows
from app.grid.network import Network
from app.reports.results import Chart, Table, figures_table
from app.scheduling.domain import figures
from app.scheduling.domain.figures import Figures
from app.scheduling.domain.flows import loaded
from app.scheduling.domain.problem import Problem, Search
from app.scheduling.domain.schedules import Schedules
from app.scheduling.network.figures import network_figures
from app.simulation.curves import clock_times, on_day

NOON = 12  # a day that begins then holds a whole night
Buses = Annotated[list[BusIndex], Field(min_length=1, max_length=20_000)]
Cars = Annotated[int, Field(ge=1, le=20_000), Whole]


class StudyInputs(Document):
    seed: Seed = 0
    time_limit_s: TimeLimit = 60
    """For each plan. A run that reaches it is no longer the same from machine to machine."""

    def search(self, solver: str, **options: float | bool | str) -> Search:
        return Search(solver, self.seed, self.time_limit_s, options)


@dataclass(frozen=True)
class Day:
    """One way of charging through a problem's day."""

    problem: Problem
    schedules: Schedules

    @classmethod
    def unmanaged(cls, problem: Problem) -> "Day":
        return cls(problem, figures.unmanaged(problem, problem.reachable_kwh))

    @property
    def load_kw(self) -> Floats:
        return self.problem.base_load_kw + figures.charging_kw(self.problem, self.schedules)

    def loaded(self) -> Feeder:
        """Under base load and each slot's mean charging."""
        return loaded(self.problem, self.problem.bus_mean_kw(self.problem.bus_load_of(self.schedules)))

    def flows(self) -> Flows:
        return self.loaded().flows()

    def figures(self) -> Figures:
        problem, schedules = self.problem, self.schedules
        short_kwh = float(figures.shortfall_kwh(problem.sessions.energy_kwh, schedules.energy_kwh).sum())
        grid = network_figures(problem, schedules) if problem.feeder else None
        if grid is not None and not grid.converged.all():
            raise RefusalError("network", "cannot carry this load: the power flow does not converge")
        return figures.figures_of(problem, schedules, figures.charging_kw(problem, schedules), short_kwh, grid)


def day_problem(
    stays: Stays,
    slots: int,
    objective: str,
    base_load_kw: Floats | list[float],
    control: str = "delay",
    hour: int = NOON,
) -> Problem:
    """The 24 hours from that hour, with no limit."""
    circuits = circuits_of(np.full(slots, np.inf), {}, [], None)[0]
    edges_s, sessions = 3600 * hour + DAY_S // slots * np.arange(slots + 1), stays.from_hour(hour).sessions(0, control)
    return Problem(edges_s, objective, on_day(base_load_kw, slots, hour), circuits, sessions)


def on_network(problem: Problem, network: Network, buses: Sequence[int] | Ints, limit_kw: float = np.inf) -> Problem:
    """With the sessions dealt out to these buses in turn, and the network's loads scaled to the base load."""
    if unknown := set(buses) - set(network.node_of):
        raise RefusalError("buses", f"the network has no bus {min(unknown)} in service")
    if network.load_kva.real.sum() <= 0:
        raise RefusalError("network", "has no loads to scale to the base load")
    feeder = Feeder.of(network, problem.slots, problem.base_load_kw)
    places = [(None, bus) for bus in np.resize(buses, len(problem.sessions)).tolist()]
    circuits, number = circuits_of(limit_kw - feeder.total_kw, {}, places, network)
    placed = problem.with_sessions(circuit=np.array([number[place] for place in places], np.int64))
    return replace(placed, base_load_kw=feeder.total_kw, circuits=circuits, feeder=feeder)


def percent_more(value: float | None, than: float | None) -> float:
    return 100 * ((value or 0) / than - 1) if than else 0.0


def days_table(title: str, columns: Mapping[str, Figures]) -> Table:
    return figures_table(title, {name: vars(each) for name, each in columns.items()})


def load_chart(title: str, days: Mapping[str, Day]) -> Chart:
    problem = next(iter(days.values())).problem
    lines = {"base load": problem.base_load_kw} | {name: day.load_kw for name, day in days.items()}
    return Chart(title, "", "kW", clock_times(problem.slots, problem.edges_s[0] / 3600), lines)
