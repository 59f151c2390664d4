"""Orders of frames, and settings, that other makers' chargers bring."""

import pytest

from app.ocpp.local.samples import CURRENT, samples_of
from tests.support.oracle import stamp
from tests.support.servers import wait_until

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def in_state(call, state):
    action, event = call
    return action, event | {"transactionInfo": event["transactionInfo"] | {"chargingState": state}}


def status_of(bench):
    return bench.link()["connectors"][0]["status"]


@on_sqlite
def test_occupied_does_not_hide_that_the_charger_is_holding_back(bench):
    box = bench.box(version="2.0.1")
    box.plug_in()
    box.call(*in_state(box.charger.meter_values(1, bench.now()), "SuspendedEVSE"))
    box.call(*box.charger.status(1, "Occupied", bench.now()))
    assert status_of(bench) == "SuspendedEVSE"


@on_sqlite
def test_a_car_that_was_stopped_is_not_started_again_but_the_next_one_is(bench):
    box = bench.box(version="2.0.1", start_tag="house")

    def starts_after(*statuses):
        for status in statuses:
            box.call(*box.charger.status(1, status, bench.now()))
        bench.settle()
        return [action for action, _ in box.calls].count("RequestStartTransaction")

    box.plug_in()
    box.call(*in_state(box.charger.meter_values(1, bench.now()), "Charging"))
    box.call(*box.charger.stop(1, bench.now()))
    assert (starts_after("Occupied"), status_of(bench)) == (0, "Occupied")
    starts_after("Available", "Occupied")
    wait_until(lambda: starts_after() == 1)


@on_sqlite
def test_an_end_that_follows_available_leaves_the_connector_available(bench):
    box = bench.box(version="2.0.1")
    box.plug_in()
    box.call(*box.charger.status(1, "Available", bench.now()))
    box.call(*in_state(box.charger.stop(1, bench.now()), "Idle"))
    assert status_of(bench) == "Available"


@on_sqlite
def test_a_chargers_start_tag_is_accepted_there_even_if_the_area_lists_others(bench):
    bench.site.area(tags=["04AB"])
    own, other = bench.box(start_tag="house"), bench.box("y")
    assert [box.plug_in(tag="house")["idTagInfo"]["status"] for box in (own, other)] == ["Accepted", "Invalid"]


@pytest.mark.parametrize(
    "values",
    [
        [{"value": 1000, "location": "Inlet"}, {"value": 6, "measurand": CURRENT, "location": "Outlet"}],
        [{"value": 1000}, {"value": 9000, "location": "Inlet"}],
        [{"value": 1000, "location": "Outlet"}, {"value": 9000, "location": "EV"}],
    ],
    ids=["only at the inlet", "the outlet by default", "not the car's own"],
)
def test_each_measurand_is_taken_from_the_outlet_if_it_is_measured_there(values):
    [sample] = samples_of([{"timestamp": stamp(0), "sampledValue": values}], 0, "UTC")
    assert sample.register_kwh == 1


@on_sqlite
def test_a_faulted_or_offline_charger_is_shown_so_and_a_fault_frees_its_room(bench):
    bench.site.area(limit_a=16, solver="uncoordinated")
    faulty, other = bench.box("x"), bench.box("y")
    for box in (faulty, other):
        box.plug_in()
        bench.settle()
    faulty.call("StatusNotification", {"connectorId": 1, "status": "Faulted", "errorCode": "GroundFailure"})
    bench.settle()
    assert (faulty.amps(), other.amps(200)) == (0, 16)
    other.hang_up()
    wait_until(lambda: bench.link("y")["status"] == "disconnected")
    bench.play(2, step=2)
    assert {each["charger"]: each["state"] for each in bench.site.schedules()} == {"x": "blocked", "y": "unreachable"}
