"""Parse dates and times as files spell them. `dating.py` then finds their date order and their zone."""

import re
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from app.importers.headings import plain

DAY_S = 86_400
EPOCH = date(1970, 1, 1)
YEARS = range(1971, 2200)  # 1970, 1900 and 9999 are what exports write for "unknown"


class Day(NamedTuple):
    """A date as it is written, whose order may still be unknown.

    `01/02/24` is (1, 2, 24) with mark `/`. With no mark the order is known: year, month, day.
    """

    first: int
    second: int
    third: int
    mark: str = ""

    def swapped(self) -> "Day":
        """Exchange day and month, where both could be either."""
        if self.mark:
            return self._replace(first=self.second, second=self.first) if max(self[:2]) <= 12 else self
        return self._replace(second=self.third, third=self.second) if self.third <= 12 else self


class Stamp(NamedTuple):
    day: Day | None
    clock_s: int | None
    zone: str = ""


_MONTHS = {
    name: number
    for number, names in enumerate(
        [
            "jan january januar januari janv janvier ene enero",
            "feb february februar februari fev fevr fevrier febrero",
            "mar march marz mrz mars marts maart mrt marzo",
            "apr april avr avril abr abril",
            "may mai maj mei mayo",
            "jun june juni juin junio",
            "jul july juli juil juillet julio",
            "aug august augusti augustus aout ago agosto",
            "sep sept september septembre septiembre",
            "oct october okt oktober octobre octubre",
            "nov november novembre noviembre",
            "dec december dez dezember des desember decembre dic diciembre",
        ],
        start=1,
    )
    for name in names.split()
}
_NAME = r"[^\W\d_]{3,10}"
_DATE = re.compile(
    rf"""(?:[^\W\d_]{{2,10}}\.?,?\ )??(?:
      (?P<y1>\d{{4}})[-/.年]\ ?(?P<m1>\d\d?)[-/.月]\ ?(?P<d1>\d\d?)[.日]?
    | (?P<a>\d\d?)(?P<mark>[-/.])\ ?(?P<b>\d\d?)(?P=mark)\ ?(?P<c>\d{{4}}|\d\d)\.?
    | (?P<d2>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<m2>{_NAME})\.?,?[-/ ]?(?P<y2>\d{{4}}|\d\d)
    | (?P<m3>{_NAME})\.?[- ](?P<d3>\d\d?)(?:st|nd|rd|th)?,?[- ](?P<y3>\d{{4}})
    | (?P<y4>\d{{4}})[-/ ](?P<m4>{_NAME})[-/ ](?P<d4>\d\d?)
    )(?!\d)""",
    re.VERBOSE,
)
_COMPACT = re.compile(r"((?:19|20|21)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:[T _:]?(\d\d):?(\d\d)(?::?(\d\d))?(.*))?")
_CLOCK = re.compile(
    r"""(?:T|[,_:-]?\ ?(?:at\ |um\ |kl\.?\ ?|-\ )?)
    (\d\d?)(?:[:.h](\d\d)(?:[:.](\d\d)(?:[.,]\d+)?)?|(?=\ ?[ap]\.?m))
    \ ?(?:([ap])\.?m\b\.?|Uhr)?
    \ ?(?:(Z|(?:UTC|GMT)?\ ?[+-]\d\d?(?::?\d\d)?)(?:\ ?[(\[][\w /]+[)\]]|\ [A-Z]{3,4})?
         |\(?([A-Z]{2,5}|[A-Z]+/[\w/+-]+)\)?)?""",
    re.VERBOSE | re.IGNORECASE,
)
_RANGE = re.compile(r" (?:-|to|bis) | ?[\u2013\u2014] ?|/(?=\d{4}-\d\d-\d\dT)")
_TIGHT_RANGE = re.compile(r"((?:.* )?\d\d?:\d\d)-(\d\d?:\d\d)")
_HOUR_RANGE = re.compile(r"(\d\d?) ?[-\u2013] ?(\d\d?)")
_NUMBER = re.compile(r"\d{1,13}(?:[.,]\d+)?")


def parse_stamp(text: str) -> Stamp | None:
    """Parse a date, a time of day, or both."""
    if len(text) > 80:
        return None
    found = _DATE.match(text)
    if found is None:
        compact = _COMPACT.fullmatch(text)
        if compact is None:
            return _clock(text) if text[:1].isdecimal() else None
        year, month, day_of_month, hour, minute, second, zone = compact.groups()
        return parse_stamp(f"{year}-{month}-{day_of_month}" + (f" {hour}:{minute}:{second or '00'}{zone}" * bool(hour)))
    day, rest = _day(found[0]), text[found.end() :]
    if day is None:
        return None
    if not rest:
        return Stamp(day, None)
    clock = _clock(rest)
    return clock and Stamp(day, clock.clock_s, clock.zone)


def parse_counted(text: str) -> Stamp | None:
    """Parse a spreadsheet's day number, or Unix seconds or milliseconds. Only for a column known to hold times."""
    if not _NUMBER.fullmatch(text):
        return None
    number = float(text.replace(",", "."))
    if 30_000 <= number < 80_000:
        seconds, zone = round((number - 25_569) * DAY_S), ""
    elif 5e8 <= number < 5e9 or 5e11 <= number < 5e12:
        seconds, zone = int(number if number < 5e9 else number / 1000), "Z"
    else:
        return None
    day = EPOCH + timedelta(days=seconds // DAY_S)
    return Stamp(Day(day.year, day.month, day.day), seconds % DAY_S, zone)


def split_ranges(cells: list[str]) -> tuple[list[str], list[str]] | None:
    """Split a column of `start - end` into its starts and ends, or return None if it is no such column."""
    sample = [cell for cell in cells[:200] if 0 < len(cell) < 160]
    # `2026-01-14 17:00-05:00` is an offset, unless that part changes from row to row as no offset does.
    tight = [found for cell in sample if (found := _TIGHT_RANGE.fullmatch(cell))]
    is_tight = len({found[2] for found in tight}) > 2 or any(" " not in found[1] for found in tight)

    def split(cell: str) -> tuple[str, str]:
        if hours := _HOUR_RANGE.fullmatch(cell):
            return f"{hours[1]}:00", f"{hours[2]}:00"
        if is_tight and (found := _TIGHT_RANGE.fullmatch(cell)):
            return found[1], found[2]
        start, end, *_ = [*_RANGE.split(cell, maxsplit=1), ""]
        return start, end

    def is_range(cell: str) -> bool:
        start, end = map(parse_stamp, split(cell))
        return start is not None and end is not None and (start.clock_s is None) == (end.clock_s is None)

    if 2 * sum(map(is_range, sample)) <= len(sample):
        return None
    halves = [split(cell) for cell in cells]
    return [start for start, _ in halves], [end for _, end in halves]


@lru_cache(maxsize=8192)
def midnight_s(day: Day, order: str) -> int | None:
    """Return the seconds from 1970 to the day's start on a clock that never changes; None for no such day."""
    year, month, day_of_month = day[:3]
    if day.mark and not (order == "ymd" and day.third < 100):
        year = day.third
        month, day_of_month = (day.first, day.second) if order == "mdy" else (day.second, day.first)
    if day.mark:
        year = _full_year(year)
    try:
        return (date(year, month, day_of_month) - EPOCH).days * DAY_S if year in YEARS else None
    except ValueError:
        return None


def _full_year(year: int) -> int:
    return year if year >= 100 else year + (2000 if year < 70 else 1900)


@lru_cache(maxsize=8192)
def _day(text: str) -> Day | None:
    found = _DATE.match(text)
    assert found is not None
    if found["mark"]:
        return Day(int(found["a"]), int(found["b"]), int(found["c"]), found["mark"])
    year, month, day = next((found[f"y{n}"], found[f"m{n}"], found[f"d{n}"]) for n in "1234" if found[f"y{n}"])
    number = int(month) if month.isdecimal() else _MONTHS.get(plain(month).lower())
    return None if number is None else Day(_full_year(int(year)) if len(year) == 2 else int(year), number, int(day))


@lru_cache(maxsize=8192)
def _clock(text: str) -> Stamp | None:
    found = _CLOCK.fullmatch(text)
    if found is None:
        return None
    hour, minute, second = int(found[1]), int(found[2] or 0), int(found[3] or 0)
    if found[4] and hour <= 12:
        hour = hour % 12 + (12 if found[4] in "pP" else 0)
    clock_s = hour * 3600 + minute * 60 + second
    if minute > 59 or second > 59 or clock_s > DAY_S:
        return None
    return Stamp(None, clock_s, found[5] or found[6] or "")
