"""The `backtest` command, which scores the wholesale price forecast on past prices."""

import json
from pathlib import Path
from typing import Annotated

import typer

from app.cli import file_options as file
from app.cli.terminal import AsJson, options_checked, print_table, read_file
from app.errors import RefusalError
from app.importers.options import ReadOptions


def backtest(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Wholesale prices; several files are joined.")],
    hours: Annotated[float, typer.Option(min=0.25, max=24, help="How far ahead to forecast.")] = 8,
    share: Annotated[float, typer.Option(min=0.01, max=0.9, help="The end of the series that is scored.")] = 0.3,
    timezone: file.Timezone = None,
    time_column: file.TimeColumn = None,
    value_column: file.ValueColumn = None,
    unit: file.Unit = None,
    where: file.Where = None,
    date_order: file.DateOrder = None,
    decimal: file.Decimal = None,
    as_json: AsJson = False,
) -> None:
    """Score the wholesale price forecast on past prices, beside "same as yesterday" and "same as now"."""
    import numpy as np

    from app.documents.area import AreaSettings
    from app.forecast.backtest import backtest
    from app.forecast.prices import PriceHistory
    from app.forecast.series import Steps, on_slots
    from app.importers.series import read_series

    zone = options_checked(AreaSettings, timezone=timezone or "UTC").timezone
    columns = {"time_column": time_column, "value_column": value_column, "unit": unit, "where": where}
    options = ReadOptions(timezone=timezone, date_order=date_order, decimal=decimal, **columns)  # type: ignore[arg-type]
    parts = [read_series(read_file(path), "wholesale_price", options) for path in files]
    step_s, start_s = max(min(part.step_s for part in parts), 900), min(part.start_s for part in parts)
    end_s = max(part.start_s + len(part.values) * part.step_s for part in parts)
    if end_s - start_s > 20 * 366 * 86_400 or np.isnan(hours + share):
        raise RefusalError("FILE", "the files must lie within twenty years, and --hours and --share must be numbers")
    edges_s = np.arange(start_s, end_s + step_s, step_s)
    values = np.full(len(edges_s) - 1, np.nan)
    for part in parts:
        known = np.flatnonzero(~np.isnan(part.values))
        opens_s = part.start_s + known * part.step_s
        prices = on_slots(Steps(opens_s, opens_s + part.step_s, part.values[known]), edges_s)[0]
        values = np.where(np.isnan(prices), values, prices)
    errors = backtest(PriceHistory(start_s, step_s, values, zone), hours, share)
    if as_json:
        print(json.dumps({name: vars(each) for name, each in errors.items()}))
        return
    learnt, *plain = (np.array([each.over_the_hours, each.at_the_end]) for each in errors.values())
    rows = [[name, f"{each.over_the_hours:.5f}", f"{each.at_the_end:.5f}"] for name, each in errors.items()]
    gains = 1 - learnt / np.maximum(np.min(plain, axis=0), 1e-12)
    rows.append(["less than the better of those by", *(f"{gain:.1%}" for gain in gains)])
    print_table(["mean absolute error, per kWh", f"up to {hours:g} h ahead", f"at {hours:g} h"], rows)
