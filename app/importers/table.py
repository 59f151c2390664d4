"""A table of text under headings, and how options name its columns and rows."""

import re
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from itertools import islice

from app.errors import RefusalError
from app.importers.decimals import is_gap, is_number
from app.importers.headings import says, squashed, words
from app.importers.report import quoted
from app.importers.rows import Row

_SAMPLE_CELLS = 200


@dataclass(frozen=True)
class Table:
    headings: tuple[str, ...]
    rows: list[Row]
    title: str = ""  # what stands around the table: a line for each row, with tabs between its cells
    point_is_decimal: bool = True  # false where the separator leaves `1.234` open

    @property
    def columns(self) -> range:
        return range(len(self.headings))

    def cells(self, column: int) -> list[str]:
        return [cells[column] if column < len(cells) else "" for _, cells, _ in self.rows]

    def sample(self, column: int) -> list[str]:
        """Return some cells that hold something, from all over the column."""
        spread = self.rows[:: len(self.rows) // _SAMPLE_CELLS + 1] + self.rows[:10]
        return [cells[column] for _, cells, _ in spread if column < len(cells) and not is_gap(cells[column])]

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
            [c for c in self.columns if words(name) and f" {words(name)} " in f" {words(self.headings[c])} "],
            [c for c in self.columns if key and key in squashed(self.headings[c])],
        ):
            if len(found) == 1:
                return found[0]
            if found:
                raise RefusalError(option, f"{quoted(name)} fits {self.names(found)}; give one, or its position")
        raise RefusalError(option, f"there is no column {quoted(name)}; the file has {self.names(self.columns)}")

    def find_all(self, names: str, option: str) -> list[int]:
        """Find one column, or several that are joined by `+`."""
        is_one = any(names in heading for heading in self.headings)
        return [self.find(name.strip(), option) for name in ([names] if is_one else names.split("+"))]

    def as_option(self, columns: list[int]) -> str:
        """Name columns as `find_all` takes them: by heading where that is clear, or else by position."""
        names = [self.headings[column] for column in columns]
        is_clear = all(
            name and self.headings.count(name) == 1 and (len(names) == 1 or "+" not in name) for name in names
        )
        return "+".join(names if is_clear else (str(column + 1) for column in columns))

    def only(self, columns: list[int], what: str, option: str) -> int:
        """Return the one column that fits, or refuse none or several. Copies count as one."""
        if not columns:
            raise RefusalError(option, f"found no column for {what}; name it among {self.names(self.columns)}")
        if any(self.cells(column) != self.cells(columns[0]) for column in columns[1:]):
            raise RefusalError(option, f"{what} may be any of {self.names(columns)}; name one")
        return columns[0]

    def filtered(self, where: str) -> "Table":
        """Keep the rows that meet every `COLUMN=VALUE`. `A|B` is either value, and `*` any text."""
        table = self
        for condition in re.split(r",(?=[^,=]*=)", where):
            name, equals, value = (part.strip() for part in condition.partition("="))
            if not equals:
                raise RefusalError("--where", f"{quoted(condition)} is not COLUMN=VALUE")
            cells, wanted = table.cells(table.find(name, "--where")), value.casefold()
            patterns = wanted.replace("[", "[[]").split("|")
            kept = {cell for cell in set(cells) if cell.casefold() == wanted} or {
                cell for cell in set(cells) if any(fnmatchcase(cell.casefold(), pattern) for pattern in patterns)
            }
            if not kept:
                seen = ", ".join(map(quoted, islice(dict.fromkeys(cells), 20)))
                raise RefusalError("--where", f"no row has {quoted(value)} under {quoted(name)}; there are {seen}")
            table = replace(table, rows=[row for row, cell in zip(table.rows, cells, strict=True) if cell in kept])
        return table
