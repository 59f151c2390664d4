"""The options that describe a history to replay, shared by `replay` and `tariffs`."""

import inspect
import re
import sys
from collections.abc import Callable
from dataclasses import fields
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli import file_options as file
from app.cli.terminal import options_checked, read_file
from app.errors import RefusalError
from app.importers.options import ReadOptions

if TYPE_CHECKING:
    from app.documents.series import Kind
    from app.documents.tariffs import DemandCharge, TimeOfUse
    from app.scheduling.domain.sessions import Sessions
    from app.simulation.replay import Posted, Scenario

DATE = ["%Y-%m-%d"]
ReadAs = Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="An option of `inspect series` for it.")]


def scenario_of(
    sessions_file: Annotated[Path, typer.Argument(metavar="SESSIONS_FILE")],
    first: Annotated[datetime | None, typer.Option("--from", formats=DATE, help="The first day of plug-ins.")] = None,
    last: Annotated[datetime | None, typer.Option("--to", formats=DATE, help="The last such day.")] = None,
    timezone: file.Timezone = None,
    limit_kw: Annotated[float | None, typer.Option(help="Caps base load plus charging.")] = None,
    objective: Annotated[str | None, typer.Option(help="flatten (default), peak_valley, cost, bill or margin.")] = None,
    solver: str = "auto",
    control: Annotated[str, typer.Option(help="What the chargers can do: delay, on_off or modulate.")] = "delay",
    power_kw: Annotated[float, typer.Option(help="The charger's power where the file gives none.")] = 7.4,
    silent: Annotated[
        bool, typer.Option("--silent", help="Drivers state nothing, and their habits are learnt from earlier stays.")
    ] = False,
    slot_minutes: int = 15,
    horizon_hours: float = 24,
    arrivals: Annotated[bool, typer.Option(help="Leave room for the cars that history says will come.")] = True,
    tariff: Annotated[Path | None, typer.Option(help="What drivers pay: a price file, or time-of-use JSON.")] = None,
    tariff_option: ReadAs = None,
    wholesale: Annotated[Path | None, typer.Option(help="A file of wholesale prices.")] = None,
    wholesale_option: ReadAs = None,
    spot: Annotated[bool, typer.Option("--spot", help="Wholesale prices are forecast, not known a day ahead.")] = False,
    export_price: Annotated[float, typer.Option(min=-1e9, max=1e9, help="What an exported kWh earns.")] = 0,
    demand_charge: Annotated[
        str | None,
        typer.Option(metavar="PRICE|JSON", help="For each kW of a month's peak; or an area's demand_charge."),
    ] = None,
    base_load: Annotated[Path | None, typer.Option(help="A file of the area's other load.")] = None,
    base_load_option: ReadAs = None,
    base_load_scale: Annotated[float, typer.Option(min=0, max=1e9, help="Multiplies the base load.")] = 1,
    shift_series: Annotated[
        bool, typer.Option("--shift-series", help="Lay series from other dates over the sessions.")
    ] = False,
    start_column: file.StartColumn = None,
    end_column: file.EndColumn = None,
    duration_column: file.DurationColumn = None,
    duration_unit: file.DurationUnit = None,
    energy_column: file.EnergyColumn = None,
    unit: file.Unit = None,
    power_column: file.PowerColumn = None,
    power_unit: file.PowerUnit = None,
    driver_column: file.DriverColumn = None,
    where: file.Where = None,
    force_timezone: file.ForceTimezone = None,
    date_order: file.DateOrder = None,
    day_month: file.DayMonth = None,
    skip_bad_rows: file.SkipBadRows = False,
    decimal: file.Decimal = None,
    encoding: file.Encoding = None,
    sheet: file.Sheet = None,
) -> "Scenario":
    """Build the scenario to replay from a command's options and files."""
    reading = {name: value for name, value in locals().items() if name in {each.name for each in fields(ReadOptions)}}
    import numpy as np

    from app.documents.area import AreaSettings, ChargerSettings
    from app.documents.tariffs import TimeOfUse
    from app.importers.sessions import read_sessions
    from app.simulation import scenario as made
    from app.simulation.replay import Scenario

    planning = {
        "objective": objective or "flatten",
        "solver": solver,
        "slot_minutes": slot_minutes,
        "horizon_hours": horizon_hours,
    }
    quick = {"thorough": False} if solver == "auto" else {}
    area = options_checked(
        AreaSettings,
        timezone=timezone or "UTC",
        limit_kw=limit_kw,
        solver_options=quick,
        expect_arrivals=arrivals,
        demand_charge=None if demand_charge is None else _demand_charge(demand_charge),
        **planning,
    )
    charger = options_checked(ChargerSettings, area="any", max_power_kw=power_kw, control=control)
    if objective == "margin" and wholesale is None:
        raise RefusalError("--wholesale", "the objective margin needs wholesale prices")
    history = read_sessions(read_file(sessions_file), ReadOptions(**reading))
    days = (None if day is None else day.date() for day in (first, last))
    sessions = made.sessions_between(history, next(days), next(days), area.timezone, power_kw, charger.control)
    if history.skipped:
        print(f"{len(history.skipped)} rows are unusable; `valleyfill inspect sessions` lists them.", file=sys.stderr)
    files: dict[Kind, tuple[Path | None, list[str] | None]] = {
        "tariff": (tariff, tariff_option),
        "wholesale_price": (wholesale, wholesale_option),
        "base_load_kw": (base_load, base_load_option),
    }
    series: dict[Kind, Posted] = {}
    time_of_use = None
    for kind, (path, options) in files.items():
        found = path and read_over(path, kind, options, sessions, timezone, shift=shift_series)
        if isinstance(found, TimeOfUse):
            time_of_use = found
        elif isinstance(found, tuple):
            series[kind] = found[0], found[1], found[2] * (base_load_scale if kind == "base_load_kw" else 1)
    if export_price:
        start_s = int(sessions.arrive_s.min()) // 86_400 * 86_400
        series["export_price"] = start_s, int(sessions.depart_s.max()) + 10 * 86_400 - start_s, np.array([export_price])
    if tariff is None:
        time_of_use = made.MADE_UP_TARIFF
        print("No --tariff: costs are on a made-up one, 0.15 from 22:00 to 06:00 and 0.30 otherwise.", file=sys.stderr)
    earlier = made.sessions_before(history, int(sessions.arrive_s.min()), power_kw)
    scenario = Scenario(
        sessions, charger.control, area.model_copy(update={"time_of_use": time_of_use}), series, earlier, spot
    )
    return made.silenced(scenario, history) if silent else scenario


def read_over(
    path: Path, kind: "Kind", options: list[str] | None, sessions: "Sessions", zone: str | None, *, shift: bool
) -> "Posted | TimeOfUse":
    """Read a series file or the API's JSON onto the sessions' dates; or for a tariff, time-of-use JSON."""
    import numpy as np

    from app.documents.fields import parse, stamp
    from app.documents.series import PostedSeries
    from app.documents.tariffs import TimeOfUse
    from app.importers.series import read_series
    from app.simulation.scenario import laid_over

    data, keys = read_file(path), set()
    if data.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"{"):
        keys = set(re.findall(rb'"(step_minutes|price)"\s*:', data)) - ({b"price"} if len(data) > 50_000 else set())
    days = int(sessions.depart_s.max() - sessions.arrive_s.min()) // 86_400 + 4
    given: dict[str, Any] = {"timezone": zone, "first_date": stamp(sessions.arrive_s.min() - 86_400)[:10], "days": days}
    try:
        if keys == {b"price"} and kind == "tariff":
            return parse(TimeOfUse, data)
        if b"step_minutes" in keys:
            document = parse(PostedSeries, data)
            posted = int(document.start), document.step_s, np.array(document.values, np.float64)
        else:
            found = read_series(data, kind, ReadOptions(**given | dict(map(_read_option, options or []))))
            for row in found.skipped[:10]:
                print(f"{path}: skipped line {row.line}: {row.reason}", file=sys.stderr)
            posted = found.start_s, found.step_s, found.values
        if np.isnan(posted[2]).all():
            raise RefusalError("values", "there are none")
    except RefusalError as refusal:
        flag = "--" + kind.removesuffix("_kw").removesuffix("_price").replace("_", "-")
        hint = f" (here: {flag}-option {refusal.field[2:]}=...)" if refusal.field.startswith("--") else ""
        raise RefusalError(str(path), f"{refusal}{hint}") from None
    return laid_over(posted, sessions, zone or "UTC", kind, shift=shift)


def _demand_charge(text: str) -> "DemandCharge":
    from app.documents.fields import parse
    from app.documents.tariffs import DemandCharge

    try:
        return parse(DemandCharge, text if text.lstrip().startswith("{") else f'{{"price_per_kw": {text}}}')
    except RefusalError as refusal:
        raise RefusalError("--demand-charge", f"must be a price, or the JSON of a demand charge ({refusal})") from None


def _read_option(text: str) -> tuple[str, Any]:
    name, _, value = text.partition("=")
    name = name.strip("-").replace("-", "_")
    is_number = name in ("days", "step_minutes")
    if name not in {each.name for each in fields(ReadOptions)} or not value or (is_number and not value.isdecimal()):
        raise RefusalError(text, "must be NAME=VALUE, with an option of `valleyfill inspect series`")
    return name, int(value) if is_number else value == "true" if name == "skip_bad_rows" else value


def with_scenario(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of `scenario_of`. Its first two parameters get the scenario and those options."""
    shared, own = inspect.signature(scenario_of).parameters, list(inspect.signature(command).parameters.values())[2:]

    def run(**given: Any) -> None:
        options = {name: given.pop(name) for name in shared}
        command(scenario_of(**options), options, **given)

    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*shared.values(), *own)]
    run.__name__, run.__doc__ = command.__name__, command.__doc__
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
