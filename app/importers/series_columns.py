"""Find the columns of a series file that hold the time and the values."""

from dataclasses import dataclass

from app.errors import RefusalError
from app.importers import headings
from app.importers.decimals import is_gap
from app.importers.headings import says
from app.importers.options import ReadOptions
from app.importers.table import Table
from app.importers.time_columns import Shapes, find_times, named_times, no_times, shapes_of
from app.importers.units import is_price, unit_in

PRICE_KINDS = ("tariff", "wholesale_price", "export_price")
KINDS = {
    "base_load_kw": r"load|demand|consum|verbrauch|verbruik|forbru|last\b|bezug|import|usage|^nd$",
    "generation_kw": r"generat|produ[ck]|erzeug|einspeis|solar|\bpv\b|photovolt|wind|export|yield",
    "limit_kw": r"limit|capacity|rating|\b(cap|max)\b",
    "tariff": r"tarif|retail|unitrate|incvat",
    "wholesale_price": r"wholesale|spot|dayahead|market|\b(rrp|lb?mp)\b|excvat",
    "export_price": r"export|feedin|injection|einspeis|sell",
}
_COUNTER = r"^(trading|settlement|delivery)?(periodo?|interval|hour|hr|he|stunde|h?ora|uur)(ending|end|no|number|id)?$"
_NOT_A_VALUE = (
    r"^(year|month|day|week|weekday|hour|minute|index|row|nr|no|version|status|flag|quality|sequence|resolution)$"
    rf"|\b(id|code|ptid|mpan|ean)\b|{_COUNTER}|utcoffset|timezone"
)
_OTHER_QUANTITY = r"temp|volt|current|frequen|kvar|reactive|percent|irradian|humid|co2|volume"
_LESSER = r"forecast|prognos|residual|pump|intraday|standing|estimated|congestion|losses|ersatz"


@dataclass(frozen=True)
class SeriesColumns:
    time: list[int]
    end: list[int]  # empty where rows do not say when they end
    counter: int | None  # the hour or trading period, beside a date
    marks_end: bool  # whether the heading says that `time` closes each interval
    value: int


def find_columns(table: Table, kind: str, options: ReadOptions) -> SeriesColumns:
    shapes = shapes_of(table)
    time, end, marks_end = _times(table, shapes, options)
    counter = None
    if len(time) == 2 and time[1] not in shapes.clocks and table.holds_numbers(time[1]):
        time, counter = time[:1], time[1]
    elif len(time) == 1 and time[0] in shapes.dates:
        counter = next(filter(table.holds_numbers, table.saying(_COUNTER)), None)
    if options.value_column is not None:
        value = table.find(options.value_column, "--value-column")
    else:
        value = _value(table, kind, {*shapes.datetimes, *shapes.dates, *shapes.clocks, *time, *end})
    return SeriesColumns(time, end, counter, marks_end, value)


def _times(table: Table, shapes: Shapes, options: ReadOptions) -> tuple[list[int], list[int], bool]:
    what, option = "the time", "--time-column"
    if options.time_column is not None:
        time = named_times(table, shapes, options.time_column, option)
    elif options.start_column is not None:
        time = named_times(table, shapes, options.start_column, "--start-column")
    elif options.end_column is not None:
        time = find_times(table, shapes, headings.START, "$^", what, option)
        time = time or named_times(table, shapes, options.end_column, "--end-column")
    else:
        time = (
            find_times(table, shapes, headings.START, "$^", what, option)
            or find_times(table, shapes, "", f"{headings.END}|creat|updat|publi|modif|issued", what, option)
            or find_times(table, shapes, headings.END, "$^", what, option)
        )
        if len(time) == 1 and time[0] in shapes.dates:  # a trading day beside the full stamp of each interval's end
            time = find_times(table, Shapes(shapes.datetimes, [], [], []), headings.END, "$^", what, option) or time
        if len(time) == 1 and time[0] in shapes.dates and len(shapes.clocks) == 1:
            time += shapes.clocks
    if not time:
        raise no_times(table, f"{headings.TIME}|{headings.START}", what, option)
    if time[-1] in shapes.ranges:
        return time, time, False
    if options.end_column is not None:
        end = named_times(table, shapes, options.end_column, "--end-column")
    else:
        end = find_times(table, shapes, headings.END, "$^", "the end of each interval", "--end-column")
    if time[-1] in end:
        return time, [], True
    if end and end[-1] in shapes.dates and time[-1] not in shapes.dates:
        end = []
    # An end with no date of its own is the next time that the clock shows it.
    return time, end[1:] if end[:1] == time[:1] else end, False


def _value(table: Table, kind: str, times: set[int]) -> int:
    wants_price = kind in PRICE_KINDS

    def rank(column: int) -> tuple[bool, bool, bool]:
        heading = table.headings[column]
        fits = is_price(heading) if wants_price else bool(unit_in(heading)) or says(heading, KINDS[kind])
        return fits or says(heading, "^(value|wert)s?$"), not says(heading, _LESSER), says(heading, KINDS[kind])

    def may_be(column: int) -> bool:
        heading = table.headings[column]
        if is_price(heading):
            is_bill = says(heading, "cost|kosten") and not unit_in(heading)
            return wants_price and not is_bill
        is_power = says(heading, f"{KINDS['base_load_kw']}|{headings.POWER}") or unit_in(heading)
        return not says(heading, _OTHER_QUANTITY) and not (wants_price and is_power)

    others = [c for c in table.columns if c not in times and not says(table.headings[c], _NOT_A_VALUE)]
    numeric = [c for c in others if table.holds_numbers(c) or (not table.sample(c) and _has_any(table, c))]
    if len(numeric) > 1 and table.headings[0] == "column 1":  # a data frame's index
        numeric = [column for column in numeric if column]
    columns = list(filter(may_be, numeric)) or [c for c in others if rank(c)[0] and may_be(c)]
    if not columns and numeric:
        raise RefusalError(
            "--value-column", f"no heading looks like {kind}; check --kind, or name one of {table.names(numeric)}"
        )
    top = max(map(rank, columns), default=None)
    return table.only([column for column in columns if rank(column) == top], kind, "--value-column")


def _has_any(table: Table, column: int) -> bool:
    return not all(map(is_gap, table.cells(column)))
