"""Input and output for commands: files, tables, reports and progress bars."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from app.errors import RefusalError

if TYPE_CHECKING:
    from pydantic import BaseModel

    from app.reports.results import Result

AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]


def _in_a_folder(path: Path | None) -> Path | None:
    if path is not None and not path.parent.is_dir():
        raise RefusalError("--html", f"there is no folder {path.parent}")
    return path


Html = Annotated[
    Path | None,
    typer.Option(dir_okay=False, callback=_in_a_folder, help="Also write a self-contained report with charts."),
]
Model = TypeVar("Model", bound="BaseModel")


def read_file(path: Path) -> bytes:
    try:
        return sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
    except OSError as error:
        raise RefusalError(str(path), f"cannot be read: {error.strerror}") from None


def options_checked(model: type[Model], **options: object) -> Model:
    """Validate a command's options as a document. A refusal names the option, not the field."""
    from app.documents.fields import parse

    try:
        return parse(model, options)
    except RefusalError as refusal:
        raise RefusalError("--" + refusal.field.removeprefix("max_").replace("_", "-"), refusal.message) from None


def print_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    from tabulate import tabulate

    print(tabulate(rows, headings, disable_numparse=True, colalign=["left"] + ["right"] * (len(headings) - 1)))


def print_figures(columns: Mapping[str, Mapping[str, object]], **labels: str) -> None:
    from app.reports.results import figures_table

    table = figures_table("", columns, **labels)
    print_table(table.headings, table.rows)


def write_report(path: Path | None, result: "Result") -> None:
    if path is None:
        return
    from app.reports.page import report_page

    try:
        path.write_text(report_page(result), "utf-8")
    except OSError as error:
        raise RefusalError("--html", f"{path} cannot be written: {error.strerror}") from None


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}% |{bar}| {elapsed} gone, {remaining} to go"
    with tqdm(desc=label, bar_format=layout, total=1, mininterval=0.2 if sys.stderr.isatty() else 5) as bar:

        def show(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield show
