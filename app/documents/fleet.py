"""The description of a fleet, from which its stays are drawn."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator
from typing_extensions import TypedDict

from app.documents.fields import (
    Battery,
    Document,
    Efficiency,
    FieldError,
    Fraction,
    Name,
    Power,
    Seed,
    SlotMinutes,
    Whole,
    Zone,
    seconds_of,
)
from app.forecast import fleets
from app.forecast.fleets import Group, Sampler

MOST_STAYS = 50_000_000  # in one drawn day
MOST_DRAWS = 300_000_000  # over all the days of a load curve
Number = Annotated[float, Field(ge=-1e6, le=1e6)]


class Distribution(Document):
    """A probability distribution to draw a value from.

    `normal` and `lognormal` take `mu` and `sigma`, truncated to `low` and `high`. `uniform` takes those two.
    """

    kind: Literal["normal", "lognormal", "uniform"]
    mu: Number | None = None
    sigma: Annotated[float, Field(ge=1e-6, le=1e6)] | None = None
    low: Number | None = None
    high: Number | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in ("low", "high") if self.kind == "uniform" else ("mu", "sigma"):
            if getattr(self, name) is None:
                raise FieldError(name, f"is required for a {self.kind} distribution")
        if self.kind == "uniform" and (self.mu, self.sigma) != (None, None):
            raise FieldError("kind", "a uniform distribution takes only low and high")
        if self.low is not None and self.high is not None and self.low > self.high:
            raise FieldError("high", "must not be below low")
        if self.kind == "lognormal" and abs(self.mu or 0) + 8 * (self.sigma or 0) > 100:
            raise FieldError("mu", "and sigma are those of the logarithm, and these are too large for that")
        return self

    def sampler(self) -> Sampler:
        given = self.model_dump(exclude={"kind"}, exclude_none=True)
        return getattr(fleets, self.kind)(**given)  # type: ignore[no-any-return]


def _number_as_range(value: object) -> object:
    return {"kind": "uniform", "low": value, "high": value} if type(value) in (int, float) else value


Random = Annotated[Distribution, BeforeValidator(_number_as_range, json_schema_input_type=Distribution | Number)]


class ChargingPlace(Document):
    name: Name
    share: Fraction = 1
    """The fraction of the type's vehicles that charge here on a day. They sum to 2 if the type charges twice."""
    power_kw: Power
    plug_in_hour: Random
    """By the local clock: 17.5 is 17:30."""
    departure_hour: Random | None = None
    """The vehicle leaves when the clock next shows this. With no `stay_hours` either, it leaves when it is full."""
    stay_hours: Random | None = None
    stays_until_full: bool = True
    """A stay that is too short for its need is lengthened."""
    willing: Fraction = 1
    """The fraction that lets its charging be planned."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.departure_hour is not None and self.stay_hours is not None:
            raise FieldError("stay_hours", "give either this or departure_hour, not both")
        return self


class VehicleType(Document):
    name: Name
    count: Annotated[int, Field(ge=0, le=MOST_STAYS), Whole]
    battery_kwh: Battery
    efficiency: Efficiency = 0.9
    """The efficiency of charging."""
    target_soc: Fraction = 1
    range_km: Annotated[float, Field(ge=0.1, le=1e5)] | None = None
    """The range on a full battery."""
    distance_km: Random | None = None
    """The distance driven since it was last at `target_soc`."""
    soc: Random | None = None
    """The state of charge at plug-in, in place of `distance_km`."""
    places: Annotated[list[ChargingPlace], Field(min_length=1, max_length=20)]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.distance_km is None) == (self.soc is None):
            raise FieldError("distance_km", "give either this or soc")
        if self.distance_km is not None and self.range_km is None:
            raise FieldError("range_km", "is required with distance_km")
        return self

    def soc_sampler(self) -> Sampler:
        if self.soc is not None:
            return self.soc.sampler()
        assert self.distance_km is not None
        distance_km, range_km = self.distance_km.sampler(), self.range_km or np.inf
        return lambda random, count: self.target_soc - distance_km(random, count) / range_km


class FleetDocument(Document):
    note: Annotated[str, Field(max_length=2000)] = ""
    """Where its figures come from."""
    types: Annotated[list[VehicleType], Field(min_length=1, max_length=50)]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.stays > MOST_STAYS:
            raise FieldError("types", f"must have at most {MOST_STAYS:,} stays a day in all")
        return self

    @property
    def vehicles(self) -> int:
        return sum(each.count for each in self.types)

    @property
    def stays(self) -> float:
        return sum(each.count * place.share for each in self.types for place in each.places)

    def fleet(self) -> list[Group]:
        return [
            Group(
                name=f"{each.name}, {place.name}",
                vehicles=each.count * place.share,
                battery_kwh=each.battery_kwh,
                efficiency=each.efficiency,
                target_soc=each.target_soc,
                soc=each.soc_sampler(),
                power_kw=place.power_kw,
                plug_in_hour=place.plug_in_hour.sampler(),
                departure_hour=None if place.departure_hour is None else place.departure_hour.sampler(),
                stay_hours=None if place.stay_hours is None else place.stay_hours.sampler(),
                stays_until_full=place.stays_until_full,
                willing=place.willing,
            )
            for each in self.types
            for place in each.places
        ]


class FleetRequest(Document):
    fleet: FleetDocument | None = None
    name: Name | None = None
    """The name of a fleet that ships with the service, in place of `fleet`."""
    output: Literal["load", "sessions"] = "load"
    """The unmanaged load curve with its percentiles, or a problem document that holds the sessions."""
    vehicles: Annotated[int, Field(ge=1, le=MOST_STAYS), Whole] | None = None
    """Scale the fleet to so many."""
    days: Annotated[int, Field(ge=1, le=10_000), Whole] | None = None
    """The days to draw. By default up to 200 for a load curve, fewer for a very large fleet; and one for sessions."""
    seed: Seed = 0
    slot_minutes: SlotMinutes = 15
    first_day: Annotated[str, Field(pattern=r"^\d{4}-\d\d-\d\d$")] = "2030-01-07"
    """The date of the first day's sessions."""
    timezone: Zone = "UTC"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.fleet is None) == (self.name is None):
            raise FieldError("fleet", "give either this or name")
        try:
            seconds_of(f"{self.first_day}T00:00:00Z")
        except ValueError as error:
            raise FieldError("first_day", str(error)) from None
        return self


class FleetLoad(TypedDict):
    """A fleet's unmanaged charging by slot from local midnight. Percentiles are over the days drawn."""

    vehicles: int
    days: int
    slot_minutes: int
    energy_kwh: float
    mean_kw: list[float]
    percentiles_kw: dict[str, list[float]]
