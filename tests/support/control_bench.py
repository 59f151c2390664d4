"""The controller with no service around it: cars that take what their chargers hold, under one meter."""

from dataclasses import dataclass
from math import inf

from app.charging.holding import given, with_confirmed
from app.charging.periods import power_at
from app.charging.rating import Charger
from app.charging.session import Plan, Session
from app.control.site import MAIN, Fuse, Memory, News, Reading, Site, Span
from app.control.step import concerns, step
from app.grid.ports import PHASES
from tests.support.stays import HOUR, KW_PER_AMP, START, WALLBOX, plugged_in, updated

TICK_S = 10


def fuse(limit_a=inf, limit_kw=inf, parent=None, expected=None):
    limit = (limit_kw, limit_a, limit_a, limit_a)
    return Fuse([Span(0, limit, expected)], [each < inf for each in limit], parent)


def honest(currents_a):
    return KW_PER_AMP * sum(currents_a), currents_a


def unsigned(currents_a):
    return KW_PER_AMP * sum(currents_a), [abs(amps) for amps in currents_a]


def backwards(currents_a):
    return honest([-amps for amps in currents_a])


def power_only(currents_a):
    return KW_PER_AMP * sum(currents_a), None


def frozen_at(currents_a):
    return lambda _: honest(currents_a)


@dataclass
class Car:
    session: Session
    charger: Charger
    phases: tuple = PHASES  # of the grid, that it really draws on
    most_a: float = 16
    reports: str = "currents"
    every_s: int = 60
    polls: bool = True
    kwh: float = 0

    def permitted_a(self, at_s):
        return round(power_at(self.session.permission.periods, at_s) / self.session.rating.kw_per_amp, 3)

    def held_a(self, at_s):
        return round(power_at(given(self.session), at_s) / self.session.rating.kw_per_amp, 3)

    def drawn_a(self, at_s):
        return min(self.held_a(at_s), self.most_a)

    def report(self, at_s):
        amps = self.drawn_a(at_s)
        report = {"delivered_kwh": self.kwh}
        if self.reports != "energy":
            report["power_kw"] = amps * len(self.phases) * KW_PER_AMP
        if self.reports == "currents":
            report["currents_a"] = [amps * (terminal < len(self.phases)) for terminal in range(self.charger.terminals)]
        self.session = updated(self.session, at_s, self.charger, **report)


class Bench:
    """`meter` turns the true currents into a reading's power and currents; None is no reading."""

    def __init__(self, main, *, meter=honest, other_a=(0, 0, 0), circuits=None, **site):
        self.site = Site({MAIN: main, **(circuits or {})}, **site)
        self.meter = meter
        self.other_a = other_a
        self.now_s = START
        self.memory = Memory()
        self.cars = {}
        self.carried_a = []  # by tick, on the phase that carried the most
        self.faults_seen = set()

    def plug_in(self, name="x", *, plan=None, charger=WALLBOX, told=None, short_kwh=0, **car):
        """By default the car needs, and is planned, its charger's full power for four hours of a long stay."""
        told = {"energy_kwh": 4 * charger.max_power_kw, "departs_s": START + 24 * HOUR, **(told or {})}
        session = plugged_in(name, charger, self.now_s, **told)
        plan = [(self.now_s, self.now_s + 4 * HOUR, session.rating.max_power_kw)] if plan is None else plan
        session = session._replace(plan=Plan(plan, short_kwh, is_provisional=False))
        self.cars[name] = Car(with_confirmed(session, (), self.now_s), charger, **car)
        self.step(has_changes=True)
        return self.cars[name]

    @property
    def sessions(self):
        return [car.session for car in self.cars.values()]

    def permitted_a(self, later_s=0):
        return [car.permitted_a(self.now_s + later_s) for car in self.cars.values()]

    def currents_a(self):
        return [
            other + sum(car.drawn_a(self.now_s) for car in self.cars.values() if phase in car.phases)
            for phase, other in zip(PHASES, self.other_a, strict=True)
        ]

    def concerns(self):
        return concerns(self.site, self.sessions, self.memory, self.now_s)

    def meter_faults(self):
        return {concern.fault for concern in self.concerns() if concern.kind == "meter"}

    def step(self, *readings, has_changes=False):
        outcome = step(self.site, self.sessions, self.memory, News(readings, has_changes), self.now_s)
        self.memory = outcome.memory
        for session in outcome.changed:
            self.cars[session.id].session = session
        return outcome

    def read(self):
        readings = [Reading(MAIN, self.now_s, *self.meter(self.currents_a()))] if self.meter else []
        return self.step(*readings)

    def poll(self):
        """Chargers take their permissions, and the room that this frees is handed on."""
        while waiting := [car for car in self.cars.values() if car.polls and car.session.holding.pending_s is not None]:
            for car in waiting:
                car.session = with_confirmed(car.session, car.session.permission.periods, self.now_s)
            self.step(has_changes=True)

    def run(self, seconds):
        """In each tick chargers poll, cars draw, reports that are due come, and the meter is read."""
        self.carried_a = []
        for _ in range(seconds // TICK_S):
            self.poll()
            self.carried_a.append(max(self.currents_a()))
            for car in self.cars.values():
                car.kwh += car.drawn_a(self.now_s) * len(car.phases) * KW_PER_AMP * TICK_S / HOUR
            self.now_s += TICK_S
            reporting = [car for car in self.cars.values() if (self.now_s - START) % car.every_s == 0]
            for car in reporting:
                if car.reports != "nothing":
                    car.report(self.now_s)
            self.read()
            if reporting:
                self.step(has_changes=True)
            self.faults_seen |= self.meter_faults()
        self.poll()

    def seconds_over(self, limit_a):
        """How long the fuse was over this limit in the last run."""
        return TICK_S * sum(amps > limit_a + 0.01 for amps in self.carried_a)


def charging(limit_a=25, *, other_a=(2, 2, 2), meter=honest, cars=({},), seconds=600, **site):
    """A site whose meter was read before its cars came, and where those have charged for a while."""
    bench = Bench(fuse(limit_a), meter=meter, other_a=other_a, **site)
    bench.run(60)
    for number, car in enumerate(cars):
        bench.plug_in(f"c{number}", **car)
    bench.run(seconds)
    return bench
