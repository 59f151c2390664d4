"""The command that works out how many more cars a feeder or a site takes."""

import json
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.fleet import fleet_from
from app.cli.terminal import AsJson, Html, options_checked, print_table, progress_bar, read_file, write_report
from app.errors import RefusalError

if TYPE_CHECKING:
    from app.documents.hosting import HostingDocument
    from app.reports.results import Result
    from app.service.context import Service

AREA = "feeder"
SOME_MONDAY_S = 1_893_974_400  # 7 January 2030, so that a seed always gives the same answer


def hosting(
    network: Annotated[
        Path | None,
        typer.Argument(metavar="[NETWORK.json]", help="A pandapower file, or the body of PUT /areas/{id}/network."),
    ] = None,
    limit_kw: Annotated[float | None, typer.Option(help="A limit on the whole load.")] = None,
    limit_a: Annotated[float | None, typer.Option(help="A limit on each phase.")] = None,
    base_load: Annotated[
        Path | None, typer.Option(help="A file of the other load; its day with the highest peak is taken.")
    ] = None,
    sessions: Annotated[Path | None, typer.Option(help="A file of earlier sessions, to draw the cars from.")] = None,
    fleet: Annotated[
        str | None, typer.Option(metavar="NAME|FLEET.json", help="Draw them from a fleet instead.")
    ] = None,
    timezone: Annotated[str, typer.Option(help="Of the fleet's clock, and of times in files that state none.")] = "UTC",
    skip_bad_rows: Annotated[
        bool, typer.Option("--skip-bad-rows", help="Pass over unusable rows in the files.")
    ] = False,
    seed: int = 0,
    draws: int = 20,
    percentile: Annotated[float, typer.Option(help="Of the draws, that the answer is taken at.")] = 10,
    delivered_share: Annotated[float, typer.Option(help="Of the energy, that managed charging must deliver.")] = 0.98,
    max_cars: int = 2000,
    as_json: AsJson = False,
    html: Html = None,
) -> None:
    """Work out how many more cars fit, unmanaged and managed. Without --base-load, the network's loads last all day."""
    from app.documents.area import AreaSettings
    from app.documents.hosting import MOST_CARS, HostingRequest
    from app.service.access.rules import ADMIN
    from app.service.context import Service
    from app.service.hosting.job import study_hosting
    from app.service.sites.areas import put_area
    from app.simulation.replay import SteppedClock
    from app.store.database import IN_MEMORY, Database
    from app.store.schema import migrate

    if network is None and limit_kw is None and limit_a is None:
        raise RefusalError("NETWORK.json", "give a network, --limit-kw or --limit-a")
    if not 1 <= max_cars <= MOST_CARS:
        raise RefusalError("--max-cars", f"must be from 1 to {MOST_CARS:,}")
    settings = options_checked(AreaSettings, timezone=timezone, limit_kw=limit_kw, limit_a=limit_a)
    sizes = {"draws": draws, "percentile": percentile, "delivered_share": delivered_share, "max_cars": max_cars}
    request = options_checked(HostingRequest, fleet=None if fleet is None else fleet_from(fleet), seed=seed, **sizes)
    with closing(Database(IN_MEMORY)) as database:
        migrate(database)
        clock = SteppedClock(SOME_MONDAY_S)
        service = Service(database, clock)
        put_area(service, ADMIN, AREA, settings)
        if base_load is not None:
            clock.now_s = _post_worst_day(service, base_load, timezone, skip_bad_rows=skip_bad_rows)
        _post_files(service, network, sessions, skip_bad_rows=skip_bad_rows)
        with progress_bar("drawing") as progress:
            document = study_hosting(service, AREA, request, progress)
    result = _result(document, timezone)
    write_report(html, result)
    if as_json:
        print(json.dumps(document))
        return
    print_table(result.tables[0].headings, result.tables[0].rows)
    print(*result.notes, sep="\n")


def _post_worst_day(service: "Service", file: Path, zone: str, *, skip_bad_rows: bool) -> int:
    """Post the 24 hours around a file's highest value as three days in a row, and return when the first begins."""
    import numpy as np

    from app.forecast.local_time import DAY_S
    from app.importers.options import ReadOptions
    from app.importers.series import read_series
    from app.service.access.rules import ADMIN
    from app.service.sites.series import post_series

    found = read_series(read_file(file), "base_load_kw", ReadOptions(timezone=zone), None)
    steps = DAY_S // found.step_s
    if found.skipped and not skip_bad_rows:
        raise RefusalError(f"{file}, line {found.skipped[0].line}", found.skipped[0].reason)
    if DAY_S % found.step_s or len(found.values) < steps:
        raise RefusalError("--base-load", "must cover a day, in steps that divide it")
    first = int(np.clip(np.nanargmax(found.values) - steps // 2, 0, len(found.values) - steps))
    start_s = found.start_s + first * found.step_s
    post_series(
        service, ADMIN, AREA, "base_load_kw", start_s, found.step_s, np.tile(found.values[first : first + steps], 3)
    )
    return start_s


def _post_files(service: "Service", network: Path | None, sessions: Path | None, *, skip_bad_rows: bool) -> None:
    from app.documents.advice import network_from
    from app.documents.series import StaysUpload
    from app.service.access.rules import ADMIN
    from app.service.networks.state import put_network
    from app.service.sessions.learning import import_stays

    if network is not None:
        put_network(service, ADMIN, AREA, network_from(read_file(network)))
    if sessions is not None:
        import_stays(service, ADMIN, AREA, read_file(sessions), StaysUpload(skip_bad_rows=skip_bad_rows))


def _result(document: "HostingDocument", zone: str) -> "Result":
    from datetime import datetime
    from zoneinfo import ZoneInfo

    import numpy as np

    from app.reports.results import Chart, Result, Table

    answers = {"unmanaged": document["unmanaged"], "managed": document["managed"]}
    rows = []
    for name, answer in answers.items():
        at = answer["binds_at"] and f"{datetime.fromisoformat(answer['binds_at']).astimezone(ZoneInfo(zone)):%H:%M}"
        binds = f"{answer['binds']}, at {at}" if answer["binds"] else "nothing, up to --max-cars"
        binds += ", with no car added" if answer["is_full"] else ""
        rows.append([name, f"{answer['cars']:,}", f"{answer['median_cars']:,}", binds])
    cars = np.arange(answers["managed"]["curve"][-1]["cars"] + 2)
    shares = {
        name: np.array(
            [max((each["share"] for each in answer["curve"] if each["cars"] >= count), default=0) for count in cars]
        )
        for name, answer in answers.items()
    }
    how = (
        f"The answer is percentile {document['percentile']:g} of {document['draws']} draws. Managed charging delivers"
        f" at least {document['delivered_share']:.0%} of the energy."
    )
    return Result(
        "Hosting capacity",
        tables=[Table("More cars that fit", ["", "cars", "median", "what binds"], rows)],
        charts=[
            Chart(
                "Draws in which they fit",
                "added cars",
                "%",
                cars.tolist(),
                {name: 100 * each for name, each in shares.items()},
            )
        ],
        notes=[document["note"], how],
    )
