"""Commands that run a history through the rolling planner."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.scenario import read_over, with_scenario
from app.cli.terminal import AsJson, Html, print_figures, print_table, progress_bar, write_report
from app.errors import RefusalError

if TYPE_CHECKING:
    from app.simulation.replay import Outcome, Scenario

tariffs = typer.Typer(help="Try tariffs on a history of sessions.", no_args_is_help=True, rich_markup_mode=None)


@with_scenario
def replay(scenario: "Scenario", _: dict[str, Any], html: Html = None, as_json: AsJson = False) -> None:
    """Run a history of sessions through the rolling planner, beside unmanaged charging and hindsight."""
    from app.documents.plan import figures_document
    from app.simulation.equal_shares import equal_shares
    from app.simulation.replay_report import replay_result

    outcome = _replayed(scenario, "replaying")
    columns = {name: figures_document(getattr(outcome, name)) for name in ("managed", "unmanaged", "hindsight")}
    if scenario.silent:
        columns["equal_shares"] = figures_document(outcome.figures_of(equal_shares(outcome.problem)))
    result = replay_result(outcome, columns, scenario.area.timezone)
    write_report(html, result)
    if as_json:
        counts = {
            "sessions": len(outcome.problem.sessions),
            "plans": outcome.plans,
            "starts_a_stay": round(outcome.starts_a_stay, 3),
        }
        found = {"no_time_for_kwh": round(outcome.no_time_for_kwh, 4), "benefit_caught": outcome.benefit_caught}
        print(json.dumps(counts | found | columns))
        return
    print(f"{result.title}\n")
    print_table(result.tables[0].headings, result.tables[0].rows)
    print("", *result.notes, sep="\n")


@tariffs.command()
@with_scenario
def compare(
    scenario: "Scenario",
    options: dict[str, Any],
    against: Annotated[list[Path], typer.Option(help="Another tariff, in the form of --tariff; may be repeated.")],
    as_json: AsJson = False,
) -> None:
    """Replay one history under several tariffs, and print each one's peak, bills and margin."""
    from app.documents.plan import figures_document
    from app.simulation.tariffs import with_tariff

    scenario = _priced(scenario, options)
    scenarios = {str(options["tariff"] or "made-up tariff"): scenario}
    for path in against:
        other = read_over(path, "tariff", None, scenario.sessions, options["timezone"], shift=options["shift_series"])
        scenarios[str(path)] = with_tariff(scenario, other)
    outcomes = {name: _replayed(each, name) for name, each in scenarios.items()}
    sides = ("managed", "unmanaged")
    report = {name: {side: figures_document(getattr(each, side)) for side in sides} for name, each in outcomes.items()}
    if as_json:
        print(json.dumps(report))
    else:
        print_figures({f"{name}\n{side}": both[side] for name, both in report.items() for side in sides}, cost="bills")


@tariffs.command()
@with_scenario
def search(
    scenario: "Scenario",
    options: dict[str, Any],
    min_margin: Annotated[float | None, typer.Option(help="Over the whole history; by default, today's.")] = None,
    as_json: AsJson = False,
) -> None:
    """Find the peak window and prices with the lowest peak that keep a margin and do not raise the bills."""
    from app.documents.plan import figures_document
    from app.simulation.tariffs import search_tariff

    if "wholesale_price" not in scenario.series:
        raise RefusalError("--wholesale", "a margin needs wholesale prices")
    if min_margin is not None and not math.isfinite(min_margin):
        raise RefusalError("--min-margin", "must be a number")
    scenario = _priced(scenario, options)
    today = _replayed(scenario, "today's tariff").managed
    with progress_bar("searching") as progress:
        found = search_tariff(scenario, today, (today.margin or 0) if min_margin is None else min_margin, progress)
    columns = {"today": figures_document(today)} | ({"found": figures_document(found.figures)} if found else {})
    time_of_use = found and found.tariff.model_dump(exclude_defaults=True)
    if as_json:
        print(json.dumps({"time_of_use": time_of_use, **columns}))
        return
    print_figures(columns, cost="bills")
    if found is None:
        print("\nNo tariff that was tried keeps that margin without raising the bills. Try a lower --min-margin.")
    else:
        print(f"\nAs an area's time_of_use: {json.dumps(time_of_use)}")
        if found.figures.peak_kw >= today.peak_kw:
            print("Its peak is no lower than under today's tariff.")


def _replayed(scenario: "Scenario", label: str) -> "Outcome":
    from app.simulation.replay import replay

    with progress_bar(label) as progress:
        return replay(scenario, progress)


def _priced(scenario: "Scenario", options: dict[str, Any]) -> "Scenario":
    """Give the scenario an objective that reads the tariff, since no other lets a tariff move cars."""
    from dataclasses import replace

    objective = options["objective"] or ("margin" if "wholesale_price" in scenario.series else "cost")
    return replace(scenario, area=scenario.area.model_copy(update={"objective": objective}))
