"""Commands that work on a problem document, with no database."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from app.cli.terminal import AsJson, print_table, progress_bar, read_file

ProblemFile = Annotated[Path, typer.Argument(metavar="PROBLEM.json", help="A problem document; - for standard input.")]


def solve(file: ProblemFile) -> None:
    """Print the plan for a problem, as JSON."""
    from app.service.planning.problems import solve_document

    sys.stdout.buffer.write(solve_document(read_file(file)) + b"\n")


def compare(
    file: ProblemFile,
    solver: Annotated[list[str] | None, typer.Option(help="Only this solver; may be repeated.")] = None,
    as_json: AsJson = False,
) -> None:
    """Solve a problem with each solver, and print its value, gap, shortfall and time."""
    from app.documents.fields import parse
    from app.documents.problem import ProblemDocument
    from app.service.planning.problems import compare_solvers

    document = parse(ProblemDocument, read_file(file))
    with progress_bar("comparing") as progress:
        rows = compare_solvers(document.problem(), document.search(), solver, progress)
    if as_json:
        print(json.dumps({"objective": document.objective, "solvers": rows}))
        return
    styles = {"value": ",.3f", "gap": ".2%", "shortfall_kwh": ",.2f", "seconds": ".3f"}
    cells = [[row["solver"], *(_cell(dict(row)[name], style) for name, style in styles.items())] for row in rows]
    print_table(["solver", document.objective, "gap", "shortfall, kWh", "seconds"], cells)
    for row in rows:
        if row["note"]:
            print(f"{row['solver']}: {row['note']}")


def _cell(value: object, style: str) -> str:
    return "-" if value is None else format(value, style)
