"""Read a history of charging sessions, from a file as its publisher or a spreadsheet wrote it."""

import math
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from app.errors import RefusalError
from app.importers.decimals import is_gap
from app.importers.files import blaming_encoding, read_table
from app.importers.layouts import Layout
from app.importers.options import ReadOptions
from app.importers.plausibility import check_sessions, check_share_skipped, typical
from app.importers.quantities import Numbers, given_unit, read_numbers, stated_unit
from app.importers.report import Report, Skipped, nothing_usable, quoted
from app.importers.session_columns import SessionColumns, find_columns
from app.importers.stays import Stay, read_stays
from app.importers.table import Table
from app.importers.units import unit_in

_SUSPICIOUS = 500  # a typical session's kWh or kW above this is more likely Wh or W


@dataclass(frozen=True)
class History:
    """Sessions in the file's order, one entry each in every list and array."""

    ids: list[str]
    lines: NDArray[np.int64]
    plugged_in_s: NDArray[np.int64]
    plugged_out_s: NDArray[np.int64]
    energy_kwh: NDArray[np.float64]
    max_power_kw: NDArray[np.float64]  # NaN where the file has none
    chargers: list[str | None]
    drivers: list[str | None]
    skipped: list[Skipped]
    notes: list[str]
    choices: dict[str, str] = field(default_factory=dict)


def read_sessions(data: bytes, options: ReadOptions) -> History:
    table = read_table(data, options, report := Report())
    with blaming_encoding(table, report):
        return _history(table, options, report)


def _history(table: Table, options: ReadOptions, report: Report) -> History:
    skipped = report.skipped
    columns = find_columns(table, options)
    report.notes.append(_described(table, columns))
    report.choices.update({option: table.as_option(found) for option, found in columns.by_option().items()})
    table = _without_details(table, columns, report)
    stays = read_stays(table, columns, options, report)
    energy = _in_kilo(table, columns.energy, options, report, is_energy=True)
    powers = _powers_kw(table, columns.power, options, report)
    names = _labels(table, [] if columns.id is None else [columns.id])
    chargers = _labels(table, columns.charger)
    drivers = _labels(table, [] if columns.driver is None else [columns.driver])

    kept: list[int] = []
    spans: list[Stay] = []
    seen: dict[tuple[object, ...], int] = {}
    for index, (row, stay, energy_kwh) in enumerate(zip(table.rows, stays, energy.values, strict=True)):
        if isinstance(stay, str):
            skipped.append(Skipped(row.line, stay))
        elif index in energy.faults:
            skipped.append(Skipped(row.line, f"the energy {energy.faults[index]}"))
        elif energy_kwh is None or energy_kwh < 0:
            skipped.append(Skipped(row.line, "has no energy" if energy_kwh is None else "the energy is negative"))
        elif names[index] and (first := seen.setdefault((names[index], stay, energy_kwh), row.line)) != row.line:
            skipped.append(Skipped(row.line, f"repeats the session on line {first}"))
        else:
            kept.append(index)
            spans.append(stay)
    skipped.sort(key=lambda entry: entry.line)
    if not kept:
        raise nothing_usable(skipped, f". {_described(table, columns)} --start-column and the like name others")
    check_share_skipped(skipped, len(kept), options)
    check_sessions(spans, [energy.values[index] for index in kept], report.choices.get("unit"), options)

    lines = [table.rows[index].line for index in kept]
    return History(
        ids=_unique_ids([names[index] for index in kept], lines),
        lines=np.array(lines, dtype=np.int64),
        plugged_in_s=np.array([start_s for start_s, _ in spans], dtype=np.int64),
        plugged_out_s=np.array([end_s for _, end_s in spans], dtype=np.int64),
        energy_kwh=np.array([energy.values[index] for index in kept], dtype=np.float64),
        max_power_kw=np.array([powers[index] for index in kept], dtype=np.float64),
        chargers=[chargers[index] for index in kept],
        drivers=[drivers[index] for index in kept],
        skipped=skipped,
        notes=report.notes,
        choices=report.choices,
    )


def _without_details(table: Table, columns: SessionColumns, report: Report) -> Table:
    """Drop the rows that only add to a session on another row: they have its id, and no times or energy."""
    if columns.id is None:
        return table
    names = table.cells(columns.id)
    needed = zip(*map(table.cells, [*columns.start, *columns.end, columns.energy]), strict=True)
    is_bare = [not any(cells) for cells in needed]
    whole = {name for name, bare in zip(names, is_bare, strict=True) if name and not bare}
    rows = [row for row, name, bare in zip(table.rows, names, is_bare, strict=True) if not (bare and name in whole)]
    if len(rows) < len(table.rows):
        report.notes.append(f"{len(table.rows) - len(rows)} row(s) only add details to a session, and are not read.")
    return replace(table, rows=rows)


def _described(table: Table, columns: SessionColumns) -> str:
    roles = {"plug-in": columns.start, "plug-out": columns.end, "charger": columns.charger}
    single = {"duration": columns.duration, "energy": columns.energy, "power": columns.power, "id": columns.id}
    single |= {"driver": columns.driver}
    roles |= {role: [column] for role, column in single.items() if column is not None}
    return "Columns: " + "; ".join(f"{role} {table.names(found)}" for role, found in roles.items() if found) + "."


def _in_kilo(table: Table, column: int, options: ReadOptions, report: Report, is_energy: bool) -> Numbers:
    """Read a column in kWh or kW."""
    option, given, usual = ("--unit", options.unit, "kWh") if is_energy else ("--power-unit", options.power_unit, "kW")
    heading, examples = quoted(table.headings[column]), f"{usual} or {usual[1:]}"
    unit = unit_in(stated_unit(table, column, Layout())) if given is None else given_unit(given, option, examples)
    if unit is not None and unit.is_energy != is_energy:
        if given is not None or unit_in(table.headings[column]):
            raise RefusalError(option, f"{heading} cannot be in {unit.name}; give a unit such as {examples}")
        unit = None  # the title spoke of another column
    numbers = read_numbers(table, column, options, below_thousand=unit is not None and unit.kilo >= 1)
    unit_of = cache(unit_in)
    own = [
        found if given is None and (found := unit_of(text)) and found.is_energy == is_energy else unit
        for text in numbers.units
    ]
    if not any(own):
        if typical(np.array(numbers.values, np.float64)) > _SUSPICIOUS:
            raise RefusalError(option, f"{heading} states no unit and is too large for {usual}; give {examples}")
        report.notes.append(f"{heading} states no unit and is read as {usual}; {option} overrides that.")
    if (
        len(
            names := {found.name if found else usual for found, value in zip(own, numbers.values, strict=True) if value}
        )
        == 1
    ):
        report.choices["unit" if is_energy else "power_unit"] = names.pop()
    values = [
        value if value is None or found is None or found.kilo == 1 else round(value * found.kilo, 9)
        for value, found in zip(numbers.values, own, strict=True)
    ]
    return Numbers(values, numbers.units, numbers.faults)


def _powers_kw(table: Table, column: int | None, options: ReadOptions, report: Report) -> list[float]:
    if column is None:
        return [math.nan] * len(table.rows)
    powers = [
        value if value is not None and value > 0 else math.nan
        for value in _in_kilo(table, column, options, report, is_energy=False).values
    ]
    if unknown := sum(map(math.isnan, powers)):
        report.notes.append(f"{unknown} row(s) give no power above zero; their power is left unknown.")
    return powers


def _labels(table: Table, columns: list[int]) -> list[str | None]:
    if not columns:
        return [None] * len(table.rows)
    return [
        None if is_gap(parts[0]) else "/".join(part for part in parts if not is_gap(part))
        for parts in zip(*map(table.cells, columns), strict=True)
    ]


def _unique_ids(names: list[str | None], lines: list[int]) -> list[str]:
    ids: dict[str, None] = {}
    for name, line in zip(names, lines, strict=True):
        candidate = name or f"line-{line}"
        while candidate in ids:
            candidate += f"-line-{line}"
        ids[candidate] = None
    return list(ids)
