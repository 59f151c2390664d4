"""Find the columns of a sessions file: start, end, energy, power, id and charger."""

from dataclasses import dataclass

from app.importers import headings
from app.importers.headings import says
from app.importers.options import ReadOptions
from app.importers.table import Table
from app.importers.time_columns import Shapes, find_times, named_times, no_times, shapes_of
from app.importers.units import is_price, unit_in

_WISHED = r"request|plann|expect|estimat|schedul|target|modified"
_NOT_DELIVERED = rf"{_WISHED}|batter|capacity|start|stop|reading|saving|^car|\b(end|fee|revenue|per|soc|max)\b"
_PART_OF_ENERGY = r"peak|solar|green|grid|night|day\b|reactive|export|discharg"
_IDS = [
    r"^(charg(e|ing))?(session|transaction)(id|no|nr|number|ref|pk)$",
    r"^(chargingevent|(plugin|charging)?eventid|[cs]drid|session|transaction|ladevorgang(id)?)$",
    r"^(id|uuid|objectid)$",
]
_CHARGERS = [
    r"^(charger|chargepoint|chargingpoint|chargebox|cp|(charging)?station)(id|serial|no|number)$",
    r"^(charger|chargepoint|chargingpoint|(charging)?station|device)(name)?$|^(ladepunkt|ladestation|lader|laadpaal)$",
    r"^(evse|device|space)(id)?$",
]
_DRIVERS = [
    r"^(user|driver|customer|member|rfid|card|token|badge|auth)(id|uid|no|nr|number|tag|ref)$|^id(tag|token)$",
    r"^(user|driver|rfid|tag|card|nutzer|benutzer|fahrer|bruker|utilisateur|identifier|kennung)(name)?$",
    r"^(vehicle|car|fahrzeug|v[eé]hicule|voertuig)(id|name)?$",
]
_CONNECTOR = r"^(connector|port|socket|outlet)(id|no|nr|number)?$"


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


def find_columns(table: Table, options: ReadOptions) -> SessionColumns:
    shapes = shapes_of(table)
    start = _start(table, shapes, options)
    end, duration = _end(table, shapes, start, options)
    return SessionColumns(
        start,
        end,
        duration,
        energy=_energy(table, options),
        power=_power(table, options),
        id=_first(table, _IDS) if options.id_column is None else table.find(options.id_column, "--id-column"),
        charger=_charger(table, options),
        driver=_first(table, _DRIVERS)
        if options.driver_column is None
        else table.find(options.driver_column, "--driver-column"),
    )


def _start(table: Table, shapes: Shapes, options: ReadOptions) -> list[int]:
    what, option = "the plug-in time", "--start-column"
    if options.start_column is not None:
        return named_times(table, shapes, options.start_column, option)
    ends = f"{headings.PLUG_OUT}|{headings.END}|{_WISHED}"
    for pattern in (headings.PLUG_IN, headings.START, r"^(date|time|stamp|datum|period|utc|created|at)+$"):
        found = find_times(table, shapes, pattern, ends, what, option)
        if found and found[0] not in shapes.clocks:
            return found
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


def _energy(table: Table, options: ReadOptions) -> int:
    if options.energy_column is not None:
        return table.find(options.energy_column, "--energy-column")
    columns = [c for c in table.saying(f"{headings.ENERGY}|mwh", _NOT_DELIVERED) if not is_price(table.headings[c])]
    columns = [c for c in columns if table.holds_numbers(c)] or columns
    columns = [c for c in columns if not says(table.headings[c], _PART_OF_ENERGY)] or columns
    columns = [c for c in columns if says(table.headings[c], "total|delivered|gesamt")] or columns
    return table.only(columns, "the energy", "--energy-column")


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
        parts = (
            [options.charger_column] if options.charger_column in table.headings else options.charger_column.split("+")
        )
        return [table.find(part.strip(), "--charger-column") for part in parts]
    charger = _first(table, _CHARGERS)
    return [] if charger is None else [charger, *table.saying(_CONNECTOR)[:1]]


def _first(table: Table, patterns: list[str]) -> int | None:
    return next((column for pattern in patterns for column in table.saying(pattern) if table.sample(column)), None)
