"""The command that draws a Monte Carlo fleet."""

import csv
import json
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.terminal import AsJson, options_checked, print_table, progress_bar, read_file

if TYPE_CHECKING:
    from app.documents.fleet import FleetDocument


class Output(StrEnum):
    load = "load"
    problem = "problem"
    sessions = "sessions"
    description = "description"


def fleet(
    source: Annotated[
        str | None, typer.Argument(metavar="[NAME|FLEET.json]", help="Without it, list the shipped fleets.")
    ] = None,
    output: Annotated[
        Output, typer.Option(help="The load curve, a problem for solve, a CSV for replay, or the description.")
    ] = Output.load,
    vehicles: Annotated[int | None, typer.Option(help="Scale the fleet to so many.")] = None,
    days: Annotated[
        int | None, typer.Option(help="The days to draw. By default up to 200 for the load curve, else one.")
    ] = None,
    seed: int = 0,
    slot_minutes: int = 15,
    first_day: Annotated[str, typer.Option(help="The date of the first day's sessions.")] = "2030-01-07",
    timezone: Annotated[str, typer.Option(help="The time zone of the fleet's clock.")] = "UTC",
    as_json: AsJson = False,
) -> None:
    """Draw a made-up fleet from its description."""
    from app.documents.fleet import FleetRequest
    from app.service.planning.fleets import load_curve, problem_of, shipped_fleet, shipped_names

    if source is None:
        for name in shipped_names():
            print(f"{name}: {shipped_fleet(name).vehicles:,} vehicles. {shipped_fleet(name).note}")
        return
    described = fleet_from(source)
    sizes = {"vehicles": vehicles, "days": days, "seed": seed, "slot_minutes": slot_minutes}
    kind = "load" if output in ("load", "description") else "sessions"
    request = options_checked(
        FleetRequest, fleet=described, output=kind, first_day=first_day, timezone=timezone, **sizes
    )
    if output == "description":
        print(described.model_dump_json(indent=1, exclude_none=True))
    elif output == "problem":
        print(json.dumps(problem_of(request)))
    elif output == "sessions":
        columns = ["plugged_in_at", "departs_at", "energy_kwh", "max_power_kw"]
        rows = [[session[name] for name in columns] for session in problem_of(request)["sessions"]]
        csv.writer(sys.stdout, lineterminator="\n").writerows([columns, *rows])
    else:
        with progress_bar("drawing") as progress:
            load = load_curve(request, progress)
        if as_json:
            print(json.dumps(load))
            return
        print("{vehicles:,} made-up vehicles take {energy_kwh:,.0f} kWh a day, over {days} day(s).".format(**load))
        curves = enumerate(zip(load["mean_kw"], *load["percentiles_kw"].values(), strict=True))
        cells = [
            ["{:02}:{:02}".format(*divmod(slot * slot_minutes, 60)), *(f"{kw:,.1f}" for kw in row)]
            for slot, row in curves
        ]
        print_table(["from", "mean, kW", *(f"{each}%" for each in load["percentiles_kw"])], cells)


def fleet_from(source: str) -> "FleetDocument":
    """Return the shipped fleet of this name, or the one that this file describes."""
    from app.documents.fields import parse
    from app.documents.fleet import FleetDocument
    from app.service.planning.fleets import shipped_fleet, shipped_names

    is_file = source not in shipped_names() and (source == "-" or "." in source or Path(source).exists())
    return parse(FleetDocument, read_file(Path(source))) if is_file else shipped_fleet(source)
