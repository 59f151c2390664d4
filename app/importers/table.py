"""Read any file as one table: find its headings, and select its rows and columns."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice, zip_longest

from app.errors import RefusalError
from app.importers.decimals import is_gap, is_number
from app.importers.headings import KNOWN, says, squashed
from app.importers.options import ReadOptions
from app.importers.rows import MAX_COLUMNS, SEPARATORS, Row, decode, json_rows, separated_rows
from app.importers.skipped import Skipped, quoted
from app.importers.stamps import parse_counted, parse_stamp, split_ranges
from app.importers.units import is_only_a_unit, unit_in
from app.importers.workbook import read_sheets

_HEAD_ROWS = 60
_SAMPLE_CELLS = 200
_NO_TABLE = "holds no table of times and values; give CSV (commas, semicolons or tabs), JSON or xlsx with headings"


@dataclass(frozen=True)
class Table:
    headings: tuple[str, ...]
    rows: list[Row]
    title: str = ""  # whatever stands above the headings
    point_is_decimal: bool = True  # false where the separator leaves `1.234` open

    @property
    def columns(self) -> range:
        return range(len(self.headings))

    def cells(self, column: int) -> list[str]:
        return [cells[column] if column < len(cells) else "" for _, cells in self.rows]

    def sample(self, column: int) -> list[str]:
        """Return some cells that hold something, from all over the column."""
        spread = self.rows[:: len(self.rows) // _SAMPLE_CELLS + 1] + self.rows[:10]
        return [cells[column] for _, cells in spread if column < len(cells) and not is_gap(cells[column])]

    def holds_numbers(self, column: int) -> bool:
        sample = self.sample(column)
        return bool(sample) and 3 * sum(map(is_number, sample)) >= len(sample)

    def saying(self, pattern: str, but_not: str = "$^") -> list[int]:
        """List the columns whose headings fit the pattern."""
        return [c for c, heading in enumerate(self.headings) if says(heading, pattern) and not says(heading, but_not)]

    def names(self, columns: list[int] | range) -> str:
        return ", ".join(quoted(self.headings[column]) for column in columns[:30])

    def find(self, name: str, option: str) -> int:
        """Find the column with this heading, at this position from 1, or whose heading alone contains this."""
        key = squashed(name)
        for found in (
            [c for c in self.columns if self.headings[c] == name],
            [c for c in self.columns if key and squashed(self.headings[c]) == key],
            [c for c in self.columns if str(c + 1) == name],
            [c for c in self.columns if key and key in squashed(self.headings[c])],
        ):
            if len(found) == 1:
                return found[0]
            if found:
                raise RefusalError(option, f"{quoted(name)} fits {self.names(found)}; give one, or its position")
        raise RefusalError(option, f"there is no column {quoted(name)}; the file has {self.names(self.columns)}")

    def only(self, columns: list[int], what: str, option: str) -> int:
        """Return the one column that fits, or refuse none or several. Copies count as one."""
        if not columns:
            raise RefusalError(option, f"found no column for {what}; name it among {self.names(self.columns)}")
        if any(self.cells(column) != self.cells(columns[0]) for column in columns[1:]):
            raise RefusalError(option, f"{what} may be any of {self.names(columns)}; name one")
        return columns[0]


def read_table(data: bytes, options: ReadOptions, notes: list[str], skipped: list[Skipped]) -> Table:
    if data.startswith(b"PK"):
        table = _sheet_table(data, options.sheet, notes)
    elif data.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF")):
        raise RefusalError("file", "is an old or locked workbook, a gzip archive or a PDF; save it as xlsx or CSV")
    else:
        table = _text_table(decode(data, options.encoding, notes), notes)
    table = _without_strays(table, skipped)
    return table if options.where is None else _filtered(table, options.where)


def _sheet_table(data: bytes, sheet: str | None, notes: list[str]) -> Table:
    tables = {name: table for name, rows in read_sheets(data, sheet).items() if (table := _headed(rows))}
    # A cover sheet may hold a date too, but not under headings that mean something.
    tables = {name: table for name, table in tables.items() if _known(table.headings) >= 2} or tables
    if not tables:
        raise RefusalError("file", _NO_TABLE)
    if len(tables) > 1:
        raise RefusalError("--sheet", f"the table may be on any of {', '.join(map(quoted, tables))}; name one")
    name, table = tables.popitem()
    notes.append(f"The table is on sheet {quoted(name)}.")
    return table


def _text_table(text: str, notes: list[str]) -> Table:
    if not text or text.isspace():
        raise RefusalError("file", "is empty")
    if re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', text):
        notes.append("The file is JSON: a line number is a record's place in its list.")
        return Table(*json_rows(text))

    def fit(separator: str) -> tuple[int, int]:
        head: list[Row] = []
        with suppress(RefusalError):  # with the right separator, the full reading below says what is wrong
            head.extend(islice(separated_rows(text[:500_000], separator), _HEAD_ROWS))
        return sum(_is_timed(row) for row in head), max((_known(row.cells) for row in head), default=0)

    separator = max(SEPARATORS, key=fit)
    table = _headed(list(separated_rows(text, separator)))
    if table is None:
        raise RefusalError("file", _NO_TABLE)
    return replace(table, point_is_decimal=separator == ",")


def _known(cells: tuple[str, ...]) -> int:
    return sum(says(cell, KNOWN) for cell in cells[:100] if len(cell) < 200)


def _is_timed(row: Row) -> bool:
    return len(row.cells) > 1 and any(
        (parse_stamp(cell) and not re.fullmatch(r"\d\d?\.\d\d", cell)) or parse_counted(cell) or split_ranges([cell])
        for cell in row.cells[:100]
    )


def _headed(rows: list[Row]) -> Table | None:
    """Make a table, taking as headings the row near the top with the most familiar words and times below it."""
    timed = [_is_timed(row) for row in rows[:_HEAD_ROWS]]
    if not any(timed):
        return _untimed(rows)

    def rank(place: int) -> tuple[bool, int, int]:
        cells = rows[place].cells[:100]
        return not any(map(is_number, cells)), _known(cells), sum(map(bool, cells))

    last = max(place for place, is_timed in enumerate(timed) if is_timed)
    places = [place for place in range(last) if not timed[place] and len(rows[place].cells) > 1]
    # Below the first times, a row of words is more likely a broken row than the headings.
    places = [
        place for place in places if not any(timed[:place]) or _known(rows[place].cells) >= 2 or _wider(rows, place)
    ]
    if places:
        place = max(places, key=rank)
        headings, first = rows[place].cells, place + 1
        if not timed[first] and _is_unit_row(rows[first]):
            pairs = zip_longest(headings, rows[first].cells, fillvalue="")
            headings, first = tuple(f"{heading} {unit}".strip() for heading, unit in pairs), first + 1
    else:
        place = first = timed.index(True)
        headings = ("",) * Counter(len(row.cells) for row in rows[first:]).most_common(1)[0][0]
    if len(headings) > MAX_COLUMNS:
        raise RefusalError(f"line {rows[place].line}", f"has more than {MAX_COLUMNS} columns; keep those needed")
    title = "\n".join(" ".join(row.cells)[:300] for row in rows[:place])
    return Table(tuple(h[:200] or f"column {c}" for c, h in enumerate(headings, start=1)), rows[first:], title)


def _untimed(rows: list[Row]) -> Table | None:
    """Make a table of headings with no readable time below, so that a refusal can name the column or line."""
    place = next((place for place, row in enumerate(rows[:_HEAD_ROWS]) if _known(row.cells) >= 2), None)
    if place is None:
        return None
    return Table(tuple(heading[:200] for heading in rows[place].cells[:MAX_COLUMNS]), rows[place + 1 :])


def _wider(rows: list[Row], place: int) -> bool:
    return all(len(row.cells) < len(rows[place].cells) for row in rows[:place])


def _is_unit_row(row: Row) -> bool:
    bare = [cell.strip("[]() ") for cell in row.cells[:100] if len(cell) < 40]
    return not any(map(is_number, bare)) and any(unit_in(cell) and is_only_a_unit(cell) for cell in bare)


def _without_strays(table: Table, skipped: list[Skipped]) -> Table:
    rows = []
    for row in table.rows:
        if len(row.cells) > len(table.headings):
            reason = f"has {len(row.cells)} cells under {len(table.headings)} headings"
            skipped.append(Skipped(row.line, f"{reason}; quote any value that holds the separator"))
        elif row.cells == table.headings:
            skipped.append(Skipped(row.line, "repeats the headings"))
        else:
            rows.append(row)
    if not rows and not skipped:
        raise RefusalError("file", "has headings but no rows")
    if not rows:
        raise RefusalError(f"line {skipped[0].line}", skipped[0].reason)
    return replace(table, rows=rows)


def _filtered(table: Table, where: str) -> Table:
    for condition in re.split(r",(?=[^,=]*=)", where):
        name, equals, value = (part.strip() for part in condition.partition("="))
        if not equals:
            raise RefusalError("--where", f"{quoted(condition)} is not COLUMN=VALUE")
        cells = table.cells(table.find(name, "--where"))
        rows = [row for row, cell in zip(table.rows, cells, strict=True) if cell.casefold() == value.casefold()]
        if not rows:
            seen = ", ".join(map(quoted, islice(dict.fromkeys(cells), 20)))
            raise RefusalError("--where", f"no row has {quoted(value)} under {quoted(name)}; there are {seen}")
        table = replace(table, rows=rows)
    return table
