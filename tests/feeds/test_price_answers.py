"""Reading the three price sources' answers, which are made up here."""

import json

import pytest

from app.documents.price_sources import read_energy_charts, read_entsoe, read_nord_pool
from app.errors import RefusalError
from app.forecast.steps import rows_of
from tests.support.sources import acknowledgement, entsoe, entsoe_series, nord_pool


def minutes(prices):
    return [(start_s // 60, end_s // 60, round(1000 * price, 6)) for start_s, end_s, price in rows_of(prices.steps)]


def energy_charts(starts, prices, **more):
    return json.dumps({"unix_seconds": [60 * start for start in starts], "price": prices, **more}).encode()


@pytest.mark.parametrize(
    ("series", "expected"),
    [
        ([entsoe_series(0, 3, [(1, 5), (2, -7)])], [(0, 60, 5), (60, 120, -7), (120, 180, -7)]),
        ([entsoe_series(0, 3, [(3, 0), (1, 5)], curve="A01")], [(0, 60, 5), (120, 180, 0)]),
        ([entsoe_series(0, 1, [(1, 9)], 15, auction=2), entsoe_series(0, 1, [(1, 5)], auction=1)], [(0, 60, 5)]),
        ([entsoe_series(0, 1, [(1, 9)], auction=2)], []),
        (
            [entsoe_series(0, 2, [(1, 5)]), entsoe_series(3600, 1, [(1, 1), (2, 2)], 30)],
            [(0, 60, 5), (60, 90, 1), (90, 120, 2)],
        ),
    ],
    ids=["repeats left out", "a gap", "two auctions", "only the second auction", "two resolutions"],
)
def test_entsoe_gives_the_main_auction_at_its_finest(series, expected):
    assert minutes(read_entsoe(entsoe(*series))) == expected


@pytest.mark.parametrize(
    ("data", "field"),
    [
        (b'<!DOCTYPE a [<!ENTITY b "c">]>' + entsoe("&b;"), "body"),
        (b"<html>Down for maintenance</html>", "body"),
        (entsoe(entsoe_series(0, 1, [(1, 5)]))[:-9], "body"),
        (entsoe(entsoe_series(0, 1, [(1, "NaN")])), "Point"),
        (entsoe(entsoe_series(0, 1, [(2, 5)])), "Point"),
        (entsoe(entsoe_series(0, 1, [(1, 5)], minutes=0)), "resolution"),
        (entsoe(entsoe_series(0, 10**6, [(1, 5)], minutes=1)), "timeInterval"),
        (acknowledgement("The period is too long"), "Reason"),
    ],
)
def test_a_bad_answer_of_entsoe_is_refused_by_its_field(data, field):
    with pytest.raises(RefusalError) as refusal:
        read_entsoe(data)
    assert refusal.value.field == field


def test_nord_pool_gives_one_zone_and_says_whether_it_is_final():
    data = json.dumps(nord_pool(0, [0, None, -3.5], state="Preliminary")).encode()
    prices = read_nord_pool(data, "NO1")
    assert (minutes(prices), prices.is_final) == ([(0, 60, 0), (120, 180, -3.5)], False)
    assert minutes(read_nord_pool(data, "NO2")) == []


@pytest.mark.parametrize(
    ("starts", "prices", "expected"),
    [
        ([0, 60, 120, 135], [1, 2, 3, 4], [(0, 60, 1), (60, 120, 2), (120, 135, 3), (135, 150, 4)]),
        ([0, 15, 60, 75], [1, 2, None, 4], [(0, 15, 1), (15, 30, 2), (75, 90, 4)]),
        ([0], [1], [(0, 60, 1)]),
        ([], [], []),
    ],
)
def test_energy_charts_has_its_steps_read_from_its_starts(starts, prices, expected):
    assert minutes(read_energy_charts(energy_charts(starts, prices))) == expected


@pytest.mark.parametrize(
    "data",
    [energy_charts([0, 60], [1]), energy_charts([60, 0], [1, 2]), energy_charts([0], [1], unit="ct/kWh"), b"[]", b""],
)
def test_a_bad_answer_of_energy_charts_is_refused(data):
    with pytest.raises(RefusalError):
        read_energy_charts(data)
