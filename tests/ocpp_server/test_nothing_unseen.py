"""Refused tags, alarms and refused connections are shown, and an operator's commands are carried out and recorded."""

import pytest
from websockets.exceptions import InvalidStatus

from app.service.links.admission import note_refusal
from app.simulation.charger import SimulatedCharger
from app.store.refusals import MOST_OF_STRANGERS
from tests.support.ocpp_bench import Box
from tests.support.oracle import stamp
from tests.support.servers import ADMIN_KEY, wait_until
from tests.support.site import everything

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def command(site, kind, expect=200, headers=None, **more):
    return site.send("POST", "/chargers/x/commands", {"type": kind, **more}, expect, headers=headers)


def turn_away(bench, name, key):
    with pytest.raises(InvalidStatus):
        Box(bench, SimulatedCharger(name), key)


def refused(site):
    return {each["id"]: each for each in site.send("GET", "/refused-chargers")["items"]}


@on_sqlite
def test_a_refused_tag_stays_off_whatever_its_driver_asks_until_it_is_listed(field):
    site = field.site
    field.area(tags=["card"])
    bay = field.bay("x")
    field.come(bay, "stranger")
    code = {"Authorization": "Bearer " + site.send("POST", "/chargers/x/driver-code", {"address": "http://a/"})["key"]}
    stay = site.send("GET", "/car", headers=code)["stay"]
    site.send("POST", "/car", {"stay": stay["id"], "energy_kwh": 50, "charge_now": True}, headers=code)
    field.play(4)
    assert (stay["state"], bay.car.got_kwh, bay.amps(7200), "STRANGER" in field.concerns(bay)) == (
        "blocked",
        0,
        0,
        True,
    )
    field.area(tags=["card", "stranger"])
    field.settle()
    assert (bay.offered_a(), field.concerns(bay)) == (16, "")
    site.send("DELETE", "/areas/a/drivers/stranger", expect=204)
    assert everything(site)["tags"] == []


@on_sqlite
def test_a_refused_car_on_a_charger_that_obeys_nothing_is_stopped(field):
    field.area(tags=["card"])
    field.come(bay := field.bay("x", "deaf"), "stranger")
    assert bay.transaction is None


@on_sqlite
def test_a_charger_is_set_up_to_authorise_offline_as_far_as_the_tags_allow(field):
    bay = field.bay("x")
    assert bay.charger.settings["AllowOfflineTxForUnknownId"] == "true"
    field.area(tags=[f"tag-{number}" for number in range(60)])
    field.settle()
    lists = [
        (call["updateType"], len(call["localAuthorizationList"]))
        for action, call in bay.calls
        if action == "SendLocalList"
    ]
    assert (bay.charger.settings["AllowOfflineTxForUnknownId"], lists) == (
        "false",
        [("Full", 50), ("Differential", 10)],
    )
    assert bay.calls[-1][0] == "ClearCache"
    assert bay.profiles()  # which holds every call to its schema


@on_sqlite
def test_an_alarm_is_shown_until_the_charger_takes_it_back_or_it_is_old(field):
    bay = field.bay("x", version="2.0.1")
    now = stamp(field.site.now)
    event = {"trigger": "Delta", "component": {"name": "RCD", "evse": {"id": 1}}, "variable": {"name": "Tripped"}}
    for kind in ("StartupOfTheDevice", "TamperDetectionActivated"):
        bay.call("SecurityEventNotification", {"type": kind, "timestamp": now})
    bay.call("NotifyEvent", {"eventData": [event | {"actualValue": "true"}]})
    opened = "The charger reports that its case was opened (TamperDetectionActivated)."
    assert field.concerns(bay) == f"{opened} Connector 1 reports RCD Tripped."
    bay.call("NotifyEvent", {"eventData": [event | {"actualValue": "false"}]})
    assert field.concerns(bay) == opened
    field.site.wait(25)
    field.settle()
    assert field.concerns(bay) == ""


def test_a_connection_that_is_turned_away_is_listed_and_can_be_adopted(bench):
    site = bench.site
    site.charger("typo", max_power_kw=11)
    area_key = site.send("POST", "/keys", {"role": "charger", "area": "a"})["key"]
    for name, key in (
        ("typo", "wrong"),
        ("typo", "wrong"),
        ("new", area_key),
        ("other", "theirs"),
        (area_key, ""),
        (ADMIN_KEY, ""),
    ):
        turn_away(bench, name, key)
    found = refused(site)
    assert {name: (each["count"], each["area"], each["known"]) for name, each in found.items()} == {
        "typo": (2, "a", True),
        "new": (1, "a", False),
        "other": (1, None, False),
        "***": (2, None, False),
    }
    assert "password" in found["typo"]["reason"]
    assert site.send("POST", "/refused-chargers/new/adopt", {}) == {
        "id": "new",
        "area": "a",
        "max_power_kw": 11,
        "key": None,
    }
    site.send("POST", "/refused-chargers/other/adopt", {}, 422)
    made = site.send("POST", "/refused-chargers/other/adopt", {"area": "a"})
    for name, key in (("new", area_key), ("other", made["key"]), ("typo", area_key)):
        Box(bench, SimulatedCharger(name), key)
    assert list(refused(site)) == ["***"]


def test_strangers_push_no_known_charger_off_the_list(site):
    site.area()
    site.charger("x")
    for name in ("x", *map(str, range(MOST_OF_STRANGERS + 5))):
        note_refusal(site.service, name, "It sent no password.", None, [])
        site.wait(seconds=1)
    assert (len(refused(site)), "x" in refused(site), "0" in refused(site)) == (MOST_OF_STRANGERS + 1, True, False)


def test_commands_are_answered_and_recorded_without_their_secrets(field):
    site = field.site
    field.come(bay := field.bay("x", start_tag="house"), None)
    made = site.send("POST", "/keys", {"role": "operator", "area": "a"})
    operator = {"Authorization": f"Bearer {made['key']}"}
    bay.charger.settings |= {"Endpoint": f"ws://host/ocpp/{bay.key}/x", "WifiPassword": "hunter2"}
    assert command(site, "set_configuration", headers=operator, key="AuthorizationKey", value="hunter2") == {
        "status": "Accepted"
    }
    values = command(site, "get_configuration")["values"]
    assert (values["Endpoint"], values["WifiPassword"], values["MeterValueSampleInterval"]) == (
        "ws://host/ocpp/***/x",
        "***",
        "60",
    )
    assert "hunter2" not in f"{field.bench.link()} {everything(site)}"
    assert command(site, "stop") == {"status": "Accepted"}
    field.play(4)
    assert (bay.starts, bay.transaction, command(site, "stop")) == (1, None, {"status": "NoTransaction"})
    record = site.send("GET", "/chargers/x/commands?limit=3")
    [first] = site.send("GET", f"/chargers/x/commands?cursor={record['next_cursor']}")["items"]
    assert (first["by"], first["key"], first["value"], first["status"]) == (
        made["id"],
        "AuthorizationKey",
        "***",
        "Accepted",
    )
    bay.hang_up()
    wait_until(lambda: field.bench.link()["status"] == "disconnected")
    command(site, "reset", 409)


@on_sqlite
def test_commands_are_worded_for_version_two(field):
    field.come(bay := field.bay("x", version="2.0.1"))
    assert "Component.Variable" in command(field.site, "get_configuration", 422, key="ConnectionTimeOut")["detail"]
    sent = len(bay.calls)
    for kind, more in (
        ("set_configuration", {"key": "A.B", "value": "1"}),
        ("get_configuration", {}),
        ("unlock", {}),
        ("reset", {}),
        ("stop", {}),
    ):
        command(field.site, kind, **more)
    actions = [action for action, _ in bay.calls[sent:]]
    assert actions == ["SetVariables", "GetVariables", "UnlockConnector", "Reset", "RequestStopTransaction"]
    assert bay.profiles()  # which holds every call to its schema
