"""Areas and their chargers, as an operator describes them."""

import math
from functools import cached_property
from hashlib import sha256
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from app.charging.events import Defaults
from app.charging.rating import Charger
from app.charging.session import LEAST_AMPS, Control
from app.documents.circuits import check_tree
from app.documents.feed import Secret, plain_address
from app.documents.fields import (
    Battery,
    ClockTime,
    Document,
    Efficiency,
    Energy,
    FieldError,
    Fraction,
    Limit,
    Name,
    ObjectiveName,
    Power,
    Price,
    Seed,
    SlotMinutes,
    SolverName,
    SolverOptions,
    TimeLimit,
    Voltage,
    Whole,
    Wiring,
    Zone,
    minute_of,
)
from app.documents.fleet import FleetDocument
from app.documents.tariffs import WEEKDAYS, DemandCharge, Retail, TimeOfUse, Weekday
from app.forecast.habits import USUAL_RISK
from app.forecast.local_time import next_time
from app.grid.ports import PHASES
from app.scheduling.domain.problem import Search

LONGEST_HORIZON_HOURS = 168
MOST_AMPS_ON_ONE_PHASE = 32.5


class MeterSettings(Document):
    """How a fuse's meter is used."""

    margin_a: Limit = 1
    """Kept free on each phase under `limit_a`."""
    margin_kw: Limit = 0.5
    """Kept free under `limit_kw`."""
    timeout_s: Annotated[float, Field(ge=1, le=86_400)] = 120
    """After so long without a reading, the other load is taken as the highest of the last week."""


class AreaCircuit(Document):
    id: Name
    parent: Name | None = None
    limit_kw: Limit | None = None
    limit_a: Limit | None = None
    """Caps each phase; beside `limit_kw` or in its place."""
    meter: MeterSettings | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.limit_kw is None and self.limit_a is None:
            raise FieldError("limit_kw", "is required, unless there is a limit_a")
        return self


class SessionDefaults(Document):
    """The values that a session takes where its events give none."""

    departure_time: ClockTime = "07:00"
    """The car leaves when the local clock next shows this."""
    departure_times: dict[Weekday, ClockTime] = Field(default_factory=dict)
    """For the days on which cars leave at another time."""
    energy_kwh: Energy = 20
    battery_kwh: Battery = 60
    target_soc: Fraction = 1
    efficiency: Efficiency = 0.9

    def next_departure_s(self, after_s: int, zone: str) -> int:
        minutes = [minute_of(self.departure_times.get(day, self.departure_time)) for day in WEEKDAYS]
        return next_time(after_s, minutes, zone)

    def at(self, now_s: int, zone: str) -> Defaults:
        departs_s = self.next_departure_s(now_s, zone)
        return Defaults(departs_s, self.energy_kwh, self.battery_kwh, self.target_soc, self.efficiency)


class TransmissionLimit(Document):
    id: Name
    areas: Annotated[list[Name], Field(min_length=1, max_length=10_000)]
    """Children of this area."""
    limit_kw: Limit
    """Caps their base load and charging together."""


class GeneratingUnit(Document):
    id: Name | None = None
    capacity_kw: Limit
    cost_per_kwh: Price


class AreaSettings(Document):
    timezone: Zone
    slot_minutes: SlotMinutes = 15
    horizon_hours: Annotated[float, Field(ge=1, le=LONGEST_HORIZON_HOURS)] = 24
    hold_minutes: Annotated[float, Field(ge=0, le=60)] = 3
    """A plan changes nothing this close to now. Chargers must poll more often than this."""
    objective: ObjectiveName = "flatten"
    solver: SolverName = "auto"
    solver_options: SolverOptions = Field(default_factory=dict)
    seed: Seed = 0
    time_limit_s: TimeLimit = 10
    limit_kw: Limit | None = None
    """Caps base load plus charging. A posted `limit_kw` series can lower it, but not raise it."""
    limit_a: Limit | None = None
    """Caps each phase, other load included."""
    voltage: Voltage = 230
    """Phase to neutral."""
    meter: MeterSettings | None = None
    """Left out, its defaults apply from the first reading on."""
    circuits: Annotated[list[AreaCircuit], Field(max_length=2000)] = Field(default_factory=list)
    time_of_use: TimeOfUse | None = None
    """The tariff wherever no `tariff` series is posted; under `retail`, a part of it."""
    retail: Retail | None = None
    demand_charge: DemandCharge | None = None
    """Counts in the objectives `bill`, `cost` and `margin`."""
    expect_arrivals: bool = True
    """Leave room for the cars that the area's history says will come. `auto` plans those, whatever the `solver`."""
    defaults: SessionDefaults = SessionDefaults()
    learn: bool = True
    """Where a plug-in says nothing, go by earlier stays: the driver's, then the charger's, then the area's."""
    risk: Annotated[float, Field(ge=0, le=0.5)] = USUAL_RISK
    """The share of stays that may end over 2 kWh short because they were made to wait. 0 never waits on a guess."""
    tags: Annotated[list[Name], Field(max_length=20_000)] | None = None
    """The id tags that OCPP chargers accept. Without a list, any. A charger's `upstream` decides while it can."""
    expected_fleet: FleetDocument | None = None
    """Stands in for the area's history until it has a day of its own."""
    stagger: bool = False
    """Count delays in whole slots from each plug-in, so that starts do not fall together on slot boundaries."""
    parent: Name | None = None
    reserve_margin: Annotated[float, Field(ge=0, lt=1)] = 0
    """The fraction of generation capacity to keep free. The capacity is the lower of the limit and `merit_order`."""
    transmission_limits: Annotated[list[TransmissionLimit], Field(max_length=1000)] = Field(default_factory=list)
    merit_order: Annotated[list[GeneratingUnit], Field(max_length=2000)] = Field(default_factory=list)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_tree([(circuit.id, circuit.parent) for circuit in self.circuits])
        return self

    @property
    def slot_s(self) -> int:
        return self.slot_minutes * 60

    @property
    def fuses(self) -> "dict[str, AreaSettings | AreaCircuit]":
        """What has limits and may have a meter: the area, under the empty name, and each circuit."""
        return {"": self} | {circuit.id: circuit for circuit in self.circuits}

    def above(self, circuit: str | None) -> list[str]:
        """Return the names of the fuses that a charger on this circuit is behind."""
        parents = {each.id: each.parent for each in self.circuits}
        names = [""]
        while circuit is not None:
            names.append(circuit)
            circuit = parents[circuit]
        return names

    @cached_property
    def limits_amps(self) -> bool:
        return self.limit_a is not None or any(circuit.limit_a is not None for circuit in self.circuits)

    @cached_property
    def tags_mark(self) -> str:
        """A short text that changes with the list of tags."""
        return "any" if self.tags is None else sha256("\n".join(self.tags).encode()).hexdigest()[:16]

    def accepts(self, tag: str | None, start_tag: str | None) -> bool:
        """Whether the area lists the tag or lists none, or the service itself starts the charger's cars with it."""
        return self.tags is None or (tag is not None and tag.upper() in map(str.upper, [*self.tags, start_tag or ""]))

    def next_boundary_s(self, after_s: int) -> int:
        return (after_s // self.slot_s + 1) * self.slot_s

    def search(self) -> Search:
        return Search(self.solver, self.seed, self.time_limit_s, self.solver_options, self.stagger * self.slot_s)


class AreaDocument(AreaSettings):
    id: Name


def _socket_address(url: str) -> str:
    return plain_address(url, ("ws", "wss"))


class Upstream(Document):
    """The back office that goes on authorising and billing a charger's cars."""

    url: Annotated[str, Field(max_length=1024), AfterValidator(_socket_address)]
    """The whole address that the charger dialled, with its id at the end."""
    user: Name | None = None
    """By default, the last part of `url`."""
    password: Secret | None = Field(None, repr=False, exclude=True, json_schema_extra={"writeOnly": True})
    """Left out, the stored one stays as long as the host does."""


class ChargerSettings(Document):
    area: Name
    max_power_kw: Power
    """Of each connector. A supply that they share is a circuit."""
    control: Control = "delay"
    min_power_kw: Limit = 0
    """The least power that a `modulate` charger can hold. Left out beside `phases`, it is that of 6 A."""
    phases: Annotated[int, Field(ge=1, le=3), Whole] | None = None
    """By default one where the power fits into 32 A, and else three."""
    wiring: Wiring | None = None
    """The grid's phase on each terminal, such as ["L2", "L3", "L1"] or ["L3"]; ["L1-L2"] between two phases."""
    dc: bool = False
    """It has no phases of its own and no least current, and its profiles are in watts."""
    circuit: Name | None = None
    unit: Literal["A", "W"] = "A"
    """The unit of the limits in its OCPP profiles."""
    voltage: Voltage = 230
    """Phase to neutral. Left out, it is the area's; and one that is the area's follows a change of that."""
    stack_level: Annotated[int, Field(ge=0, le=1000), Whole] = 0
    max_periods: Annotated[int, Field(ge=2, le=1024), Whole] = 24
    """The most periods that one OCPP profile may hold."""
    wake_up_minutes: Annotated[float, Field(ge=0, le=30)] = 0
    """A car that is to wait first charges for this long, for cars that fall asleep when held at zero."""
    start_tag: Annotated[Name, Field(max_length=20)] | None = None
    """For an OCPP charger that waits for a remote start: start each car that plugs in with this tag."""
    bus: Annotated[int, Field(ge=0, le=2**31 - 1), Whole] | None = None
    upstream: Upstream | None = None
    """Only the admin key may change it. Left out, it stays as it is; null removes it."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min_power_kw > self.max_power_kw:
            raise FieldError("min_power_kw", "must not be above max_power_kw")
        if self.wiring is not None and self.phases not in (None, len(self.wiring)):
            raise FieldError("wiring", f"must name one phase for each of the charger's {self.phases} terminals")
        return self

    @property
    def phase_count(self) -> int:
        if self.wiring is not None or self.dc:
            return len(self.wiring or PHASES)
        return self.phases or (1 if 1000 * self.max_power_kw <= MOST_AMPS_ON_ONE_PHASE * self.voltage else 3)

    @property
    def kw_per_amp(self) -> float:
        is_between_phases = self.wiring is not None and "-" in self.wiring[0]
        return self.voltage * (3**0.5 if is_between_phases else self.phase_count) / 1000

    @property
    def least_a(self) -> float:
        """The lowest current, other than none, that it can be limited to."""
        return max(LEAST_AMPS, math.ceil(10 * self.min_power_kw / self.kw_per_amp - 1e-6) / 10)

    def with_least_current(self) -> Self:
        """Default a `modulate` charger's least power to that of 6 A, if its phases are given."""
        is_known = (self.phases or self.wiring) and not self.dc
        if self.control != "modulate" or not is_known or "min_power_kw" in self.model_fields_set:
            return self
        return self.model_copy(update={"min_power_kw": min(round(LEAST_AMPS * self.kw_per_amp, 9), self.max_power_kw)})

    def at_voltage(self, voltage: float) -> Self:
        """The same charger at another voltage. A least power that is 6 A stays so."""
        moved = self.model_copy(update={"voltage": voltage})
        if abs(self.min_power_kw - LEAST_AMPS * self.kw_per_amp) > 1e-6:
            return moved
        least_kw = min(round(LEAST_AMPS * moved.kw_per_amp, 9), self.max_power_kw)
        return moved.model_copy(update={"min_power_kw": least_kw})

    def in_area(self, area: AreaSettings) -> Charger:
        return Charger(
            control=self.control,
            max_power_kw=self.max_power_kw,
            min_power_kw=self.min_power_kw,
            terminals=self.phase_count,
            kw_per_amp=None if self.dc else self.kw_per_amp,
            wiring=None if self.wiring is None else tuple(self.wiring),
            in_amps=bool(self.phases or self.wiring or area.limits_amps),
            circuit=self.circuit,
            bus=self.bus,
            wake_up_s=round(60 * self.wake_up_minutes),
        )


class ChargerDocument(ChargerSettings):
    id: Name
