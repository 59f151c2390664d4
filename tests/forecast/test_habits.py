"""Cars wait less where those that have waited would not all fit."""

import numpy as np
import pytest

from app.forecast.habits import UNDER_A_LIMIT, USUAL_KW, at_once_peak_kw, crowding

HOUR_S = 3600


def test_the_peak_at_once_counts_each_car_only_until_it_is_full_or_gone():
    stays = [
        (0, 10 * HOUR_S, 11, 11),  # full after an hour
        (HOUR_S, 2 * HOUR_S, 50, 3.7),  # leaves before it is full
        (1.5 * HOUR_S, 10 * HOUR_S, 20, np.nan),
        (1.5 * HOUR_S, 10 * HOUR_S, np.nan, 22),  # its energy is not known
        (2 * HOUR_S, 10 * HOUR_S, 1, 2),
    ]
    assert at_once_peak_kw(np.array(stays)) == pytest.approx(3.7 + USUAL_KW)
    assert at_once_peak_kw(np.zeros((0, 4))) == 0


def test_lateness_is_dearer_the_nearer_that_peak_comes_to_the_room():
    factors = [crowding(40, room_kw) for room_kw in (np.inf, 60, 40, 30, 0)]
    assert factors == [1, 1, pytest.approx((1 + UNDER_A_LIMIT) / 2), UNDER_A_LIMIT, UNDER_A_LIMIT]
