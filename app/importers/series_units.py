"""Convert a series from its own unit to kW, or to a price per kWh."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from app.errors import RefusalError
from app.importers.headings import says
from app.importers.quantities import Numbers, given_unit
from app.importers.report import Report, quoted
from app.importers.units import Unit, in_hundredths, unit_in

_NOT_A_POWER = r"^(n?m3|[km]?va(rh?)?|[av]|l)$"


def to_price_per_kwh(numbers: Numbers, stated: str, given: str | None, report: Report) -> NDArray[np.float64]:
    @cache
    def divisor(beside: str) -> float:
        text = given or f"{stated} {beside}"
        unit = given_unit(given, "--unit", "EUR/MWh, EUR/kWh or ct/kWh") if given else unit_in(text)
        if unit is not None and not unit.is_energy:
            raise RefusalError("--unit", f"a price is per kWh or MWh, not per {unit.name}; give one such as EUR/MWh")
        cents = in_hundredths(text)
        _choose(report, "ct/" * cents + (unit.name if unit else "kWh"))
        if unit is None:
            note = "The prices state no unit of energy and are read as per kWh; --unit overrides that."
        else:
            note = f"The prices are per {unit.name}."
        report.notes.extend(
            new for new in [note, *["The prices are in hundredths."] * cents] if new not in report.notes
        )
        return (unit.kilo if unit else 1.0) * (100 if cents else 1)

    pairs = zip(numbers.values, numbers.units, strict=True)
    return _tidy(np.array([np.nan if value is None else value / divisor(beside) for value, beside in pairs]))


def to_kw(
    numbers: Numbers, lengths_s: NDArray[np.int64], stated: str, given: str | None, report: Report
) -> NDArray[np.float64]:
    """Convert numbers, in order of time, to kW. An energy becomes the mean power of its interval."""

    @cache
    def unit_of(beside: str) -> Unit:
        unit = given_unit(given, "--unit", "kW, MW or kWh") if given else unit_in(f"{stated} {beside}")
        if unit is None and says(beside, _NOT_A_POWER):
            raise RefusalError("--where", f"some rows are in {quoted(beside)}; choose rows of power or energy")
        if unit is None and says(stated, "energ|consum|consomm|verbrauch|verbruik|forbru|volume"):
            raise RefusalError("--unit", f"{quoted(stated)} may be a power or each step's energy; give kW or kWh")
        if unit is None:
            note = "The values state no unit and are read as kW; --unit overrides that."
        else:
            note = f"The values are in {unit.name}" + (" for each interval." if unit.is_energy else ".")
        report.notes.extend([note] * (note not in report.notes))
        _choose(report, unit.name if unit else "kW")
        return unit or Unit("kW", 1.0, is_energy=False)

    values = np.array(numbers.values, dtype=np.float64)
    known = np.flatnonzero(~np.isnan(values))
    units = [unit_of(numbers.units[place]) for place in known]
    is_energy = np.array([unit.is_energy for unit in units], dtype=bool)
    values[known] *= np.array([unit.kilo for unit in units]) * np.where(is_energy, 3600 / lengths_s[known], 1)
    return _tidy(values)


def _choose(report: Report, unit: str) -> None:
    """Record the unit, or an empty one where rows differ, since no option would read them the same."""
    if report.choices.setdefault("unit", unit) != unit:
        report.choices["unit"] = ""


def _tidy(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Round away the noise of scaling: 57.13 per MWh is 0.05713, not 0.05713000000000001."""
    return np.array([float(f"{value:.15g}") for value in values.tolist()], dtype=np.float64)
