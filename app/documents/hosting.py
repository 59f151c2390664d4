"""A question about hosting capacity, and its answer."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator
from typing_extensions import TypedDict

from app.documents.fields import Document, FieldError, Name, Seed, Stamp, Whole
from app.documents.fleet import FleetDocument

MOST_CARS = 20_000


class HostingRequest(Document):
    fleet: FleetDocument | None = None
    """The cars to add. By default they are like the area's earlier stays, or else its `expected_fleet`."""
    name: Name | None = None
    """The name of a fleet that ships with the service, in place of `fleet`."""
    seed: Seed = 0
    draws: Annotated[int, Field(ge=1, le=200), Whole] = 20
    """How often the cars and their places are drawn."""
    percentile: Annotated[float, Field(ge=0, le=100)] = 10
    """The answer is that of the draw which so many per cent of the draws are below."""
    delivered_share: Annotated[float, Field(ge=0.5, le=1)] = 0.98
    """The share of all cars' energy that managed charging must still deliver."""
    max_cars: Annotated[int, Field(ge=1, le=MOST_CARS), Whole] = 2000
    """No more are tried."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.fleet is not None and self.name is not None:
            raise FieldError("fleet", "give either this or name, not both")
        return self


class CurvePoint(TypedDict):
    """The share of the draws in which at least so many cars fit."""

    cars: int
    share: float


class Capacity(TypedDict):
    """How many more `cars` fit, and the limit that one more breaks; null if `max_cars` fit.

    `binds_at` is when, on the day that was studied. `is_full` says that the area's own cars break it already.
    `curve` has a point for each number that some draw ended at.
    """

    cars: int
    binds: str | None
    binds_at: Stamp | None
    is_full: bool
    median_cars: int
    curve: list[CurvePoint]


class DrawnCar(TypedDict):
    """A car that charges at once, at `power_kw` on these `phases` together. The day that is studied wraps around."""

    bus: int | None
    phases: list[str]
    power_kw: float
    start: Stamp
    minutes: float


class HostingDocument(TypedDict):
    """An area's hosting capacity over the 24 hours from `start`.

    `own_cars` is how many of the area's own stays are counted beside the added ones. `unmanaged_draw` has those, and
    then the added cars of the unmanaged answer and one more, so that another tool can check it.
    """

    start: Stamp
    source: Literal["history", "fleet", "assumed"]
    note: str
    own_cars: int
    draws: int
    percentile: float
    delivered_share: float
    unmanaged: Capacity
    managed: Capacity
    unmanaged_draw: list[DrawnCar]
