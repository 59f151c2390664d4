"""Read a series of prices or power, from a file as its publisher or a spreadsheet wrote it."""

import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from app.errors import RefusalError
from app.importers import plausibility
from app.importers.day_rows import read_day_rows
from app.importers.files import blaming_encoding, is_garbled, read_table
from app.importers.intervals import Mark, Timeline, read_timeline
from app.importers.layouts import Layout, layout_of
from app.importers.options import ReadOptions
from app.importers.quantities import Numbers, read_numbers, stated_unit
from app.importers.report import Report, Skipped, nothing_usable, quoted
from app.importers.series_columns import KINDS, PRICE_KINDS, find_time_columns, find_values, rows_of_kind
from app.importers.series_units import to_kw, to_price_per_kwh
from app.importers.steps import drop_repeated_stamps, lay_out, spans_s
from app.importers.table import Table
from app.importers.typical_day import lay_over_days
from app.importers.units import unit_in


@dataclass(frozen=True)
class SeriesFile:
    start_s: int
    step_s: int  # whole minutes
    values: NDArray[np.float64]  # kW or a price per kWh; NaN is a gap
    skipped: list[Skipped]
    notes: list[str]
    choices: dict[str, str] = field(default_factory=dict)
    headings: tuple[str, ...] = ()


def read_series(data: bytes, kind: str, options: ReadOptions, limit_kw: float | None = None) -> SeriesFile:
    """Read a file. With the limit of the area that it is for, a power far above that is refused."""
    if kind not in KINDS:
        raise RefusalError("--kind", f"must be one of {', '.join(KINDS)}, not {quoted(kind)}")
    table = read_table(data, options, report := Report())
    headings, layout = table.headings, layout_of(table)
    with blaming_encoding(table, report):
        table, timeline, columns = _long_table(table, kind, layout, options, report)
        parts = [read_numbers(table, column, options) for column in columns]
        marks = _usable_marks(table, timeline, parts, options, report)
        starts_s, lengths_s = spans_s(table, marks, timeline.closing, options.step_minutes)
        values = np.zeros(len(marks))
        for column, part in zip(columns, parts, strict=True):
            numbers = Numbers([part.values[mark.row] for mark in marks], [part.units[mark.row] for mark in marks], {})
            stated = table.headings[column] if options.unit else stated_unit(table, column, layout)
            if kind in PRICE_KINDS:
                scaled = to_price_per_kwh(numbers, stated, options.unit, report)
            else:
                scaled = to_kw(numbers, lengths_s, stated, options.unit, report)
            stated = f"{stated} {next(filter(None, numbers.units), '')}".strip()
            raw = np.array(numbers.values, np.float64)
            if options.value_column is None and not unit_in(stated):
                plausibility.check_not_a_count(raw, table.headings[column])
            if options.unit is None:
                if is_garbled(stated, report) and not unit_in(stated) and re.search(r"[(\[,]", stated):
                    raise RefusalError("--unit", f"{quoted(stated)} may hide a unit")
                if kind in PRICE_KINDS:
                    zone = str(timeline.clock.zone or timeline.clock.given)
                    plausibility.check_price_level(scaled, stated, table, zone)
                else:
                    plausibility.check_not_a_register(raw, stated)
                    plausibility.check_beside_limit(scaled, kind, stated, limit_kw)
            values += scaled

    start_s = int(starts_s[0])
    step_s, values = lay_out([table.rows[mark.row].line for mark in marks], starts_s, lengths_s, values)
    notes = report.notes
    if (lengths_s != step_s).any():
        notes.append(f"Rows last up to {lengths_s.max() // 60} minutes; each is held over steps of {step_s // 60}.")
    if timeline.is_typical_day:
        start_s, step_s, values = lay_over_days(start_s, step_s, values, timeline.clock, options)
        notes.append(f"The file is one typical day, laid over {options.days or 1} day(s) from {options.first_date}.")
    elif options.first_date is not None or options.days is not None:
        notes.append("The file has its own dates, so --first-date and --days are not used.")
    if gaps := int(np.isnan(values).sum()):
        notes.append(f"{gaps} of {len(values)} steps have no value.")
    choices = {option: value for option, value in report.choices.items() if value}
    return SeriesFile(start_s, step_s, values, report.skipped, notes, choices, headings)


def _long_table(
    table: Table, kind: str, layout: Layout, options: ReadOptions, report: Report
) -> tuple[Table, Timeline, list[int]]:
    """Return a table with a row for each interval, its times, and the columns of values."""
    if found := read_day_rows(table, kind, layout, options, report):
        return *found, [len(found[0].headings) - 1]
    columns = find_time_columns(table, options)
    time = columns.time + ([] if columns.counter is None else [columns.counter])
    table = rows_of_kind(table, kind, time, options, report)
    values = find_values(table, kind, columns.every, options)
    timing = table.names(list(dict.fromkeys(time + columns.end)))
    report.notes.append(f"Columns: time {timing}; values {table.names(values)}.")
    report.choices.update(time_column=table.as_option(time), value_column=table.as_option(values))
    if columns.end and columns.end != columns.time:
        report.choices["end_column"] = table.as_option(columns.end)
    return table, read_timeline(table, columns, layout, options, report), values


def _usable_marks(
    table: Table, timeline: Timeline, parts: list[Numbers], options: ReadOptions, report: Report
) -> list[Mark]:
    """Return the rows' times in order, and list the rows that are lost."""
    rows = zip(*(part.values for part in parts), strict=True)
    values = parts[0].values if len(parts) == 1 else [None if None in row else sum(row) for row in rows]
    unreadable = {row: f"the value {fault}" for part in parts for row, fault in part.faults.items()}
    faults = unreadable | timeline.faults
    # A row without a value loses nothing, whatever its time: exports leave one for the hour that the clock skips.
    lost = (row for row in faults if row in unreadable or values[row] is not None)
    report.skipped.extend(Skipped(table.rows[row].line, faults[row]) for row in lost)
    marks = drop_repeated_stamps(table, timeline.marks, values, report.skipped)
    report.skipped.sort(key=lambda entry: entry.line)
    if not (kept := sum(values[mark.row] is not None for mark in marks)):
        raise nothing_usable(report.skipped)
    plausibility.check_share_skipped(report.skipped, kept, options)
    return marks
