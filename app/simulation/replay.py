"""Replay a history through the service's own use cases, on a stepped clock and a database in memory."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from app.arrays import Floats
from app.charging.energy import outcome_kwh
from app.charging.session import Control, Rating, Session, Stated
from app.documents.advice import AreaNetwork
from app.documents.area import AreaSettings, ChargerSettings
from app.documents.event import Event
from app.documents.series import Kind
from app.errors import RefusalError
from app.forecast.local_time import DAY_S
from app.scheduling.domain import figures
from app.scheduling.domain.check import check
from app.scheduling.domain.figures import Figures, figures_of
from app.scheduling.domain.limits import Limits
from app.scheduling.domain.objectives import OBJECTIVES, objective_value
from app.scheduling.domain.problem import Problem, Search
from app.scheduling.domain.schedules import NEVER, Period, Schedules, merged
from app.scheduling.domain.sessions import Sessions
from app.scheduling.planner import plan
from app.service.access.rules import ADMIN
from app.service.context import Service
from app.service.networks.state import put_network
from app.service.outlook.forecast import forecast_over
from app.service.planning.step import plan_area
from app.service.sessions.events import record_events
from app.service.sites.areas import put_area
from app.service.sites.chargers import put_charger
from app.service.sites.series import post_series
from app.simulation.demand import demand_charges, with_months_as_one
from app.simulation.silent_garage import SilentGarage
from app.store import areas, session_rows
from app.store import stays as stay_store
from app.store.database import IN_MEMORY, Database
from app.store.schema import migrate
from app.store.stays import Stay

AREA = "replay"
Posted = tuple[int, int, Floats]  # start, step in seconds, values


@dataclass(frozen=True)
class Scenario:
    """A history to replay. Drivers state departure and need at plug-in, unless they are `silent`."""

    sessions: Sessions
    control: Control
    area: AreaSettings
    series: Mapping[Kind, Posted] = field(default_factory=dict)
    earlier: Sessions | None = None  # history from before the replay, for expected arrivals
    spot_prices: bool = False  # wholesale prices come as they fall due, not a day ahead; other series are known
    network: tuple[AreaNetwork, int] | None = None  # and the bus of every charger
    silent: bool = False  # a plug-in names only the driver, and chargers report each slot what the car draws
    drivers: Sequence[str | None] = ()
    stays: Sequence[Stay] = ()  # from before the replay, to learn habits from


@dataclass(frozen=True)
class Outcome:
    """A replay's schedules and figures, beside unmanaged charging and hindsight."""

    problem: Problem  # the whole history as one problem
    area: AreaSettings
    schedules: Schedules
    plans: int

    def figures_of(self, schedules: Schedules) -> Figures:
        return figures_of(self.problem, schedules).with_demand_charge(
            demand_charges(self.problem, self.area, schedules)
        )

    @cached_property
    def managed(self) -> Figures:
        return self.figures_of(self.schedules)

    @cached_property
    def unmanaged(self) -> Figures:
        return self.figures_of(figures.unmanaged(self.problem, self.problem.reachable_kwh))

    @cached_property
    def best_schedules(self) -> Schedules:
        """The whole history planned at once by `auto`, unless the rolling planner did better."""
        rolling_kwh = self.schedules.energy_kwh
        best = plan(self.problem, Search(time_limit_s=600, options={"thorough": False}))
        is_fuller = best.schedules.energy_kwh.sum() > rolling_kwh.sum() + 0.001 * len(rolling_kwh)
        is_better = best.value < objective_value(self.problem, self.schedules)
        return best.schedules if is_better or is_fuller else self.schedules

    @property
    def hindsight(self) -> Figures:
        return self.figures_of(self.best_schedules)

    @property
    def starts_a_stay(self) -> float:
        own = self.schedules
        goes_on = (own.session[1:] == own.session[:-1]) & (own.start_s[1:] == own.end_s[:-1])
        return float(len(own.session) - goes_on.sum()) / own.count

    @property
    def no_time_for_kwh(self) -> float:
        return float((self.problem.sessions.energy_kwh - self.problem.reachable_kwh).sum())

    @property
    def benefit_caught(self) -> float | None:
        """The fraction of hindsight's gain over unmanaged charging that the rolling planner had."""
        ways = figures.unmanaged(self.problem, self.problem.reachable_kwh), self.schedules, self.best_schedules
        unmanaged, managed, hindsight = (objective_value(self.problem, each) for each in ways)
        return (unmanaged - managed) / (unmanaged - hindsight) if unmanaged - hindsight > 1e-6 else None


@dataclass
class SteppedClock:
    now_s: int

    def __call__(self) -> float:
        return self.now_s


def replay(scenario: Scenario, progress: Callable[[int, int], None] = lambda done, total: None) -> Outcome:
    problem = whole_problem(scenario)
    with _service(scenario, known_until_s=int(problem.edges_s[0])) as (service, clock):
        _add_history(service, scenario.earlier)
        with service.database.writing() as connection:
            stay_store.save(connection, AREA, scenario.stays, service.now_s())
        periods, plans = _drive(service, clock, scenario, problem.edges_s.tolist(), progress)
    schedules = merged(Schedules.from_lists(periods))
    # A car may take less than its charger's one power.
    check(problem.with_sessions(min_power_kw=np.zeros(schedules.count)), schedules, may_resume=True)
    return Outcome(problem, scenario.area, schedules, plans)


def whole_problem(scenario: Scenario) -> Problem:
    """Build the history as one problem, with everything known."""
    sessions, slot_s = scenario.sessions, scenario.area.slot_s
    edges_s = np.arange(sessions.arrive_s.min() // slot_s, -(-sessions.depart_s.max() // slot_s) + 1) * slot_s
    with _service(scenario, known_until_s=NEVER) as (service, _), service.database.reading() as connection:
        area = areas.find(connection, AREA)
        assert area is not None
        forecast = forecast_over(connection, area, edges_s)
    problem = Problem(
        edges_s, OBJECTIVES[scenario.area.objective], forecast.base_load_kw, Limits.area(forecast.room_kw), sessions
    )
    prices = forecast.tariff, forecast.wholesale_price, forecast.export_price
    problem = replace(problem, tariff=prices[0], wholesale_price=prices[1], export_price=prices[2])
    return with_months_as_one(problem, scenario.area)


@contextmanager
def _service(scenario: Scenario, known_until_s: int) -> Iterator[tuple[Service, SteppedClock]]:
    clock = SteppedClock(int(scenario.sessions.arrive_s.min()))
    with closing(Database(IN_MEMORY)) as database:
        migrate(database)
        service = Service(database, clock, clock)
        put_area(service, ADMIN, AREA, scenario.area)
        if scenario.network is not None:
            put_network(service, ADMIN, AREA, scenario.network[0])
        for kind, posted in scenario.series.items():
            _post_span(service, kind, posted, 0, known_until_s if kind == "wholesale_price" else NEVER)
        yield service, clock


def _post_span(service: Service, kind: Kind, posted: Posted, from_s: int, to_s: int) -> bool:
    """Post the steps that begin in the span, if there are any."""
    start_s, step_s, values = posted
    first, stop = (min(max(-(-(at_s - start_s) // step_s), 0), len(values)) for at_s in (from_s, to_s))
    if first < stop:
        post_series(service, ADMIN, AREA, kind, start_s + first * step_s, step_s, values[first:stop])
    return first < stop


def _add_history(service: Service, earlier: Sessions | None) -> None:
    if earlier is None:
        return
    put_charger(service, ADMIN, "earlier", ChargerSettings(area=AREA, max_power_kw=1))
    columns = (earlier.arrive_s, earlier.depart_s, earlier.energy_kwh, earlier.max_power_kw)
    changes = []
    for index, (came_s, left_s, need_kwh, power_kw) in enumerate(
        zip(*(each.tolist() for each in columns), strict=True)
    ):
        new = Session(f"earlier-{index}", AREA, "earlier", str(index), came_s, left_s)
        changes.append((new, new._replace(stated=Stated(left_s, need_kwh), rating=Rating(max_power_kw=power_kw))))
    with service.database.writing() as connection:
        session_rows.save(connection, changes)


def _drive(
    service: Service, clock: SteppedClock, scenario: Scenario, edges_s: list[int], progress: Callable[[int, int], None]
) -> tuple[list[list[Period]], int]:
    """Step the clock through the history, and return each session's periods and the number of plans.

    A plan is made at each slot boundary after a change, and at once when a plug-in finds too little room.
    """
    sessions, boundaries = scenario.sessions, set(edges_s)
    timeline = _timeline(service, scenario)
    times_s = sorted(boundaries | set(timeline))
    periods: list[list[Period]] = [[] for _ in range(len(sessions))]
    plans, changed = 0, False
    garage = SilentGarage(service, AREA, sessions) if scenario.silent else None
    wholesale, posted_until_s = scenario.series.get("wholesale_price"), edges_s[0]
    for done, clock.now_s in enumerate(times_s, 1):
        urgent = False
        if wholesale is not None and clock.now_s in boundaries:
            # Day-ahead prices come out at noon UTC, for the whole next day.
            known_s = clock.now_s + 1 if scenario.spot_prices else ((clock.now_s - DAY_S // 2) // DAY_S + 2) * DAY_S
            changed |= _post_span(service, "wholesale_price", wholesale, posted_until_s, known_s)
            posted_until_s = max(posted_until_s, known_s)
        events = timeline.get(clock.now_s, [])
        if garage is not None:
            events = garage.report(events, with_readings=clock.now_s in boundaries)
        if events:
            changed = True
            for result in record_events(service, ADMIN, AREA, events):
                if isinstance(result, RefusalError):
                    raise result
                session = result.session
                periods[int(session.reference)] = list(session.permission.periods)
                urgent |= session.is_live and (outcome_kwh(session)[1] > 0 or scenario.silent)
        if urgent or (changed and clock.now_s in boundaries):
            plan_area(service, AREA)
            plans, changed = plans + 1, False
        progress(done, len(times_s))
    return periods if garage is None else garage.drawn(), plans


def _timeline(service: Service, scenario: Scenario) -> dict[int, list[tuple[str, Event]]]:
    """List the events at each instant. A car takes any free charger, and one is added when none is."""
    sessions = scenario.sessions
    settings = ChargerSettings(
        area=AREA,
        max_power_kw=float(sessions.max_power_kw.max()),
        control=scenario.control,
        bus=scenario.network and scenario.network[1],
    )
    ends = [(int(at_s), False, index) for index, at_s in enumerate(sessions.depart_s)]
    starts = [(int(at_s), True, index) for index, at_s in enumerate(sessions.arrive_s)]
    timeline: dict[int, list[tuple[str, Event]]] = defaultdict(list)
    free: list[str] = []
    taken: dict[int, str] = {}
    for at_s, arrives, index in sorted(ends + starts):
        if not arrives:
            free.append(taken.pop(index))
            timeline[at_s].append((free[-1], Event(id=f"out-{index}", type="plug_out", session=str(index))))
            continue
        if not free:
            free.append(f"{len(taken):07}")
            put_charger(service, ADMIN, free[0], settings)
        taken[index] = free.pop()
        wishes: dict[str, Any] = {
            "departs_at": float(sessions.depart_s[index]),
            "energy_kwh": float(sessions.energy_kwh[index]),
            "max_power_kw": float(sessions.max_power_kw[index]),
            "participates": bool(sessions.participates[index]),
        }
        if scenario.silent:
            wishes = {"driver": scenario.drivers[index]}
        event = Event(id=f"in-{index}", type="plug_in", session=str(index)).model_copy(update=wishes)
        timeline[at_s].append((taken[index], event))
    return timeline
