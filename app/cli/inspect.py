"""The `inspect` commands, which show how a file of sessions or a series is read."""

import json
import math
import shlex
import sys
from dataclasses import asdict, fields
from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli import file_options as option
from app.cli.terminal import read_file
from app.importers.options import ReadOptions

inspect = typer.Typer(help="Show how a file is read.", no_args_is_help=True, rich_markup_mode=None)

File = Annotated[Path, typer.Argument(help="A CSV, JSON, xlsx or ENTSO-E XML file.")]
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
    force_timezone: option.ForceTimezone = None,
    date_order: option.DateOrder = None,
    day_month: option.DayMonth = None,
    skip_bad_rows: option.SkipBadRows = False,
    decimal: option.Decimal = None,
    encoding: option.Encoding = None,
    sheet: option.Sheet = None,
) -> None:
    """Print a file's charging sessions, and the rows that cannot be used."""
    options = _read_options(locals())
    from app.documents.fields import stamp
    from app.importers.sessions import read_sessions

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
    _tell([*history.notes, _as_options(history.choices)])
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
    limit_kw: Annotated[float | None, typer.Option(min=0, help="The area's limit, to check a power against.")] = None,
    where: option.Where = None,
    force_timezone: option.ForceTimezone = None,
    date_order: option.DateOrder = None,
    day_month: option.DayMonth = None,
    skip_bad_rows: option.SkipBadRows = False,
    decimal: option.Decimal = None,
    encoding: option.Encoding = None,
    sheet: option.Sheet = None,
) -> None:
    """Print a file's series in kW or as prices per kWh. A gap is null."""
    options = _read_options(locals())
    from app.documents.fields import stamp
    from app.importers.series import read_series

    found = read_series(read_file(file), kind, options, limit_kw)
    _tell([*found.notes, _as_options(found.choices)])
    # Standard output stays a body that the series route accepts, so skipped rows are listed beside the notes.
    _tell([f"Skipped line {entry.line}: {entry.reason}" for entry in found.skipped])
    values = [None if math.isnan(value) else value for value in found.values.tolist()]
    print(json.dumps({"start": stamp(found.start_s), "step_minutes": found.step_s // 60, "values": values}))


def _read_options(arguments: dict[str, Any]) -> ReadOptions:
    return ReadOptions(**{each.name: arguments[each.name] for each in fields(ReadOptions) if each.name in arguments})


def _as_options(choices: dict[str, str]) -> str:
    """Spell the reader's choices as options, ready to be copied and changed."""
    return "Read as: " + " ".join(f"--{name.replace('_', '-')} {shlex.quote(text)}" for name, text in choices.items())


def _tell(lines: list[str]) -> None:
    for line in lines:
        print(line, file=sys.stderr)
