"""The pure core's records as JSON. Fields are named, and left out where they have their default."""

from collections.abc import Iterable
from typing import Any, NamedTuple, TypeVar

from pydantic_core import from_json, to_json

Record = TypeVar("Record", bound=NamedTuple)
PERIODS = {"periods", "drawn", "early", "confirmed", "sent"}  # the fields that hold a list of tuples


def as_fields(record: NamedTuple) -> dict[str, Any]:
    defaults = record._field_defaults
    pairs = zip(record._fields, record, strict=True)
    return {name: value for name, value in pairs if name not in defaults or value != defaults[name]}


def as_text(record: NamedTuple) -> str:
    return to_json(as_fields(record), fallback=dict, inf_nan_mode="constants").decode()


def from_texts(kind: type[Record], texts: Iterable[str]) -> list[Record]:
    """Read many records of one kind, with one call of the parser."""
    found = from_json(f"[{','.join(texts)}]")
    for name in PERIODS.intersection(kind._fields):
        for fields in found:
            if fields.get(name):
                fields[name] = list(map(tuple, fields[name]))
    for fields in found if "wiring" in kind._fields else ():
        fields["wiring"] = tuple(fields.get("wiring", ()))
    return [kind(**fields) for fields in found]  # type: ignore[call-overload]
