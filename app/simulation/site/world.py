"""What really happens at a site. Every current is steady between two changes, so time jumps from one to the next."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from math import ceil
from operator import itemgetter
from typing import NamedTuple

from app.charging.periods import Periods, continued, power_at
from app.charging.session import LEAST_AMPS
from app.control.site import Load
from app.scheduling.domain.schedules import NEVER
from app.simulation.site.scenario import HOUR_S, KW_PER_AMP, START_S, WAKES_S, Scenario, Stay

TAPER = (0.75, 0.5, 0.3)  # of a car's most, in each equal part of the energy over which it tapers
ROUNDING_A = 0.05  # a car takes an offer that is this far under its least


class Flow(NamedTuple):
    """A charger and its car from some time on."""

    at_s: int
    kwh: float = 0  # delivered by then
    offer_a: float = 0
    amps: float = 0
    phases: tuple[int, ...] = ()  # that the car draws on, when it draws

    @property
    def kw(self) -> float:
        return self.amps * len(self.phases) * KW_PER_AMP

    def kwh_by(self, at_s: int) -> float:
        return self.kwh + self.kw * (at_s - self.at_s) / HOUR_S


class Moment(NamedTuple):
    """The site from some time on."""

    at_s: int
    other: Load
    whole: Load  # through the main fuse
    flows: Sequence[Flow]  # in the order of the stays


class Car:
    """A car on its charger, which follows the last periods that reached it."""

    def __init__(self, stay: Stay) -> None:
        self.stay = stay
        self.held_a: Periods = ()  # with amperes in place of kW, the past included
        self.flows = [Flow(0)]
        self.next_s = stay.comes_s
        self.full_s = NEVER
        self._instants = (stay.leaves_s, stay.sleeps_until_s, stay.one_phase_from_s, *stay.blocked, *stay.ceiling)
        self._awake_s = NEVER  # until then it draws on one phase, if it wakes so

    @property
    def got_kwh(self) -> float:
        return self.flows[-1].kwh

    def flow_at(self, at_s: int) -> Flow:
        return self.flows[bisect_right(self.flows, at_s, key=itemgetter(0)) - 1]

    def kwh_by(self, at_s: int) -> float:
        return self.flow_at(at_s).kwh_by(at_s)

    def settle(self, now_s: int) -> bool:
        """Work out the flow from now on and when it may next change, and return whether it is new."""
        stay = self.stay
        before = self.flows[-1]
        kwh = before.kwh_by(now_s)
        if kwh >= stay.needs_kwh:
            self.full_s = min(self.full_s, now_s)
        can_flow = now_s < stay.leaves_s and not stay.blocked.covers(now_s)
        offer_a = self._offer_a(now_s) if can_flow else 0.0
        heard_a = min(self._offer_a(now_s - stay.follows_s), stay.most_a(now_s)) if can_flow else 0.0
        most_a, until_kwh = self._appetite(kwh)
        is_willing = now_s >= stay.sleeps_until_s and heard_a >= stay.least_a - ROUNDING_A
        if is_willing and stay.wakes_on_one_phase:
            self._awake_s = min(self._awake_s, now_s + WAKES_S)
        is_on_one_phase = now_s >= stay.one_phase_from_s or (stay.wakes_on_one_phase and now_s < self._awake_s)
        phases = stay.wiring[: 1 if is_on_one_phase else stay.phases]
        flow = Flow(now_s, kwh, offer_a, min(heard_a, most_a) if is_willing else 0.0, phases)
        self.next_s = self._next_change_s(flow, until_kwh)
        is_new = flow[2:] != before[2:]
        if is_new:
            self.flows.append(flow)
        return is_new

    def _offer_a(self, at_s: int) -> float:
        held_a = power_at(self.held_a, at_s)
        is_rounded_up = LEAST_AMPS <= held_a < self.stay.floor_a
        return min(self.stay.floor_a if is_rounded_up else held_a, self.stay.most_a(at_s))

    def _appetite(self, kwh: float) -> tuple[float, float]:
        """The most amperes that the car takes with this much energy, and up to what energy."""
        stay = self.stay
        most_a = min(stay.takes_a, stay.max_a)
        until_kwh = stay.needs_kwh - stay.tapers_kwh
        if kwh >= stay.needs_kwh:
            return 0.0, stay.needs_kwh
        if kwh < until_kwh:
            return most_a, until_kwh
        part_kwh = stay.tapers_kwh / len(TAPER)
        part = min(int((kwh - until_kwh) / part_kwh), len(TAPER) - 1)
        return most_a * TAPER[part], until_kwh + (part + 1) * part_kwh

    def _next_change_s(self, flow: Flow, until_kwh: float) -> int:
        now_s = flow.at_s
        if now_s >= self.stay.leaves_s:
            return NEVER
        instants = [*self._instants, self._awake_s]
        lag_s = self.stay.follows_s
        for start_s, end_s, _ in reversed(self.held_a):
            if end_s + lag_s <= now_s:
                break
            instants += (start_s, end_s, start_s + lag_s, end_s + lag_s)
        if flow.amps:
            instants.append(now_s + max(ceil(HOUR_S * (until_kwh - flow.kwh) / flow.kw), 1))
        return min(at_s for at_s in instants if at_s > now_s)


class World:
    """The cars and the other load, and the record of all that they have done."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.cars = [Car(stay) for stay in scenario.stays]
        self.moments: list[Moment] = []
        self._site_changes_s = [NEVER, *sorted(scenario.site_changes_s() | scenario.stay_changes_s(), reverse=True)]
        self.next_s = 0
        self._record(0)

    def advance(self, to_s: int) -> None:
        """Let all happen that is due by this time."""
        while self.next_s <= to_s:
            now_s = self.next_s
            is_new = False
            while self._site_changes_s[-1] <= now_s:
                self._site_changes_s.pop()
                is_new = True
            for car in self.cars:
                if car.next_s <= now_s and car.settle(now_s):
                    is_new = True
            if is_new:
                self._record(now_s)
            self.next_s = min(self._site_changes_s[-1], *(car.next_s for car in self.cars))

    def hand(self, car: Car, periods_a: Periods, now_s: int) -> None:
        """Have a charger follow these currents from now on."""
        car.held_a = continued(car.held_a, periods_a, now_s)
        car.next_s = now_s
        self.next_s = now_s

    def moment_at(self, at_s: int) -> Moment:
        return self.moments[bisect_right(self.moments, at_s, key=itemgetter(0)) - 1]

    def spans(self) -> Iterator[tuple[Moment, int]]:
        """Yield each moment of the play, and when it ended."""
        for moment, following in zip(self.moments, self.moments[1:], strict=False):
            if moment.at_s >= START_S:
                yield moment, following.at_s

    def energy_kwh(self) -> float:
        return sum(car.got_kwh for car in self.cars)

    def cost(self) -> float:
        """Return what charging added to the bill. Sun that would have been exported is free."""
        total = 0.0
        for moment, end_s in self.spans():
            bought_kw = max(moment.whole[0], 0) - max(moment.other[0], 0)
            start_s = moment.at_s
            while bought_kw and start_s < end_s:
                until_s = min((start_s // HOUR_S + 1) * HOUR_S, end_s)
                total += bought_kw * (until_s - start_s) / HOUR_S * self.scenario.price_at(start_s)
                start_s = until_s
        return total

    def starts(self) -> int:
        pairs = (pair for car in self.cars for pair in zip(car.flows, car.flows[1:], strict=False))
        return sum(1 for before, after in pairs if after.amps and not before.amps)

    def _record(self, now_s: int) -> None:
        other = self.scenario.other_at(now_s)
        flows = [car.flows[-1] for car in self.cars]
        whole = list(other)
        for flow in flows:
            add(whole, flow.amps, flow.phases)
        if self.moments and self.moments[-1].at_s == now_s:
            self.moments.pop()
        self.moments.append(Moment(now_s, other, whole, flows))


def add(load: list[float], amps: float, phases: Sequence[int]) -> None:
    """Add a current on some phases to a load."""
    for phase in phases:
        load[0] += amps * KW_PER_AMP
        load[phase] += amps
