"""Find the headings among a file's first rows: below any title or block, and perhaps stacked on several rows."""

import re
from collections import Counter
from itertools import pairwise, zip_longest

from app.errors import RefusalError
from app.importers.day_columns import day_columns
from app.importers.decimals import is_gap, is_number
from app.importers.headings import DATE_PATTERN, KNOWN, UNIT, says
from app.importers.report import Report, Skipped
from app.importers.rows import MAX_COLUMNS, Row
from app.importers.stamps import parse_counted, parse_stamp, split_ranges
from app.importers.table import Table
from app.importers.units import is_only_a_unit, unit_in

HEAD_ROWS = 60
_MOST_STACKED = 6


def known(cells: tuple[str, ...]) -> int:
    """Count the cells that hold a familiar word."""
    return sum(says(cell, KNOWN) for cell in cells[:100] if len(cell) < 200)


def is_timed(row: Row) -> bool:
    return (
        len(row.cells) > 1
        and not _is_serials(row)
        and any(
            (parse_stamp(cell) and not re.fullmatch(r"\d\d?\.\d\d", cell))
            or parse_counted(cell)
            or split_ranges([cell])
            for cell in row.cells[:100]
        )
    )


def steps_across(rows: list[Row]) -> int | None:
    """Find the row of headings that are the steps of a day."""
    for place, row in enumerate(rows[:HEAD_ROWS]):
        if day_columns(row.cells[:MAX_COLUMNS]):
            return None if any((stamp := parse_stamp(cell)) and stamp.day for cell in row.cells[:5]) else place
    return None


def headed(rows: list[Row], report: Report) -> Table | None:
    """Make a table of the rows below the headings, or return None if there is none."""
    timed = [is_timed(row) for row in rows[:HEAD_ROWS]]
    if (across := steps_across(rows)) is not None:
        top, first = across, across + 1
    elif not any(timed):
        # Headings with no readable time below still let a refusal name the column or line.
        top = next((place for place, row in enumerate(rows[:HEAD_ROWS]) if known(row.cells) >= 2), -1)
        if not (first := top + 1):
            return None
    elif (place := _heading_place(rows, timed)) is not None:
        top, first = _stack(rows, timed, place)
    else:
        top = first = timed.index(True)
    layers = [row.cells for row in rows[top:first]]
    if len(layers) > 2:  # a layer that is the same over every column, such as a device's name, tells none apart
        layers = [
            cells for cells in layers if len(set(cells[1:])) > 1 or len(cells) < 3 or cells[0] or _has_units(cells)
        ]
    headings = [" ".join(filter(None, parts)) for parts in zip_longest(*layers)]
    headings = headings or [""] * Counter(len(row.cells) for row in rows[first:]).most_common(1)[0][0]
    if len(headings) > MAX_COLUMNS:
        raise RefusalError(f"line {rows[top].line}", f"has more than {MAX_COLUMNS} columns; keep those needed")
    names = tuple(heading[:200] or f"column {column}" for column, heading in enumerate(headings, start=1))
    # A day with a clock change may run past the last heading.
    body = rows[first:] if across is not None else _without_strays(rows[first:], rows[top:first], len(names), report)
    legend = [row for row in body[-HEAD_ROWS:] if row.cells[0].partition(": ")[0] in names and ": " in row.cells[0]]
    if across is not None and body and _is_words(body[0]) and _has_units(body[0].cells[-1:]):
        legend.append(Row(body[0].line, ("Unit", body[0].cells[-1])))
    return Table(names, body, _title(rows[:top] + legend))


def _heading_place(rows: list[Row], timed: list[bool]) -> int | None:
    """Find the row near the top with the most familiar words and times below it."""
    last = max(place for place, has_time in enumerate(timed) if has_time)
    untimed = [place for place in range(last) if not timed[place] and len(rows[place].cells) > 1]
    # Below the first times, a row of words is more likely a broken row than the headings.
    places = [p for p in untimed if not any(timed[:p]) or known(rows[p].cells) >= 2 or _is_widest_yet(rows, p)]
    if not places:
        return None

    def rank(place: int) -> tuple[bool, int, int, bool]:
        cells = rows[place].cells[:100]
        return _is_words(rows[place]), known(cells), sum(map(bool, cells)), timed[place + 1] and not _has_units(cells)

    best = max(places, key=rank)
    # That row may head only a block about the file, above a table of another width.
    for place in untimed:
        if place > best + 1 and timed[place + 1] and _is_words(rows[place]) and known(rows[place].cells):
            widths = [len(rows[below].cells) for below in range(place, last + 1) if timed[below]]
            if max(widths) == len(rows[place].cells) != len(rows[best].cells) and len(widths) >= sum(timed[best:place]):
                return place
    return best


def _stack(rows: list[Row], timed: list[bool], place: int) -> tuple[int, int]:
    """Return where the heading rows around this one begin, and where the data begins."""

    def is_partial(row: Row) -> bool:  # such rows leave the times' column empty, or give its pattern
        return not row.cells[0] or says(row.cells[0], DATE_PATTERN)

    def is_layer(at: int) -> bool:
        cells = rows[at].cells
        return not timed[at] and len(cells) > 1 and _is_words(rows[at]) and not all(map(is_gap, cells))

    top, first = place, place + 1
    while (
        first - top < _MOST_STACKED and is_layer(first) and (is_partial(rows[first]) or _has_units(rows[first].cells))
    ):
        first += 1
    while top and first - top < _MOST_STACKED and is_layer(top - 1):
        is_as_wide = len(rows[top - 1].cells) >= len(rows[top].cells)
        if not (is_partial(rows[top - 1]) or (is_partial(rows[top]) and is_as_wide)):
            break
        top -= 1
    return top, first


def _is_words(row: Row) -> bool:
    return _is_serials(row) or not any(map(is_number, row.cells[:100]))


def _is_serials(row: Row) -> bool:
    """Whether a row holds only devices' serial numbers, which look like Unix times."""
    return not row.cells[0] and all(cell.isdecimal() and len(cell) > 6 for cell in row.cells[1:])


def _is_widest_yet(rows: list[Row], place: int) -> bool:
    return all(len(row.cells) < len(rows[place].cells) for row in rows[:place])


def _has_units(cells: tuple[str, ...]) -> bool:
    bare = (cell.strip("[]() ") for cell in cells[:100] if len(cell) < 40)
    return any(unit_in(cell) and is_only_a_unit(cell) for cell in bare)


def _title(rows: list[Row]) -> str:
    """Join the rows around a table. A unit that stands under the word for it gets a line of its own."""
    pairs = (pair for upper, lower in pairwise(rows) for pair in zip(upper.cells[:100], lower.cells, strict=False))
    units = [f"Unit: {value[:40]}" for name, value in pairs if says(name, f"^{UNIT}$") and _has_units((value,))]
    return "\n".join(["\t".join(row.cells)[:300] for row in rows] + units)


def _without_strays(rows: list[Row], heading_rows: list[Row], count: int, report: Report) -> list[Row]:
    """Leave out repeated headings, and rows that a stray separator has shifted. A note under no heading is neither."""
    width, repeats = max((row.width for row in heading_rows), default=count), {row.cells for row in heading_rows}
    kept = []
    for row in rows:
        is_cut_number = row.width and len(row.cells) > count and "".join(row.cells[count - 1 : count + 1]).isdecimal()
        if len(row.cells) > count and (row.width > width or (is_cut_number and row.cells[count])):
            reason = f"has {len(row.cells)} cells under {count} headings; quote any value that holds the separator"
            report.skipped.append(Skipped(row.line, reason))
        elif row.cells in repeats:
            report.skipped.append(Skipped(row.line, "repeats the headings"))
        else:
            kept.append(row)
    return kept
