"""Find the columns that hold times, and read their stamps."""

from dataclasses import dataclass
from itertools import pairwise

from app.errors import RefusalError
from app.importers import headings
from app.importers.decimals import is_gap, is_number
from app.importers.headings import says, words
from app.importers.stamps import Stamp, parse_counted, parse_stamp, split_ranges
from app.importers.table import Table
from app.importers.units import is_price, unit_in

ZONE = r"time ?zone|zeitzone|\btz\b|utcoffset|^offset$"
_STARTS = f"{headings.PLUG_IN}|{headings.START}"
_ENDS = f"{headings.PLUG_OUT}|{headings.END}"
_ABOUT_TIME = f"{_STARTS}|{_ENDS}|{headings.TIME}|^column1$"
_ELAPSED = f"{headings.DURATION}|charg(e|ing)time|idle"
_NOT_A_TIME = rf"\bid\b|id$|meter|{headings.ENERGY}|duration|value|load|demand|generat|\bsoc\b"


@dataclass(frozen=True)
class Times:
    """One stamp a row, from one column or from a date and a time of day."""

    heading: str
    texts: list[str]
    stamps: list[Stamp | None]


@dataclass(frozen=True)
class Shapes:
    """The columns that hold times, by what they hold. A range counts as its start does."""

    datetimes: list[int]
    dates: list[int]
    clocks: list[int]
    ranges: list[int]


def shapes_of(table: Table) -> Shapes:
    shapes = Shapes([], [], [], [])
    for column, (previous, heading) in enumerate(pairwise(("", *table.headings))):
        sample = table.sample(column)
        halves = split_ranges(sample)
        is_quantity = says(heading, _NOT_A_TIME) or is_price(heading) or unit_in(heading) is not None
        about_time = says(heading, _ABOUT_TIME) and not is_quantity
        cells = halves[0] if halves else sample
        # A bare number, such as 17.30 or 20260114, is a time only under a heading that says so.
        stamps = [stamp for cell in cells if (about_time or not is_number(cell)) and (stamp := _parse(cell))]
        if not stamps or 3 * len(stamps) < len(sample):
            continue
        if 2 * sum(stamp.day is not None for stamp in stamps) < len(stamps):
            # `Connection time` is a length of time, except beside `Connection date`.
            is_paired = column - 1 in shapes.dates and words(heading).split()[:1] == words(previous).split()[:1]
            if says(heading, _ELAPSED) and not (is_paired or says(heading, f"{headings.START}|{headings.END}|^time")):
                continue
            shapes.clocks.append(column)
        elif any(stamp.clock_s for stamp in stamps):
            shapes.datetimes.append(column)
        else:
            shapes.dates.append(column)  # perhaps with 00:00:00 added by a database or a spreadsheet
        if halves:
            shapes.ranges.append(column)
    return shapes


def find_times(table: Table, shapes: Shapes, pattern: str, but_not: str, what: str, option: str) -> list[int]:
    """Find the column, or the date and clock columns, whose headings fit. A clock borrows a date with no role."""
    fitting = table.saying(pattern, but_not)

    def best(columns: list[int]) -> int | None:
        columns = [column for column in columns if column in fitting]
        return _preferred(table, columns, what, option) if columns else None

    if (combined := best(shapes.datetimes)) is not None:
        return [combined]
    day, clock = best(shapes.dates), best(shapes.clocks)
    if day is None and clock is not None:
        shared = [c for c in shapes.dates if not says(table.headings[c], f"{_STARTS}|{_ENDS}")]
        day = shared[0] if len(shared) == 1 else None
    if day is not None and clock is None:
        shared = [c for c in shapes.clocks if not says(table.headings[c], f"{_STARTS}|{_ENDS}")]
        clock = day + 1 if day + 1 in shared else None
    return [column for column in (day, clock) if column is not None]


def named_times(table: Table, shapes: Shapes, name: str, option: str) -> list[int]:
    columns = table.find_all(name, option)
    if len(columns) > 2:
        raise RefusalError(option, "join at most two columns, a date and a time of day")
    if len(columns) == 1 and columns[0] in shapes.dates and columns[0] + 1 in shapes.clocks:
        return [columns[0], columns[0] + 1]
    return sorted(columns, key=lambda column: column in shapes.clocks)


def _preferred(table: Table, columns: list[int], what: str, option: str) -> int:
    """Choose a column: the stay's times before the charge's, then those that need no zone, then the plainest."""

    def rank(column: int) -> tuple[bool, bool, bool]:
        heading, stamp = table.headings[column], _parse(table.sample(column)[0])
        is_zoned = says(heading, "utc|gmt") or bool(stamp and stamp.zone)
        return not says(heading, "charg"), is_zoned, says(heading, "^(utc|start|stop|end|date|time|stamp)+$")

    top = max(map(rank, columns))
    return table.only([column for column in columns if rank(column) == top], what, option)


def read_times(table: Table, columns: list[int], closing: bool = False) -> Times:
    """Read the stamps of these columns. Of a range, `closing` takes the end."""
    parts = []
    for column in columns:
        cells = table.cells(column)
        halves = split_ranges(cells)
        parts.append(halves[closing] if halves else cells)
    texts, stamps = parts[0], [_parse(cell) for cell in parts[0]]
    if len(parts) == 2:
        texts = [f"{day} {clock}".strip() for day, clock in zip(*parts, strict=True)]
        stamps = [_joined(day, clock) for day, clock in zip(stamps, parts[1], strict=True)]
    heading = " + ".join(table.headings[column] for column in columns)
    if (zones := _zone_column(table, columns[-1], closing)) is not None and not says(heading, "utc|gmt"):
        stamps = [
            stamp if stamp is None or stamp.zone or is_gap(zone) else Stamp(stamp.day, stamp.clock_s, zone)
            for stamp, zone in zip(stamps, table.cells(zones), strict=True)
        ]
    return Times(heading, texts, stamps)


def _parse(cell: str) -> Stamp | None:
    return parse_stamp(cell) or parse_counted(cell)


def _joined(day: Stamp | None, cell: str) -> Stamp | None:
    clock = parse_stamp(cell)
    if day is None or day.day is None or clock is None or clock.clock_s is None:
        return None
    return Stamp(day.day, clock.clock_s, clock.zone)


def _zone_column(table: Table, time: int, closing: bool) -> int | None:
    def holds_zones(column: int) -> bool:
        return not any(map(parse_stamp, table.sample(column)[:5]))

    columns = list(filter(holds_zones, table.saying(ZONE)))
    own = [column for column in columns if says(table.headings[column], _ENDS) == closing]
    return time + 1 if time + 1 in own else next(iter(own or columns), None)


def no_times(table: Table, pattern: str, what: str, option: str) -> RefusalError:
    """Make the refusal for a missing time column: its stamps cannot be read, or its heading is unfamiliar."""
    for column in table.saying(pattern, f"{ZONE}|{_NOT_A_TIME}"):
        for row, cell in zip(table.rows, table.cells(column), strict=True):
            if not is_gap(cell):
                if _parse(cell) is None:
                    return RefusalError(
                        f"line {row.line}",
                        f"{cell[:60]!r} under {table.names([column])} is not a date and time; "
                        f"write it like 2026-01-14 17:00, or name another column with {option}",
                    )
                break
    return RefusalError(option, f"found no column for {what}; name it among {table.names(table.columns)}")
