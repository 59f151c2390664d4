"""What a solver is given, and what it gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from app.arrays import Floats, Ints, Mask, total_by
from app.grid.feeder import Feeder
from app.grid.sensitivity import LossModel, loss_model
from app.scheduling.domain.limits import NO_BUS, Circuits
from app.scheduling.domain.load import Load, mean_kw
from app.scheduling.domain.schedules import Schedules

# Periods are whole seconds, so energy is never exact. A difference below this is no shortfall and no excess.
ROUNDING_KWH = 0.018


@dataclass(frozen=True)
class Sessions:
    """One entry a session.

    The three controls are two facts: the least power a charger can hold (its full power, unless it can
    `modulate`), and whether it must run in one period (`delay`).
    """

    arrive_s: Ints
    not_before_s: Ints  # later than the arrival where the time between is already settled
    depart_s: Ints
    energy_kwh: Floats
    max_power_kw: Floats
    min_power_kw: Floats
    one_period: Mask
    circuit: Ints
    participates: Mask
    soc: Floats  # at plug-in; NaN where it is not known
    max_bill: Floats  # infinite where nothing was promised

    @classmethod
    def of(
        cls, arrive_s: Ints, depart_s: Ints, energy_kwh: Floats, max_power_kw: Floats, control: str = "delay"
    ) -> Self:
        """Willing sessions with one control, straight under the area."""
        count = len(arrive_s)
        return cls(
            arrive_s=arrive_s,
            not_before_s=arrive_s,
            depart_s=depart_s,
            energy_kwh=energy_kwh,
            max_power_kw=max_power_kw,
            min_power_kw=np.zeros(count) if control == "modulate" else max_power_kw,
            one_period=np.full(count, control == "delay"),
            circuit=np.zeros(count, np.int64),
            participates=np.ones(count, np.bool_),
            soc=np.full(count, np.nan),
            max_bill=np.full(count, np.inf),
        )

    def __len__(self) -> int:
        return len(self.arrive_s)

    def take(self, chosen: Ints) -> "Sessions":
        return Sessions(*(getattr(self, column.name)[chosen] for column in fields(self)))


@dataclass(frozen=True)
class Problem:
    edges_s: Ints  # of the slots, one more than there are slots; they need not be evenly spaced
    objective: str
    base_load_kw: Floats
    circuits: Circuits
    sessions: Sessions
    tariff: Floats | None = None
    wholesale_price: Floats | None = None
    promised: Load = field(default_factory=Load.none)  # charging that is not this problem's to move
    published: Schedules | None = None  # what the sessions were last told, to be kept in a tie
    feeder: Feeder | None = None
    linear: bool = False  # the feeder's limits are among the circuits, and are not checked by power flow

    @property
    def slots(self) -> int:
        return len(self.edges_s) - 1

    @cached_property
    def slot_hours(self) -> Floats:
        return np.diff(self.edges_s) / 3600

    @cached_property
    def opens_s(self) -> Ints:
        """The first moment at which each session can charge."""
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
        """Circuit by slot: the room that promised charging leaves throughout the slot."""
        return np.maximum(self.circuits.room_kw - self.promised.peak_kw(self.edges_s, len(self.circuits)), 0)

    @cached_property
    def opening_free_kw(self) -> Floats:
        """The room left at each slot's first instant, when everything that starts on its boundary is on."""
        moments_s = np.union1d(self.edges_s, self.edges_s[:-1] + 1)
        promised_kw = self.promised.peak_kw(moments_s, len(self.circuits))[:, np.isin(moments_s[:-1], self.edges_s)]
        return np.maximum(self.circuits.room_kw - promised_kw, 0)

    @cached_property
    def promised_kw(self) -> Floats:
        return self.promised.mean_kw(self.edges_s) if len(self.promised.circuit) else np.zeros(self.slots)

    @cached_property
    def loss_model(self) -> LossModel:
        """For the sessions' load on each circuit that is at a bus, on top of the promised load."""
        assert self.feeder is not None
        nodes = self.circuits.node[self.circuits.at_buses]
        return loss_model(self.feeder.with_loads(nodes, self.bus_mean_kw(self.promised)), nodes)

    def bus_mean_kw(self, load: Load) -> Floats:
        """By circuit that is at a bus, and slot."""
        steps = load.steps(self.edges_s, len(self.circuits))
        cell = steps.circuit * self.slots + np.searchsorted(self.edges_s, steps.start_s, side="right") - 1
        energy = total_by(cell, steps.power_kw * (steps.end_s - steps.start_s), len(self.circuits) * self.slots)
        return energy.reshape(-1, self.slots)[self.circuits.at_buses] / (3600 * self.slot_hours)

    def bus_load_of(self, schedules: Schedules) -> Load:
        """Of these schedules and the promised charging, on the circuits that are at buses."""
        own = Load(self.sessions.circuit[schedules.session], schedules.start_s, schedules.end_s, schedules.power_kw)
        every = own + self.promised
        return every.only(self.circuits.node[every.circuit] != NO_BUS)

    def charging_kw(self, schedules: Schedules) -> Floats:
        """Slot means of these schedules and the promised charging together."""
        return self.promised_kw + mean_kw(schedules.start_s, schedules.end_s, schedules.power_kw, self.edges_s)

    def load_of(self, schedules: Schedules) -> Load:
        return self.circuits.load_of(self.sessions.circuit, schedules)

    def is_short(self, schedules: Schedules) -> Mask:
        """The sessions that get less than their stay has time for."""
        return self.reachable_kwh - schedules.energy_kwh > np.maximum(ROUNDING_KWH, self.sessions.max_power_kw / 3600)

    def part(self, chosen: Ints, around: Schedules | None = None) -> "Problem":
        """The problem of the `chosen` sessions alone, with the others fixed as they are in `around`."""
        promised = self.promised
        if around is not None:
            others = np.ones(len(self.sessions), np.bool_)
            others[chosen] = False
            promised += self.load_of(around.of(others))
        published = None if self.published is None else self.published.take(chosen)
        return replace(self, sessions=self.sessions.take(chosen), promised=promised, published=published)

    def with_sessions(self, **columns: Floats | Ints | Mask) -> "Problem":
        return replace(self, sessions=replace(self.sessions, **columns))  # type: ignore[arg-type]

    def split_at(self, moments_s: Ints) -> "Problem":
        """The same problem with its slots cut at these moments too."""
        inside = moments_s[(moments_s > self.edges_s[0]) & (moments_s < self.edges_s[-1])]
        return self.on_edges(np.union1d(self.edges_s, inside))

    def until(self, end_s: int) -> "Problem":
        """The same problem without the slots that begin at or after this moment."""
        return self.on_edges(self.edges_s[: max(int(np.searchsorted(self.edges_s, end_s)), 1) + 1])

    def on_edges(self, edges_s: Ints) -> "Problem":
        """The same problem on other slots, each of which lies within one of the present ones."""
        slot = np.searchsorted(self.edges_s, edges_s[:-1], side="right") - 1
        return replace(
            self,
            edges_s=edges_s,
            base_load_kw=self.base_load_kw[slot],
            circuits=replace(self.circuits, room_kw=self.circuits.room_kw[:, slot]),
            feeder=None if self.feeder is None else self.feeder.take(slot),
            tariff=None if self.tariff is None else self.tariff[slot],
            wholesale_price=None if self.wholesale_price is None else self.wholesale_price[slot],
        )


@dataclass(frozen=True)
class Search:
    """How to look for a plan."""

    solver: str = "auto"
    seed: int = 0
    time_limit_s: float = 10
    options: Mapping[str, float | bool | str] = field(default_factory=dict)
    stagger_s: int = 0  # if set, delays are whole multiples of it
    known_failure: str | None = None  # if set, the solver is not even tried


@dataclass(frozen=True)
class Answer:
    schedules: Schedules
    bound: float | None = None  # no plan that gives each session the same energy has a smaller loss
    convergence: tuple[float, ...] = ()  # the least loss after each round of the search
