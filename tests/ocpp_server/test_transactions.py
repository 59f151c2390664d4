"""Transactions become sessions, however a real charger words them."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from app.simulation.cars import SimulatedCar
from app.store import sessions
from tests.support.oracle import stamp
from tests.support.servers import wait_until

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def start(box, at=None, **fields):
    call = {"connectorId": 1, "idTag": "tag", "meterStart": 5_000_000, "timestamp": at or stamp(box.bench.now())}
    return box.call("StartTransaction", call | fields)["transactionId"]


def sample(box, *values, at=None, **fields):
    meter_value = {"timestamp": at or stamp(box.bench.now()), "sampledValue": list(values)}
    return box.call("MeterValues", {"connectorId": 1, "meterValue": [meter_value]} | fields)


def stored(site):
    with site.service.database.reading() as connection:
        return sorted(sessions.where(connection, []), key=lambda row: row.plugged_in_s)


@pytest.mark.parametrize("version", ["1.6", "2.0.1"])
def test_a_car_waits_for_the_cheap_hour_and_is_filled(bench, version):
    bench.site.area(objective="cost", defaults={"energy_kwh": 5}, limit_a=16)
    bench.site.series("tariff", [3] * 2 + [1] * 2 + [3] * 60, step_minutes=30)
    box, car = bench.box(version=version), SimulatedCar(7, 16)
    box.plug_in(car)
    bench.settle()
    bench.play(150, step=10)
    assert (
        car.got_kwh,
        sum((end - start) * kw for start, end, kw in car.drawn if start < bench.now() - 5800) / 3600 < 1,
    ) == (7, True)
    box.call(*box.charger.stop(1, bench.now()))
    [row] = stored(bench.site)
    assert (row.stated.driver, row.measured.kwh, row.ended_s, bool(box.profiles())) == ("tag", 7, bench.now(), True)


@on_sqlite
@pytest.mark.parametrize(
    ("values", "fields"),
    [
        ([{"value": "5001000"}], {}),
        ([{"value": 5001, "unit": "kWh", "context": "Whatever", "extra": 1}], {"transactionId": None}),
        ([{"value": str(kwh), "unit": "kWh", "phase": f"L{n + 1}"} for n, kwh in enumerate((1667, 1667, 1667))], {}),
        ([{"value": "1000"}], {}),
        ([{"value": "5001000"}, {"value": "5000000", "context": "Transaction.Begin"}], {}),
        ([{"value": "5001000"}], {"connectorId": 0}),
        ([{"value": "5001000"}, {"value": "abc", "format": "SignedData"}], {"connectorId": "1"}),
    ],
    ids=["Wh by default", "kWh as a number", "by phase", "from zero", "begin repeated", "connector 0", "a string"],
)
def test_the_energy_is_read_in_each_form(bench, values, fields):
    box = bench.box()
    start(box, idTag="a tag that is far longer than the twenty characters allowed")
    bench.site.wait(0.25)
    sample(box, *values, **fields)
    assert bench.site.schedules()[0]["delivered_kwh"] == pytest.approx(1)


@on_sqlite
def test_power_by_phase_is_added_and_currents_are_not(bench):
    box = bench.box()
    box.plug_in()
    bench.settle()
    bench.site.wait(0.1)
    by_phase = [("Power.Active.Import", "kW", 2.3), ("Current.Import", "A", 10)]
    sample(
        box,
        *(
            {"measurand": name, "unit": unit, "phase": phase, "value": value}
            for name, unit, value in by_phase
            for phase in ("L1", "L2")
        ),
    )
    [row] = stored(bench.site)
    assert (len(row.rating.wiring), row.rating.max_power_kw * row.rating.draw_ratio) == (2, pytest.approx(4.6))


@on_sqlite
def test_a_repeated_start_gets_the_same_id_and_unknown_ids_are_acknowledged(bench):
    box = bench.box()
    at = stamp(bench.now())
    first = start(box, at)
    bench.site.wait(0.1)
    assert start(box, at) == first
    earlier = stamp(bench.now() - 7200)
    for unknown in (-1, 77, 2**63 - 1):
        assert sample(box, {"value": "5000300"}, at=earlier, transactionId=unknown) == {}
        box.call("StopTransaction", {"transactionId": unknown, "meterStop": 0, "timestamp": at})
    assert [(row.ended_s, row.measured.kwh) for row in stored(bench.site)] == [(None, 0)]
    box.call(*box.charger.status(1, "Available", bench.now()))
    assert [row.ended_s for row in stored(bench.site)] == [bench.now()]


@on_sqlite
@pytest.mark.parametrize(
    "clock",
    [
        lambda at_s: datetime.fromtimestamp(at_s, ZoneInfo("Europe/Oslo")).replace(tzinfo=None).isoformat(),
        lambda at_s: stamp(at_s % 86_400),
        lambda at_s: stamp(at_s - 3 * 3600),
        lambda at_s: stamp(at_s + 3 * 3600),
    ],
    ids=["local time", "1970", "behind", "ahead"],
)
def test_a_wrong_clock_gives_way_to_the_time_of_arrival(bench, clock):
    bench.site.area(timezone="Europe/Oslo")
    box = bench.box()
    began_s = bench.now()
    transaction = start(box, clock(began_s))
    bench.site.wait(0.5)
    box.call("StopTransaction", {"transactionId": transaction, "meterStop": 5_003_000, "timestamp": clock(bench.now())})
    assert [(row.plugged_in_s, row.ended_s, row.measured.kwh) for row in stored(bench.site)] == [
        (began_s, began_s + 1800, 3)
    ]


@on_sqlite
@pytest.mark.parametrize("hours_ago", [9, 60 * 24])
def test_a_backlog_counts_its_energy_and_leaves_the_live_session_alone(bench, hours_ago):
    box = bench.box()
    for is_after_a_live_start in (False, True):
        live_s, began_s = bench.now(), bench.now() - 3600 * hours_ago + 4 * 3600 * is_after_a_live_start
        if is_after_a_live_start:
            start(box)
        transaction = start(box, stamp(began_s))
        sample(box, {"value": "5004000"}, at=stamp(began_s + 1800), transactionId=transaction)
        box.call(
            "StopTransaction",
            {"transactionId": transaction, "meterStop": 5_009_000, "timestamp": stamp(began_s + 7200)},
        )
    rows = [(row.plugged_in_s, row.ended_s, row.measured.kwh) for row in stored(bench.site)]
    assert rows[1:] == [(began_s, began_s + 7200, 9), (live_s, None, 0)]
    assert rows[0] == (began_s - 4 * 3600, began_s - 7200, 9)


@on_sqlite
@pytest.mark.parametrize(("status", "is_idle"), [("SuspendedEVSE", False), ("SuspendedEV", True)])
def test_only_suspended_ev_is_the_cars_pause(bench, status, is_idle):
    box = bench.box()
    box.plug_in(SimulatedCar(0))
    bench.settle()
    box.call(*box.charger.status(1, status, bench.now()))
    bench.play(10)
    assert ("draws_nothing" in bench.site.schedules()[0]["flags"]) == is_idle


@on_sqlite
@pytest.mark.parametrize(("version", "field"), [("1.6", "idTagInfo"), ("2.0.1", "idTokenInfo")])
def test_any_tag_is_accepted_unless_the_area_lists_its_tags(bench, version, field):
    box = bench.box(version=version)

    def verdict(tag):
        return box.call("Authorize", {"idTag": tag, "idToken": {"idToken": tag, "type": "ISO14443"}})[field]["status"]

    assert verdict("anyone") == "Accepted"
    bench.site.area(tags=["04AB"])
    bench.settle()
    assert (verdict("04ab"), verdict("anyone"), box.plug_in(tag="anyone")[field]["status"]) == (
        "Accepted",
        "Invalid",
        "Invalid",
    )
    bench.settle()
    assert (box.amps(), box.amps(7200)) == (0, 0)


@on_sqlite
@pytest.mark.parametrize(
    ("version", "action"), [("1.6", "RemoteStartTransaction"), ("2.0.1", "RequestStartTransaction")]
)
def test_a_charger_that_waits_is_given_a_remote_start(bench, version, action):
    box = bench.box(version=version, start_tag="house")
    box.call(*box.charger.status(1, "Preparing", bench.now()))
    bench.site.send("POST", "/chargers/x/start", {"driver": "guest"}, expect=202)
    wait_until(lambda: [name for name, _ in box.calls].count(action) == 2)
    assert all(tag in str(box.calls) for tag in ("house", "guest"))
    assert box.profiles()


@on_sqlite
def test_version_two_remembers_the_evse_orders_events_and_hears_the_cars_needs(bench):
    box = bench.box(version="2.0.1", connectors=2)

    def event(kind, number, kwh, **more):
        value = {"value": kwh / 10, "unitOfMeasure": {"unit": "kWh", "multiplier": 1}}
        values = [{"timestamp": stamp(bench.now()), "sampledValue": [value]}]
        head = {
            "eventType": kind,
            "timestamp": stamp(bench.now()),
            "seqNo": number,
            "transactionInfo": {"transactionId": "T"},
        }
        box.call("TransactionEvent", head | {"meterValue": values} | more)

    event("Started", 0, 700, evse={"id": 2})
    needs = {
        "requestedEnergyTransfer": "AC_three_phase",
        "departureTime": bench.site.at(3),
        "acChargingParameters": {"energyAmount": 12_000},
    }
    assert box.call("NotifyEVChargingNeeds", {"evseId": 2, "chargingNeeds": needs}) == {"status": "Accepted"}
    bench.site.wait(0.5)
    event("Updated", 2, 703)
    event("Updated", 1, 701)
    [schedule] = bench.site.schedules()
    assert (schedule["connector"], schedule["departs_at"], schedule["energy_kwh"]) == (2, bench.site.at(3), 12)
    assert schedule["delivered_kwh"] == pytest.approx(3)
