"""Repeat a profile that has times of day but no dates over real days."""

import math
from datetime import date, datetime

import numpy as np
from numpy.typing import NDArray

from app.errors import RefusalError
from app.importers.options import ReadOptions
from app.importers.stamps import DAY_S, EPOCH, YEARS
from app.importers.zones import Clock


def lay_over_days(
    start_s: int, step_s: int, values: NDArray[np.float64], clock: Clock, options: ReadOptions
) -> tuple[int, int, NDArray[np.float64]]:
    """Return the start, step and values of `--days` days from `--first-date`, following the local clock."""
    if options.first_date is None:
        raise RefusalError(
            "--first-date", "the file has times of day but no dates; give the first date, and --days to repeat it"
        )
    midnight_s = _midnight_s(options.first_date)
    # Steps must meet midnight and the hour by which clocks change.
    fine_s = math.gcd(step_s, start_s, 3600)
    if fine_s % 60:
        raise RefusalError("--time-column", "the times of a typical day must be whole minutes")
    fine = np.repeat(values, step_s // fine_s)[: DAY_S // fine_s]  # a closing 24:00 row is the next day's first
    day = np.full(DAY_S // fine_s, np.nan)
    day[(start_s // fine_s + np.arange(len(fine))) % len(day)] = fine

    first, last = (clock.instants(midnight_s + days * DAY_S, "", closing=True) for days in (0, options.days or 1))
    if not first or not last or first[0] >= last[0]:
        raise RefusalError("--first-date", "the zone's calendar skips that day; choose another")
    local = (datetime.fromtimestamp(at_s, clock.zone) for at_s in range(first[0], last[0], fine_s))
    return first[0], fine_s, day[np.fromiter(((t.hour * 3600 + t.minute * 60) // fine_s for t in local), np.int64)]


def _midnight_s(text: str) -> int:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        day = date.min
    if day.year not in YEARS:
        raise RefusalError("--first-date", f"must be a date such as 2026-01-14, from {YEARS[0]} to {YEARS[-1]}")
    return (day - EPOCH).days * DAY_S
