"""Find the columns of a series file that hold the time and the values, and the rows that hold its kind."""

from dataclasses import dataclass, replace

from app.errors import RefusalError
from app.importers import headings
from app.importers.decimals import is_gap
from app.importers.headings import says
from app.importers.options import ReadOptions
from app.importers.quantities import UNIT_COLUMN
from app.importers.report import Report, quoted
from app.importers.table import Table
from app.importers.time_columns import Shapes, find_times, named_times, no_times, shapes_of
from app.importers.units import is_price, is_rate, unit_in

PRICE_KINDS = ("tariff", "wholesale_price", "export_price")
KINDS = {
    "base_load_kw": r"load|demand|consum|verbrauch|verbruik|forbru|last\b|bezug|import|usage|^nd$"
    r"|consomm|offtake|afname|prelev|soutirage",
    "generation_kw": r"generat|produ[ck]|erzeug|einspeis|solar|\bpv\b|photovolt|wind|export|yield"
    r"|inject|returned|terug",
    "limit_kw": r"limit|capacity|rating|\b(cap|max)\b",
    "tariff": r"tarif|retail|unitrate|incvat|^total$",
    "wholesale_price": r"wholesale|spot|dayahead|market|\b(rrp|lb?mp)\b|excvat|^energy$",
    "export_price": r"export|feedin|injection|einspeis|sell",
}
_OPPOSITES = {"base_load_kw": KINDS["generation_kw"], "generation_kw": KINDS["base_load_kw"]}
_COUNTER = r"^(trading|settlement|delivery)?(periodo?|interval|hour|hr|he|stunde|h?ora|uur)(ending|end|no|number|id)?$"
_NOT_A_VALUE = (
    r"^(year|month|day|week|weekday|hour|minute|index|row|nr|no|version|status|flag|quality|sequence|resolution)$"
    rf"|\b(id|code|ptid|mpan|ean|nmi|prm)\b|{_COUNTER}|utcoffset|timezone"
)
_OTHER_QUANTITY = r"temp|volt|current|frequen|kvar|reactive|percent|irradian|humid|co2"
_OTHER_UTILITY = r"\b(erd|aard)?ga[sz](?![th])|\bm ?3\b|\b(water|wasser|eau)\b(?! (heat|pump))|districtheat|fernwarme"
_METERED = rf"ele[ck]tri|stro+m|{headings.ENERGY}|{KINDS['base_load_kw']}|{KINDS['generation_kw']}"
_REACTIVE = r"rea[ck]ti|capaciti|inducti|blind"
_LESSER = r"forecast|prognos|residual|pump|intraday|standing|estimated|congestion|losses|ersatz"


@dataclass(frozen=True)
class TimeColumns:
    time: list[int]
    end: list[int]  # empty where rows do not say when they end
    counter: int | None  # the hour or trading period, beside a date
    marks_end: bool  # whether the heading says that `time` closes each interval
    every: set[int | None]  # all that hold times, used or not


def find_time_columns(table: Table, options: ReadOptions) -> TimeColumns:
    shapes = shapes_of(table)
    # Beside times that run on, one that stays the same is about the whole file.
    fixed = {column for column in shapes.datetimes + shapes.dates if len(set(table.sample(column))) == 1}
    running = [column for column in shapes.datetimes if column not in fixed]
    own = replace(shapes, datetimes=running, dates=[c for c in shapes.dates if c not in fixed]) if running else shapes
    time, end, marks_end = _times(table, shapes if options.start_column else own, options)
    counter = None
    if len(time) == 2 and time[1] not in shapes.clocks and table.holds_numbers(time[1]):
        time, counter = time[:1], time[1]
    elif len(time) == 1 and time[0] in shapes.dates:
        counter = next(filter(table.holds_numbers, table.saying(_COUNTER)), None)
    return TimeColumns(
        time, end, counter, marks_end, {*shapes.datetimes, *shapes.dates, *shapes.clocks, *time, *end, counter}
    )


def rows_of_kind(table: Table, kind: str, time: list[int], options: ReadOptions, report: Report) -> Table:
    """Keep the rows of one direction, where a meter lists offtake and injection for the same times."""
    if kind not in _OPPOSITES:
        return table
    repeats = len(set(zip(*map(table.cells, time), strict=True))) < len(table.rows)
    directions = [] if options.where else table.saying("^(direction|regist(er|re))$")
    for column in table.columns if repeats else directions:
        labels = dict.fromkeys(table.cells(column))
        if len(labels) > 12 or table.holds_numbers(column):
            continue
        others = [label for label in labels if says(label, f"{_OPPOSITES[kind]}|{_REACTIVE}")]
        own = [label for label in labels if says(label, KINDS[kind]) and label not in others]
        if column in directions and len(others) == len(labels):
            raise RefusalError("--where", f"every row is {quoted(others[0])} or the like; check --kind, or choose rows")
        if own and others and repeats:
            where = f"{table.as_option([column])}={'|'.join(own)}"
            report.choices["where"] = f"{options.where},{where}" if options.where else where
            report.notes.append(f"Only the rows with {where} are read; --where overrides that.")
            return table.filtered(where)
    return table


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


def find_values(table: Table, kind: str, times: set[int | None], options: ReadOptions) -> list[int]:
    """Find the column of values, or those that the option names to be added up."""
    if options.value_column is not None:
        return table.find_all(options.value_column, "--value-column")
    wants_price = kind in PRICE_KINDS
    # Beside a column of units, a volume is a meter's energy. Otherwise it is what a market traded.
    other_quantity = _OTHER_QUANTITY + ("" if table.saying(UNIT_COLUMN) and not wants_price else "|volume")

    def rank(column: int) -> tuple[bool, bool, bool]:
        heading = table.headings[column]
        has_unit = bool(unit_in(heading)) and not says(heading, _OPPOSITES.get(kind, "$^"))
        fits = is_price(heading) if wants_price else has_unit or says(heading, f"{KINDS[kind]}|^ele[ck]tri[a-z]+$")
        return fits or says(heading, "^(value|wert|valeur)s?$"), not says(heading, _LESSER), says(heading, KINDS[kind])

    def may_be(column: int) -> bool:
        heading = table.headings[column]
        if kind != "generation_kw" and says(heading, _OTHER_UTILITY) and not says(heading, "ele[ck]tri"):
            return False
        if is_price(heading) and (wants_price or not _is_tariff_register(heading)):
            is_bill = says(heading, "cost|kosten") and not unit_in(heading)
            return wants_price and not is_bill
        is_power = says(heading, f"{KINDS['base_load_kw']}|{headings.POWER}") or unit_in(heading)
        return not says(heading, other_quantity) and not (wants_price and is_power)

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
    return [table.only([column for column in columns if rank(column) == top], kind, "--value-column")]


def _is_tariff_register(heading: str) -> bool:
    """Whether a heading is of what was metered under a tariff, like `Import, low tariff`, and not of a price."""
    rest = heading.lower().replace("tarif", "")
    return (
        says(heading, _METERED)
        and not is_price(rest)
        and not is_rate(heading)
        and not says(heading, "^[a-z]+ tariff?$")
    )


def _has_any(table: Table, column: int) -> bool:
    return not all(map(is_gap, table.cells(column)))
