"""Parse numbers as files spell them, with decimal and thousands marks, currencies and units."""

import re
from collections.abc import Iterable
from functools import lru_cache

from app.errors import RefusalError
from app.importers.report import UnusableRowError, quoted
from app.importers.units import is_only_a_unit

_GAPS = {
    "",
    "-",
    "--",
    "\u2013",
    "\u2014",
    ".",
    "?",
    "na",
    "n/a",
    "n/e",
    "n.a.",
    "#n/a",
    "#nv",
    "nan",
    "nat",
    "null",
    "none",
}
_PARTS = re.compile(
    r"(-?)([€$£¥]|[A-Z]{3} |kr\.? )? ?([-+]?)([.,]?\d(?:[\d.,'\u2019 ]*\d)?\.?)([eE][-+]?\d{1,3})? ?(\D*)"
)
_SPELLINGS = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:[{thousands}'\u2019 ]\d{{3}})+)(?:[{mark}]\d*)?")
    for mark, thousands in ((".", ","), (",", "."))
}
_LARGEST = 1e12


def is_gap(text: str) -> bool:
    return text.lower() in _GAPS


def is_number(text: str) -> bool:
    return bool(_readings(text)[0])


def exact(number: float) -> str:
    """Spell a number from a workbook or JSON so that its point cannot be read as a thousands mark."""
    return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(number).removesuffix(".0"))


def marks_shown(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks of the numbers that can be read in only one way."""
    return {next(iter(readings)) for cell in cells if len(readings := _readings(cell)[0]) == 1}


def parse_number(text: str, mark: str | None, line: int, strict: bool = False) -> tuple[float, str]:
    """Parse a number and any unit beside it.

    `mark` decides how `1,234` is read. When `strict`, the other mark is never taken.
    """
    readings, unit = _readings(text)
    if mark in readings:
        return readings[mark], unit
    if not readings or strict:
        raise UnusableRowError(f"{quoted(text)} is not a number" + (" with that decimal mark" if readings else ""))
    values = sorted(set(readings.values()), key=abs)
    if len(values) > 1:
        raise RefusalError(
            f"line {line}",
            f"{quoted(text)} may be {values[0]:g} or {values[1]:g}; give --decimal point or --decimal comma",
        )
    return values[0], unit


@lru_cache(maxsize=4096)
def _readings(text: str) -> tuple[dict[str, float], str]:
    """Return the value under each decimal mark that fits, and the unit."""
    if text.startswith("(") and text.endswith(")"):  # accountants' minus
        text = "-" + text[1:-1]
    found = _PARTS.fullmatch(text.replace("\u2212", "-").replace("\u2013", "-")) if len(text) < 60 else None
    if found is None:
        return {}, ""
    minus, currency, sign, digits, exponent, after = found.groups("")
    if after == "-" and not (minus or sign):
        minus, after = "-", ""
    unit = f"{currency} {after}".strip()
    if (minus and sign) or (unit and not is_only_a_unit(unit)):
        return {}, ""
    readings = {}
    for mark, spelling in _SPELLINGS.items():
        if spelling.fullmatch(digits):
            whole, _, fraction = digits.partition(mark)
            value = float(f"{minus}{sign}0{''.join(filter(str.isdecimal, whole))}.{fraction}0{exponent}")
            if abs(value) < _LARGEST:
                readings[mark] = value + 0.0  # no negative zero
    return readings, unit
