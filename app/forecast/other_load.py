"""The load beside the cars: its history by the quarter-hour, and its forecast.

A load is four numbers here: kW, and amperes on L1, L2 and L3.
"""

from collections.abc import Sequence

import numpy as np

from app.arrays import Floats, Ints
from app.forecast.local_time import DAY_MINUTES, DAY_S, QUARTER_S, minute_of_week

# A quarter-hour's columns: the count of readings, two sums, and then the highest of the whole and the other load.
COUNT, SUM_KW, SUM_OTHER_KW, HIGHEST, HIGHEST_OTHER, COLUMNS = 0, 1, 2, 3, 7, 11
DAYS_BACK, DECAY, OTHER_DAY_TYPE = 21, 0.85, 0.2


def quarter_of(whole: Sequence[float], other: Sequence[float]) -> Floats:
    """One reading as a quarter-hour's row."""
    return np.array([1, whole[0], other[0], *whole, *other])


def added(one: Floats, other: Floats) -> Floats:
    if not one[COUNT] or not other[COUNT]:
        return other if other[COUNT] else one
    return np.append(one[:HIGHEST] + other[:HIGHEST], np.maximum(one[HIGHEST:], other[HIGHEST:]))


def other_kw(history: Floats) -> Floats:
    """The mean kW of each quarter-hour's other load, and then its highest load; NaN where there was no reading."""
    count = np.where(history[:, COUNT] > 0, history[:, COUNT], np.nan)
    return np.array([history[:, SUM_OTHER_KW] / count, *(history[:, HIGHEST_OTHER:].T * count / count)])


def forecast_kw(past_kw: Floats, first_s: int, starts_s: Ints, zone: str) -> Floats:
    """Forecast the quarter-hours at `starts_s` from those since `first_s`; NaN at a time that was never measured.

    It is the mean at the same local time on earlier days. Recent days count for more, and so do days of the same
    type: weekday or weekend.
    """
    past_s, quarters = first_s + QUARTER_S * np.arange(len(past_kw)), DAY_S // QUARTER_S
    known, wanted = minute_of_week(past_s, zone), minute_of_week(starts_s, zone)
    weight = DECAY ** ((past_s[-1] - past_s) / DAY_S) * ~np.isnan(past_kw)
    forecast = np.full(len(starts_s), np.nan)
    for is_weekend in (False, True):
        like = weight * np.where((known >= 5 * DAY_MINUTES) == is_weekend, 1, OTHER_DAY_TYPE)
        total, weights = (
            np.bincount(known % DAY_MINUTES // 15, each, quarters) for each in (like * np.nan_to_num(past_kw), like)
        )
        chosen = (wanted >= 5 * DAY_MINUTES) == is_weekend
        forecast[chosen] = (total / np.where(weights > 0, weights, np.nan))[wanted[chosen] % DAY_MINUTES // 15]
    return forecast


def forecast_errors_kw(past_kw: Floats, first_s: int, zone: str) -> tuple[int, float, float] | None:
    """Score the last week: the days, and the mean absolute error of the forecast and of the day before's values."""
    quarters, errors = DAY_S // QUARTER_S, []
    for stop in range(len(past_kw), max(len(past_kw) - 7 * quarters, 2 * quarters - 1), -quarters):
        start = stop - quarters
        guess = forecast_kw(past_kw[:start], first_s, first_s + QUARTER_S * np.arange(start, stop), zone)
        both = abs(np.array([guess, past_kw[start - quarters : start]]) - past_kw[start:stop])
        if (scored := ~np.isnan(both).any(axis=0)).any():
            errors.append(both[:, scored])
    if not errors:
        return None
    own_kw, yesterdays_kw = np.hstack(errors).mean(axis=1).round(3).tolist()
    return len(errors), own_kw, yesterdays_kw
