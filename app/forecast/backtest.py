"""Measure the price forecast's error on the end of a series, beside two forecasts that need no learning."""

from dataclasses import dataclass

import numpy as np

from app.errors import RefusalError
from app.forecast.local_time import DAY_S
from app.forecast.prices import LEAST_DAYS, PriceHistory, forecast_from


@dataclass(frozen=True)
class Errors:
    """Mean absolute errors."""

    over_the_hours: float  # of every step up to the horizon
    at_the_end: float  # of its last step alone


def backtest(history: PriceHistory, hours: float, fraction: float) -> dict[str, Errors]:
    """Score a forecast made at every step of the last `fraction` of the series, from earlier values alone."""
    if DAY_S % history.step_s:
        raise RefusalError("FILE", "the series' step must divide a day")
    values, ahead = history.values, np.arange(max(round(hours * 3600 / history.step_s), 1))
    known = np.flatnonzero(~np.isnan(values))
    first, stop = (known[0], known[-1] + 1) if len(known) else (0, 0)
    origins = np.arange(stop - round(fraction * (stop - first)), stop - len(ahead) + 1)
    day = (history.start_s + (origins - 1) * history.step_s) // DAY_S
    days = [forecast_from(history, origins[day == each]) for each in np.unique(day)]
    if not days or any(rows is None for rows in days):
        raise RefusalError("FILE", f"needs more than {LEAST_DAYS} days of prices before its last {fraction:.0%}")
    targets = origins[:, None] + ahead
    forecasts = {
        "extreme learning machine": np.vstack([rows for rows in days if rows is not None])[:, : len(ahead)],
        "same as yesterday": values[targets - history.per_day],
        "same as now": np.broadcast_to(values[origins - 1, None], targets.shape),
    }
    errors = abs(np.array(list(forecasts.values())) - values[targets])
    scored = ~np.isnan(errors).any(axis=0)
    if not scored[:, -1].any():
        raise RefusalError("FILE", "has too many gaps at its end to score a forecast")
    return {
        name: Errors(float(error[scored].mean()), float(error[scored[:, -1], -1].mean()))
        for name, error in zip(forecasts, errors, strict=True)
    }
