"""What a simulated site is made of, and what will happen to it. Each default is the case that gives no trouble."""

from bisect import bisect_right
from dataclasses import dataclass
from math import inf
from operator import itemgetter
from typing import Literal, NamedTuple

from app.charging.session import LEAST_AMPS, Control, Reports
from app.control.site import MAIN, NO_LOAD, Load
from app.scheduling.domain.schedules import NEVER

HOUR_S = 3600
SLOT_S = 900
START_S = 10 * HOUR_S  # not 0, which the records use for a time that has not come yet
KW_PER_AMP = 0.23  # on one phase
MARGIN: Load = (0.5, 1.0, 1.0, 1.0)  # kept free under a fuse that has a meter
METER_TIMEOUT_S = 120
CEILING_A = 8
WAKES_S = 60

MeterFault = Literal["unsigned", "backwards", "frozen", "no_currents", "silent"]


class Spell(NamedTuple):
    """A span of time. By default it never comes."""

    start_s: int = NEVER
    end_s: int = NEVER

    def covers(self, at_s: int) -> bool:
        return self.start_s <= at_s < self.end_s


NO_SPELL = Spell()


@dataclass(frozen=True, slots=True)
class Stay:
    """A car, and the charger that it has to itself."""

    name: str
    comes_s: int
    leaves_s: int
    needs_kwh: float
    # The charger.
    control: Control = "modulate"
    max_a: float = 16
    wiring: tuple[int, ...] = (1, 2, 3)  # the phase of each terminal
    circuit: str | None = None
    polls_every_s: int | None = None  # None for one that is sent each permission, as over OCPP
    reports: Reports = "currents"
    reports_every_s: int = 60
    report_age_s: int = 0
    blocked: Spell = NO_SPELL
    link_down: Spell = NO_SPELL
    shows_first_current_only: bool = False  # and zeros for the others, beside the true power
    floor_a: float = LEAST_AMPS  # it rounds a lower offer up to this
    ends_at_zero: bool = False
    ceiling: Spell = NO_SPELL  # in which something else holds it to `CEILING_A`
    # The car.
    states_need: bool = True  # and its departure
    phases: int = 3
    wakes_on_one_phase: bool = False  # for its first `WAKES_S`
    one_phase_from_s: int = NEVER
    takes_a: float = 32
    least_a: float = LEAST_AMPS
    follows_s: int = 0
    sleeps_until_s: int = 0
    tapers_kwh: float = 0  # over the last so much, its current falls in steps

    def most_a(self, at_s: int) -> float:
        """Return the most that its charger can give."""
        return min(self.max_a, CEILING_A) if self.ceiling.covers(at_s) else self.max_a


@dataclass(frozen=True, slots=True)
class Circuit:
    """A fuse beneath the main one, with only chargers behind it and no meter."""

    name: str
    limit_a: float
    parent: str | None = None


@dataclass(frozen=True, slots=True)
class Curtailment:
    """A limit on the whole load, which may be announced after its start."""

    announced_s: int
    spell: Spell
    limit_kw: float


@dataclass(frozen=True, slots=True)
class MainMeter:
    """The meter at the main fuse."""

    every_s: int = 60
    age_s: int = 0
    noise_a: float = 0
    fault: MeterFault | None = None
    fault_from_s: int = START_S


@dataclass(frozen=True, slots=True)
class Scenario:
    """One site, from `START_S` until its last car has left."""

    seed: int
    stays: tuple[Stay, ...]
    prices: tuple[float, ...]  # by hour
    limit_a: float
    limit_kw: float = inf
    circuits: tuple[Circuit, ...] = ()
    curtailments: tuple[Curtailment, ...] = ()
    other_loads: tuple[tuple[int, Load], ...] = ()  # each from its time on
    meter: MainMeter | None = None  # without one, the other load is steady and known

    @property
    def end_s(self) -> int:
        return max(stay.leaves_s for stay in self.stays)

    def price_at(self, at_s: int) -> float:
        return self.prices[min((at_s - START_S) // HOUR_S, len(self.prices) - 1)]

    def other_at(self, at_s: int) -> Load:
        index = bisect_right(self.other_loads, at_s, key=itemgetter(0))
        return self.other_loads[index - 1][1] if index else NO_LOAD

    def limits_at(self, at_s: int, known_s: int) -> dict[str, Load]:
        """Return each fuse's limit at one time, as far as it was announced by another."""
        curtailed_kw = [
            each.limit_kw for each in self.curtailments if each.announced_s <= known_s and each.spell.covers(at_s)
        ]
        limits: dict[str, Load] = {each.name: (inf, *[each.limit_a] * 3) for each in self.circuits}
        limits[MAIN] = (min([self.limit_kw, *curtailed_kw]), *[self.limit_a] * 3)
        return limits

    def fuses_above(self, stay: Stay) -> list[str]:
        parents = {each.name: each.parent for each in self.circuits}
        fuses = [MAIN]
        circuit = stay.circuit
        while circuit:
            fuses.append(circuit)
            circuit = parents[circuit]
        return fuses

    def site_changes_s(self) -> set[int]:
        """Return the times at which the other load or a limit changes."""
        instants = {at_s for at_s, _ in self.other_loads}
        for each in self.curtailments:
            instants.update((each.announced_s, *each.spell))
        return instants

    def stay_changes_s(self) -> set[int]:
        """Return the times at which a car comes or goes, or a charger's trouble begins or ends."""
        spans = ((stay.comes_s, stay.leaves_s, *stay.blocked, *stay.link_down, *stay.ceiling) for stay in self.stays)
        return {at_s for span in spans for at_s in span}


def load_of(currents_a: Load) -> Load:
    """Return the load of three currents."""
    return (KW_PER_AMP * sum(currents_a), *currents_a)


def clock(at_s: int) -> str:
    return f"{at_s // HOUR_S}:{at_s // 60 % 60:02}:{at_s % 60:02}"
