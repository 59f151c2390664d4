"""Chargers that depart from the standard overload no fuse and strand no car."""

import random

import pytest

from app.simulation.cars import SimulatedCar
from app.simulation.charger import START_WH
from app.store import sessions
from tests.support.field import FLOOR_A, REJECTED_SLOTS
from tests.support.ocpp_bench import amps_at
from tests.support.oracle import stamp
from tests.support.servers import wait_until

pytestmark = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
both_versions = pytest.mark.parametrize("version", ["1.6", "2.0.1"])

OF_BOTH = *REJECTED_SLOTS, "leftover default", "leftover cap", "cannot clear", "only L1", "rounds up", "ends at zero"
OF_16 = "free mode", "own ids", "status first"
HANDOVER_S = 10  # the bench lets a second pass for each round of plans and profiles


@pytest.mark.parametrize("seed", range(6))
def test_the_four_promises_hold_among_chargers_with_random_habits(field, seed):
    deck = [*OF_BOTH, *OF_16]
    random.Random(seed // 3).shuffle(deck)  # three seeds in a row deal out every habit
    rng = random.Random(seed)
    field.area(limit_a=(limit_a := rng.choice([50, 60])))
    bays = []
    for number, habit in enumerate(deck[seed % 3 :: 3]):
        version = "1.6" if habit in OF_16 else rng.choice(["1.6", "2.0.1"])
        least = {"min_power_kw": 0.69 * FLOOR_A} if habit == "rounds up" else {}
        bays.append(field.bay(f"{number}", habit, version=version, **least))
    for bay in bays[:4]:
        field.come(bay)
        field.play(rng.choice([0, 2]))
    field.play(20, step=4)
    sent = [len(bay.calls) for bay in bays]
    field.settle()
    assert [len(bay.calls) for bay in bays] == sent, "calm"
    assert sum(bay.offered_a() for bay in bays) >= 0.9 * min(limit_a - 16 * bays[4].has("deaf"), 64) - 6, "generous"
    for bay in bays[:4]:
        assert bay.starts <= 3, "calm"
        shown_kwh = sum(session["delivered_kwh"] for session in field.sessions(bay))
        assert shown_kwh == pytest.approx(bay.car.got_kwh, abs=0.3), "truthful"
        assert ("full power" in field.concerns(bay)) == bay.has("deaf"), "truthful"
    field.lose_service()
    if not (bays[4].has("deaf") or bays[4].has("free mode")):  # only a car shows those
        field.come(bays[4])
    field.bench.pass_time(7200)
    assert field.seconds_over(limit_a) <= HANDOVER_S, "safe"
    assert [bay.charger.id for bay in bays if bay.car and bay.car.got_kwh < 4 and not bay.has("ends at zero")] == []


@pytest.mark.parametrize("habits", [(), ("no cap",)], ids=["under the cap", "level by level"])
def test_earlier_profiles_are_cleared_with_no_moment_unguarded(field, habits):
    bay = field.bay("x", "leftover cap", *habits, boots=False)
    bay.charger.leftovers["Max"] = 10
    newcomers_a = []
    bay.client.on_call = lambda *_: newcomers_a.append(amps_at(bay.charger.offers(1, field.site.now), field.site.now))
    bay.call(*bay.charger.boot())
    field.settle()
    assert (max(newcomers_a), newcomers_a[-1], bay.charger.leftovers) == (10, 0, {})
    assert set(bay.charger.profiles) == {("TxDefaultProfile", 0)}


def test_a_charger_that_obeys_nothing_is_counted_once_beside_a_meter(field):
    field.area(limit_a=26)
    deaf, good = field.bay("x", "deaf"), field.bay("y")
    for bay in (deaf, good):
        field.come(bay)
    for _ in range(8):
        field.play(1, step=1)
        field.site.send("POST", "/areas/a/readings", {"currents_a": [deaf.car.amps + good.car.amps] * 3})
    field.settle()
    assert good.offered_a() == 9


@pytest.mark.parametrize("follows_guard", [False, True], ids=["draws more", "stays off"])
def test_a_charger_that_ignores_one_kind_of_profile_is_steered_by_another(field, follows_guard):
    field.area(limit_a=10)
    bay = field.bay("x", "ignores TxProfile")
    if not follows_guard:
        bay.charger.profiles.clear()
    field.come(bay)
    field.play(12)
    assert (bay.offered_a(), field.bench.link()["habits"], field.concerns(bay)) == (10, ["ignores_tx_profile"], "")


def test_a_least_current_that_was_not_described_is_learnt(field):
    field.area(limit_a=22)
    odd, good = field.bay("x", "rounds up"), field.bay("y")
    for bay in (good, odd):
        field.come(bay)
    field.site.event("y", "update", session=str(good.transaction.id), priority=1)
    field.area(limit_a=6)
    field.site.event("y", "update", session=str(good.transaction.id), blocked=True)
    field.settle()
    field.play(4)
    assert (odd.offered_a(), field.bench.link()["habits"]) == (0, ["rounds_up_low_currents"])


def test_a_transaction_that_began_with_another_server_is_counted_until_its_stop(field):
    bay = field.bay("x", boots=False)
    bay.car = SimulatedCar(80, 16)
    bay.charger.start(1, bay.car, "card", field.site.now - 3000)
    bay.transaction.id = 4711
    bay.call(*bay.charger.boot())
    field.area(limit_a=10)
    field.settle()
    field.play(4)
    assert (bay.offered_a(), field.bench.link()["habits"]) == (10, [])
    bay.stop()
    field.settle()
    assert [bool(session["ended_at"]) for session in field.sessions(bay)] == [True]
    assert set(bay.charger.profiles) == {("TxDefaultProfile", 0)}


def test_a_status_that_comes_before_its_start_leaves_one_session(field):
    bay = field.bay("x", "status first")
    for _ in range(2):
        field.come(bay)
        field.play(2)
        bay.stop()
        field.settle()
    assert ([each["driver"] for each in field.sessions(bay)], field.bench.link()["habits"]) == (
        ["card"] * 2,
        ["status_before_start"],
    )


@both_versions
def test_a_car_whose_transaction_ends_at_0_a_keeps_its_session_and_is_started_in_the_cheap_hour(field, version):
    field.area(limit_a=16, objective="cost", defaults={"energy_kwh": 5})
    field.site.series("tariff", [3, 1, 1] + [3] * 20)
    bay = field.bay("x", "ends at zero", version=version)
    field.come(bay, car=SimulatedCar(5, 16))
    field.play(50, step=10)
    assert (bay.transaction, [each["state"] for each in field.sessions(bay)]) == (None, ["waiting"])
    field.play(60, step=10)
    [session] = field.sessions(bay)
    assert (bay.starts, bay.car.got_kwh, session["delivered_kwh"], bay.transaction.tag) == (2, 5, 5, "card")


@pytest.mark.parametrize(("card", "is_told"), [({"idTag": "card"}, False), ({}, True)], ids=["by card", "by button"])
def test_a_car_that_its_driver_stops_is_not_started_again(field, card, is_told):
    field.area(limit_a=0)
    bay = field.bay("x")
    field.come(bay)
    bay.stop("Local", **card)
    field.area(limit_a=16)
    field.play(4)
    assert (bay.starts, [each["state"] for each in field.sessions(bay)]) == (1, ["ended"])
    assert ("shown again" in field.concerns(bay)) == is_told


@both_versions
@pytest.mark.parametrize(("off_minutes", "goes_on"), [(1, True), (60, False)])
def test_after_a_reboot_a_drivers_tag_is_used_again_only_if_it_must_be_the_same_car(
    field, version, off_minutes, goes_on
):
    bay = field.bay("x", version=version)
    field.come(bay)
    field.play(2)
    bay.charger.transactions.clear()
    bay.hang_up()
    wait_until(lambda: field.bench.link()["status"] == "disconnected")
    field.bench.pass_time(60 * off_minutes)
    bay.reboot()
    field.settle()
    field.play(4)
    assert (bay.offered_a(), "shown again" in field.concerns(bay)) == (16 * goes_on, not goes_on)
    assert [each["delivered_kwh"] for each in field.sessions(bay)] == [pytest.approx(bay.car.got_kwh, abs=0.02)]


def test_a_charger_that_does_not_boot_is_asked_for_its_status(field):
    bay = field.bay("x", boots=False, start_tag="house")
    bay.car = SimulatedCar(80, 16)
    bay.said = "Preparing"
    bay.call("Heartbeat", {})
    field.settle()
    assert bay.offered_a() == 16


def test_the_number_of_phases_in_a_profile_is_never_the_cars(field):
    bay = field.bay("x")
    field.come(bay, car=SimulatedCar(80, 16, phases=1))
    field.play(4)
    field.area(limit_a=10)
    field.settle()
    periods = bay.profiles()[-1]["chargingSchedule"]["chargingSchedulePeriod"]
    assert (bay.offered_a(), {period["numberPhases"] for period in periods}) == (10, {3})


def test_a_stops_readings_say_when_its_energy_flowed(field):
    bay = field.bay("x")
    field.come(bay)
    began_s = field.site.now
    field.site.wait(2)
    data = [
        {"timestamp": stamp(began_s + 1800 * n), "sampledValue": [{"value": str(START_WH + wh)}]}
        for n, wh in ((1, 0), (2, 5000))
    ]
    bay.stop(transactionData=data, meterStop=0)
    with field.site.service.database.reading() as connection:
        [session] = sessions.where(connection, [])
    assert session.measured.drawn == [(began_s + 1800, began_s + 3600, 10)]


def test_in_version_two_an_unused_plug_says_nothing_and_a_fault_outlasts_the_charging_state(field):
    bay = field.bay("x", version="2.0.1")
    field.come(bay)
    action, status = bay.charger.status(1, "Available", field.site.now)
    states = []
    for plug, said in ((2, "Available"), (2, "Faulted"), (1, "Faulted")):
        bay.call(action, status | {"connectorId": plug, "connectorStatus": said})
        field.bench.settle()
        bay.report()
        states += [each["state"] for each in field.sessions(bay)]
    assert states == ["charging", "charging", "blocked"]


def test_a_limit_that_a_charger_reports_frees_room_until_it_is_cleared(field):
    odd, other = field.bay("x", version="2.0.1"), field.bay("y")
    for bay in (odd, other):
        field.come(bay)
    field.site.event("x", "update", session=odd.transaction.id, priority=1)
    schedule = {"id": 1, "chargingRateUnit": "A", "chargingSchedulePeriod": [{"startPeriod": 0, "limit": 8}]}
    odd.call("NotifyChargingLimit", {"chargingLimit": {"chargingLimitSource": "EMS"}, "chargingSchedule": [schedule]})
    field.play(6)
    assert (odd.offered_a(), other.offered_a()) == (8, 16)
    odd.call("ClearedChargingLimit", {"chargingLimitSource": "EMS"})
    field.play(6)
    assert (odd.offered_a(), other.offered_a()) == (16, 9)
