"""What a study or a replay found, ready for the terminal, JSON or a page."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from app.arrays import Floats

Progress = Callable[[int, int], None]  # steps done, steps in all
FIGURES = {
    "peak_kw": ("peak, kW", ",.1f"),
    "load_factor": ("load factor", ".1%"),
    "standard_deviation_kw": ("standard deviation, kW", ",.1f"),
    "cost": ("cost", ",.2f"),
    "margin": ("margin", ",.2f"),
    "energy_kwh": ("energy, kWh", ",.1f"),
    "shortfall_kwh": ("energy short, kWh", ",.1f"),
    "losses_kwh": ("losses, kWh", ",.1f"),
    "min_voltage_pu": ("lowest voltage, pu", ".4f"),
    "max_loading_percent": ("highest loading, %", ".1f"),
    "over_limit_kw": ("most over a limit, kW", ",.1f"),
}
BILL = {
    "import_cost": ("import", ",.2f"),
    "export_income": ("less export", ",.2f"),
    "demand_charge": ("demand charge", ",.2f"),
    "bill": ("the site's bill", ",.2f"),
}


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

    def all_tables(self) -> list[Table]:
        rows = [[each.name, each.unit, _number(each.published), _number(each.measured)] for each in self.figures]
        return [Table("Figures", ["", "unit", "published", "measured"], rows)] * bool(rows) + list(self.tables)


def figures_table(
    title: str, columns: Mapping[str, Mapping[str, object]], with_bill: bool = False, /, **labels: str
) -> Table:
    """Make a table of several plans' figures side by side."""
    rows = [
        [
            labels.get(name, label),
            *("" if each[name] is None else format(each[name], style) for each in columns.values()),
        ]
        for name, (label, style) in (FIGURES | BILL if with_bill else FIGURES).items()
        if any(each[name] is not None for each in columns.values())
    ]
    return Table(title, ["", *columns], rows)


def _number(value: float | None) -> str:
    return "" if value is None else format(value, ",.0f" if abs(value) >= 1000 else ".4g")
