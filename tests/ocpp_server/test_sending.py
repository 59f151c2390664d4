"""Profiles reach chargers in a form that each accepts, and only when something has changed."""

import pytest

from app.simulation.cars import SimulatedCar
from app.simulation.charger import SimulatedCharger
from tests.support.ocpp_bench import amps_at

pytestmark = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def schedule_of(profile):
    return (
        profile["chargingSchedule"][0] if isinstance(profile["chargingSchedule"], list) else profile["chargingSchedule"]
    )


def fussy(accepts=lambda profile: True, **configuration):
    """A kind of charger that rejects other profiles, and states this configuration."""

    class Fussy(SimulatedCharger):
        def answer(self, action, call):
            if action == "GetConfiguration":
                return {
                    "configurationKey": [
                        {"key": key, "readonly": True, "value": value} for key, value in configuration.items()
                    ]
                }
            if action == "SetChargingProfile" and not accepts(
                call.get("csChargingProfiles") or call["chargingProfile"]
            ):
                return {"status": "Rejected"}
            return super().answer(action, call)

    return Fussy


def limits(profile):
    return [period["limit"] for period in schedule_of(profile)["chargingSchedulePeriod"]]


@pytest.mark.parametrize("version", ["1.6", "2.0.1"])
@pytest.mark.parametrize(
    "accepts",
    [
        lambda profile: profile["stackLevel"] == 0,
        lambda profile: schedule_of(profile)["chargingRateUnit"] == "W",
        lambda profile: (
            schedule_of(profile)["chargingRateUnit"] == "A" and all(each % 1 == 0 for each in limits(profile))
        ),
        lambda profile: profile["chargingProfileKind"] == "Relative",
        lambda profile: profile["chargingProfileKind"] == "Absolute",
    ],
    ids=["stack level 0", "watts", "whole amps", "relative", "absolute"],
)
def test_a_rejected_profile_is_sent_another_way(bench, version, accepts):
    bench.site.area(limit_a=12.55)
    box = bench.box(version=version, kind=fussy(accepts), stack_level=2)
    box.plug_in()
    bench.settle()
    assert 12 <= box.amps() <= 12.55
    assert (len(box.charger.profiles), bench.link()["problems"]) == (2, [])
    sent = len(box.profiles())
    bench.site.area(limit_a=8)
    bench.settle()
    assert (box.amps(), len(box.profiles()) <= sent + 3) == (8, True)


def test_what_a_charger_says_that_it_can_do_is_obeyed_from_the_first_profile(bench):
    bench.site.series("tariff", [1, 3] * 200, step_minutes=5)
    bench.site.area(objective="cost", limit_a=16, slot_minutes=5, solver_options={"price_smoothing": 0})
    said = {
        "ChargingScheduleAllowedChargingRateUnit": "Power",
        "ChargeProfileMaxStackLevel": "1",
        "ChargingScheduleMaxPeriods": "4",
    }
    box = bench.box(kind=fussy(**said), stack_level=5, control="on_off")
    box.plug_in(car := SimulatedCar(30))
    bench.settle()
    bench.play(19, step=1)
    assert {
        (schedule_of(each)["chargingRateUnit"], len(limits(each)) <= 4, each["stackLevel"] <= 1)
        for each in box.profiles()
    } == {("W", True, True)}
    assert {each["chargingProfileId"] for each in box.profiles()} == {1, 2, 70}
    assert sum(end - start for start, end, _ in car.drawn if start % 3600 >= 300) == 300


def test_only_changes_are_sent_and_a_pause_is_never_a_remote_stop(bench):
    bench.site.area(limit_a=16)
    box = bench.box()
    box.plug_in()
    bench.settle()
    sent = len(box.profiles())
    bench.play(8, step=1)
    assert len(box.profiles()) <= sent + 1
    assert "TxDefaultProfile" not in [each["chargingProfilePurpose"] for each in box.profiles()[sent:]]
    bench.site.area(limit_a=0)
    bench.settle()
    assert (box.amps(), any("Stop" in action for action, _ in box.calls)) == (0, False)


def test_after_a_reboot_both_profiles_are_sent_again(bench):
    box = bench.box()
    box.plug_in()
    bench.settle()
    box.charger.profiles.clear()
    box.call(*box.charger.boot())
    bench.settle()
    assert set(box.charger.profiles) == {("TxDefaultProfile", 0), ("TxProfile", 1)}


def test_a_refused_list_of_measurands_is_shortened_and_never_sent_again(bench):
    class Refusing(SimulatedCharger):
        def answer(self, action, call):
            return {"status": "Rejected"} if "Current" in call.get("value", "") else super().answer(action, call)

    box = bench.box(kind=Refusing)
    box.call(*box.charger.boot())
    bench.settle()
    asked = [call["value"] for _, call in box.calls if call.get("key") == "MeterValuesSampledData"]
    assert [each.count(",") for each in asked] == [2, 1]


class Deaf(SimulatedCharger):
    def offers(self, connector, started_s=None):
        return [(0, 2**60, self.most_amps)]


@pytest.mark.parametrize("kind", [Deaf, fussy(lambda profile: False)], ids=["ignores", "rejects"])
def test_a_charger_that_cannot_be_steered_is_counted_at_full_power(bench, kind):
    bench.site.area(limit_a=24, objective="cost")
    bench.site.series("tariff", [3, 3, 1, 1] + [3] * 20)
    deaf, good = bench.box("x", kind=kind), bench.box("y")
    deaf.plug_in(SimulatedCar(90))
    good.plug_in(SimulatedCar(90))
    bench.settle()
    bench.play(6, step=2)
    bench.site.event("y", "update", session=str(good.charger.transactions[1].id), participates=False)
    bench.settle()
    assert "counted at full power" in " ".join(bench.link("x")["problems"])
    assert (good.amps(200), max(amps for _, _, amps in good.charger.offers(1))) == (8, 8)
    assert amps_at(good.charger.offers(1, bench.now()), bench.now() + 7200) == 8


def test_a_charger_that_stays_off_after_a_pause_is_told_again_and_reported(bench):
    box = bench.box()
    box.plug_in(SimulatedCar(0))
    bench.settle()
    box.call(*box.charger.status(1, "SuspendedEVSE", bench.now()))
    sent = len(box.profiles())
    bench.play(9, step=3)
    assert len(box.profiles()) > sent
    assert "has not resumed" in bench.link()["problems"][0]
