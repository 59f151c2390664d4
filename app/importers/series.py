"""Read a series of prices or power, from a file as its publisher or a spreadsheet wrote it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.errors import RefusalError
from app.importers.intervals import read_timeline
from app.importers.layouts import layout_of
from app.importers.options import ReadOptions
from app.importers.quantities import Numbers, read_numbers, stated_unit
from app.importers.series_columns import KINDS, PRICE_KINDS, find_columns
from app.importers.series_units import to_kw, to_price_per_kwh
from app.importers.skipped import Skipped, nothing_usable, quoted
from app.importers.steps import drop_repeated_stamps, lay_out, spans_s
from app.importers.table import read_table
from app.importers.typical_day import lay_over_days
from app.importers.zones import given_zone


@dataclass(frozen=True)
class SeriesFile:
    start_s: int
    step_s: int  # whole minutes
    values: NDArray[np.float64]  # kW or a price per kWh; NaN is a gap
    skipped: list[Skipped]
    notes: list[str]


def read_series(data: bytes, kind: str, options: ReadOptions) -> SeriesFile:
    if kind not in KINDS:
        raise RefusalError("--kind", f"must be one of {', '.join(KINDS)}, not {quoted(kind)}")
    given_zone(options.timezone)  # a wrong name is refused even where the file needs none
    notes: list[str] = []
    skipped: list[Skipped] = []
    table = read_table(data, options, notes, skipped)
    layout = layout_of(table)
    columns = find_columns(table, kind, options)
    timing = columns.time + columns.end + ([] if columns.counter is None else [columns.counter])
    notes.append(f"Columns: time {table.names(list(dict.fromkeys(timing)))}; values {table.names([columns.value])}.")

    timeline = read_timeline(table, columns, layout, options, notes)
    numbers = read_numbers(table, columns.value, options)
    faults = {row: f"the value {fault}" for row, fault in numbers.faults.items()} | timeline.faults
    # A row without a value loses nothing, whatever its time: exports leave one for the hour that the clock skips.
    lost = (row for row in faults if row in numbers.faults or numbers.values[row] is not None)
    skipped += [Skipped(table.rows[row].line, faults[row]) for row in lost]
    marks = drop_repeated_stamps(table, timeline.marks, numbers.values, skipped)
    skipped.sort(key=lambda entry: entry.line)
    if all(numbers.values[mark.row] is None for mark in marks):
        raise nothing_usable(skipped)

    starts_s, lengths_s = spans_s(table, marks, timeline.closing, options.step_minutes)
    numbers = Numbers([numbers.values[mark.row] for mark in marks], [numbers.units[mark.row] for mark in marks], {})
    stated = stated_unit(table, columns.value, layout)
    if kind in PRICE_KINDS:
        values = to_price_per_kwh(numbers, stated, options.unit, notes)
    else:
        values = to_kw(numbers, lengths_s, stated, options.unit, notes)
    start_s = int(starts_s[0])
    step_s, values = lay_out([table.rows[mark.row].line for mark in marks], starts_s, lengths_s, values)
    if (lengths_s != step_s).any():
        notes.append(f"Rows last up to {lengths_s.max() // 60} minutes; each is held over steps of {step_s // 60}.")
    if timeline.is_typical_day:
        start_s, step_s, values = lay_over_days(start_s, step_s, values, timeline.clock, options)
        notes.append(f"The file is one typical day, laid over {options.days or 1} day(s) from {options.first_date}.")
    elif options.first_date is not None or options.days is not None:
        notes.append("The file has its own dates, so --first-date and --days are not used.")
    if gaps := int(np.isnan(values).sum()):
        notes.append(f"{gaps} of {len(values)} steps have no value.")
    return SeriesFile(start_s, step_s, values, skipped, notes)
