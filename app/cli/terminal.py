"""What commands read and print."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from app.errors import RefusalError

if TYPE_CHECKING:
    from pydantic import BaseModel

AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Model = TypeVar("Model", bound="BaseModel")
FIGURES = {
    "peak_kw": ("peak, kW", ",.1f"),
    "load_factor": ("load factor", ".1%"),
    "standard_deviation_kw": ("standard deviation, kW", ",.1f"),
    "cost": ("cost", ",.2f"),
    "margin": ("margin", ",.2f"),
    "energy_kwh": ("energy, kWh", ",.1f"),
    "shortfall_kwh": ("energy short, kWh", ",.1f"),
    "losses_kwh": ("losses, kWh", ",.1f"),
    "min_voltage_pu": ("lowest voltage, pu", ".3f"),
    "max_loading_percent": ("highest loading, %", ".1f"),
    "over_limit_kw": ("most over a limit, kW", ",.1f"),
}


def read_file(path: Path) -> bytes:
    try:
        return sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
    except OSError as error:
        raise RefusalError(str(path), f"cannot be read: {error.strerror}") from None


def options_checked(model: type[Model], **options: object) -> Model:
    """A document made of a command's options. A refusal names the option, not the field."""
    from app.documents.fields import parse

    try:
        return parse(model, options)
    except RefusalError as refusal:
        raise RefusalError("--" + refusal.field.removeprefix("max_").replace("_", "-"), refusal.message) from None


def print_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    from tabulate import tabulate

    print(tabulate(rows, headings, disable_numparse=True, colalign=["left"] + ["right"] * (len(headings) - 1)))


def print_figures(columns: Mapping[str, Mapping[str, object]], **labels: str) -> None:
    """Several plans' figures side by side."""
    rows = [
        [
            labels.get(name, label),
            *("" if column[name] is None else format(column[name], style) for column in columns.values()),
        ]
        for name, (label, style) in FIGURES.items()
        if any(column[name] is not None for column in columns.values())
    ]
    print_table(["", *columns], rows)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}% |{bar}| {elapsed} gone, {remaining} to go"
    with tqdm(desc=label, bar_format=layout, total=1, mininterval=0.2 if sys.stderr.isatty() else 5) as bar:

        def show(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield show
