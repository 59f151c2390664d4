"""What a meter at a fuse reports, and what the service makes of it."""

from typing import Annotated, Literal, Self

from pydantic import Field, RootModel, model_validator
from typing_extensions import TypedDict

from app.documents.fields import Currents, Document, FieldError, Instant, Load, Name, Stamp

MOST_READINGS = 5000


class Reading(Document):
    """What the meter sees, cars included. Import is positive. Give the power, the currents or both."""

    at: Instant | None = None
    """By default, when it is received."""
    power_kw: Load | None = None
    currents_a: Currents | None = None
    """On L1, L2 and L3."""
    circuit: Name | None = None
    """Without it, the meter is the area's."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.power_kw is None and self.currents_a is None:
            raise FieldError("power_kw", "is required, unless there are currents_a")
        return self


class Readings(RootModel[Annotated[list[Reading], Field(min_length=1, max_length=MOST_READINGS, fail_fast=True)]]):
    """Several readings, which are stored all together or not at all."""


class ReadingsResult(TypedDict):
    """`late` counts those that were too old to steer by, and went into the history alone."""

    stored: int
    late: int
    schedules_changed: int


class ForecastError(TypedDict):
    """The mean absolute error of the other load's forecast a day ahead, over the last days that allow one."""

    days: int
    forecast_kw: float
    same_as_yesterday_kw: float


class MeterDocument(TypedDict):
    """`other_kw` and `other_a` are the load beside the cars that charging is now planned around.

    `suspect_chargers` draw on other phases than their `wiring` says. A meter that does not move with the cars
    has a `fault`, and counts as `lost`.
    """

    circuit: str | None
    status: Literal["waiting", "live", "lost"]
    fault: Literal["unmoved", "backwards"] | None
    read_at: Stamp | None
    power_kw: float | None
    currents_a: list[float] | None
    other_kw: float | None
    other_a: list[float] | None
    limit_kw: float | None
    limit_a: float | None
    suspect_chargers: list[str]
    forecast_error: ForecastError | None


class MeasuredQuarter(TypedDict):
    """A quarter-hour of readings: means, and the highest power and currents."""

    start: Stamp
    power_kw: float
    highest_kw: float
    highest_a: list[float]
    other_kw: float
