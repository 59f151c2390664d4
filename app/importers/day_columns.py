"""Recognise headings that are the steps of a day: `00:15`, `00:00-00:15`, `1`, `HE01`, `H1Q1`."""

import re
from collections import Counter
from itertools import groupby, pairwise
from typing import NamedTuple

from app.importers.decimals import is_number
from app.importers.stamps import DAY_S, parse_stamp

PERIODS_A_DAY = {3600: range(23, 26), 1800: range(46, 51), 900: range(92, 101), 300: range(276, 301)}
MOST_STEPS_ACROSS = 1_000_000  # in a whole file
_FEWEST_CLOCKS = 6
_CLOCK = re.compile(
    r"\D{0,15}?(\d\d?[:h]\d\d(?::00)?(?: ?[ap]m)?|\d\d\.?\d\d|\d\d?(?= ?[-\u2013] ?\d))( ?[-\u2013] ?\d)?.{0,20}", re.I
)
_NUMBER = re.compile(
    r"(?:h[ehr]?|hour(?: ?ending)?|h?ora|heure|stunde|uur|s?p|period[eo]?|int(?:erval)?|q|v|value|[km]?wh?)?"
    r"[ _.]?(\d{1,3})(?:q([1-4]))?(?: ?[abh*])?(?: ?[(\[].{1,12})?",
    re.IGNORECASE,
)


class DayColumns(NamedTuple):
    first: int
    starts_s: list[int]  # of each column, on the clock from midnight; those of a repeated hour come twice
    step_s: int
    stamps: str | None  # whether a heading is the start or the end of its step, where it could be either


def day_columns(cells: tuple[str, ...], stamps: str | None = None) -> DayColumns | None:
    """Find a run of headings that step through a day."""
    for pattern in (_CLOCK, _NUMBER):
        matches = [(column, pattern.fullmatch(cell)) for column, cell in enumerate(cells)]
        for _, group in groupby(matches, key=lambda pair: bool(pair[1])):
            columns, run = zip(*group, strict=True)
            if run[0] and len(run) >= _FEWEST_CLOCKS:
                found = _clocks(columns[0], run, stamps) if pattern is _CLOCK else _numbers(columns[0], run)
                if found:
                    return found
    return None


def _clocks(first: int, run: tuple[re.Match[str], ...], stamps: str | None) -> DayColumns | None:
    parsed = (parse_stamp(re.sub(r"^(\d\d?)(\d\d)?$", lambda m: f"{m[1]}:{m[2] or '00'}", found[1])) for found in run)
    clocks_s = [stamp.clock_s for stamp in parsed if stamp and stamp.clock_s is not None]
    if len(clocks_s) < len(run) or (is_number(run[0][0]) and len(run) < 23):  # `0030` and `00.30` may be values
        return None
    if clocks_s[-1] == 0 and clocks_s[0] < clocks_s[1]:
        clocks_s[-1] = DAY_S
    steps_s = {later - clock_s for clock_s, later in pairwise(sorted(set(clocks_s)))}
    if len(steps_s) != 1 or DAY_S % (step_s := steps_s.pop()) or max(Counter(clocks_s).values()) > 2:
        return None
    stamps = None if run[0][2] else stamps or ("end" if DAY_S in clocks_s and 0 not in clocks_s else "start")
    return DayColumns(first, [clock_s - step_s * (stamps == "end") for clock_s in clocks_s], step_s, stamps)


def _numbers(first: int, run: tuple[re.Match[str], ...]) -> DayColumns | None:
    numbers = [int(found[1]) * 4 - 4 + int(found[2]) if found[2] else int(found[1]) for found in run]
    count = len(set(numbers))
    step_s = next((step_s for step_s, counts in PERIODS_A_DAY.items() if count in counts), None)
    if step_s is None or numbers[0] > 1 or set(numbers) != set(range(numbers[0], numbers[0] + count)):
        return None
    return DayColumns(first, [(number - numbers[0]) * step_s for number in numbers], step_s, None)
