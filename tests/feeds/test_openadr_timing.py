"""How events are laid out in time, and which reports they ask for."""

import numpy as np
import pytest

from app.documents.fields import parse
from app.errors import RefusalError
from app.feeds.openadr.events import Event, after_s
from app.feeds.openadr.reports import due_reports
from app.feeds.openadr.timeline import series_of, timeline_of
from app.forecast.series import on_slots
from tests.support.oracle import seconds, stamp
from tests.support.site import EVENING, HOUR
from tests.support.sources import event

NOW, _ = "0001-01-01T00:00:00Z", None


def at(hours):
    return stamp(EVENING + hours * HOUR)


def timeline(document, version="3.1", seed=""):
    return timeline_of(parse(Event, document), version, EVENING + HOUR, seed)


def hourly(*events, kind="limit_kw", version="3.1", days_on=0):
    """Five hours' values, for events that were first seen after one hour."""
    start_s = EVENING + 24 * HOUR * days_on
    steps = series_of([timeline(each, version) for each in events], start_s)[kind]
    return [None if np.isnan(value) else value for value in on_slots(steps, start_s + HOUR * np.arange(6))[1]]


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        (event([1, 0, 3]), [1, 0, 3, _, _]),
        (event([1, (2, {"duration": "PT2H"}), 3]), [1, 2, 2, 3, _]),
        (event([1, (2, {"start": at(2)}), 3]), [1, _, 2, 3, _]),
        (event([(1, {"start": at(1), "duration": "PT60M"})], start=None, each=None), [_, 1, _, _, _]),
        (event([(1, {"start": NOW}), (2, {"start": NOW})], start=at(2)), [_, _, 1, 2, _]),
        (event([1], start="0001-01-01", each="P9999Y"), [_, 1, 1, 1, 1]),
        (event([(1, {"duration": "P9999Y"}), (2, {"start": at(3)})]), [1, 1, 1, 2, _]),
        (event([[1, 2, 3]], each="PT3H"), [1, 2, 3, _, _]),
        (event([1, 2, 3], duration="PT2H"), [1, 2, _, _, _]),
        (event([1, 2], duration="PT3H"), [1, 2, 1, _, _]),
        (event([1, 2], duration="PT0S"), [1, 2, _, _, _]),
        (event([(1, {"start": at(0), "duration": "PT1H"})], start=NOW, each="PT0S"), [_] * 5),
        (event([1], kind="SIMPLE"), [_] * 5),
        (event([2], payloadDescriptors=[{"payloadType": "IMPORT_CAPACITY_LIMIT", "units": "MW"}]), [2000, _, _, _, _]),
    ],
)
@pytest.mark.parametrize("version", ["3.0.1", "3.1"])
def test_intervals_inherit_follow_on_split_loop_and_are_cancelled(document, expected, version):
    assert hourly(document, version=version) == expected


def test_an_interval_without_length_lasts_until_the_next_only_in_the_older_version():
    document = event([1, (2, {"start": at(2)})], each="PT0S")
    assert (hourly(document, version="3.0.1"), hourly(document)) == ([1, 1, 2, 2, 2], [_] * 5)


def test_an_endless_loop_and_an_endless_interval_still_hold_years_on():
    assert hourly(event([1, 2, 3], duration="P9999Y"), days_on=4000) == [1, 2, 3, 1, 2]
    assert hourly(event([7], each="P9999Y"), days_on=4000) == [7] * 5


def test_a_month_is_the_calendars():
    assert stamp(after_s(seconds("2028-01-31T00:00:00Z"), "P1M1DT0.9S")) == "2028-03-01T00:00:01Z"


def test_priority_decides_and_among_equals_the_lowest_limit_or_the_newest_price():
    events = event([1] * 5), event([5] * 3, priority=2), event([4, 6], priority=2), event([9], priority=0)
    assert hourly(*events) == [9, 5, 5, 1, 1]
    assert hourly(event([3], kind="PRICE"), event([1, 1], kind="PRICE"), kind="tariff") == [3, 1, _, _, _]


def test_one_random_shift_moves_all_intervals_early_or_late():
    document = event([1, (2, {"start": at(3)})])
    document["intervalPeriod"]["randomizeStart"] = "PT10M"
    starts = np.array([[each.start_s for each in timeline(document, seed=str(n)).first_pass] for n in range(40)])
    assert set(np.diff(starts).flat) == {3 * HOUR}
    assert -600 <= starts[:, 0].min() - EVENING < 0 < starts[:, 0].max() - EVENING <= 600


@pytest.mark.parametrize(
    ("document", "field"),
    [
        (event([-1]), "intervals[0].payloads[0].values"),
        (event(["40"]), "intervals[0].payloads[0].values"),
        (event([float("nan")]), "intervals[0].payloads[0].values"),
        (event([1], each="-PT1H"), "intervalPeriod.duration"),
        (event([1], start="2026-01-14T17:00:00"), "intervalPeriod.start"),
        (event([1], start=None), "intervalPeriod"),
        (event([1], payloadDescriptors=[{"payloadType": "PRICE", "units": "THERMS"}]), "payloadDescriptors[0].units"),
    ],
)
def test_an_unusable_event_is_refused_by_its_field(document, field):
    with pytest.raises(RefusalError) as refusal:
        timeline(document)
    assert refusal.value.field == field


@pytest.mark.parametrize(
    ("asked", "fields", "expected"),
    [
        ({}, {}, [[0, 1, 2, 3, 4]]),
        ({"numIntervals": 2}, {}, [[3, 4]]),
        ({"startInterval": 3}, {}, [[3, 4]]),
        ({"startInterval": 1, "numIntervals": 3}, {}, [[1, 2, 3]]),
        ({"startInterval": 1, "numIntervals": 2, "frequency": 2, "repeat": 2}, {}, [[0, 1], [2, 3]]),
        ({"frequency": 2, "repeat": -1}, {}, [[0, 1], [2, 3], [4]]),
        ({"numIntervals": 2, "frequency": 1, "repeat": 3}, {}, [[0], [0, 1], [1, 2]]),
        ({}, {"duration": "PT2H"}, [[0, 1]]),
        ({"repeat": -1}, {"duration": "P9999Y"}, [[0, 1, 2, 3, 4], [5, 6, 7, 8, 9]]),
        ({"numIntervals": 6, "repeat": -1}, {"intervals": None}, [[0, 1, 2, 3, 4, 5], [6, 7, 8, 9, 10, 11]]),
        ({}, {"each": "P9999Y"}, []),
    ],
)
def test_the_reports_that_are_due_after_twelve_hours(asked, fields, expected):
    laid_out = timeline(event([1] * 5, reportDescriptors=[{"payloadType": "USAGE", **asked}], **fields))
    due = due_reports(laid_out, laid_out.event.report_descriptors[0], 0, EVENING + 12 * HOUR)
    assert [[number for number, _ in covered] for covered in due] == expected
