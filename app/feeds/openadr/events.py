"""An OpenADR event, as far as it is read here. Other fields and payloads are passed over."""

import re
from calendar import monthrange
from datetime import UTC, datetime
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic.alias_generators import to_camel

from app.documents.fields import LAST_SECOND, FieldError, seconds_of
from app.documents.series import Kind

SCHEDULED, SUBSCRIBED = "IMPORT_CAPACITY_LIMIT", "IMPORT_CAPACITY_SUBSCRIPTION"
SERIES: dict[str, Kind] = {
    "PRICE": "tariff",
    "EXPORT_PRICE": "export_price",
    SCHEDULED: "limit_kw",
    SUBSCRIBED: "limit_kw",
}
PER_ENERGY, OF_POWER = {"KWH": 1, "WH": 1000, "MWH": 0.001}, {"KW": 1, "W": 0.001, "MW": 1000}
UNITS = {name: OF_POWER if kind == "limit_kw" else PER_ENERGY for name, kind in SERIES.items()}
DURATION = re.compile(
    r"P(?=\d|T\d)(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)W)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?"
)
BEGINNING_OF_TIME = re.compile(r"0{0,3}[01]-0[01]-0[01]([Tt ].*)?")  # some servers drop the zeros of the year
FOREVER_S = LAST_SECOND - 1


def instant_s(start: str | None) -> int | None:
    """Return a start in Unix seconds, or None for one that is left out or is the beginning of time."""
    return None if start is None or BEGINNING_OF_TIME.fullmatch(start) else int(seconds_of(start))


def after_s(start_s: int, duration: str) -> int:
    """Add an ISO 8601 duration to an instant, with years and months by the calendar, up to `FOREVER_S`."""
    if not (match := DURATION.fullmatch(duration)):
        raise ValueError("must be an ISO 8601 duration that is not negative, such as PT15M")
    years, months, weeks, days, hours, minutes, seconds = (float(part or 0) for part in match.groups())
    if years or months:
        start = datetime.fromtimestamp(start_s, UTC)
        year, month = divmod(min(int(12 * (start.year + years) + start.month - 1 + months), 12 * 9999), 12)
        start_s = int(start.replace(year, month + 1, min(start.day, monthrange(year, month + 1)[1])).timestamp())
    return min(start_s + round((((7 * weeks + days) * 24 + hours) * 60 + minutes) * 60 + seconds), FOREVER_S)


def _start(text: str) -> str:
    instant_s(text)
    return text


def _duration(text: str) -> str:
    after_s(0, text)
    return text


def _time_or_none(text: object) -> object:
    """Some servers stamp their events with what is no time. That is no reason to refuse them."""
    try:
        seconds_of(text)
    except ValueError:
        return None
    return text


Stamp = Annotated[str | None, BeforeValidator(_time_or_none)]
Duration = Annotated[str, Field(max_length=64), AfterValidator(_duration)]
Shift = Annotated[str, Field(max_length=64), AfterValidator(lambda text: _duration(text.removeprefix("-")))]
Count = Annotated[int, Field(ge=-1, lt=2**31)]


class _Part(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, part: object) -> object:
        return {name: value for name, value in part.items() if value is not None} if isinstance(part, dict) else part


class Period(_Part):
    start: Annotated[str, AfterValidator(_start)] | None = None
    duration: Duration | None = None
    randomize_start: Shift | None = None

    @property
    def is_cancelled(self) -> bool:
        """Whether it starts at the beginning of time and says that it has no length."""
        if self.start is None or self.duration is None:
            return False
        return instant_s(self.start) is None and after_s(0, self.duration) == 0


class Payload(_Part):
    type: str
    values: tuple[Any, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _without_others_values(cls, part: object) -> object:
        return {"type": ""} if isinstance(part, dict) and str(part.get("type")) not in SERIES else part

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.type in SERIES:
            least = 0 if SERIES[self.type] == "limit_kw" else -1e9
            if not self.values or not all(type(each) in (int, float) and least <= each <= 1e9 for each in self.values):
                raise FieldError("values", f"must be numbers from {least:g} to 1e9")
        return self


class Interval(_Part):
    id: int | None = None
    interval_period: Period = Period()
    payloads: tuple[Payload, ...] = ()


class PayloadDescriptor(_Part):
    payload_type: str
    units: str = ""

    @property
    def factor(self) -> float:
        """From its units to kW, or to a price per kWh."""
        return UNITS.get(self.payload_type, {}).get(self.units.upper(), 1)

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if (units := UNITS.get(self.payload_type)) and self.units.upper() not in ("", *units):
            raise FieldError("units", f"must be one of {', '.join(units)} for {self.payload_type}")
        return self


class ReportDescriptor(_Part):
    payload_type: str = ""
    aggregate: bool = False
    start_interval: Count = -1
    num_intervals: Count = -1
    historical: bool = True
    frequency: Count = -1
    repeat: Count = 1


class Event(_Part):
    program_id: str | int = Field("", alias="programID")
    created_date_time: Stamp = None
    modification_date_time: Stamp = None
    priority: int | None = None
    duration: Duration | None = None
    interval_period: Period = Period()
    intervals: tuple[Interval, ...] = ()
    payload_descriptors: tuple[PayloadDescriptor, ...] = ()
    report_descriptors: tuple[ReportDescriptor, ...] = ()

    @property
    def changed_s(self) -> float | None:
        """When the VTN says that it was last changed."""
        text = self.modification_date_time or self.created_date_time
        return None if text is None else seconds_of(text)

    @model_validator(mode="after")
    def _has_a_start(self) -> Self:
        if self.intervals and not (self.interval_period.start or self.intervals[0].interval_period.start):
            raise FieldError("intervalPeriod", "the event or its first interval must have a start")
        return self
