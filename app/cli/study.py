"""The command that runs a paper's case study."""

import json
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.terminal import AsJson, Html, options_checked, print_table, progress_bar, read_file, write_report
from app.errors import RefusalError

if TYPE_CHECKING:
    from app.reports.results import Result

# Each names a module of app.studies that has a document `Inputs`, and `run(inputs, progress)`.
STUDIES = ("bantul", "volt-var", "auckland", "market", "feeder-balance", "reconfiguration", "java-bali", "unbalance")


def study(
    name: Annotated[str, typer.Argument(metavar="NAME", help=", ".join(STUDIES))],
    inputs: Annotated[
        Path | None, typer.Option(help="Your own inputs, as JSON; what is left out stays as it is.")
    ] = None,
    write_inputs: Annotated[bool, typer.Option("--write-inputs", help="Print the inputs, and run nothing.")] = False,
    seed: int | None = None,
    sample: Annotated[float | None, typer.Option(help="java-bali: the fraction of the vehicles to draw.")] = None,
    scenario: Annotated[int | None, typer.Option(help="java-bali: 1 to 4.")] = None,
    html: Html = None,
    as_json: AsJson = False,
) -> None:
    """Run a paper's case study, and print its published figures beside the measured ones."""
    from app.documents.fields import parse

    if name not in STUDIES:
        raise RefusalError("NAME", f"{name!r} is not one of {', '.join(STUDIES)}")
    module = import_module(f"app.studies.{name.replace('-', '_')}")
    given = parse(module.Inputs, b"{}" if inputs is None else read_file(inputs))
    options = {
        key: value for key, value in {"seed": seed, "sample": sample, "scenario": scenario}.items() if value is not None
    }
    if foreign := set(options) - set(module.Inputs.model_fields):
        raise RefusalError(f"--{min(foreign)}", f"is not an option of {name}")
    given = options_checked(
        module.Inputs, **{field: getattr(given, field) for field in given.model_fields_set} | options
    )
    if write_inputs:
        print(given.model_dump_json(indent=1))
        return
    with progress_bar(name) as progress:
        result: Result = module.run(given, progress)
    write_report(html, result)
    if as_json:
        print(json.dumps({"study": name, **asdict(result)}, default=lambda array: array.tolist()))
    else:
        _print(result)


def _print(result: "Result") -> None:
    print(result.title)
    for table in result.all_tables():
        print(f"\n{table.title}\n")
        print_table(table.headings, table.rows)
    for note in result.notes:
        print(f"\n{fill(note, 110)}")
