"""The field types that documents are made of, each with its limits, and the parsing of documents."""

import json
import re
import time
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import cache
from typing import Annotated, Any, Literal, TypeVar
from zoneinfo import available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationError,
    WithJsonSchema,
)

from app.errors import Fault, RefusalError
from app.scheduling.domain.objectives import OBJECTIVES
from app.scheduling.solvers import SOLVERS

RFC_3339 = re.compile(r"\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d(:\d\d(\.\d+)?)?([Zz]|[+-]\d\d:\d\d)")
SLOT_MINUTES = [minutes for minutes in range(1, 61) if 60 % minutes == 0]
LAST_SECOND = 7_258_118_400  # 2200-01-01


class Document(BaseModel):
    model_config = ConfigDict(
        extra="forbid", strict=True, frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


def stamp(seconds: float) -> str:
    """Format Unix seconds as an RFC 3339 time in UTC."""
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(int(seconds)))


def seconds_of(text: object) -> float:
    """Parse an RFC 3339 time into Unix seconds."""
    if not isinstance(text, str) or not RFC_3339.fullmatch(text):
        raise ValueError("must be a time with an offset, such as 2026-01-14T17:00:00Z or 2026-01-14T18:00:00+01:00")
    seconds = datetime.fromisoformat(text.upper()).timestamp()
    if not 0 <= seconds < LAST_SECOND:
        raise ValueError("must be between the years 1970 and 2199")
    return seconds


def _printable(text: str) -> str:
    if re.search(r"[\x00-\x1f\x7f\ud800-\udfff]", text):
        raise ValueError("must not hold control characters")
    return text


@cache
def _zones() -> set[str]:
    return available_timezones()


def known_zone(name: str) -> str:
    if name not in _zones():
        raise ValueError("must be an IANA time zone, such as Europe/Oslo")
    return name


def _whole(number: object) -> object:
    return int(number) if isinstance(number, float) and number.is_integer() else number


def _divides_an_hour(minutes: int) -> int:
    if minutes not in SLOT_MINUTES:
        raise ValueError(f"must divide an hour: one of {', '.join(map(str, SLOT_MINUTES))}")
    return minutes


def _one_of(names: Mapping[str, object]) -> tuple[AfterValidator, WithJsonSchema]:
    def known(name: str) -> str:
        if name not in names:
            raise ValueError(f"must be one of {', '.join(names)}")
        return name

    return AfterValidator(known), WithJsonSchema({"type": "string", "enum": list(names)})


def _distinct_phases(wiring: list[str]) -> list[str]:
    if len(set(wiring)) < len(wiring):
        raise ValueError("must not name a phase twice")
    if len(wiring) > 1 and any("-" in terminal for terminal in wiring):
        raise ValueError('a charger between two phases has one entry, such as ["L1-L2"]')
    return wiring


_TIME = WithJsonSchema({"type": "string", "format": "date-time"})
Instant = Annotated[float, BeforeValidator(seconds_of), PlainSerializer(stamp, when_used="json"), _TIME]  # Unix seconds
Stamp = Annotated[str, _TIME]
Name = Annotated[str, Field(min_length=1, max_length=128), AfterValidator(_printable)]
Zone = Annotated[str, AfterValidator(known_zone)]
ClockTime = Annotated[str, Field(pattern=r"^(([01][0-9]|2[0-3]):[0-5][0-9]|24:00)$")]
Whole = BeforeValidator(_whole)  # JSON does not tell 15 from 15.0
SlotMinutes = Annotated[
    int, Field(json_schema_extra={"enum": [*SLOT_MINUTES]}), AfterValidator(_divides_an_hour), Whole
]
Load = Annotated[float, Field(ge=-1e9, le=1e9)]
Limit = Annotated[float, Field(ge=0, le=1e9)]
Price = Annotated[float, Field(ge=-1e9, le=1e9)]
Power = Annotated[float, Field(ge=0.001, le=1e6)]
Energy = Annotated[float, Field(ge=0, le=1e7)]
Battery = Annotated[float, Field(gt=0, le=1e5)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Efficiency = Annotated[float, Field(ge=0.01, le=1)]
Seed = Annotated[int, Field(ge=0, le=2**63 - 1), Whole]
Voltage = Annotated[float, Field(ge=50, le=1500)]
Priority = Annotated[int, Field(ge=-1_000_000, le=1_000_000), Whole]
TimeLimit = Annotated[float, Field(gt=0, le=600)]
Terminal = Literal["L1", "L2", "L3", "L1-L2", "L2-L3", "L3-L1", "L2-L1", "L3-L2", "L1-L3"]
Wiring = Annotated[list[Terminal], Field(min_length=1, max_length=3), AfterValidator(_distinct_phases)]
Currents = Annotated[list[Annotated[float, Field(ge=-1e6, le=1e6)]], Field(min_length=1, max_length=3)]
ObjectiveName = Annotated[str, *_one_of(OBJECTIVES)]
SolverName = Annotated[str, *_one_of(SOLVERS)]
SolverOptions = Annotated[dict[Name, bool | float | Name], Field(max_length=50)]

Parsed = TypeVar("Parsed", bound=BaseModel)


def minute_of(clock_time: str) -> int:
    return int(clock_time[:2]) * 60 + int(clock_time[3:])


def as_text(data: bytes) -> str:
    """Decode JSON that is in UTF-8, or has a byte-order mark or is in UTF-16, as Windows saves it."""
    try:
        return data.decode(json.detect_encoding(data))
    except UnicodeDecodeError as error:
        raise RefusalError("body", f"is not UTF-8 text at byte {error.start}") from None


def parse(model: type[Parsed], data: bytes | str | dict[str, Any]) -> Parsed:
    """Validate JSON text or its parsed form as a document, or raise a refusal that names the fields at fault."""
    data = as_text(data) if isinstance(data, bytes) else data
    try:
        return model.model_validate(data) if isinstance(data, dict) else model.model_validate_json(data)
    except ValidationError as error:
        raise refusal_of(error.errors(include_input=False, include_url=False)) from None


def refusal_of(findings: Sequence[Mapping[str, Any]]) -> RefusalError:
    """Turn pydantic's first findings into a refusal in plain words, with paths such as `sessions[3].departs_at`."""
    first, *more = map(_fault, findings[:10])
    return RefusalError(*first, more=more)


def _fault(error: Mapping[str, Any]) -> Fault:
    cause = error.get("ctx", {}).get("error")
    location = [*error["loc"], cause.field] if isinstance(cause, FieldError) else error["loc"]
    steps = (step for step in location if step not in (ONE, MANY))
    path = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps).lstrip(".")
    plain = {"extra_forbidden": "is not a known field; check its spelling", "missing": "is required"}
    message = plain.get(error["type"], error["msg"].removeprefix("Value error, "))
    return path or "body", message


class FieldError(ValueError):
    """Raised by a check of a whole document, to name the field at fault."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field


ONE, MANY = "one number", "a list"  # the two forms of a series, which are no part of a field's path
