"""The `inspect` commands, which show how a file of sessions or a series is read."""

import json
import math
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from app.cli import file_options as option
from app.cli.terminal import read_file
from app.importers.options import ReadOptions

inspect = typer.Typer(help="Show how a file is read.", no_args_is_help=True, rich_markup_mode=None)

File = Annotated[Path, typer.Argument(help="A CSV, JSON or xlsx file.")]
Kind = Annotated[
    str, typer.Option(help="base_load_kw, generation_kw, limit_kw, tariff, wholesale_price or export_price.")
]


@inspect.command()
def sessions(
    file: File,
    timezone: option.Timezone = None,
    start_column: option.StartColumn = None,
    end_column: option.EndColumn = None,
    duration_column: option.DurationColumn = None,
    duration_unit: option.DurationUnit = None,
    energy_column: option.EnergyColumn = None,
    unit: option.Unit = None,
    power_column: option.PowerColumn = None,
    power_unit: option.PowerUnit = None,
    id_column: option.IdColumn = None,
    charger_column: option.ChargerColumn = None,
    driver_column: option.DriverColumn = None,
    where: option.Where = None,
    date_order: option.DateOrder = None,
    decimal: option.Decimal = None,
    encoding: option.Encoding = None,
    sheet: option.Sheet = None,
) -> None:
    """Print a file's charging sessions, and the rows that cannot be used."""
    from app.documents.fields import stamp
    from app.importers.sessions import read_sessions

    options = ReadOptions(
        timezone=timezone,
        start_column=start_column,
        end_column=end_column,
        duration_column=duration_column,
        duration_unit=duration_unit,
        energy_column=energy_column,
        unit=unit,
        power_column=power_column,
        power_unit=power_unit,
        id_column=id_column,
        charger_column=charger_column,
        driver_column=driver_column,
        where=where,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    history = read_sessions(read_file(file), options)
    arrays = (history.plugged_in_s, history.plugged_out_s, history.energy_kwh, history.max_power_kw)
    found = [
        {"id": name, "plugged_in_at": stamp(in_s), "departs_at": stamp(out_s), "energy_kwh": energy_kwh}
        | ({} if math.isnan(power_kw) else {"max_power_kw": power_kw})
        | ({} if driver is None else {"driver": driver})
        for name, driver, in_s, out_s, energy_kwh, power_kw in zip(
            history.ids, history.drivers, *(a.tolist() for a in arrays), strict=True
        )
    ]
    _tell(history.notes)
    print(json.dumps({"sessions": found, "skipped": [asdict(entry) for entry in history.skipped]}))


@inspect.command()
def series(
    file: File,
    kind: Kind,
    timezone: option.Timezone = None,
    time_column: option.TimeColumn = None,
    start_column: option.StartColumn = None,
    end_column: option.EndColumn = None,
    value_column: option.ValueColumn = None,
    unit: option.Unit = None,
    stamps: option.Stamps = None,
    step_minutes: option.StepMinutes = None,
    first_date: option.FirstDate = None,
    days: option.Days = None,
    where: option.Where = None,
    date_order: option.DateOrder = None,
    decimal: option.Decimal = None,
    encoding: option.Encoding = None,
    sheet: option.Sheet = None,
) -> None:
    """Print a file's series in kW or as prices per kWh. A gap is null."""
    from app.documents.fields import stamp
    from app.importers.series import read_series

    options = ReadOptions(
        timezone=timezone,
        time_column=time_column,
        start_column=start_column,
        end_column=end_column,
        value_column=value_column,
        unit=unit,
        stamps=stamps,
        step_minutes=step_minutes,
        first_date=first_date,
        days=days,
        where=where,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    found = read_series(read_file(file), kind, options)
    _tell(found.notes)
    # Standard output stays a body that the series route accepts, so skipped rows are listed beside the notes.
    _tell([f"Skipped line {entry.line}: {entry.reason}" for entry in found.skipped])
    values = [None if math.isnan(value) else value for value in found.values.tolist()]
    print(json.dumps({"start": stamp(found.start_s), "step_minutes": found.step_s // 60, "values": values}))


def _tell(lines: list[str]) -> None:
    for line in lines:
        print(line, file=sys.stderr)
