"""Work out the interval of real time that each row of a series covers."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC
from itertools import pairwise
from typing import NamedTuple

from app.errors import RefusalError
from app.importers.dating import clock_of, read_dates, skipped_hour_error, unreadable, wall_s
from app.importers.day_columns import PERIODS_A_DAY
from app.importers.headings import says
from app.importers.layouts import Layout
from app.importers.options import ReadOptions
from app.importers.report import Report, UnusableRowError, quoted
from app.importers.series_columns import TimeColumns
from app.importers.stamps import DAY_S, Day, Stamp
from app.importers.table import Table
from app.importers.time_columns import Times, read_times
from app.importers.zones import Clock


class Mark(NamedTuple):
    """A row's stamp in Unix seconds, with the end of its interval if the row gives that too."""

    row: int
    at_s: int
    end_s: int | None


@dataclass(frozen=True)
class Timeline:
    """The times of a series' rows, and the rows whose time is unusable."""

    marks: list[Mark]
    faults: dict[int, str]  # by row
    closing: bool  # the stamps end their intervals
    clock: Clock
    is_typical_day: bool = False  # times of day alone: the marks count from midnight


def read_timeline(table: Table, columns: TimeColumns, layout: Layout, options: ReadOptions, report: Report) -> Timeline:
    times = read_times(table, columns.time)
    ends = read_times(table, columns.end, closing=True) if columns.end else None
    real_clock = clock = clock_of(table, times, layout, options, report)
    end_clock = clock_of(table, ends, layout, options, report, clock) if ends else clock
    is_typical_day = any(times.stamps) and not any(stamp and stamp.day for stamp in times.stamps)
    if is_typical_day:
        times = Times(times.heading, times.texts, [s and Stamp(Day(2001, 1, 1), s.clock_s) for s in times.stamps])
        clock = end_clock = Clock(UTC, None)
    order, dated = read_dates(
        table, [times, ends] if ends else [times], layout, options, lambda order: _runs_on(times, ends, order), report
    )
    times, ends = dated[0], ends and dated[1]
    walls_s = [wall_s(times, row, order) for row in range(len(table.rows))]
    faults = {row: str(unreadable(times, row, "time")) for row, at_s in enumerate(walls_s) if at_s is None}
    rows = _oldest_first({row: at_s for row, at_s in enumerate(walls_s) if at_s is not None})

    closing = False
    if columns.counter is not None:
        marks = list(_counted(table, columns.counter, rows, clock, options, faults))
    elif ends is None and _is_daily(rows) and options.step_minutes is None and options.stamps != "end":
        marks = [
            Mark(mark.row, mark.at_s, _end_s(mark, rows[mark.row] + DAY_S, _label(times, mark.row), clock))
            for mark in _placed(times, rows, clock, False, faults)
        ]
    else:
        closing = ends is None and _stamps_close(times, rows, columns, layout, options)
        marks = list(_placed(times, rows, clock, closing, faults))
        if ends is not None:
            marks = list(_ended(marks, rows, times, ends, order, end_clock, faults))
        else:
            side = report.choices["stamps"] = "end" if closing else "start"
            report.notes.append(f"Each stamp is the {side} of its interval; --stamps overrides that.")
    report.notes.extend(sorted(real_clock.remarks))
    return Timeline(marks, faults, closing, real_clock, is_typical_day)


def _runs_on(times: Times, ends: Times | None, order: str) -> bool:
    """Whether the rows pass from one day to the next. Read in the wrong order they jump a month instead."""
    walls_s = {wall_s(column, row, order) for column in (times, ends) if column for row in range(len(times.stamps))}
    days = sorted({at_s // DAY_S for at_s in walls_s if at_s is not None})
    # The 1st of each month looks just like the first days of January, unless there are times within the days.
    within_days = any(at_s and at_s % DAY_S for at_s in walls_s) or len(days) > 12
    return within_days and any(later - day == 1 for day, later in pairwise(days))


def _oldest_first(rows: dict[int, int]) -> dict[int, int]:
    trend = sum((later > at_s) - (later < at_s) for at_s, later in pairwise(rows.values()))
    return dict(reversed(rows.items())) if trend < 0 else rows


def _is_daily(rows: dict[int, int]) -> bool:
    days_s = set(rows.values())
    return not any(at_s % DAY_S for at_s in days_s) and any(at_s + DAY_S in days_s for at_s in days_s)


def _label(times: Times, row: int) -> str:
    stamp = times.stamps[row]
    return stamp.zone if stamp else ""


def _stamps_close(
    times: Times, rows: dict[int, int], columns: TimeColumns, layout: Layout, options: ReadOptions
) -> bool:
    if (stated := options.stamps or layout.stamps) is not None:
        return stated == "end"
    clocks_s = {stamp.clock_s for stamp in times.stamps if stamp}
    if columns.marks_end or (DAY_S in clocks_s and 0 not in clocks_s):
        return True
    walls_s = list(rows.values())
    if len(walls_s) > 2 and not says(times.heading, "start|begin|from") and walls_s[-1] % DAY_S == 0:
        step_s = walls_s[1] - walls_s[0]
        if walls_s[0] % DAY_S == step_s != 0:
            raise RefusalError(
                "--stamps",
                "the times run from one step after midnight up to midnight, so each may be the end of its interval; "
                "give --stamps end or --stamps start",
            )
    return False


def _placed(times: Times, rows: dict[int, int], clock: Clock, closing: bool, faults: dict[int, str]) -> Iterator[Mark]:
    """Convert rows' clock times to Unix seconds. In a repeated hour, take the first reading after the row before."""
    previous_s = 0
    used: set[int] = set()
    for (row, at_s), next_s in zip(rows.items(), [*list(rows.values())[1:], None], strict=False):
        try:
            instants = clock.instants(at_s, _label(times, row), closing)
            if not instants:
                raise skipped_hour_error(times, row)
        except UnusableRowError as fault:
            faults[row] = str(fault)
            continue
        if len(instants) > 1:
            unused = [instant for instant in instants if instant not in used] or [instants[-1]]
            # Sorting by the clock puts both passes of each stamp side by side, the first one first.
            later = [instant for instant in unused if instant > previous_s or next_s == at_s]
            instants = tuple(later or unused)
            used.add(instants[0])
        previous_s = instants[0]
        yield Mark(row, instants[0], None)


def _ended(
    marks: list[Mark], rows: dict[int, int], times: Times, ends: Times, order: str, clock: Clock, faults: dict[int, str]
) -> Iterator[Mark]:
    for mark in marks:
        stamp, end_wall_s = ends.stamps[mark.row], wall_s(ends, mark.row, order)
        if stamp and stamp.day is None and stamp.clock_s is not None:
            # Equal times are a whole day, or the first pass of a repeated hour.
            end_wall_s = rows[mark.row] + (stamp.clock_s - rows[mark.row]) % DAY_S
        try:
            if stamp is None or end_wall_s is None:
                raise unreadable(ends, mark.row, "end time")
            if end_wall_s % 60 == 59 or end_wall_s % 900 == 840:  # the last second or minute within the interval
                end_wall_s += -end_wall_s % 60 or 60
            label = stamp.zone or ("" if clock.zone else _label(times, mark.row))
            end_s = _end_s(mark, end_wall_s, label, clock)
            if end_s is None and stamp.day is None:
                end_s = _end_s(mark, end_wall_s + DAY_S, label, clock)
            if end_s is None:
                raise UnusableRowError(f"the end {quoted(ends.texts[mark.row])} is not after the start")
            yield Mark(mark.row, mark.at_s, end_s)
        except UnusableRowError as fault:
            faults[mark.row] = str(fault)


def _end_s(mark: Mark, end_wall_s: int, label: str, clock: Clock) -> int | None:
    return next((end_s for end_s in clock.instants(end_wall_s, label, closing=True) if end_s > mark.at_s), None)


def _counted(
    table: Table, column: int, rows: dict[int, int], clock: Clock, options: ReadOptions, faults: dict[int, str]
) -> Iterator[Mark]:
    """Convert a column of hour or period numbers, beside a date, to intervals.

    Hours from 0 are the clock's. Hours and periods from 1 count real time from midnight, as markets do.
    """
    heading, cells = table.headings[column], table.cells(column)
    numbers = {row: int(cells[row]) for row in rows if cells[row].isdecimal() and len(cells[row]) < 5}
    faults.update({row: f"{quoted(cells[row])} is not an hour or a period" for row in rows if row not in numbers})
    step_s = _period_s(heading, max(numbers.values(), default=0), options)
    from_zero = 0 in numbers.values()
    if not from_zero and step_s == 3600 and max(numbers.values(), default=24) < 24 and not says(heading, "period|end"):
        if options.stamps is None:
            raise RefusalError("--stamps", f"hour 1 under {quoted(heading)} may start or end at 01:00; say which")
        from_zero = options.stamps == "start"
    if from_zero:
        times = Times(heading, cells, [None] * len(cells))
        walls_s = _oldest_first({row: rows[row] + number * step_s for row, number in numbers.items()})
        yield from (Mark(m.row, m.at_s, m.at_s + step_s) for m in _placed(times, walls_s, clock, False, faults))
        return
    for row, number in numbers.items():
        day_s, next_day_s = (clock.instants(rows[row] + shift_s, "", closing=True) for shift_s in (0, DAY_S))
        if not day_s or not next_day_s or day_s[0] + number * step_s > next_day_s[-1]:
            raise RefusalError(
                f"line {table.rows[row].line}",
                f"that day has no period {number} of {step_s // 60} minutes; check --timezone and --step-minutes",
            )
        yield Mark(row, day_s[0] + (number - 1) * step_s, day_s[0] + number * step_s)


def _period_s(heading: str, highest: int, options: ReadOptions) -> int:
    if options.step_minutes is not None:
        return options.step_minutes * 60
    if not says(heading, "period|interval"):
        return 3600
    if says(heading, "trading|settlement") and highest <= 50:
        return 1800
    for step_s, counts in PERIODS_A_DAY.items():
        if highest in counts:
            return step_s
    raise RefusalError("--step-minutes", f"say how long each {quoted(heading)} lasts")
