import pytest

from app.forecast.local_time import next_time
from tests.support.oracle import seconds


@pytest.mark.parametrize(
    ("after", "minute", "expected"),
    [
        ("2026-01-14T05:00:00+01:00", 420, "2026-01-14T07:00:00+01:00"),
        ("2026-01-14T07:00:00+01:00", 420, "2026-01-15T07:00:00+01:00"),
        ("2026-03-28T20:00:00+01:00", 420, "2026-03-29T07:00:00+02:00"),
        ("2026-10-24T20:00:00+02:00", 420, "2026-10-25T07:00:00+01:00"),
        ("2026-03-28T20:00:00+01:00", 150, "2026-03-29T03:30:00+02:00"),
    ],
)
def test_the_next_local_time_is_right_across_clock_changes(after, minute, expected):
    assert next_time(seconds(after), minute, "Europe/Oslo") == seconds(expected)
