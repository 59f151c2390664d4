"""The problem document: everything that one plan needs, with no database behind it."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from app.arrays import Floats
from app.charging.session import Control
from app.documents.circuits import check_tree
from app.documents.fields import (
    LAST_SECOND,
    MANY,
    ONE,
    Battery,
    Document,
    Efficiency,
    Energy,
    FieldError,
    Fraction,
    Instant,
    Limit,
    Load,
    Name,
    ObjectiveName,
    Power,
    Price,
    Priority,
    Seed,
    SolverName,
    SolverOptions,
    TimeLimit,
    Voltage,
    Whole,
    Wiring,
)
from app.documents.network import BusIndex, ProblemNetwork
from app.documents.series import PRICES
from app.grid.feeder import Feeder
from app.grid.network import Network
from app.grid.ports import PHASES
from app.scheduling.domain.limit_kinds import Circuit, Place, Site, limits_of, phase_room_a, within_phases_kw
from app.scheduling.domain.objectives import OBJECTIVES
from app.scheduling.domain.problem import Problem, Search
from app.scheduling.domain.sessions import Sessions
from app.scheduling.solvers import solver_for

_FORM = Discriminator(lambda value: MANY if isinstance(value, list) else ONE)
Series = Annotated[Annotated[Load, Tag(ONE)] | Annotated[list[Load], Field(fail_fast=True), Tag(MANY)], _FORM]
LimitSeries = Annotated[Annotated[Limit, Tag(ONE)] | Annotated[list[Limit], Field(fail_fast=True), Tag(MANY)], _FORM]
CHARGE_FIELDS = ("battery_kwh", "soc", "target_soc", "efficiency")
MOST_BUS_SLOTS = 6_000_000
MOST_CELLS = 200_000_000  # sessions or circuits, times slots


def need_kwh(battery_kwh: float, soc: float, target_soc: float, efficiency: float) -> float:
    return max(target_soc - soc, 0) * battery_kwh / efficiency


def least_power_kw(control: Control, min_power_kw: float, max_power_kw: float) -> float:
    return min(min_power_kw, max_power_kw) if control == "modulate" else max_power_kw


class CircuitDocument(Document):
    id: Name
    parent: Name | None = None
    limit_kw: LimitSeries | None = None
    limit_a: Limit | None = None
    """Caps each phase; beside `limit_kw` or in its place."""
    base_load_kw: Series | None = None
    """Other load beneath it, which counts against its limits. It is part of the problem's own `base_load_kw`."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.limit_kw is None and self.limit_a is None:
            raise FieldError("limit_kw", "is required, unless there is a limit_a")
        return self


class SessionDocument(Document):
    """One car's stay at a charger, and the energy that it needs.

    Give `energy_kwh`, or all of `battery_kwh`, `soc`, `target_soc` and `efficiency`.
    """

    id: Name
    plugged_in_at: Instant
    departs_at: Instant
    energy_kwh: Energy | None = None
    battery_kwh: Battery | None = None
    soc: Fraction | None = None
    target_soc: Fraction | None = None
    efficiency: Efficiency | None = None
    max_power_kw: Power
    min_power_kw: Limit = 0
    control: Control = "delay"
    circuit: Name | None = None
    wiring: Wiring | None = None
    """The phases that it draws on evenly, or one entry such as "L1-L2" between two. Without it, all three."""
    bus: BusIndex | None = None
    participates: bool = True
    priority: Priority = 0
    """In a shortage, the higher is filled first."""
    min_energy_kwh: Energy = 0
    """So much of the need comes as early as the limits allow."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.departs_at <= self.plugged_in_at:
            raise FieldError("departs_at", "must be after plugged_in_at")
        if self.min_power_kw > self.max_power_kw:
            raise FieldError("min_power_kw", "must not be above max_power_kw")
        given = [name for name in CHARGE_FIELDS if getattr(self, name) is not None]
        if self.energy_kwh is not None and given:
            raise FieldError("energy_kwh", f"give either this or {given[0]} and its companions, not both")
        if self.energy_kwh is None and len(given) < len(CHARGE_FIELDS):
            missing = next(name for name in CHARGE_FIELDS if name not in given) if given else "energy_kwh"
            raise FieldError(missing, f"give energy_kwh, or all of {', '.join(CHARGE_FIELDS)}")
        return self

    @property
    def need_kwh(self) -> float:
        if self.energy_kwh is not None:
            return self.energy_kwh
        return need_kwh(*(getattr(self, name) for name in CHARGE_FIELDS))


class PeakPrice(Document):
    """A demand charge on the highest slot mean, as far as that is above the peak already reached."""

    price_per_kw: Annotated[Price, Field(ge=0)]
    peak_so_far_kw: Limit = 0


class ProblemDocument(Document):
    """A charging problem to solve. Each series is one number, or a list with one number a slot."""

    start: Instant
    slot_minutes: Annotated[int, Field(ge=1, le=1440), Whole]
    slots: Annotated[int, Field(ge=1, le=20_000), Whole]
    objective: ObjectiveName
    solver: SolverName = "auto"
    solver_options: SolverOptions = Field(default_factory=dict)
    seed: Seed = 0
    time_limit_s: TimeLimit = 10
    stagger: bool = False
    """Count delays in whole slots from each plug-in, so that starts do not fall together on slot boundaries."""
    base_load_kw: Series | None = None
    generation_kw: LimitSeries | None = None
    """Generation that is sure to be there. Without it, a network's generators make no room."""
    limit_kw: LimitSeries | None = None
    """Caps base load plus charging."""
    limit_a: Limit | None = None
    """Caps each phase. Base load is spread evenly over the phases."""
    voltage: Voltage = 230
    """Phase to neutral."""
    tariff: Series | None = None
    wholesale_price: Series | None = None
    export_price: Series | None = None
    """What an exported kWh earns under the objective `bill`; 0 by default."""
    demand_charge: PeakPrice | None = None
    """Counts in the objectives `bill`, `cost` and `margin`."""
    circuits: Annotated[list[CircuitDocument], Field(max_length=10_000, fail_fast=True)] = Field(default_factory=list)
    network: ProblemNetwork | None = None
    sessions: Annotated[list[SessionDocument], Field(max_length=1_000_000, fail_fast=True)]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.start + self.slots * self.slot_minutes * 60 >= LAST_SECOND:
            raise FieldError("slots", "the last slot must end before the year 2200")
        if (
            len(self.sessions) + 10 * sum(1 if each.limit_a is None else 25 for each in self.circuits)
        ) * self.slots > MOST_CELLS:
            raise FieldError("slots", "too many for this many sessions and circuits; use longer slots")
        series: dict[str, Any] = {
            name: getattr(self, name) for name in ("base_load_kw", "generation_kw", "limit_kw", *PRICES)
        }
        for name in ("limit_kw", "base_load_kw"):
            series |= {
                f"circuits[{index}].{name}": getattr(circuit, name) for index, circuit in enumerate(self.circuits)
            }
        for name, values in series.items():
            if isinstance(values, list) and len(values) != self.slots:
                raise FieldError(name, f"has {len(values)} numbers, but there are {self.slots} slots")
        for name in OBJECTIVES[self.objective].reads:
            if getattr(self, name) is None:
                raise FieldError(name, f"is required for the objective {self.objective}")
        check_tree([(circuit.id, circuit.parent) for circuit in self.circuits])
        circuits, seen = {None, *(circuit.id for circuit in self.circuits)}, set()
        for index, session in enumerate(self.sessions):
            if session.id in seen:
                raise FieldError(f"sessions[{index}].id", f"{session.id!r} is used twice")
            if session.circuit not in circuits:
                raise FieldError(f"sessions[{index}].circuit", f"there is no circuit {session.circuit!r}")
            seen.add(session.id)
        if self.network is not None:
            self._check_against(self.network.network)
        return self

    def _check_against(self, network: Network) -> None:
        for index, session in enumerate(self.sessions):
            if not network.has_bus(session.bus):
                message = "is required with a network" if session.bus is None else f"there is no bus {session.bus}"
                raise FieldError(f"sessions[{index}].bus", message)
        if network.nodes * self.slots > MOST_BUS_SLOTS:
            raise FieldError("slots", "too many for a network of this size; use longer slots")

    def search(self) -> Search:
        """Return the search settings, or refuse options that the solver does not have."""
        search = Search(
            self.solver, self.seed, self.time_limit_s, self.solver_options, self.stagger * self.slot_minutes * 60
        )
        solver_for(search)
        return search

    def problem(self) -> Problem:
        feeder, base_load_kw = self._feeder_and_load()
        network = None if feeder is None else feeder.network
        room_kw, room_a = self._room(self, base_load_kw)
        circuits = {
            each.id: Circuit(each.parent, *self._room(each, self._per_slot(each.base_load_kw or 0)))
            for each in self.circuits
        }
        given = self.sessions
        places = [Place(each.circuit, each.bus if network else None, tuple(each.wiring or PHASES)) for each in given]
        has_line_to_line = any("-" in place.wiring[0] for place in set(places))
        limits, place = limits_of(Site(room_kw, circuits, network, room_a, self.voltage, has_line_to_line), places)
        sessions = Sessions.of(
            np.ceil([session.plugged_in_at for session in given]).astype(np.int64),
            np.floor([session.departs_at for session in given]).astype(np.int64),
            np.array([session.need_kwh for session in given], np.float64),
            np.array([session.max_power_kw for session in given], np.float64),
            min_power_kw=np.array([least_power_kw(s.control, s.min_power_kw, s.max_power_kw) for s in given], float),
            one_period=np.array([session.control == "delay" for session in given], np.bool_),
            place=place,
            participates=np.array([session.participates for session in given], np.bool_),
            priority=np.array([session.priority for session in given], np.int64),
            min_energy_kwh=np.array([session.min_energy_kwh for session in given], np.float64),
            soc=np.array([session.soc for session in given], np.float64),
        )
        demand = self.demand_charge
        prices: dict[str, Any] = {
            name: self._per_slot(each) for name in PRICES if (each := getattr(self, name)) is not None
        }
        return Problem(
            edges_s=int(np.ceil(self.start)) + np.arange(self.slots + 1) * self.slot_minutes * 60,
            objective=OBJECTIVES[self.objective],
            base_load_kw=base_load_kw,
            limits=limits,
            sessions=sessions,
            feeder=feeder,
            peak_price=demand.price_per_kw if demand else 0,
            paid_peak_kw=self._per_slot(demand.peak_so_far_kw) if demand else None,
            **prices,
        )

    def _feeder_and_load(self) -> tuple[Feeder | None, Floats]:
        """The network under its base load, if there is one; and the base load less the generation."""
        load_kw, generation_kw = (
            None if each is None else self._per_slot(each) for each in (self.base_load_kw, self.generation_kw)
        )
        feeder = None
        if self.network is not None:
            network = self.network.network
            feeder = Feeder.of(network, self.slots, load_kw, generation_kw)
            feeder = feeder if self.network.reconfigure else feeder.keeping({each.bus for each in self.sessions})
            load_kw = self._per_slot(float((network.loads + network.fixed).real.sum())) if load_kw is None else load_kw
        return feeder, (np.zeros(self.slots) if load_kw is None else load_kw) - self._per_slot(self.generation_kw or 0)

    def _room(self, fuse: "ProblemDocument | CircuitDocument", base_load_kw: Floats) -> tuple[Floats, Floats | None]:
        """The room for charging in kW by slot, and in amperes by phase and slot."""
        room_a = phase_room_a(fuse.limit_a, np.tile(base_load_kw * 1000 / 3 / self.voltage, (3, 1)))
        room_kw = self._per_slot(np.inf if fuse.limit_kw is None else fuse.limit_kw) - base_load_kw
        return within_phases_kw(room_kw, room_a, self.voltage), room_a

    def _per_slot(self, values: float | list[float]) -> Floats:
        return np.zeros(self.slots) + values
