"""Driving a history through the service's own use cases, on a stepped clock and a database in memory."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace

import numpy as np

from app.documents.area import AreaSettings, ChargerSettings
from app.documents.event import Event
from app.documents.fields import Control
from app.documents.series import Kind
from app.errors import RefusalError
from app.scheduling import figures
from app.scheduling.arrays import Floats
from app.scheduling.check import check
from app.scheduling.figures import Figures
from app.scheduling.problem import Circuits, Problem, Sessions
from app.scheduling.schedules import Period, Schedules
from app.service.access import ADMIN
from app.service.areas import put_area
from app.service.chargers import put_charger
from app.service.context import Service
from app.service.events import record_events
from app.service.outlook import outlook_over
from app.service.planning import plan_area
from app.service.series import post_series
from app.service.session_energy import outcome_kwh
from app.store import areas
from app.store.database import IN_MEMORY, Database
from app.store.schema import migrate

AREA = "replay"
Posted = tuple[int, int, Floats]  # start, step in seconds, values


@dataclass(frozen=True)
class Scenario:
    """Each driver states at plug-in when the car will leave and what it needs. Nothing else is known ahead."""

    sessions: Sessions
    control: Control
    area: AreaSettings
    series: Mapping[Kind, Posted] = field(default_factory=dict)


@dataclass(frozen=True)
class Outcome:
    problem: Problem  # the whole history as one problem
    schedules: Schedules
    managed: Figures
    unmanaged: Figures
    plans: int


@dataclass
class SteppedClock:
    now_s: int

    def __call__(self) -> float:
        return self.now_s


def replay(scenario: Scenario, progress: Callable[[int, int], None] = lambda done, total: None) -> Outcome:
    sessions, slot_s = scenario.sessions, scenario.area.slot_s
    edges_s = np.arange(sessions.arrive_s.min() // slot_s, -(-sessions.depart_s.max() // slot_s) + 1) * slot_s
    clock = SteppedClock(int(edges_s[0]))
    with closing(Database(IN_MEMORY)) as database:
        migrate(database)
        service = Service(database, clock)
        put_area(service, ADMIN, AREA, scenario.area)
        for kind, posted in scenario.series.items():
            post_series(service, ADMIN, AREA, kind, *posted)
        periods, plans = _drive(service, clock, scenario, edges_s.tolist(), progress)
        problem = _whole_problem(service, scenario, edges_s)
    schedules = Schedules.from_lists(periods)
    check(problem, schedules, may_resume=True)
    unmanaged = figures.unmanaged(problem, problem.reachable_kwh)
    return Outcome(problem, schedules, figures_of(problem, schedules), figures_of(problem, unmanaged), plans)


def figures_of(problem: Problem, schedules: Schedules) -> Figures:
    short_kwh = figures.shortfall_kwh(problem.sessions.energy_kwh, schedules.energy_kwh).sum()
    return figures.figures_of(problem, schedules, figures.charging_kw(problem, schedules), float(short_kwh))


def _drive(
    service: Service, clock: SteppedClock, scenario: Scenario, edges_s: list[int], progress: Callable[[int, int], None]
) -> tuple[list[list[Period]], int]:
    """A plan is made at each slot boundary after a change, and at once when a plug-in finds too little room."""
    sessions, boundaries = scenario.sessions, set(edges_s)
    timeline = _timeline(service, scenario)
    moments = sorted(boundaries | set(timeline))
    periods: list[list[Period]] = [[] for _ in range(len(sessions))]
    plans, changed = 0, False
    for done, clock.now_s in enumerate(moments, 1):
        urgent = False
        if events := timeline.get(clock.now_s):
            changed = True
            for result in record_events(service, ADMIN, AREA, events):
                if isinstance(result, RefusalError):
                    raise result
                session = result.session
                periods[int(session.reference)] = list(session.periods)
                urgent |= session.is_live and outcome_kwh(session)[1] > 0
        if urgent or (changed and clock.now_s in boundaries):
            plan_area(service, AREA)
            plans, changed = plans + 1, False
        progress(done, len(moments))
    return periods, plans


def _timeline(service: Service, scenario: Scenario) -> dict[int, list[tuple[str, Event]]]:
    """The events of each moment. A car takes any free charger, and one is added when none is."""
    sessions = scenario.sessions
    settings = ChargerSettings(area=AREA, max_power_kw=float(sessions.max_power_kw.max()), control=scenario.control)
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
        wishes = {
            "departs_at": float(sessions.depart_s[index]),
            "energy_kwh": float(sessions.energy_kwh[index]),
            "max_power_kw": float(sessions.max_power_kw[index]),
            "participates": bool(sessions.participates[index]),
        }
        event = Event(id=f"in-{index}", type="plug_in", session=str(index)).model_copy(update=wishes)
        timeline[at_s].append((taken[index], event))
    return timeline


def _whole_problem(service: Service, scenario: Scenario, edges_s: np.ndarray) -> Problem:
    with service.database.reading() as connection:
        area = areas.find(connection, AREA)
        assert area is not None
        outlook = outlook_over(connection, area, edges_s)
    circuits = Circuits(("the area",), np.array([-1]), outlook.room_kw[None, :])
    problem = Problem(edges_s, scenario.area.objective, outlook.base_load_kw, circuits, scenario.sessions)
    return replace(problem, tariff=outlook.tariff, wholesale_price=outlook.wholesale_price)
