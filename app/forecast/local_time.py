"""Convert between Unix seconds and an area's local time."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta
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


def local_day(instant_s: float, zone: str) -> date:
    return datetime.fromtimestamp(instant_s, ZoneInfo(zone)).date()


def month_start(day: date, months_later: int = 0) -> date:
    year, month = divmod(12 * day.year + day.month - 1 + months_later, 12)
    return date(year, month + 1, 1)


def days_between(first: date, stop: date, zone: str) -> tuple[list[date], Ints]:
    """List the days from `first` to before `stop`, and their midnights, which are one more."""
    days = [first + timedelta(days=later) for later in range((stop - first).days + 1)]
    midnights_s = np.array([datetime.combine(day, time(), ZoneInfo(zone)).timestamp() for day in days], np.int64)
    return days[:-1], midnights_s // QUARTER_S * QUARTER_S


def days_of(instants_s: Ints, zone: str) -> tuple[list[date], Ints, Ints]:
    """List the local days that these rising instants span, their midnights, and the number of each instant's day."""
    first, last = (local_day(int(at_s), zone) for at_s in instants_s[[0, -1]])
    days, midnights_s = days_between(first, last + timedelta(days=1), zone)
    return days, midnights_s, np.searchsorted(midnights_s, instants_s, side="right") - 1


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
