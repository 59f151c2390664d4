"""What a study or a replay found, ready for the terminal, JSON or a page."""

from app.arrays import Floats
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

Progress = Callable[[int, int], None]  # steps done, steps in all


@dataclass(frozen=True)
class Figure:
    name: str
    unit: str
    published: float | None
    measured: float


@dataclass(frozen=True)
class Table:
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    x: Sequence[float] | Sequence[str]
    lines: Mapping[str, Floats]


@dataclass(frozen=True)
class Result:
    title: str
    figures: Sequence[Figure] = ()
    tables: Sequence[Table] = ()
    charts: Sequence[Chart] = ()
    notes: Sequence[str] = ()  # what was reconstructed, and why the figures differ from the published ones
