"""Commands that work on a problem document, with no database."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from app.cli.terminal import read_file

ProblemFile = Annotated[Path, typer.Argument(metavar="PROBLEM.json", help="A problem document; - for standard input.")]


def solve(file: ProblemFile) -> None:
    """Print the plan for a problem, as JSON."""
    from app.service.problems import solve_document

    sys.stdout.buffer.write(solve_document(read_file(file)) + b"\n")
