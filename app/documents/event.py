"""The events that a charger reports: plug-in, update and plug-out."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.charging.events import Report
from app.charging.session import Source, Stated, Transaction
from app.documents.fields import (
    Battery,
    Currents,
    Document,
    Efficiency,
    Energy,
    FieldError,
    Fraction,
    Instant,
    Load,
    Name,
    Power,
    Priority,
    Whole,
)
from app.documents.problem import CHARGE_FIELDS

WISH_FIELDS = ("departs_at", "energy_kwh", *CHARGE_FIELDS, "participates", "max_power_kw", "priority", "min_energy_kwh")


class Event(Document):
    id: Name
    """The sender's reference, unique for the charger. Sending it again is harmless."""
    type: Literal["plug_in", "update", "plug_out"]
    session: Name
    """The sender's reference for the stay, unique for the charger."""
    at: Instant | None = None
    """When it happened; by default, when it is received."""
    departs_at: Instant | None = None
    energy_kwh: Energy | None = None
    """The need of the whole stay, at the meter."""
    battery_kwh: Battery | None = None
    soc: Fraction | None = None
    """The state of charge at the time of this event."""
    target_soc: Fraction | None = None
    efficiency: Efficiency | None = None
    participates: bool | None = None
    """False means: charge now."""
    max_power_kw: Power | None = None
    """What the car can take, if that is less than the charger gives."""
    transaction_id: Annotated[int, Field(ge=-(2**31), lt=2**31)] | Annotated[Name, Field(max_length=36)] | None = None
    """The OCPP transaction id, for the charging profile."""
    connector: Annotated[int, Field(ge=1, le=10_000), Whole] | None = None
    """Each has a session of its own; 1 by default. It is the EVSE in OCPP 2.0.1."""
    delivered_kwh: Energy | None = None
    """The energy measured since plug-in."""
    driver: Name | None = None
    """A stable reference, such as an RFID tag."""
    power_kw: Load | None = None
    """What the car draws at `at`."""
    currents_a: Currents | None = None
    """The same, as one number for each of the charger's own terminals."""
    phases: Annotated[int, Field(ge=1, le=3), Whole] | None = None
    """How many the car uses, counted from the charger's first terminal."""
    priority: Priority | None = None
    """In a shortage, the higher is filled first. It is 0 by default."""
    min_energy_kwh: Energy | None = None
    """So much comes as early as the limits allow."""
    min_current_a: Annotated[float, Field(ge=0, le=80)] | None = None
    """The least that the car takes. Left out, it is learnt."""
    blocked: bool | None = None
    """True while the charger cannot deliver, so that its room goes to others."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        barred = {"plug_in": ("delivered_kwh",), "update": (), "plug_out": WISH_FIELDS}[self.type]
        for name in barred:
            if getattr(self, name) is not None:
                raise FieldError(name, f"does not belong in a {self.type} event")
        if self.energy_kwh is not None and self.soc is not None:
            raise FieldError("energy_kwh", "give either this or soc, not both")
        return self

    def report(self, source: Source = "charger") -> Report:
        told = {name: value for name, value in vars(self).items() if value is not None and name in Stated._fields}
        if self.departs_at is not None:
            told["departs_s"] = int(self.departs_at)
        return Report(self.type, self.at, told, self.delivered_kwh, self.power_kw, self.currents_a, source)


class AreaEvent(Event):
    charger: Name


class LinkEvent(Event):
    """An event from an OCPP link, with what only a link knows. It is no part of the API."""

    may_be_live: bool | None = None  # an old time on a plug-in is more likely a wrong clock than a backlog
    register_start: float | None = None  # the charger's energy register at plug-in, in kWh
    sequence: int | None = None
    in_amps: bool | None = None
    uncontrolled: bool | None = None
    transaction: Transaction | None = None
    is_refused: bool | None = None
    ends_at_zero: bool | None = None
    floor_a: float | None = None
    ceiling_kw: float | None = None
    has_lower_ceiling_ahead: bool | None = None
