"""The service's part, in memory: events become sessions, sessions get plans, and `step` makes them permissions."""

from collections.abc import Callable
from functools import partial
from heapq import heappop, heappush
from itertools import count
from math import inf
from random import Random
from typing import NamedTuple

from app.charging.energy import left_kwh
from app.charging.events import Defaults, Report, after_event, has_drifted, is_news_to_plan
from app.charging.holding import has_news, with_confirmed, with_sent
from app.charging.periods import Periods, between, continued
from app.charging.rating import Charger, current_a
from app.charging.session import LEAST_AMPS, Holding, Plan, Session
from app.control.explain import Concern
from app.control.site import CHANNELS, MAIN, NO_LOAD, Fuse, Memory, News, Price, Reading, Site, Span
from app.control.step import concerns, step
from app.scheduling.domain.schedules import NEVER
from app.simulation.site.generate import USUAL_DEPARTURE_S
from app.simulation.site.meter import read
from app.simulation.site.planner import Planner
from app.simulation.site.scenario import (
    CEILING_A,
    HOUR_S,
    KW_PER_AMP,
    MARGIN,
    METER_TIMEOUT_S,
    SLOT_S,
    START_S,
    MainMeter,
    Scenario,
    Stay,
)
from app.simulation.site.world import Car, World

DEFAULTS = Defaults(USUAL_DEPARTURE_S, energy_kwh=8, battery_kwh=60, target_soc=1, efficiency=0.9)
PROFILE_S = 1  # for a charger to take a permission that is sent to it
PING_S = 60  # until a dead socket is noticed
OUT_OF_REACH_S = 300  # that a charger may leave a permission untaken
PLAN_EVERY_S = 60  # at most, where only drift or the other load asks for it
HOLD_S = 180
LOOK_EVERY_S = 60  # at the concerns
REPEAT_EVERY = 10  # of so many steps that change something, one is made twice

CHANGES = News(has_changes=True)


class Record(NamedTuple):
    """What the service did to a world, and what it showed."""

    world: World
    concerns: list[tuple[int, list[Concern]]]  # at each look
    ended: dict[str, Session]
    restless: list[tuple[int, str]]  # when a repeated step changed a permission, and whose


class Service:
    """Plays one scenario. Whatever is to happen waits in a queue, by time."""

    def __init__(self, scenario: Scenario, planner: Planner) -> None:
        self.scenario = scenario
        self.world = World(scenario)
        self.sessions: dict[str, Session] = {}
        self.memory = Memory()
        self.now_s = START_S
        self.site = self._site()
        self._planner = planner
        self._record = Record(self.world, [], {}, [])
        self._cars = {car.stay.name: car for car in self.world.cars}
        self._chargers = {stay.name: _charger(stay) for stay in scenario.stays}
        self._queue: list[tuple[int, int, Callable[[], None]]] = []
        self._order = count()
        self._changing_steps = count(1)
        self._noise = Random(scenario.seed)
        self._reading: Reading | None = None
        self._fetching: set[str] = set()
        self._planned_s = 0
        self._plan_due_s = START_S

    def play(self) -> Record:
        self._queue_the_scenario()
        end_s = self.scenario.end_s
        while True:
            queued_s = self._queue[0][0] if self._queue else NEVER
            step_due_s = self._step_due_s()
            self.now_s = min(queued_s, self._plan_due_s, step_due_s)
            if self.now_s > end_s:
                self.world.advance(end_s)
                return self._record
            self.world.advance(self.now_s)
            if self.now_s == self._plan_due_s:
                self._plan()
            elif self.now_s == step_due_s:
                self._step(News())
            else:
                heappop(self._queue)[2]()

    def _queue_the_scenario(self) -> None:
        if self.scenario.meter is not None:
            self._at(START_S, partial(self._read, self.scenario.meter))
        for curtailment in self.scenario.curtailments:
            self._at(curtailment.announced_s, self._take_in_the_site)
        for stay in self.scenario.stays:
            link = stay.link_down
            self._at(stay.comes_s, partial(self._plug_in, stay))
            self._at(link.end_s if link.covers(stay.leaves_s) else stay.leaves_s, partial(self._plug_out, stay))
            self._at(stay.blocked.start_s, partial(self._hear, stay, Report("update", told={"blocked": True})))
            self._at(stay.blocked.end_s, partial(self._hear, stay, Report("update", told={"blocked": False})))
            for at_s, amps in zip(stay.ceiling, (CEILING_A, inf), strict=True):
                told = {"ceiling_kw": amps * KW_PER_AMP * len(stay.wiring)}
                self._at(at_s, partial(self._hear, stay, Report("update", told=told)))
            if stay.polls_every_s is None and link.start_s + PING_S < link.end_s:
                self._at(link.start_s + PING_S, partial(self._mark_link, stay, is_offline=True))
                self._at(link.end_s, partial(self._mark_link, stay, is_offline=False))
        self._at(START_S, self._look)

    def _at(self, at_s: int, action: Callable[[], None]) -> None:
        heappush(self._queue, (at_s, next(self._order), action))

    # What chargers and the meter say.

    def _plug_in(self, stay: Stay) -> None:
        name = stay.name
        session = Session(name, "site", name, name, holding=Holding(confirmed=()))
        told = {"energy_kwh": stay.needs_kwh, "departs_s": stay.leaves_s} if stay.states_need else {}
        report = Report("plug_in", told={**told, "floor_a": stay.floor_a, "ends_at_zero": stay.ends_at_zero})
        self.sessions[name] = after_event(session, report, self._chargers[name], DEFAULTS, self.now_s)
        self._take_in_the_site()
        if stay.reports != "nothing":
            self._at(self.now_s + stay.reports_every_s, partial(self._report, stay))

    def _plug_out(self, stay: Stay) -> None:
        kwh = None if stay.reports == "nothing" else round(self._cars[stay.name].got_kwh, 3)
        report = Report("plug_out", stay.leaves_s, delivered_kwh=kwh)
        session = self.sessions.pop(stay.name)
        self._record.ended[stay.name] = after_event(session, report, self._chargers[stay.name], None, self.now_s)
        self._take_in_the_site()

    def _report(self, stay: Stay) -> None:
        if self.now_s >= stay.leaves_s:
            return
        if not stay.link_down.covers(self.now_s):
            self._hear(stay, _report_of(self._cars[stay.name], self.now_s))
        self._at(self.now_s + stay.reports_every_s, partial(self._report, stay))

    def _hear(self, stay: Stay, report: Report) -> None:
        before = self.sessions.get(stay.name)
        if before is None:
            return
        after = after_event(before, report, self._chargers[stay.name], None, self.now_s)
        self.sessions[stay.name] = after
        may_plan_again = self.now_s >= self._planned_s + PLAN_EVERY_S
        if is_news_to_plan(before, after, self.now_s) or (may_plan_again and has_drifted(after, self.now_s)):
            self._plan()

    def _read(self, meter: MainMeter) -> None:
        self._reading = read(meter, self.world, self._reading, self._noise, self.now_s)
        if self._reading is not None:
            self._step(News([self._reading]))
            self._at(self.now_s + meter.every_s, partial(self._read, meter))

    def _mark_link(self, stay: Stay, *, is_offline: bool) -> None:
        if (session := self.sessions.get(stay.name)) is not None:
            self.sessions[stay.name] = session._replace(holding=session.holding._replace(is_offline=is_offline))
            self._plan()

    def _look(self) -> None:
        found = concerns(self.site, list(self.sessions.values()), self.memory, self.now_s)
        self._record.concerns.append((self.now_s, found))
        self._at(self.now_s + LOOK_EVERY_S, self._look)

    # Plans and permissions.

    def _take_in_the_site(self) -> None:
        self.site = self._site()
        self._plan()

    def _plan(self) -> None:
        plans = self._planner(self.site, list(self.sessions.values()), self.memory, self.scenario.price_at, self.now_s)
        self.sessions = {name: _with_plan(session, plans[name], self.now_s) for name, session in self.sessions.items()}
        self._planned_s = self.now_s
        self._plan_due_s = (self.now_s // SLOT_S + 1) * SLOT_S
        self._step(CHANGES)

    def _step(self, news: News) -> None:
        outcome = step(self.site, list(self.sessions.values()), self.memory, news, self.now_s)
        self.memory = outcome.memory
        for session in outcome.changed:
            self.sessions[session.id] = session
        if outcome.wants_plan:
            self._plan_due_s = min(self._plan_due_s, max(self._planned_s + PLAN_EVERY_S, self.now_s))
        if outcome.changed and next(self._changing_steps) % REPEAT_EVERY == 0:
            self._repeat_step()
        for session in list(self.sessions.values()):
            if has_news(session):
                self._pass_on(session)

    def _repeat_step(self) -> None:
        """Note the permissions that a second step would change, with nothing new. Its outcome is dropped."""
        for session in step(self.site, list(self.sessions.values()), self.memory, CHANGES, self.now_s).changed:
            if session.permission.version != self.sessions[session.id].permission.version:
                self._record.restless.append((self.now_s, session.id))

    def _step_due_s(self) -> int:
        meter = self.memory.meters.get(MAIN)
        if meter is None or meter.is_lost:
            return self.memory.due_s
        return min(self.memory.due_s, meter.at_s + METER_TIMEOUT_S)

    # How a permission reaches its charger. Polls that would bring nothing new are left out.

    def _pass_on(self, session: Session) -> None:
        stay = self._cars[session.id].stay
        if stay.polls_every_s is None and not session.holding.is_offline:
            self.sessions[stay.name] = with_sent(session, session.permission.periods, self.now_s)
        if stay.name in self._fetching:
            return
        self._fetching.add(stay.name)
        fetch_s = _next_fetch_s(stay, self.now_s)
        if stay.link_down.covers(fetch_s):
            fetch_s = _next_fetch_s(stay, stay.link_down.end_s)
        self._at(fetch_s, partial(self._fetch, stay))
        if fetch_s > self.now_s + OUT_OF_REACH_S:
            self._at(self.now_s + OUT_OF_REACH_S, partial(self._check_reach, stay))

    def _fetch(self, stay: Stay) -> None:
        self._fetching.remove(stay.name)
        before = self.sessions.get(stay.name)
        if before is None or not has_news(before):
            return
        periods = between(before.permission.periods, self.now_s)
        self.world.hand(self._cars[stay.name], _in_amps(before, stay, periods), self.now_s)
        self.sessions[stay.name] = with_confirmed(before, periods, self.now_s)
        if before.holding.is_out_of_reach:
            self._plan()
        elif any(session.permission.is_withheld for session in self.sessions.values()):
            self._step(CHANGES)

    def _check_reach(self, stay: Stay) -> None:
        session = self.sessions.get(stay.name)
        if session is None or stay.name not in self._fetching:
            return
        overdue_s = (session.holding.pending_s or self.now_s) + OUT_OF_REACH_S
        if self.now_s < overdue_s:
            self._at(overdue_s, partial(self._check_reach, stay))
        else:
            self.sessions[stay.name] = session._replace(holding=session.holding._replace(is_out_of_reach=True))
            self._plan()

    def _site(self) -> Site:
        """The site as the controller is told of it now."""
        scenario = self.scenario
        margin = NO_LOAD if scenario.meter is None else MARGIN
        expected = scenario.other_at(START_S) if scenario.meter is None else None
        edges = {at_s for each in scenario.curtailments if each.announced_s <= self.now_s for at_s in each.spell}
        spans = []
        for start_s in sorted({START_S, *edges}):
            limit = scenario.limits_at(start_s, self.now_s)[MAIN]
            spans.append(Span(start_s, tuple(limit[c] - margin[c] for c in CHANNELS), expected))
        is_limited = [any(span.limit[c] < inf for span in spans) for c in CHANNELS]
        fuses = {MAIN: Fuse(spans, is_limited, None, margin, METER_TIMEOUT_S)}
        for circuit in scenario.circuits:
            span = Span(START_S, (inf, *[circuit.limit_a] * 3))
            fuses[circuit.name] = Fuse([span], (False, True, True, True), circuit.parent)
        hours_s = range(START_S, scenario.end_s + HOUR_S, HOUR_S)
        prices = [Price(at_s, scenario.price_at(at_s), scenario.price_at(at_s)) for at_s in hours_s]
        free = len(scenario.stays) - len(self.sessions)
        return Site(fuses, slot_s=SLOT_S, coming_kwh=free * DEFAULTS.energy_kwh / 2 or None, prices=prices)


def _with_plan(session: Session, plan: Plan, now_s: int) -> Session:
    """Like the real planner, leave alone the charging that the last plan had for the next minutes."""
    held = between(session.plan.periods, now_s, now_s + HOLD_S)
    rating = session.rating
    can_be_held = all(rating.min_power_kw <= kw <= rating.max_power_kw for _, _, kw in held)
    if held and can_be_held and left_kwh(session, now_s) and not session.holding.is_out_of_reach:
        plan = plan._replace(periods=continued(held, plan.periods, held[-1][1]))
    return session._replace(plan=plan)


def _charger(stay: Stay) -> Charger:
    kw_per_amp = KW_PER_AMP * len(stay.wiring)
    return Charger(
        control=stay.control,
        max_power_kw=round(stay.max_a * kw_per_amp, 6),
        min_power_kw=round(LEAST_AMPS * kw_per_amp, 6),
        terminals=len(stay.wiring),
        kw_per_amp=kw_per_amp,
        wiring=tuple(f"L{phase}" for phase in stay.wiring),
        circuit=stay.circuit,
    )


def _report_of(car: Car, now_s: int) -> Report:
    """What a charger says of its car. It does not say how old that is."""
    stay = car.stay
    measured_s = now_s - stay.report_age_s
    flow = car.flow_at(measured_s)
    currents_a = [flow.amps if phase in flow.phases else 0.0 for phase in stay.wiring]
    if stay.shows_first_current_only:
        currents_a[1:] = [0.0] * len(currents_a[1:])
    return Report(
        "update",
        delivered_kwh=round(flow.kwh_by(measured_s), 3),
        power_kw=None if stay.reports == "energy" else round(flow.kw, 3),
        currents_a=currents_a if stay.reports == "currents" else None,
    )


def _next_fetch_s(stay: Stay, now_s: int) -> int:
    if stay.polls_every_s is None:
        return now_s + PROFILE_S
    return now_s + stay.polls_every_s - (now_s - stay.comes_s) % stay.polls_every_s


def _in_amps(session: Session, stay: Stay, periods: Periods) -> Periods:
    """A charger that cannot modulate gives all that it has, whatever power is permitted."""
    if stay.control != "modulate":
        return [(start_s, end_s, stay.max_a) for start_s, end_s, _ in periods]
    return [(start_s, end_s, current_a(session.rating, kw) or 0.0) for start_s, end_s, kw in periods]
