import asyncio

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ocpp.messages import Call, validate_payload

from app.documents.area import ChargerSettings
from app.ocpp.profiles.polled import charging_profile
from tests.support.oracle import seconds, spans
from tests.support.site import EVENING, HOUR

VERSIONS = ("1.6", "2.0.1")


def decoded(body, version, volts=230):
    """Check a profile against the official schema, and return the (instant, kW, limit) of each period."""
    asyncio.run(validate_payload(Call("1", "SetChargingProfile", body), version))
    profile = body.get("csChargingProfiles") or body["chargingProfile"]
    [schedule] = [profile["chargingSchedule"]] if version == "1.6" else profile["chargingSchedule"]
    periods, origin_s = schedule["chargingSchedulePeriod"], seconds(schedule["startSchedule"])
    assert (periods[0]["startPeriod"], periods[-1]["limit"], "duration" in schedule) == (0, 0, False)
    watts = {"W": 1, "A": volts * periods[0]["numberPhases"]}[schedule["chargingRateUnit"]]
    return [(origin_s + each["startPeriod"], each["limit"] * watts / 1000, each["limit"]) for each in periods]


def profile_for(periods, version="1.6", now_s=EVENING, transaction="7", **charger):
    settings = ChargerSettings(**{"area": "a", "max_power_kw": 22} | charger)
    return charging_profile(periods, settings, version, transaction, 1, now_s)


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize(
    ("power_kw", "charger", "limit"),
    [
        (2.3, {"phases": 1}, 10),
        (1.863, {"phases": 1}, 8.1),
        (1.885, {"phases": 1}, 8.1),
        (1.38, {"phases": 1}, 6),
        (1.379, {"phases": 1}, 0),
        (4.1, {"phases": 3, "unit": "W"}, 0),
        (11, {"phases": 3}, 15.9),
        (11, {"phases": 3, "unit": "W"}, 11_000),
        (7.4, {"max_power_kw": 7.4}, 32.1),
    ],
)
def test_a_limit_is_per_phase_rounded_down_and_never_under_six_amps(version, power_kw, charger, limit):
    profile = profile_for([(EVENING, EVENING + HOUR, power_kw)], version, **charger)
    assert decoded(profile.body, version)[0][2] == limit
    assert profile.withheld_kwh == (0 if limit else power_kw)


@settings(max_examples=40)
@given(st.lists(st.tuples(st.integers(0, 2), st.integers(1, 9), st.floats(4.2, 22)), max_size=12), st.integers(2, 8))
def test_fetching_again_when_told_gives_the_whole_schedule_and_never_more(blocks, max_periods):
    periods, end_s = [], EVENING - 600
    for gap, length, power_kw in blocks:
        periods.append((end_s + 300 * gap, end_s := end_s + 300 * (gap + length), power_kw))
    now_s = EVENING
    while now_s is not None:
        profile = profile_for(periods, now_s=now_s, max_periods=max_periods)
        steps, until_s = decoded(profile.body, "1.6"), profile.fetch_again_s or end_s + HOUR
        assert len(steps) <= max_periods
        assert until_s > now_s
        for at_s in range(now_s, end_s + 600, 60):
            planned_kw = sum(kw for start, end, kw in periods if start <= at_s < end)
            allowed_kw = [kw for start, kw, _ in steps if start <= at_s][-1]
            assert allowed_kw <= planned_kw + 1e-6
            assert at_s >= until_s or allowed_kw > planned_kw - 0.07
        now_s = profile.fetch_again_s


@pytest.mark.parametrize(
    ("version", "told", "purpose", "carried"),
    [
        ("1.6", {"session": "42"}, "TxProfile", 42),
        ("1.6", {"session": "s-1"}, "TxProfile", None),
        ("1.6", {"session": "9" * 10}, "TxProfile", None),
        ("2.0.1", {"transaction_id": "T-1"}, "TxProfile", "T-1"),
        ("2.0.1", {"session": "42"}, "TxDefaultProfile", None),
    ],
)
def test_a_profile_never_outlasts_its_stay_or_makes_up_a_transaction(site, version, told, purpose, carried):
    site.area()
    site.charger("c")
    session = site.event("c", "plug_in", departs_at=site.at(9), **told)["session_id"]
    body = site.send("GET", f"/sessions/{session}/charging-profile?ocpp={version}")
    asyncio.run(validate_payload(Call("1", "SetChargingProfile", body), version))
    profile = body.get("csChargingProfiles") or body["chargingProfile"]
    assert (profile["chargingProfilePurpose"], profile.get("transactionId")) == (purpose, carried)
    assert purpose == "TxProfile" or profile["chargingSchedule"][0]["duration"] == 9 * HOUR + 60


def test_a_wait_of_two_hours_is_a_first_period_of_zero_and_then_the_charge(site):
    site.area(objective="cost")
    site.series("tariff", [0.3, 0.3, 0.1, 0.3])
    site.charger("c", max_power_kw=2.3, phases=1, stack_level=3)
    schedule = site.event("c", "plug_in", energy_kwh=2.3, departs_at=site.at(4), transaction_id=42, connector=2)
    path = f"/sessions/{schedule['session_id']}/charging-profile?ocpp="
    for version in VERSIONS:
        body = site.send("GET", path + version)
        assert decoded(body, version) == [
            (EVENING - 60, 0, 0),
            (*spans(schedule)[0][::2], 10),
            (EVENING + 3 * HOUR, 0, 0),
        ]
    assert (body["evseId"], body["chargingProfile"]["transactionId"], body["chargingProfile"]["stackLevel"]) == (
        2,
        "42",
        3,
    )
    site.charger("c", max_power_kw=2.3, max_periods=2)
    assert site.client.get(f"/v1{path}1.6").headers["Fetch-Again-At"] == site.at(2)


def test_a_modulating_charger_with_known_phases_is_never_planned_under_six_amps(site):
    site.area()
    for name, charger in (("known", {"phases": 1}), ("unknown", {})):
        session = site.car(name, 3, 12, control="modulate", **charger)["session_id"]
        site.plan()
        headers = site.client.get(f"/v1/sessions/{session}/charging-profile").headers
        assert ("Withheld-Kwh" in headers) == (name == "unknown")
