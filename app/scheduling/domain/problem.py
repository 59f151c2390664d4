"""A charging problem: time slots, sessions, limits and an objective."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from app.arrays import Floats, Ints, Mask, total_by
from app.grid.feeder import Feeder
from app.grid.sensitivity import LossModel, loss_model
from app.scheduling.domain.limits import Limits
from app.scheduling.domain.load import AREA, Load
from app.scheduling.domain.schedules import Schedules
from app.scheduling.domain.sessions import ROUNDING_KWH, Sessions
from app.scheduling.domain.terms import Objective, Terms

BY_SLOT = "tariff", "wholesale_price", "export_price", "paid_peak_kw"  # the optional series of a problem


@dataclass(frozen=True)
class Problem:
    """Everything that one plan is made from."""

    edges_s: Ints  # of the slots, one more than there are slots; they need not be evenly spaced
    objective: Objective
    base_load_kw: Floats
    limits: Limits
    sessions: Sessions
    tariff: Floats | None = None
    wholesale_price: Floats | None = None
    export_price: Floats | None = None
    peak_price: float = 0  # for each kW by which the highest slot mean is above `paid_peak_kw`
    paid_peak_kw: Floats | None = None  # by slot, since a new day or month may have another
    promised: Load = field(default_factory=Load.none)  # by row: charging that is not this problem's to move
    published: Schedules | None = None  # what the sessions were last told, to be kept in a tie
    chance_gone: Floats | None = None  # habit by step since plug-in: the chance that the car has left by then
    caution: float = 1  # the factor on the price of lateness
    feeder: Feeder | None = None
    is_linearised: bool = False  # the feeder's limits are among the rows, and are not checked by power flow

    @property
    def slots(self) -> int:
        return len(self.edges_s) - 1

    @property
    def has_unsure_stays(self) -> bool:
        """Whether some car that needs energy may leave before its departure time."""
        return self.chance_gone is not None and bool(((self.sessions.habit >= 0) & (self.reachable_kwh > 0)).any())

    @cached_property
    def slot_hours(self) -> Floats:
        return np.diff(self.edges_s) / 3600

    @cached_property
    def terms(self) -> Terms:
        return sum((term(self) for term in self.objective.terms), Terms())

    @property
    def driver_price(self) -> Floats:
        """The tariff, or zero where there is none."""
        return np.zeros(self.slots) if self.tariff is None else self.tariff

    @cached_property
    def opens_s(self) -> Ints:
        """The first second in which each session can charge."""
        return np.minimum(np.maximum(self.sessions.not_before_s, int(self.edges_s[0])), int(self.edges_s[-1]))

    @cached_property
    def closes_s(self) -> Ints:
        return np.maximum(np.minimum(self.sessions.depart_s, int(self.edges_s[-1])), self.opens_s)

    @cached_property
    def reachable_kwh(self) -> Floats:
        """Each session's need, or as much of it as its stay has time for."""
        hours = (self.closes_s - self.opens_s) / 3600
        return np.minimum(self.sessions.energy_kwh, self.sessions.max_power_kw * hours)

    @cached_property
    def free_kw(self) -> Floats:
        """The room that promised charging leaves throughout each slot, by row."""
        return np.maximum(self.limits.room_kw - self.peak_kw(self.promised), 0)

    @cached_property
    def opening_free_kw(self) -> Floats:
        """The room left at each slot's first instant, when everything that starts on its boundary is on."""
        instants_s = np.union1d(self.edges_s, self.edges_s[:-1] + 1)
        promised_kw = self.promised.peak_kw(instants_s, len(self.limits))[:, np.isin(instants_s[:-1], self.edges_s)]
        return np.maximum(self.limits.room_kw - promised_kw, 0)

    @cached_property
    def promised_kw(self) -> Floats:
        """The promised charging's mean, by row and slot."""
        return self.mean_kw(self.promised) if len(self.promised.row) else np.zeros(self.limits.room_kw.shape)

    @cached_property
    def fixed_kw(self) -> Floats:
        """The area's mean load without this problem's sessions."""
        return np.asarray(self.base_load_kw + self.promised_kw[AREA])

    @cached_property
    def connected_kw(self) -> Floats:
        """The full power of the sessions that could charge in each slot, by place."""
        power_kw, width = self.sessions.max_power_kw * (self.reachable_kwh > 0), self.slots + 1
        offset, cells = self.sessions.place * width, self.limits.weights.shape[0] * width
        changes = total_by(offset + self.slot_at(self.opens_s), power_kw, cells)
        changes -= total_by(offset + np.searchsorted(self.edges_s, self.closes_s), power_kw, cells)
        return np.asarray(changes.reshape(-1, width).cumsum(axis=1)[:, :-1])

    @cached_property
    def loss_model(self) -> LossModel:
        """The network's losses as a function of the sessions' load at each bus, on top of the promised load."""
        assert self.feeder is not None
        rows = self.limits.bus_rows
        return loss_model(
            self.feeder.with_loads(self.limits.node[rows], self.promised_kw[rows]), self.limits.node[rows]
        )

    def slot_at(self, times_s: Ints) -> Ints:
        return np.searchsorted(self.edges_s, times_s, side="right") - 1

    def load_of(self, schedules: Schedules) -> Load:
        return self.limits.load_of(self.sessions.place, schedules)

    def peak_kw(self, load: Load) -> Floats:
        return load.peak_kw(self.edges_s, len(self.limits))

    def mean_kw(self, load: Load) -> Floats:
        return load.mean_kw(self.edges_s, len(self.limits))

    def value_at(self, charging_kw: Floats, plus: float = 0) -> Floats:
        """The objective's value, losses aside, for slot means of the sessions' charging along the last axis."""
        total = self.terms.total(self.base_load_kw, self.promised_kw[AREA] + charging_kw, self.slot_hours)
        return self.objective.value_of(total + plus)

    def bills(self, schedules: Schedules) -> Floats:
        """What each driver pays at the tariff."""
        paid = np.append(0, np.cumsum(self.driver_price * self.slot_hours))
        per_kw = np.interp(schedules.end_s, self.edges_s, paid) - np.interp(schedules.start_s, self.edges_s, paid)
        return total_by(schedules.session, per_kw * schedules.power_kw, schedules.count)

    @property
    def bill_rounding(self) -> float:
        """By how much whole seconds can change a bill."""
        return ROUNDING_KWH * float(abs(self.driver_price).max())

    def is_short(self, schedules: Schedules) -> Mask:
        """Which sessions get less than their stay has time for."""
        return self.reachable_kwh - schedules.energy_kwh > np.maximum(ROUNDING_KWH, self.sessions.max_power_kw / 3600)

    def around(self, schedules: Schedules) -> "Problem":
        """The same problem, with these schedules added to the promised load."""
        return replace(self, promised=self.promised + self.load_of(schedules))

    def part(self, chosen: Ints, around: Schedules | None = None) -> "Problem":
        """The problem of the `chosen` sessions alone, with the others fixed as they are in `around`."""
        others = np.ones(len(self.sessions), np.bool_)
        others[chosen] = False
        whole = self if around is None else self.around(around.of(others))
        published = None if self.published is None else self.published.take(chosen)
        return replace(whole, sessions=self.sessions.take(chosen), published=published)

    def with_sessions(self, **columns: Floats | Ints | Mask) -> "Problem":
        """The same problem, with these columns of the sessions replaced."""
        return replace(self, sessions=replace(self.sessions, **columns))  # type: ignore[arg-type]

    def split_at(self, times_s: Ints) -> "Problem":
        """The same problem, with its slots cut at these times too."""
        inside = times_s[(times_s > self.edges_s[0]) & (times_s < self.edges_s[-1])]
        return self.on_edges(np.union1d(self.edges_s, inside))

    def until(self, end_s: int) -> "Problem":
        """The same problem, without the slots that begin at or after this time."""
        return self.on_edges(self.edges_s[: max(int(np.searchsorted(self.edges_s, end_s)), 1) + 1])

    def on_edges(self, edges_s: Ints) -> "Problem":
        """The same problem on other slots, each of which lies within one of the present ones."""
        slot = self.slot_at(edges_s[:-1])
        return replace(
            self,
            edges_s=edges_s,
            base_load_kw=self.base_load_kw[slot],
            limits=replace(self.limits, room_kw=self.limits.room_kw[:, slot]),
            feeder=None if self.feeder is None else self.feeder.take(slot),
            **{name: values[slot] for name in BY_SLOT if (values := getattr(self, name)) is not None},
        )


@dataclass(frozen=True)
class Search:
    """The choice of solver, with its settings."""

    solver: str = "auto"
    seed: int = 0
    time_limit_s: float = 10
    options: Mapping[str, float | bool | str] = field(default_factory=dict)
    stagger_s: int = 0  # if set, delays are whole multiples of it
    known_failure: str | None = None  # if set, the solver is not even tried


@dataclass(frozen=True)
class Answer:
    """What a solver returns.

    No plan has a value below `bound` if it gives each session the same energy and starts its periods at plug-in or on
    slot boundaries. A solver whose own schedules start elsewhere gives a bound that holds for any start, or none.
    """

    schedules: Schedules
    bound: float | None = None
    convergence: tuple[float, ...] = ()  # the least value after each round of the search
