from dataclasses import replace

import numpy as np

from app.forecast.backtest import backtest
from app.forecast.prices import PriceHistory, forecast, forecast_from
from tests.support.prices import made_up_prices

HISTORY = PriceHistory(20_000 * 86_400, 3600, made_up_prices(60), "UTC")


def test_the_forecast_beats_both_plain_ones():
    learnt, *plain = (errors.over_the_hours for errors in backtest(HISTORY, 8, 0.3).values())
    assert learnt < 0.9 * min(plain)


def test_a_forecast_reads_nothing_from_its_origin_on():
    origin = np.array([24 * 40 + 7])
    spoilt = replace(HISTORY, values=np.where(np.arange(24 * 60) < origin, HISTORY.values, 99))
    assert np.array_equal(forecast_from(HISTORY, origin), forecast_from(spoilt, origin))


def test_gaps_and_constant_prices_give_a_finite_forecast():
    holed = np.where(np.arange(24 * 60) % 50 < 5, np.nan, HISTORY.values)
    assert np.isfinite(forecast(replace(HISTORY, values=holed))).all()
    assert np.allclose(forecast(replace(HISTORY, values=np.full(24 * 30, 0.2))), 0.2)
