"""Convert between Unix seconds and an area's local time."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from app.arrays import Floats, Ints

DAY_S = 86_400
DAY_MINUTES = 1440
WEEK_MINUTES = 7 * DAY_MINUTES
QUARTER_S = 900  # clocks change on a quarter-hour


@lru_cache(maxsize=4096)
def _offsets_s(zone: str, day: int) -> Ints:
    times = (datetime.fromtimestamp(at, ZoneInfo(zone)) for at in range(day * DAY_S, (day + 1) * DAY_S, QUARTER_S))
    return np.array([(local.utcoffset() or timedelta()).total_seconds() for local in times], np.int64)


def minute_of_week(instants_s: Ints, zone: str) -> Ints:
    """Return each instant's minute of the local week, counted from Monday 00:00."""
    days, which = np.unique(instants_s // DAY_S, return_inverse=True)
    offsets_s = np.array([_offsets_s(zone, int(day)) for day in days]).reshape(len(days), DAY_S // QUARTER_S)
    local_s = instants_s + offsets_s[which, instants_s % DAY_S // QUARTER_S]
    return np.asarray((local_s // 60 + 3 * DAY_MINUTES) % WEEK_MINUTES, np.int64)  # 1970 began on a Thursday


def next_time(after_s: int, minute_of_day: int | Sequence[int], zone: str) -> int:
    """Find when the local clock next shows this minute, which may be one for each weekday from Monday on."""
    minutes = [minute_of_day] * 7 if isinstance(minute_of_day, int) else minute_of_day
    midnight = datetime.fromtimestamp(after_s, ZoneInfo(zone)).replace(hour=0, minute=0, second=0, fold=0)
    days = (midnight + timedelta(days=ahead) for ahead in range(3))
    instants = (int((day + timedelta(minutes=minutes[day.weekday()])).timestamp()) for day in days)
    return next(instant for instant in instants if instant > after_s)


def weekly_prices(price: float, windows: Iterable[tuple[int, int, int, float]]) -> Floats:
    """Return a price for each minute of the week, from windows of (weekday, start minute, end minute, price)."""
    week = np.full(WEEK_MINUTES, price, np.float64)
    for weekday, start, end, window_price in windows:
        length = (end - start) % DAY_MINUTES or DAY_MINUTES
        week[(weekday * DAY_MINUTES + start + np.arange(length)) % WEEK_MINUTES] = window_price
    return week


def weekly_on_slots(week: Floats, edges_s: Ints, zone: str) -> Floats:
    """Average a value for each minute of the local week over slots, which are equal and in whole minutes."""
    minutes = week[minute_of_week(np.arange(edges_s[0], edges_s[-1], 60), zone)].reshape(len(edges_s) - 1, -1)
    return np.where(np.ptp(minutes, axis=1) == 0, minutes[:, 0], minutes.mean(axis=1))
