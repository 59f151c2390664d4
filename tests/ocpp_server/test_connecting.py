"""Who may connect and how, and what a link survives."""

import base64
import logging

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from app.ocpp.local.inbound import HANDLERS
from tests.support.ocpp_bench import Box
from tests.support.servers import ADMIN_KEY, wait_until

pytestmark = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def attempt(bench, path, user=None, password=None, protocols=("ocpp1.6",)):
    """The subprotocol of a socket that answers a heartbeat; else the HTTP status, or the code that closes it."""
    headers = {"Authorization": "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()} if user else {}
    try:
        with connect(bench.address + path, subprotocols=protocols, additional_headers=headers, proxy=None) as socket:
            socket.send('[2,"1","Heartbeat",{}]')
            assert "currentTime" in socket.recv(60)
            return socket.subprotocol
    except InvalidStatus as refusal:
        return refusal.response.status_code
    except ConnectionClosed as closed:
        return closed.rcvd.code


def test_a_key_fits_a_password_field_and_reaches_only_its_own_charger(bench, caplog):
    key = bench.box("bay 1:ä").key
    bench.site.charger("other")
    caplog.set_level(logging.DEBUG, "app")
    path = "/ocpp/bay%201:%C3%A4"
    assert 16 <= len(key) <= 20
    for password in (key, key.encode().hex().upper()):
        assert attempt(bench, path, "bay 1:ä", password) == "ocpp1.6"
    for form in (f"/ocpp/{key}/bay%201:%C3%A4", f"/ocpp/{key}//bay%201:%C3%A4/bay%201:%C3%A4/"):
        assert attempt(bench, form) == "ocpp1.6"
    assert attempt(bench, path) == attempt(bench, path, "bay 1:ä", "wrong") == attempt(bench, path, "other", key) == 401
    assert attempt(bench, path, "bay 1:ä", ADMIN_KEY) == attempt(bench, "/ocpp/") == 401
    assert attempt(bench, "/ocpp/other", "other", key) == attempt(bench, f"/ocpp/{key}/other") == 403
    assert not any(key in str(vars(record)) for record in caplog.records if record.name.startswith("app"))


def test_one_offered_subprotocol_is_echoed(bench):
    path = f"/ocpp/{bench.box().key}/x"
    offers = ("ocpp2.1", "ocpp2.0.1", "ocpp1.6"), None, ("ocpp1.5",)
    assert [attempt(bench, path, protocols=each) for each in offers] == ["ocpp2.0.1", None, 1002]


def test_revoking_the_key_closes_the_socket(bench):
    box = bench.box()
    assert bench.link()["status"] == "connected"
    bench.site.send("DELETE", f"/keys/{bench.site.send('GET', '/keys')['items'][0]['id']}", expect=204)
    wait_until(lambda: not box.is_connected and bench.link()["status"] == "disconnected")


def test_a_reconnect_without_a_boot_keeps_the_transaction_and_replaces_the_old_socket(bench):
    old = bench.box()
    old.plug_in()
    bench.settle()
    new = Box(bench, old.charger, old.key)
    wait_until(lambda: not old.is_connected)
    bench.boxes = [new]
    bench.play(5)
    assert bench.site.schedules()[0]["delivered_kwh"] == pytest.approx(
        old.charger.transactions[1].car.got_kwh, abs=0.02
    )


@pytest.mark.parametrize(("version", "bad_form"), [("1.6", "FormationViolation"), ("2.0.1", "FormatViolation")])
def test_no_bad_frame_drops_the_link(bench, version, bad_form):
    box = bench.box(version=version)
    for text in ("", "{", "[" * 5000, "null", "[2]", '[9,"a"]', '[3,"unasked",{}]', b"\xff\xfe", "[2,[],1,2]"):
        bench.run(box.client.socket.send(text))
    errors = {
        '[2,"a","Frobnicate",{}]': "NotImplemented",
        '[2,"a","Heartbeat",[]]': bad_form,
        '[2,"a","DataTransfer",{"data":"' + "x" * 100_000 + '"}]': bad_form,
    }
    assert [bench.run(box.client.exchange("a", text))[:3] for text in errors] == [
        [4, "a", code] for code in errors.values()
    ]
    odd = [None, "", "\ud800\0", -1, 1e308, 2**70, [], [{}], {"id": []}, True]
    names = "connectorId evseId evse idTag idToken timestamp meterStart meterStop transactionId transactionInfo"
    names += " meterValue status chargingNeeds seqNo"
    for action in HANDLERS[version]:
        for value in odd:
            box.call(action, dict.fromkeys(names.split(), value))
    assert box.is_connected


def test_the_operator_sees_the_link(bench):
    bench.site.charger("idle")
    box = bench.box()
    box.plug_in(tag="secret-tag")
    box.call("StatusNotification", {"connectorId": 1, "status": "Faulted", "errorCode": "GroundFailure"})
    bench.settle()
    link = bench.link()
    assert (link["model"], link["protocol"], link["path"], link["safe_current_a"]) == (
        "Simulated",
        "ocpp1.6",
        "/ocpp/x",
        16,
    )
    assert link["connectors"] == [{"connector": 1, "status": "Faulted", "error": "GroundFailure"}]
    assert link["last_profile"]["request"]["csChargingProfiles"] == box.profiles()[-1]
    assert "StartTransaction" in str(link["frames"])
    assert "secret-tag" not in str(link)
    assert [each["status"] for each in bench.site.send("GET", "/areas/a/links")["items"]] == [
        "never_connected",
        "connected",
    ]
