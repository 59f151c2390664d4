"""What the studies have in common: their seed and time limit, a one-day problem, and tables of its plans."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field

from app.arrays import Floats, Ints
from app.documents.fields import Document, Seed, TimeLimit, Whole
from app.documents.network import BusIndex
from app.errors import RefusalError
from app.forecast.fleets import from_hour
from app.forecast.local_time import DAY_S
from app.grid.feeder import Feeder, Flows
from app.grid.network import Network
from app.reports.results import Chart, Table, figures_table
from app.scheduling.domain import figures
from app.scheduling.domain.figures import Figures
from app.scheduling.domain.flows import mean_feeder
from app.scheduling.domain.limit_kinds import Place, Site, limits_of
from app.scheduling.domain.limits import Limits
from app.scheduling.domain.objectives import OBJECTIVES
from app.scheduling.domain.problem import Problem, Search
from app.scheduling.domain.schedules import Schedules
from app.scheduling.domain.sessions import Sessions
from app.scheduling.network.figures import network_figures
from app.simulation.curves import clock_times, on_day

NOON = 12  # a day that begins then holds a whole night
Buses = Annotated[list[BusIndex], Field(min_length=1, max_length=20_000)]
Cars = Annotated[int, Field(ge=1, le=20_000), Whole]


class StudyInputs(Document):
    """The inputs of every study that runs a solver."""

    seed: Seed = 0
    time_limit_s: TimeLimit = 60
    """For each plan. A run that reaches it is no longer the same from machine to machine."""

    def search(self, solver: str, **options: float | bool | str) -> Search:
        return Search(solver, self.seed, self.time_limit_s, options)


@dataclass(frozen=True)
class Day:
    """A one-day problem and the schedules that one method made for it."""

    problem: Problem
    schedules: Schedules

    @classmethod
    def unmanaged(cls, problem: Problem) -> "Day":
        return cls(problem, figures.unmanaged(problem, problem.reachable_kwh))

    @property
    def load_kw(self) -> Floats:
        return self.problem.base_load_kw + self.schedules.mean_kw(self.problem.edges_s)

    def loaded(self) -> Feeder:
        """The feeder under its base load and each slot's mean charging."""
        return mean_feeder(self.problem, self.schedules)

    def flows(self) -> Flows:
        return self.loaded().flows()

    def figures(self) -> Figures:
        measured = figures.figures_of(self.problem, self.schedules)
        if self.problem.feeder is None:
            return measured
        if not (grid := network_figures(self.problem, self.schedules)).converged.all():
            raise RefusalError("network", "cannot carry this load: the power flow does not converge")
        return grid.added_to(measured)


def day_problem(
    stays: Sessions,
    slots: int,
    objective: str,
    base_load_kw: Floats | list[float],
    control: str = "delay",
    hour: int = NOON,
) -> Problem:
    """Build the problem of the 24 hours from `hour` on, with no limit."""
    edges_s, sessions = (
        3600 * hour + DAY_S // slots * np.arange(slots + 1),
        from_hour(stays, hour).with_control(control),
    )
    return Problem(
        edges_s, OBJECTIVES[objective], on_day(base_load_kw, slots, hour), Limits.area(np.full(slots, np.inf)), sessions
    )


def on_network(problem: Problem, network: Network, buses: Sequence[int] | Ints, limit_kw: float = np.inf) -> Problem:
    """Put a problem on a network: deal its sessions out to these buses, and scale the loads to its base load."""
    if unknown := set(buses) - set(network.node_of):
        raise RefusalError("buses", f"the network has no bus {min(unknown)} in service")
    if network.load_kva.real.sum() <= 0:
        raise RefusalError("network", "has no loads to scale to the base load")
    feeder = Feeder.of(network, problem.slots, problem.base_load_kw)
    places = [Place(bus=bus) for bus in np.resize(buses, len(problem.sessions)).tolist()]
    limits, place = limits_of(Site(limit_kw - feeder.total_kw, network=network), places)
    return replace(problem.with_sessions(place=place), base_load_kw=feeder.total_kw, limits=limits, feeder=feeder)


def percent_more(value: float | None, than: float | None) -> float:
    return 100 * ((value or 0) / than - 1) if than else 0.0


def days_table(title: str, columns: Mapping[str, Figures]) -> Table:
    return figures_table(title, {name: vars(each) for name, each in columns.items()})


def load_chart(title: str, days: Mapping[str, Day]) -> Chart:
    problem = next(iter(days.values())).problem
    lines = {"base load": problem.base_load_kw} | {name: day.load_kw for name, day in days.items()}
    return Chart(title, "", "kW", clock_times(problem.slots, problem.edges_s[0] / 3600), lines)
