"""The options for reading a file, which say what the file itself cannot show."""

from dataclasses import dataclass

from app.errors import RefusalError

MAX_DAYS = 3660
_CHOICES = {
    "date_order": ("dmy", "mdy", "ymd"),
    "day_month": ("swapped", "as-written"),
    "decimal": ("point", "comma"),
    "stamps": ("start", "end"),
}
_MAXIMA = {"days": MAX_DAYS, "step_minutes": 1440}


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file of sessions or a series.

    A column is named by its heading or its position from 1. `Date+Time` joins two.
    """

    timezone: str | None = None
    force_timezone: str | None = None  # even where a heading, a title or the publisher says another
    encoding: str | None = None
    sheet: str | None = None
    where: str | None = None  # COLUMN=VALUE, several joined by commas
    date_order: str | None = None
    day_month: str | None = None  # whether a spreadsheet has swapped them up to the 12th
    skip_bad_rows: bool = False  # even when they are most of the file
    decimal: str | None = None
    start_column: str | None = None
    end_column: str | None = None
    unit: str | None = None  # of a session's energy, or of a series' values

    # Sessions only.
    duration_column: str | None = None
    duration_unit: str | None = None
    energy_column: str | None = None
    power_column: str | None = None
    power_unit: str | None = None
    id_column: str | None = None
    charger_column: str | None = None
    driver_column: str | None = None

    # Series only.
    time_column: str | None = None
    value_column: str | None = None
    stamps: str | None = None
    step_minutes: int | None = None
    first_date: str | None = None  # with `days`, where a typical day is laid
    days: int | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise RefusalError(_flag(name), f"must be {' or '.join(choices)}, not {getattr(self, name)!r}")
        for name, maximum in _MAXIMA.items():
            if getattr(self, name) is not None and not 1 <= getattr(self, name) <= maximum:
                raise RefusalError(_flag(name), f"must be from 1 to {maximum}")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
