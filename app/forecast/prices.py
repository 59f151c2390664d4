"""Forecast wholesale prices with an extreme learning machine (Su, 2020, chapter 3; Huang et al., 2006).

Its hidden layer is random and stays so. Only the output weights are fitted, by ridge regression, for all the steps
of a day at once.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from app.arrays import Floats, Ints
from app.forecast.local_time import DAY_MINUTES, DAY_S, minute_of_week

LEAST_DAYS, MOST_DAYS = 14, 120  # of history to learn from
LAG_DAYS = 7
HIDDEN, RIDGE = 300, 1.0


@dataclass(frozen=True)
class PriceHistory:
    """Evenly spaced prices, where the step divides a day. A gap is NaN."""

    start_s: int
    step_s: int
    values: Floats
    zone: str

    @property
    def per_day(self) -> int:
        return DAY_S // self.step_s


@dataclass(frozen=True)
class _Machine:
    centre: float
    spread: float
    hidden: Floats
    output: Floats


def forecast(history: PriceHistory) -> Floats | None:
    """Forecast the day after the history's last value. None if there is too little history to learn from."""
    rows = forecast_from(history, np.array([len(history.values)]))
    return None if rows is None else rows[0]


def forecast_from(history: PriceHistory, origins: Ints) -> Floats | None:
    """Forecast the day that starts at each origin, from the values before it. Origins are within one UTC day.

    The machine is fitted to what was known at that day's start, so it is fitted once a day.
    """
    day_start = (history.start_s + int(origins[0] - 1) * history.step_s) // DAY_S * DAY_S
    stop = max((day_start - history.start_s) // history.step_s, 0)
    first = max(stop - MOST_DAYS * history.per_day, 0)
    learnt = history.values[first:stop]
    if (~np.isnan(learnt)).sum() < LEAST_DAYS * history.per_day:
        return None
    machine = _fitted(learnt.tobytes(), history.start_s + first * history.step_s, history.step_s, history.zone)
    scaled = np.arcsinh((_bridged(history.values[: origins.max()]) - machine.centre) / machine.spread)
    inputs, usual = _inputs(history, scaled, origins)
    predicted = usual + _layer(inputs, machine.hidden) @ machine.output
    return np.asarray(machine.centre + machine.spread * np.sinh(np.clip(predicted, -8, 8)))


@lru_cache(maxsize=8)
def _fitted(values: bytes, start_s: int, step_s: int, zone: str) -> _Machine:
    history = PriceHistory(start_s, step_s, np.frombuffer(values), zone)
    centre = float(np.nanmedian(history.values))
    spread = float(np.nanmean(abs(history.values - centre))) or 1.0
    # asinh keeps spikes and negative prices from ruling a least-squares fit.
    scaled = np.arcsinh((_bridged(history.values) - centre) / spread)
    origins = np.arange(history.per_day, len(scaled) - history.per_day + 1, max(history.per_day // 48, 1))
    ahead = origins[:, None] + np.arange(history.per_day)
    whole = np.isnan(history.values[ahead]).mean(axis=1) <= 0.25
    inputs, usual = _inputs(history, scaled, origins[whole])
    hidden = np.random.default_rng(0).normal(size=(inputs.shape[1], HIDDEN)) / inputs.shape[1] ** 0.5
    layer = _layer(inputs, hidden)
    ridge = RIDGE * 10 * history.per_day / max(history.per_day // 48, 1) * np.eye(layer.shape[1])
    output = np.linalg.solve(layer.T @ layer + ridge, layer.T @ (scaled[ahead[whole]] - usual))
    return _Machine(centre, spread, hidden, output)


def _inputs(history: PriceHistory, scaled: Floats, origins: Ints) -> tuple[Floats, Floats]:
    """Return the machine's inputs at each origin, and the usual day of the last week, which it corrects."""
    per_day = history.per_day
    lags = origins[:, None] + np.arange(-LAG_DAYS * per_day, 0)
    week = scaled[np.where(lags < 0, lags % per_day, lags)].reshape(len(origins), LAG_DAYS, per_day)
    usual = np.median(week, axis=1)
    unusual = week[:, -1] - usual
    parts = np.gcd(per_day, 12)

    def coarse(day: Floats) -> Floats:
        return np.asarray(day.reshape(len(origins), parts, per_day // parts).mean(axis=2))

    minute = minute_of_week(history.start_s + origins * history.step_s, history.zone)
    turn = 2 * np.pi * (minute % DAY_MINUTES / DAY_MINUTES)[:, None] * np.arange(1, 3)
    recent = 2 * unusual[:, -np.unique(np.minimum([1, 2, 3, 5], per_day))]
    weekday = np.eye(7)[minute // DAY_MINUTES]
    columns = (recent, coarse(unusual), coarse(usual), coarse(week[:, 0] - usual), np.sin(turn), np.cos(turn), weekday)
    return np.hstack([*columns, np.ones((len(origins), 1))]), usual


def _layer(inputs: Floats, hidden: Floats) -> Floats:
    return np.hstack([inputs, 0.5 * np.tanh(2 * inputs @ hidden)])


def _bridged(values: Floats) -> Floats:
    """Fill each gap with the last value before it."""
    known = ~np.isnan(values)
    return values[np.maximum.accumulate(np.where(known, np.arange(len(values)), np.argmax(known)))]
