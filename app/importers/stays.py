"""Read when each session of a file began and ended."""

import re
from dataclasses import dataclass
from functools import partial

from app.errors import RefusalError
from app.importers.dating import clock_of, read_dates, skipped_hour_error, unreadable, wall_s
from app.importers.decimals import is_gap
from app.importers.layouts import Layout
from app.importers.options import ReadOptions
from app.importers.quantities import read_numbers
from app.importers.report import Report, UnusableRowError, quoted
from app.importers.session_columns import SessionColumns
from app.importers.stamps import DAY_S
from app.importers.table import Table
from app.importers.time_columns import Times, read_times
from app.importers.units import seconds_in
from app.importers.zones import Clock

_LONGEST_STAY_S = 366 * DAY_S
_ELAPSED = re.compile(r"(?:(\d{1,3})(?: ?d(?:ays?)?,? |\.(?=.*:.*:)))?(\d{1,4}):([0-5]\d)(?::([0-5]\d)(?:\.\d+)?)?")
_WORDED = re.compile(  # `1h 30min`, or ISO 8601's `PT1H30M`
    r"P?(?:(\d{1,3}) ?d[a-z]* ?)?T?(?:(\d{1,4}) ?h[a-z]* ?)?(?:(\d{1,6}) ?m[a-z]* ?)?(?:(\d{1,8}) ?s[a-z]*)?",
    re.IGNORECASE,
)

Stay = tuple[int, int]


@dataclass(frozen=True)
class _Side:
    times: Times
    clock: Clock
    what: str


def read_stays(table: Table, columns: SessionColumns, options: ReadOptions, report: Report) -> list[Stay | str]:
    """Return for each row its plug-in and plug-out in Unix seconds, or the reason why it has none."""
    starts = read_times(table, columns.start)
    ends = read_times(table, columns.end, closing=True) if columns.end else None
    order, dated = read_dates(
        table, [starts, ends] if ends else [starts], Layout(), options, partial(_stays_are_short, starts, ends), report
    )
    starts, ends = dated[0], ends and dated[1]
    opening = _Side(starts, clock_of(table, starts, Layout(), options, report), "plug-in time")
    closing = (
        _Side(ends, clock_of(table, ends, Layout(), options, report, opening.clock), "plug-out time") if ends else None
    )
    durations = [] if columns.duration is None else _durations_s(table, columns.duration, options)

    stays: list[Stay | str] = []
    doubtful = []
    for index, row in enumerate(table.rows):
        try:
            start_wall_s = wall_s(starts, index, order)
            ins = _instants(opening, index, start_wall_s)
            if closing is not None:
                outs = _instants(closing, index, _end_wall_s(closing.times, index, order, start_wall_s))
            elif isinstance(duration_s := durations[index], str):
                raise UnusableRowError(duration_s)
            else:
                outs = (ins[0] + duration_s,)
            stays.append(_stay(ins[0], outs))
            if len(ins) + len(outs) > 2:
                doubtful.append(row.line)
        except UnusableRowError as fault:
            stays.append(str(fault))

    report.notes.extend(sorted(opening.clock.remarks))
    if ends and any(stamp and stamp.day is None for stamp in ends.stamps):
        report.notes.append("Plug-out times have no date, so each stay is taken to last less than a day.")
    if doubtful:
        report.notes.append(
            f"{len(doubtful)} session(s), first on line {doubtful[0]}, start or end in an hour that the clock repeats; "
            "the earliest reading that fits is taken."
        )
    return stays


def _instants(side: _Side, index: int, at_s: int | None) -> tuple[int, ...]:
    stamp = side.times.stamps[index]
    if at_s is None or stamp is None or stamp.clock_s is None:
        raise unreadable(side.times, index, side.what)
    instants = side.clock.instants(at_s, stamp.zone)
    if not instants:
        raise skipped_hour_error(side.times, index)
    return instants


def _end_wall_s(ends: Times, index: int, order: str, start_wall_s: int | None) -> int | None:
    stamp = ends.stamps[index]
    if stamp and stamp.day is None and stamp.clock_s is not None and start_wall_s is not None:
        return start_wall_s + (stamp.clock_s - start_wall_s) % DAY_S
    return wall_s(ends, index, order)


def _stay(start_s: int, ends_s: tuple[int, ...]) -> Stay:
    for end_s in ends_s:
        if end_s - start_s > _LONGEST_STAY_S:
            raise UnusableRowError("the stay lasts more than a year")
        if end_s > start_s:
            return start_s, end_s
    raise UnusableRowError("the plug-out time is not after the plug-in time")


def _stays_are_short(starts: Times, ends: Times | None, order: str) -> bool:
    """Whether every stay lasts under two weeks in this date order.

    Read in the wrong order, a stay over midnight lasts a month or runs backwards.
    """
    if ends is None:
        return True
    pairs = ((wall_s(starts, index, order), wall_s(ends, index, order)) for index in range(len(starts.stamps)))
    return all(abs(end_s - start_s) < 14 * DAY_S for start_s, end_s in pairs if start_s and end_s)


def _durations_s(table: Table, column: int, options: ReadOptions) -> list[int | str]:
    heading = table.headings[column]
    unit_s = seconds_in(heading if options.duration_unit is None else options.duration_unit)
    numbers = read_numbers(table, column, options).values
    durations: list[int | str] = []
    for cell, number in zip(table.cells(column), numbers, strict=True):
        if is_gap(cell):
            durations.append("has no duration")
        elif found := _ELAPSED.fullmatch(cell) or _WORDED.fullmatch(cell):
            days, hours, minutes, seconds = (int(part or 0) for part in found.groups())
            durations.append(((days * 24 + hours) * 60 + minutes) * 60 + seconds)
        elif number is None:
            durations.append(f"the duration {quoted(cell)} is not a length of time")
        elif unit_s is None:
            raise RefusalError("--duration-unit", f"say whether {quoted(heading)} is in hours, minutes or seconds")
        else:
            durations.append(round(number * unit_s))
    return durations
