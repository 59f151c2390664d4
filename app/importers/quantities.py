"""Read a column of numbers, and find its decimal mark and its unit."""

import re
from dataclasses import dataclass

from app.errors import RefusalError
from app.importers.decimals import is_gap, marks_shown, parse_number
from app.importers.headings import UNIT, plain, says, squashed
from app.importers.layouts import Layout
from app.importers.options import ReadOptions
from app.importers.report import UnusableRowError, quoted
from app.importers.table import Table
from app.importers.units import Unit, unit_in

UNIT_COLUMN = f"^{UNIT}$"
_LABELLED = re.compile(rf"(?<![a-z]){UNIT}(\.[^:]*)?[:=\s]+(?P<rest>[^\t]+)", re.IGNORECASE)


@dataclass(frozen=True)
class Numbers:
    """A column's numbers, one a row. A value is None where the cell is empty or, with its fault, unreadable."""

    values: list[float | None]
    units: list[str]  # whatever stands beside the number, or in the row's unit column
    faults: dict[int, str]


def read_numbers(table: Table, column: int, options: ReadOptions, below_thousand: bool = False) -> Numbers:
    """Parse a column's numbers.

    `below_thousand` says that the quantity is too small for `1,234` to hold a thousands mark.
    """
    cells = table.cells(column)
    mark = _decimal_mark(table, cells, options, below_thousand)
    unit_columns = table.saying(f"^{squashed(table.headings[column])}{UNIT}$") or table.saying(UNIT_COLUMN)
    row_units = table.cells(unit_columns[0]) if unit_columns else [""] * len(cells)
    numbers = Numbers([], [], {})
    for index, (row, cell) in enumerate(zip(table.rows, cells, strict=True)):
        value, unit = None, ""
        if not is_gap(cell):
            try:
                own = mark or (("," if "," in cell else ".") if below_thousand else None)
                value, unit = parse_number(cell, own, row.line, strict=options.decimal is not None)
            except UnusableRowError as fault:
                numbers.faults[index] = str(fault)
        numbers.values.append(value)
        numbers.units.append(f"{unit} {row_units[index][:40]}".strip() if unit else row_units[index][:40])
    return numbers


def _decimal_mark(table: Table, cells: list[str], options: ReadOptions, below_thousand: bool) -> str | None:
    if options.decimal is not None:
        return "." if options.decimal == "point" else ","
    marks = marks_shown(cells)
    if not marks and not below_thousand:
        if table.point_is_decimal and not any("," in cell for cell in cells):
            return "."
        marks = marks_shown(cell for column in table.columns for cell in table.sample(column))
    return marks.pop() if len(marks) == 1 else None


def given_unit(text: str, option: str, examples: str) -> Unit:
    unit = unit_in(text[:100])
    if unit is None:
        raise RefusalError(option, f"{quoted(text)} is not a known unit; use one such as {examples}")
    return unit


def stated_unit(table: Table, column: int, layout: Layout) -> str:
    """Return the text that gives a column's unit: its heading, or else the publisher's custom, or the title.

    In the title, a line about this column comes first, then one that says `Unit`, and then any with a unit.
    """
    heading = table.headings[column]
    if unit_in(heading):
        return heading
    custom = next((unit for pattern, unit in layout.units.items() if says(heading, pattern)), None)
    if custom is not None:
        return f"{heading} {custom}"
    lines = table.title.splitlines()
    own = [line for line in lines if re.search(rf"(^|\.){re.escape(heading)}(\.\w+)?:", line, re.IGNORECASE)]
    labelled = [found["rest"] for line in lines if (found := _LABELLED.search(plain(line)))]
    for texts in (own, labelled, lines):
        units = {unit: text for text in reversed(texts) if (unit := unit_in(text)) and not _gives_an_amount(text)}
        if len(units) == 1:
            return f"{heading} {units.popitem()[1]}"
        if units and texts is not lines:
            raise RefusalError("--unit", f"{quoted(heading)} may be in {' or '.join(u.name for u in units)}; say which")
    return heading


def _gives_an_amount(line: str) -> bool:
    """Whether a line states an amount, like `Roof, 30 kW`, and so describes the site and not the column."""
    return says(line, r"\d ?[kmg]? ?wh?p?\b")
