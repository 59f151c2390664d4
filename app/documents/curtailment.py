"""Flexibility, and curtailments with their records."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from app.documents.fields import Document, Instant, Limit, Stamp

AppliesTo = Literal["load", "charging"]
Status = Literal["preview", "scheduled", "active", "ended", "withdrawn"]


class FlexibilityDocument(TypedDict):
    """How far the charging of the cars present can move, with none of them getting less in all.

    The energies are of charging in the span. `lowest_limit_kw` is the lowest limit on the whole load that can hold
    throughout it, and `planned_peak_kw` the limit that the present plan needs.
    """

    start: Stamp
    end: Stamp
    planned_kwh: float
    least_kwh: float
    most_kwh: float
    lowest_limit_kw: float
    planned_peak_kw: float
    base_load_kwh: float


class CurtailmentOrder(Document):
    start: Instant | None = None
    """Left out, it is now; or the start of the curtailment of this name that is in force."""
    end: Instant | None = None
    """Left out, it lasts until it is deleted."""
    limit_kw: Limit
    applies_to: AppliesTo = "load"
    """The whole load, or what charging draws from the grid. The site's own surplus comes on top of that."""


class Expected(TypedDict):
    """What a curtailment does, beside the plan of the moment at which it was last changed.

    `moved_kwh` leaves the span and is delivered at another time, and `shortfall_kwh` is not. `rebound_peak_kw` is the
    highest load after its end, and null without one. `over_limit_kw` is by how much other load alone exceeds it.
    """

    moved_kwh: float
    shortfall_kwh: float
    sessions_short: int
    rebound_peak_kw: float | None
    baseline_peak_kw: float
    over_limit_kw: float


class PreviewCurve(TypedDict):
    """The whole load as slot means, without the curtailment and with it."""

    start: Stamp
    step_minutes: int
    before_kw: list[float]
    after_kw: list[float]


class Quarter(TypedDict):
    """A quarter-hour, as far as the curtailment covered it. The powers are means of what it `applies_to`.

    `baseline_kw` is the plan when it was ordered, and null past that plan's end. Where `measured` is false,
    `actual_kw` is from the forecast and the schedules, and `kept` rests on those.
    """

    start: Stamp
    limit_kw: float
    baseline_kw: float | None
    actual_kw: float
    measured: bool
    kept: bool


class CurtailmentDocument(TypedDict):
    """A curtailment that was ordered here, or that a `feed` brought.

    `quarters` has the last 3,000 that are over, and the CSV all. `kept` is whether each was, and null before the first.
    """

    name: str
    area: str
    feed: str | None
    status: Status
    start: Stamp
    end: Stamp | None
    limit_kw: float
    applies_to: AppliesTo
    ordered_at: Stamp
    expected: Expected
    kept: bool | None
    quarters: list[Quarter]
    load: NotRequired[PreviewCurve]
