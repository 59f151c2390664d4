"""Series over time: forecasts, prices and limits."""

from typing import Annotated, Literal, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, model_validator
from typing_extensions import TypedDict

from app.documents.fields import LAST_SECOND, Document, FieldError, Instant, Load, Name, Stamp, Whole
from app.documents.plan import Span

Kind = Literal["base_load_kw", "generation_kw", "limit_kw", "tariff", "wholesale_price", "export_price"]
KINDS: tuple[Kind, ...] = get_args(Kind)
PRICES: tuple[Kind, ...] = ("tariff", "wholesale_price", "export_price")
MOST_VALUES = 200_000


class PostedSeries(Document):
    start: Instant
    step_minutes: Annotated[float, Field(ge=1 / 60, le=527_040)]
    values: Annotated[list[Load | None], Field(min_length=1, max_length=MOST_VALUES, fail_fast=True)]
    """A null is a gap: it removes what was posted for that step."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if abs(self.step_minutes * 60 - self.step_s) > 1e-3:
            raise FieldError("step_minutes", "must be a whole number of seconds")
        if self.start + len(self.values) * self.step_s >= LAST_SECOND:
            raise FieldError("values", "the series must end before the year 2200")
        return self

    @property
    def step_s(self) -> int:
        return round(self.step_minutes * 60)


class BusLoads(Document):
    """Base load for single buses, by pandapower index. What is left of the area's is spread over the other loads."""

    start: Instant
    step_minutes: Annotated[int, Field(ge=1, le=1440), Whole]
    buses: dict[
        Annotated[str, Field(pattern="^[0-9]{1,9}$")],
        Annotated[list[Load | None], Field(min_length=1, max_length=10_000, fail_fast=True)],
    ]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.start + max(map(len, self.buses.values()), default=0) * self.step_minutes * 60 >= LAST_SECOND:
            raise FieldError("buses", "the series must end before the year 2200")
        return self


class SeriesSource(Span):
    """Where the values of a span came from: a post, the named feed, or the area's own settings."""

    source: Literal["posted", "feed", "settings"]
    feed: str | None


class SeriesDocument(TypedDict):
    """A series at the area's slot length; null where no source has a value."""

    start: Stamp
    step_minutes: int
    values: list[float | None]
    sources: list[SeriesSource]


class Upload(BaseModel):
    """How to read a file, where it cannot show that itself. The zone defaults to the area's."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)

    dry_run: bool = False
    """Answer with the values as they were read, and store nothing."""
    skip_bad_rows: bool = False
    """Store the rest of a file that has unusable rows."""
    timezone: Name | None = None
    force_timezone: Name | None = None
    """The zone of times that state none, even where a heading, a title or the publisher says another."""
    encoding: Name | None = None
    sheet: Name | None = None
    where: Name | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    day_month: Literal["swapped", "as-written"] | None = None
    """Whether a spreadsheet has swapped day and month up to the 12th."""
    decimal: Literal["point", "comma"] | None = None
    time_column: Name | None = None
    start_column: Name | None = None
    end_column: Name | None = None
    value_column: Name | None = None
    unit: Name | None = None
    stamps: Literal["start", "end"] | None = None
    step_minutes: int | None = None
    first_date: Name | None = None
    days: int | None = None


class SkippedRow(TypedDict):
    line: int
    reason: str


class StoredSeries(Span):
    """The outcome of posting a series. `notes` say how a file was read. `values` are there after a dry run."""

    kind: Kind
    stored: bool
    step_minutes: float
    steps: int
    gaps: int
    notes: list[str]
    choices: dict[str, str]
    """What the reader chose, as the query parameters that would change it."""
    columns: list[str]
    """The file's headings."""
    skipped: list[SkippedRow]
    values: list[float | None] | None


class StaysUpload(BaseModel):
    """How to read a file of sessions, where it cannot show that itself. The zone defaults to the area's."""

    model_config = Upload.model_config

    dry_run: bool = False
    """Say how the file is read, and store nothing."""
    skip_bad_rows: bool = False
    """Store the rest of a file that has unusable rows."""
    timezone: Name | None = None
    force_timezone: Name | None = None
    """The zone of times that state none, even where a heading, a title or the publisher says another."""
    encoding: Name | None = None
    sheet: Name | None = None
    where: Name | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    day_month: Literal["swapped", "as-written"] | None = None
    """Whether a spreadsheet has swapped day and month up to the 12th."""
    decimal: Literal["point", "comma"] | None = None
    start_column: Name | None = None
    end_column: Name | None = None
    duration_column: Name | None = None
    duration_unit: Name | None = None
    energy_column: Name | None = None
    unit: Name | None = None
    power_column: Name | None = None
    power_unit: Name | None = None
    id_column: Name | None = None
    charger_column: Name | None = None
    driver_column: Name | None = None
