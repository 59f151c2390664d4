"""OCPP-J frames, and lenient readers for their fields. Only the fields that are used are looked at."""

import json
import math
import re
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple
from zoneinfo import ZoneInfo

from app.documents.fields import LAST_SECOND

Version = Literal["1.6", "2.0.1"]
Payload = dict[str, Any]
CALL, RESULT, ERROR = 2, 3, 4
MOST_CHARACTERS = 65_536
MOST_CONNECTORS = 64


class Frame(NamedTuple):
    kind: int
    id: str | int
    action: str  # or an error's code
    payload: Payload | None  # None where it is malformed


def parse_frame(text: str) -> Frame | None:
    """Read a frame; None for one that cannot even be answered."""
    if len(text) > MOST_CHARACTERS:
        found = re.match(r'\s*\[\s*2\s*,\s*"([^"\\]{1,100})"', text)
        return Frame(CALL, found[1], "", None) if found else None
    try:
        parts = json.loads(text, strict=False)
    except (ValueError, RecursionError):
        return None
    if not isinstance(parts, list) or len(parts) < 2 or type(parts[1]) not in (str, int):
        return None
    kind, rest = whole(parts[0]), [*parts[2:], None, None]
    if kind == RESULT:
        return Frame(RESULT, parts[1], "", fields(rest[0]))
    payload = {} if rest[1] is None and len(parts) > 2 else rest[1] if isinstance(rest[1], dict) else None
    return Frame(kind, parts[1], words(rest[0]) or "", payload) if kind in (CALL, ERROR) else None


def write_frame(*parts: object) -> str:
    return json.dumps(parts, separators=(",", ":"))


def fields(value: object) -> Payload:
    return value if isinstance(value, dict) else {}


def items(value: object) -> list[Payload]:
    """The objects of a list, or the one object that stands in its place."""
    return [each for each in (value if isinstance(value, list) else [value]) if isinstance(each, dict)]


def number(value: object) -> float | None:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        return None
    try:
        read = float(value.replace(",", ".") if isinstance(value, str) else value)
    except (ValueError, OverflowError):
        return None
    return read if math.isfinite(read) and abs(read) < 1e19 else None


def whole(value: object) -> int | None:
    return value if type(value) is int else None if (read := number(value)) is None else int(read)


def connector_of(value: object) -> int | None:
    """A connector's number; None for the charger itself, or for nonsense."""
    return read if (read := whole(value)) is not None and 1 <= read <= MOST_CONNECTORS else None


def words(value: object, most: int = 128) -> str | None:
    """Text that is fit to store, from text or a number."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        return None
    return re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]", "", str(value)).strip()[:most] or None


def instant(value: object, now_s: int, zone: str) -> float | None:
    """A time in Unix seconds. One without an offset is UTC or the area's local time, whichever is nearer to now."""
    try:
        read = datetime.fromisoformat(str(value).strip().upper())
        guesses = [read] if read.tzinfo else [read.replace(tzinfo=UTC), read.replace(tzinfo=ZoneInfo(zone))]
        at_s = min((guess.timestamp() for guess in guesses), key=lambda guess_s: abs(guess_s - now_s))
    except (ValueError, OverflowError):
        return None
    return min(max(at_s, 0), LAST_SECOND - 1)
