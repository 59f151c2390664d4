"""The `replay` command."""

import json
import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from app.cli import file_options as file
from app.cli.terminal import options_checked, print_figures, progress_bar, read_file


def replay(
    sessions_file: Annotated[Path, typer.Argument(metavar="SESSIONS_FILE")],
    first: Annotated[datetime | None, typer.Option("--from", formats=["%Y-%m-%d"], help="The first day.")] = None,
    last: Annotated[datetime | None, typer.Option("--to", formats=["%Y-%m-%d"], help="The last day.")] = None,
    timezone: file.Timezone = None,
    limit_kw: Annotated[float | None, typer.Option(help="Caps base load plus charging.")] = None,
    objective: str = "flatten",
    solver: str = "auto",
    control: Annotated[str, typer.Option(help="What the chargers can do: delay, on_off or modulate.")] = "delay",
    power_kw: Annotated[float, typer.Option(help="The charger's power where the file gives none.")] = 7.4,
    slot_minutes: int = 15,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
) -> None:
    """Run a history of sessions through the rolling planner, and compare the outcome with unmanaged charging."""
    from app.documents.area import AreaSettings, ChargerSettings
    from app.documents.plan import figures_document
    from app.formats.options import ReadOptions
    from app.formats.sessions import read_sessions
    from app.studies.replay import Scenario, replay
    from app.studies.scenario import MADE_UP_TARIFF, sessions_between

    area = options_checked(
        AreaSettings,
        timezone=timezone or "UTC",
        limit_kw=limit_kw,
        objective=objective,
        solver=solver,
        solver_options={"thorough": False} if solver == "auto" else {},
        slot_minutes=slot_minutes,
        time_of_use=MADE_UP_TARIFF,
    )
    charger = options_checked(ChargerSettings, area="any", max_power_kw=power_kw, control=control)
    history = read_sessions(read_file(sessions_file), ReadOptions(timezone=timezone))
    sessions = sessions_between(
        history, first and first.date(), last and last.date(), area.timezone, power_kw, charger.control
    )
    with progress_bar("replaying") as progress:
        outcome = replay(Scenario(sessions, charger.control, area), progress)
    managed, unmanaged = figures_document(outcome.managed), figures_document(outcome.unmanaged)
    print(f"{len(sessions)} sessions, {outcome.plans} plans", file=sys.stderr)
    if as_json:
        print(json.dumps({"sessions": len(sessions), "managed": managed, "unmanaged": unmanaged}))
    else:
        print_figures({"managed": managed, "unmanaged": unmanaged})
