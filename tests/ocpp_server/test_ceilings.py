"""Limits from elsewhere are read by the rules of charging profiles."""

from math import inf

import pytest

from app.documents.area import ChargerSettings
from app.ocpp.profiles.ceilings import UPSTREAM, ceiling_of, timeline
from tests.support.oracle import stamp

DAY = 86_400
NOW = 20_000 * DAY
CHARGER = ChargerSettings(area="a", max_power_kw=11.04)


def ceiling(purpose, *limits, connector=1, schedule=None, **head):
    periods = [{"startPeriod": 3600 * hour, "limit": limit} for hour, limit in enumerate(limits)]
    profile = {
        "chargingProfilePurpose": purpose,
        "chargingSchedule": {"chargingSchedulePeriod": periods} | (schedule or {}),
    }
    return ceiling_of(UPSTREAM, connector, profile | head, CHARGER, NOW, "UTC")


NIGHTLY = {
    "chargingProfileKind": "Recurring",
    "schedule": {"startSchedule": stamp(NOW - 9 * DAY + 7200), "duration": 3600},
}


@pytest.mark.parametrize(
    ("ceilings", "by_hour"),
    [
        ([ceiling("TxDefaultProfile", 8, 10, 12)], [(0, 10), (1, 12)]),
        ([ceiling("TxDefaultProfile", 8), ceiling("TxProfile", 20, validTo=stamp(NOW + 3600))], [(0, 20), (1, 8)]),
        ([ceiling("TxDefaultProfile", 8, connector=0, stackLevel=5), ceiling("TxDefaultProfile", 9)], [(0, 9)]),
        ([ceiling("TxDefaultProfile", 8, connector=2)], [(0, inf)]),
        ([ceiling("TxProfile", 16), ceiling("ChargePointMaxProfile", 20, connector=0)], [(0, 10)]),
        ([ceiling("TxProfile", 6900, schedule={"chargingRateUnit": "W"})], [(0, 10)]),
        ([ceiling("TxDefaultProfile", 0, **NIGHTLY)], [(0, inf), (2, 0), (3, inf)]),
    ],
    ids=["from its start", "own first", "connector first", "another's", "a shared cap", "watts", "recurring"],
)
def test_a_car_that_came_an_hour_ago_beside_another_gets(ceilings, by_hour):
    steps = timeline(ceilings, 1, NOW - 3600, 2, NOW, NOW + DAY)
    assert [((at_s - NOW) / 3600, amps) for at_s, amps in steps] == by_hour
