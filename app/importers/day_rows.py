"""Turn a table with a day on each row, and its steps across, into one with a step on each row."""

from dataclasses import replace
from functools import partial

from app.errors import RefusalError
from app.importers.dating import clock_of, read_dates, unreadable, wall_s
from app.importers.day_columns import MOST_STEPS_ACROSS, DayColumns, day_columns
from app.importers.decimals import is_gap, is_number
from app.importers.headings import TIME
from app.importers.intervals import Mark, Timeline
from app.importers.layouts import Layout
from app.importers.options import ReadOptions
from app.importers.report import Report, Skipped, quoted
from app.importers.rows import Row
from app.importers.series_columns import PRICE_KINDS, find_values, rows_of_kind
from app.importers.stamps import DAY_S, parse_counted, parse_stamp
from app.importers.table import Table
from app.importers.time_columns import Times, read_times
from app.importers.units import unit_in
from app.importers.zones import Clock


def read_day_rows(
    table: Table, kind: str, layout: Layout, options: ReadOptions, report: Report
) -> tuple[Table, Timeline] | None:
    """Return the long table, with the values last, and its times. Return None if no steps run across."""
    steps = day_columns(table.headings, options.stamps)
    if steps is None:
        return None
    after = steps.first + len(steps.starts_s)
    beside = [column for column in table.columns if not steps.first <= column < after]
    dates = [c for c in beside if any((stamp := parse_stamp(cell)) and stamp.day for cell in table.sample(c)[:3])]
    dates = dates or [c for c in table.saying(TIME) if c in beside and any(map(parse_counted, table.sample(c)[:3]))]
    if options.time_column is not None:
        dates = table.find_all(options.time_column, "--time-column")
    if dates:
        if any(stamp and stamp.clock_s for stamp in read_times(table, dates[:1]).stamps):
            return None  # the numbers across are not hours, but buses or meters
        report.choices["time_column"] = table.as_option(dates[:1])
        table = rows_of_kind(table, kind, dates[:1], options, report)
        name = "Value"
    else:
        table, name = _row_of_kind(table, steps, kind, options, report)
    if len(table.rows) * len(steps.starts_s) > MOST_STEPS_ACROSS:
        raise RefusalError("file", f"has more than {MOST_STEPS_ACROSS:,} steps; split it, or give --where", "too_large")
    times = read_times(table, dates[:1] or [0])
    order, (times,) = read_dates(table, [times], layout, options, partial(_follow_on, times), report)
    clock = clock_of(table, times, layout, options, report)

    labels = [column for column in beside if column not in dates[:1]]
    rows: list[Row] = []
    marks = []
    for index, row in enumerate(table.rows):
        if (day_s := wall_s(times, index, order)) is None:
            if any(map(is_number, row.cells[steps.first :])):
                report.skipped.append(Skipped(row.line, str(unreadable(times, index, "date"))))
            continue
        cells = row.cells[steps.first : after if after < len(table.headings) else None]
        label = tuple(row.cells[column] if column < len(row.cells) else "" for column in labels)
        for at_s, cell in _placed(row.line, cells, day_s, steps, clock):
            marks.append(Mark(len(rows), at_s, at_s + steps.step_s))
            rows.append(Row(row.line, (*label, cell)))

    report.notes.extend([f"Each row is a day, in steps of {steps.step_s // 60} minutes.", *sorted(clock.remarks)])
    report.choices.update({"stamps": steps.stamps} if steps.stamps else {})
    near = (table.headings[column] for column in (steps.first, *dates[:1], *table.saying("total|sum")))
    unit = next((text for text in near if unit_in(text)), "")
    # Without a unit, such a file is as likely to hold each step's energy as its power.
    name += " (energy or power)" * (not unit and kind not in PRICE_KINDS and steps.step_s != 3600)
    headings = (*(table.headings[column] for column in labels), f"{name} {unit}".strip())
    return replace(table, headings=headings, rows=rows), Timeline(marks, {}, False, clock)


def _follow_on(times: Times, order: str) -> bool:
    """Whether some day follows another. Twelve rows may as well be a typical day of each month."""
    days_s = {wall_s(times, row, order) for row in range(len(times.stamps))}
    return len(days_s) != 12 and any(day_s and day_s + DAY_S in days_s for day_s in days_s)


def _row_of_kind(table: Table, steps: DayColumns, kind: str, options: ReadOptions, report: Report) -> tuple[Table, str]:
    """Choose among rows that each hold a quantity for the day in the title. Put that date in place of its name."""
    days = {
        cell
        for cell in table.title.replace("\n", "\t").split("\t")
        if (s := parse_stamp(cell)) and s.day and not s.clock_s
    }
    days = {options.first_date} if options.first_date and len(days) != 1 else days
    if len(days) != 1 or not steps.first:
        raise RefusalError("--first-date", "the steps of a day run across, but no date and name stand by them; give it")
    rows = [row for row in table.rows[:100] if len(row.cells) > steps.first]
    names = tuple(" ".join(row.cells[: steps.first]).strip() for row in rows)
    across = range(steps.first, len(table.headings))
    turned = Table(names, [Row(0, tuple("".join(row.cells[c : c + 1]) for row in rows)) for c in across])
    chosen, *more = find_values(turned, kind, set(), options)
    if more:
        raise RefusalError("--value-column", f"name one of {turned.names(turned.columns)}")
    report.choices["value_column"] = turned.as_option([chosen])
    return replace(table, rows=[Row(rows[chosen].line, (days.pop(), *rows[chosen].cells[1:]))]), names[chosen]


def _placed(line: int, cells: tuple[str, ...], day_s: int, steps: DayColumns, clock: Clock) -> list[tuple[int, str]]:
    """Give each of a day's cells its start.

    When the clock changes, a row with as many values as the day has steps counts real time from midnight.
    Any other row follows its headings, and may leave the hour that the clock skips empty or zero.
    """
    first, last = (clock.instants(day_s + shift_s, "", closing=True) for shift_s in (0, DAY_S))
    starts_s = range(first[0], last[-1], steps.step_s) if first and last else range(0)
    filled = max((place for place, cell in enumerate(cells, start=1) if not is_gap(cell)), default=0)
    is_plain = steps.starts_s == [place * steps.step_s for place in range(len(steps.starts_s))]
    if is_plain and filled == len(starts_s):
        return list(zip(starts_s, cells, strict=False))
    placed, seen = [], set()
    for place in range(max(filled, len(steps.starts_s))):
        cell = cells[place] if place < len(cells) else ""
        clock_s = steps.starts_s[place] if place < len(steps.starts_s) else DAY_S
        instants = clock.instants(day_s + clock_s, "")[clock_s in seen :] if clock_s < DAY_S else ()
        seen.add(clock_s)
        if instants:
            placed.append((instants[0], cell))
        elif not is_gap(cell) and cell.strip("0.,"):
            raise RefusalError(
                f"line {line}",
                f"that day has {len(starts_s)} steps in {clock.zone}, and none for {quoted(cell)} in column "
                f"{steps.first + place + 1}; check --timezone, or give an offset such as +01:00 if the clock is fixed",
            )
    return placed
