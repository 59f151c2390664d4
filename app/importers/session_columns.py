"""Find the columns of a sessions file: start, end, energy, power, id, charger and driver."""

from dataclasses import dataclass, replace
from itertools import permutations

from app.importers import headings
from app.importers.decimals import is_gap
from app.importers.headings import says
from app.importers.options import ReadOptions
from app.importers.quantities import read_numbers
from app.importers.stamps import parse_stamp
from app.importers.table import Table
from app.importers.time_columns import Shapes, find_times, named_times, no_times, shapes_of
from app.importers.units import is_price, is_rate, unit_in

_WISHED = r"request|plann|expect|estimat|schedul|target|modified"
_NOT_DELIVERED = rf"{_WISHED}|batter|capacity|start|stop|reading|saving|^car|\b(end|fee|revenue|per|soc|max)\b"
_EVCC_ENERGIES = (6, 7, 8)  # the columns of its two meter readings and the energy
_REGISTER = r"meter|zahler|compteur|index|contador|contatore|licznik|maler|matar|mittari"
_PART_OF_ENERGY = r"peak|solar|green|grid|night|day\b|reactive|export|discharg"
_IDS = [
    r"^(charg(e|ing))?(session|transaction)(id|no|nr|number|ref|pk)$",
    r"^(chargingevent|(plugin|charging)?eventid|[cs]drid|session|transaction|ladevorgang(id)?|id(de)?(session|transaction))$",
    r"^(id|uuid|objectid)$",
]
_CHARGERS = [
    r"^(charger|chargepoint|chargingpoint|chargebox|cp|(charging)?station)(id|serial|no|number)$",
    r"^(charger|chargepoint|chargingpoint|(charging)?station|device)(name)?$|^(ladepunkt|ladestation|lader|laadpaal)$",
    r"^(evse|device|space)(id)?$|^(id|nom)?(de)?(la|du)?(borne|pointde(re)?charge)$|^(laadpunt|loadpoint)$",
]
_DRIVERS = [
    r"^(user|driver|customer|member|rfid|card|token|badge|auth)(id|uid|no|nr|number|tag|ref)$|^id(tag|token)$",
    r"^(user|driver|rfid|tag|card|nutzer|benutzer|fahrer|bruker|utilisateur|identifier|kennung)(name)?$",
    r"^(id|numero|nom)?(de|du)?(badge|conducteur|utilisateur|identifiant|gebruiker|laadpas)$",
    r"^(vehicle|car|fahrzeug|vehicule|voertuig|vehiculo|veiculo|veicolo|pojazd|fordon|kjoretoy|koretoj)(id|name)?$",
]
_CONNECTOR = r"^(connector|port|socket|outlet)(id|no|nr|number)?$|^(id)?connecteur(borne)?$"


@dataclass(frozen=True)
class SessionColumns:
    start: list[int]
    end: list[int]  # empty when a duration stands in for it
    duration: int | None
    energy: int
    power: int | None
    id: int | None
    charger: list[int]  # with its connector, if the file tells them apart
    driver: int | None

    def by_option(self) -> dict[str, list[int]]:
        lists = {name: [found] if isinstance(found, int) else found for name, found in vars(self).items()}
        return {f"{name}_column": columns for name, columns in lists.items() if columns}


def find_columns(table: Table, options: ReadOptions) -> SessionColumns:
    shapes = shapes_of(table)
    if _is_evcc(table, shapes):
        driver = "4" if table.sample(3) else "5" if table.sample(4) else None
        places = {"start_column": "1", "charger_column": "3", "driver_column": driver}
        places |= {"end_column": None if options.duration_column else "2"}
        options = replace(options, **{name: getattr(options, name) or place for name, place in places.items()})  # type: ignore[arg-type]
    shapes = _without_split_stays(table, shapes)
    start = _start(table, shapes, options)
    end, duration = _end(table, shapes, start, options)
    return SessionColumns(
        start,
        end,
        duration,
        energy=_energy(table, start[0], options),
        power=_power(table, options),
        id=_first(table, _IDS) if options.id_column is None else table.find(options.id_column, "--id-column"),
        charger=_charger(table, options),
        driver=_first(table, _DRIVERS)
        if options.driver_column is None
        else table.find(options.driver_column, "--driver-column"),
    )


def _is_evcc(table: Table, shapes: Shapes) -> bool:
    """Whether the columns are in evcc's order, which is the same in every language.

    That is two times, three names, the mileage, two meter readings and the energy.
    """
    units = [unit_in(heading) for heading in table.headings[5:9]]
    has_units = [unit and unit.name for unit in units] == [None, "kWh", "kWh", "kWh"]
    return (
        has_units
        and shapes.datetimes == [0, 1]
        and says(table.headings[5], "km|^$")
        and not says(table.headings[0], headings.END)
    )


def _without_split_stays(table: Table, shapes: Shapes) -> Shapes:
    """Pass over plug-in and plug-out times that stand on different rows, if the file has other times."""
    ins, outs = (
        [c for c in table.saying(role) if c in shapes.datetimes] for role in (headings.PLUG_IN, headings.PLUG_OUT)
    )
    rest = [column for column in shapes.datetimes if column not in ins + outs]
    is_split = ins and outs and len(rest) > 1 and not _share_rows(table, ins[0], outs[0])
    return replace(shapes, datetimes=rest) if is_split else shapes


def _share_rows(table: Table, one: int, other: int) -> bool:
    """Whether most of the rows that fill the sparser of two columns fill both."""
    first, second = ([not is_gap(cell) for cell in table.cells(column)] for column in (one, other))
    return 2 * sum(map(min, first, second)) > min(sum(first), sum(second))


def _unnamed_times(table: Table, shapes: Shapes) -> list[int]:
    """Return the only two columns of times, earlier first, if three rows or more show which that is."""
    if len(shapes.datetimes) != 2 or set(shapes.datetimes) & set(table.saying(f"{_WISHED}|updat")):
        return []
    pairs = zip(*(map(parse_stamp, table.cells(column)[:200]) for column in shapes.datetimes), strict=True)
    gaps_s = [b.clock_s - a.clock_s for a, b in pairs if a and b and a.day == b.day and a.clock_s and b.clock_s]
    if len(table.rows) < 3 or not gaps_s or (min(gaps_s) < 0 < max(gaps_s)) or max(map(abs, gaps_s)) < 600:
        return []
    return shapes.datetimes[:: 1 if max(gaps_s) > 0 else -1]


def _start(table: Table, shapes: Shapes, options: ReadOptions) -> list[int]:
    what, option = "the plug-in time", "--start-column"
    if options.start_column is not None:
        return named_times(table, shapes, options.start_column, option)
    ends = f"{headings.PLUG_OUT}|{headings.END}|{_WISHED}"
    for pattern in (headings.PLUG_IN, headings.START, r"^(date|time|stamp|datum|period|utc|created|at)+$"):
        found = find_times(table, shapes, pattern, ends, what, option)
        if found and found[0] not in shapes.clocks:
            return found
    if unnamed := _unnamed_times(table, shapes):
        return unnamed[:1]
    raise no_times(table, f"{headings.PLUG_IN}|{headings.START}", what, option)


def _end(table: Table, shapes: Shapes, start: list[int], options: ReadOptions) -> tuple[list[int], int | None]:
    what, option = "the plug-out time", "--end-column"
    if options.end_column is not None:
        return named_times(table, shapes, options.end_column, option), None
    if options.duration_column is not None:
        return [], table.find(options.duration_column, "--duration-column")
    if start[-1] in shapes.ranges:
        return start, None
    found = find_times(table, shapes, headings.PLUG_OUT, _WISHED, what, option) or find_times(
        table, shapes, headings.END, _WISHED, what, option
    )
    if found and found[0] not in shapes.clocks and found[0] != start[0]:
        return found, None
    unnamed = [] if found or table.saying(headings.PLUG_IN) else _unnamed_times(table, shapes)
    if unnamed[:1] == start and not says(table.headings[unnamed[1]], f"{headings.TIME}|charg|paid|pay|invoic|bill"):
        return unnamed[1:], None
    # A time of day alone cannot tell a stay of 2 hours from one of 26, so a duration is better.
    durations = [
        c for c in table.saying(headings.DURATION, r"idle|active") if c not in start + found and table.sample(c)
    ]
    durations = [c for c in durations if not says(table.headings[c], r"charg(e|ing) ?(duration|time)|ladedauer")]
    if len(durations) == 1 or (durations and not found):
        return [], table.only(durations, "the length of the stay", "--duration-column")
    if found:
        return found[-1:], None
    raise no_times(table, f"{headings.PLUG_OUT}|{headings.END}", what, "--end-column or --duration-column")


def _energy(table: Table, start: int, options: ReadOptions) -> int:
    if options.energy_column is not None:
        return table.find(options.energy_column, "--energy-column")
    columns = [
        column
        for column, heading in enumerate(table.headings)
        if (says(heading, f"{headings.ENERGY}|mwh") or ((unit := unit_in(heading)) and unit.is_energy))
        and not (says(heading, _NOT_DELIVERED) or is_price(heading) or is_rate(heading))
    ]
    columns = [c for c in columns if table.holds_numbers(c)] or columns
    columns = [c for c in columns if not says(table.headings[c], _PART_OF_ENERGY)] or columns
    columns = [c for c in columns if says(table.headings[c], "total|delivered|gesamt")] or columns
    if len(columns) > 1:
        columns = [c for c in columns if _share_rows(table, start, c)] or columns
        registers = {*table.saying(_REGISTER), *_meter_readings(table, columns[:6], options)}
        columns = [c for c in columns if c not in registers] or columns
    return table.only(columns, "the energy", "--energy-column")


def _meter_readings(table: Table, columns: list[int], options: ReadOptions) -> tuple[int, ...]:
    """Find a meter's readings before and after: they differ by the energy, and one row's last is another's first."""
    head = replace(table, rows=table.rows[:200])
    numbers = {column: read_numbers(head, column, options, below_thousand=True).values for column in columns}
    for before, after, energy in permutations(columns, 3):
        rows = zip(numbers[before], numbers[after], numbers[energy], strict=True)
        fits = [abs(b - a - e) < 0.05 for a, b, e in rows if a is not None and b and e]
        again = set(numbers[before]) & set(numbers[after]) - {None, 0}
        if 2 * sum(fits) > len(fits) and (3 * len(again) >= len(fits) > 2 or (before, after, energy) == _EVCC_ENERGIES):
            return before, after
    return ()


def _power(table: Table, options: ReadOptions) -> int | None:
    if options.power_column is not None:
        return table.find(options.power_column, "--power-column")
    columns = [
        column
        for column in table.saying(rf"{headings.POWER}|\bw$", r"av(g|erage)|mean|\bmin|factor|durchschnitt|type|fee")
        if table.holds_numbers(column) and not ((unit := unit_in(table.headings[column])) and unit.is_energy)
    ]
    columns = [column for column in columns if says(table.headings[column], "max|peak")] or columns
    return table.only(columns, "the highest power", "--power-column") if columns else None


def _charger(table: Table, options: ReadOptions) -> list[int]:
    if options.charger_column is not None:
        return table.find_all(options.charger_column, "--charger-column")
    charger = _first(table, _CHARGERS)
    return [] if charger is None else [charger, *table.saying(_CONNECTOR)[:1]]


def _first(table: Table, patterns: list[str]) -> int | None:
    return next((column for pattern in patterns for column in table.saying(pattern) if table.sample(column)), None)
