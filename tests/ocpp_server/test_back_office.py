"""With an upstream, the back office goes on authorising, billing and commanding, and only the service steers."""

import ssl

import pytest
import trustme

from app.ocpp.proxy import courier
from app.service.sites import upstream as bounds
from app.simulation.cars import SimulatedCar
from app.simulation.charger import START_WH
from tests.support.back_office import FIRST_ID, PASSWORD, BackOffice
from tests.support.servers import wait_until

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
both_versions = pytest.mark.parametrize("version", ["1.6", "2.0.1"])
OF_TRANSACTIONS = "StartTransaction", "MeterValues", "StopTransaction", "TransactionEvent"


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(courier, "REDIALS_S", (0.05,))
    monkeypatch.setattr(courier, "RETRIES_S", (0.01,))
    monkeypatch.setattr(courier, "PATIENT_RETRIES_S", (0.01,))
    monkeypatch.setattr(courier, "HANDOVER_S", 0)


@pytest.fixture
def office(bench):
    yield (office := BackOffice(bench.run))
    office.close()
    assert office.invalid == []


def state(field):
    return field.bench.link()["upstream"]


def relayed(field, office, *habits, **more):
    bay = field.bay("x", *habits, upstream=office.address, **more)
    delivered(field)
    return bay


def delivered(field):
    wait_until(lambda: state(field) == {"status": "connected", "waiting": 0, "error": None})


def stay(field, bay, tag="card"):
    field.come(bay, tag)
    field.play(4)
    wh = START_WH + round(1000 * bay.car.got_kwh)
    bay.stop()
    field.settle()
    return wh


def profile(amps, purpose="TxDefaultProfile", **more):
    schedule = {"chargingRateUnit": "A", "chargingSchedulePeriod": [{"startPeriod": 0, "limit": amps}]}
    head = {"chargingProfileId": 77, "chargingProfilePurpose": purpose, "stackLevel": 8}
    return head | {"chargingProfileKind": "Relative", "chargingSchedule": schedule} | more


@pytest.mark.parametrize("habits", [(), ("own ids",)], ids=["plain", "own ids"])
def test_it_gets_each_message_once_in_order_and_under_its_own_id_also_after_an_outage(field, office, habits):
    bay = relayed(field, office, *habits)
    stops_wh = [stay(field, bay)]
    delivered(field)
    office.leave()
    wait_until(lambda: "503" in field.concerns(bay))
    told = []
    tell = bay.tell
    bay.tell = lambda *call: told.append(call) or tell(*call)
    stops_wh.append(stay(field, bay))
    for action, payload in told:
        if action in OF_TRANSACTIONS:
            tell(action, payload)
    field.site.send("PUT", "/chargers/x", {"area": "a", "max_power_kw": 11, "upstream": None}, 409)
    field.site.send("DELETE", "/chargers/x", expect=409)
    office.is_away = False
    delivered(field)
    got = [(action, payload.get("transactionId")) for action, payload in office.calls if action in OF_TRANSACTIONS]
    assert got == [
        each
        for given in (FIRST_ID, FIRST_ID + 1)
        for each in (("StartTransaction", None), *[("MeterValues", given)] * 2, ("StopTransaction", given))
    ]
    assert [each["meterStop"] for each in office.got("StopTransaction")] == stops_wh
    assert (len(office.got("BootNotification")), stops_wh[1] > START_WH + 500) == (2, True)


@on_sqlite
def test_in_version_two_it_gets_each_event_once_and_stops_a_car(field, office):
    bay = relayed(field, office, version="2.0.1")
    field.come(bay)
    reading = bay.charger.meter_values(1, field.site.now)
    for _ in range(2):
        bay.call(*reading)
    assert office.call("RequestStopTransaction", {"transactionId": bay.transaction.id}) == {"status": "Accepted"}
    field.settle()
    delivered(field)
    assert [each["eventType"] for each in office.got("TransactionEvent")] == ["Started", "Updated", "Ended"]


@on_sqlite
@both_versions
def test_it_decides_on_tags_and_while_it_is_away_an_unknown_one_waits_for_its_word(field, office, version):
    bay = relayed(field, office, version=version)
    asked = {"idTag": "stranger"} if version == "1.6" else {"idToken": {"idToken": "stranger", "type": "ISO14443"}}
    assert "Blocked" in str(bay.call("Authorize", asked))
    assert "Blocked" in str(field.come(bay, "stranger-2"))
    assert (bay.offered_a(), "refused by the back office" in field.concerns(bay)) == (0, True)
    bay.stop()
    office.leave()
    wait_until(lambda: state(field)["status"] == "disconnected")
    field.come(bay, "newcomer")
    assert bay.offered_a() == 0
    office.is_away = False
    delivered(field)
    field.settle()
    assert bay.offered_a() == 16


@on_sqlite
def test_its_profiles_never_reach_the_charger_and_only_lower_a_current(field, office):
    field.area(limit_a=12)
    bay = relayed(field, office)
    field.come(bay, None)
    office.call("RemoteStartTransaction", {"idTag": "card", "chargingProfile": profile(7, "TxProfile")})
    field.settle()
    currents_a = [bay.offered_a()]
    for action, call in (
        ("SetChargingProfile", {"connectorId": 1, "csChargingProfiles": profile(32, "TxProfile")}),
        ("SetChargingProfile", {"connectorId": 0, "csChargingProfiles": profile(3, "ChargePointMaxProfile")}),
        ("ClearChargingProfile", {}),
    ):
        assert office.call(action, call) == {"status": "Accepted"}
        field.play(4, step=4)
        currents_a.append(bay.offered_a())
    assert (currents_a, bay.amps(7200)) == ([7, 12, 0, 12], 12)
    assert "'chargingProfileId': 77" not in str(bay.calls)


@on_sqlite
def test_it_cannot_take_the_charger_away_or_thin_out_its_readings(field, office):
    bay = relayed(field, office)
    changes = {
        "AuthorizationKey": "00",
        "CentralSystemUrl": "ws://a",
        "MeterValueSampleInterval": "900",
        "MeterValuesSampledData": "SoC",
    }
    statuses = [
        office.call("ChangeConfiguration", {"key": key, "value": value})["status"] for key, value in changes.items()
    ]
    assert statuses == ["Rejected", "Rejected", "Accepted", "Accepted"]
    assert bay.charger.settings == {
        "MeterValueSampleInterval": "60",
        "MeterValuesSampledData": "SoC,Energy.Active.Import.Register,Power.Active.Import,Current.Import",
    }


@on_sqlite
def test_a_message_whose_answer_is_its_last_word_is_not_sent_again(field, office):
    bay = relayed(field, office)
    office.hangs_up_after = set(OF_TRANSACTIONS)
    stay(field, bay)
    delivered(field)
    assert len(office.got(*OF_TRANSACTIONS)) == 4


@on_sqlite
def test_a_back_office_that_does_not_answer_delays_no_cut(field, office):
    bay = relayed(field, office)
    field.come(bay)
    office.is_silent_on = {"MeterValues"}
    field.play(4)
    field.area(limit_a=8)
    field.settle()
    assert (bay.offered_a(), state(field)["waiting"]) == (8, 2)


@on_sqlite
def test_what_it_answers_with_an_error_is_kept_and_holds_up_no_later_transaction(field, office):
    bay = relayed(field, office)
    stay(field, bay)
    delivered(field)
    office.errs_on = {"StartTransaction"}
    stay(field, bay)
    wait_until(lambda: "4 of the messages are set aside" in field.concerns(bay))
    office.errs_on = set()
    stay(field, bay)
    wait_until(lambda: state(field)["waiting"] == 4)
    waiting = field.site.send("GET", "/chargers/x/outbox")["items"]
    assert (waiting[0]["action"], waiting[0]["is_set_aside"], len(office.got("StopTransaction"))) == (
        "StartTransaction",
        True,
        2,
    )
    field.bench.run(office.sockets[-1].close())
    delivered(field)
    assert len(office.got("StopTransaction")) == 3


def test_what_an_absent_charger_left_is_delivered(field, office):
    bay = relayed(field, office)
    office.leave()
    stay(field, bay)
    bay.hang_up()
    hub = field.site.client.app.state.hub
    wait_until(lambda: field.bench.link()["status"] == "disconnected")
    office.is_away = False
    wait_until(lambda: field.bench.run(hub.couriers.adopt_orphans()) or state(field)["waiting"] == 0)
    assert len(office.got("StopTransaction")) == 1


@on_sqlite
def test_transactions_that_were_running_when_a_garage_moved_are_billed(field, office):
    moved = field.bay("x", boots=False, upstream=office.address)
    moved.car = SimulatedCar(80, 16)
    moved.charger.start(1, moved.car, "card", field.site.now - 3000)
    moved.transaction.id = 4711
    moved.call(*moved.charger.boot())
    field.come(early := field.bay("y"))
    field.site.charger("y", max_power_kw=11.04, control="modulate", upstream=office.address)
    field.settle()
    for bay in (moved, early):
        bay.stop()
    wait_until(lambda: len(office.got("StopTransaction")) == 2)
    assert {each["transactionId"] for each in office.got("StopTransaction")} == {4711, FIRST_ID}
    assert early.charger.settings["AllowOfflineTxForUnknownId"] == "false"


@on_sqlite
def test_a_stop_that_comes_late_or_never_is_billed_all_the_same(field, office):
    bay = relayed(field, office, "own ids", start_tag="house")
    field.come(bay, None)
    field.play(2)
    stops_wh = [START_WH + round(1000 * bay.car.got_kwh)]
    bay.reboot()
    field.settle()
    field.play(2)
    stops_wh.append(START_WH + round(1000 * bay.car.got_kwh))
    bay.say("Available")
    bay.stop()
    delivered(field)
    stops = [(each["transactionId"], each["meterStop"]) for each in office.got("StopTransaction")]
    assert [(given, pytest.approx(wh, abs=20)) for given, wh in enumerate(stops_wh, FIRST_ID)] == stops


@on_sqlite
def test_a_report_reaches_it_without_the_chargers_key(field, office):
    bay = relayed(field, office, version="2.0.1")
    entry = {
        "component": {"name": "A"},
        "variable": {"name": "B"},
        "variableAttribute": [{"value": f"ws://a/{bay.key}/x?y=1"}],
    }
    bay.call("NotifyReport", {"requestId": 1, "generatedAt": field.site.at(0), "seqNo": 0, "reportData": [entry]})
    delivered(field)
    assert office.got("NotifyReport")[0]["reportData"][0]["variableAttribute"] == [{"value": "ws://a/***/x?***"}]


@on_sqlite
def test_a_full_outbox_says_so_early_and_keeps_starts_and_stops(field, office, monkeypatch):
    bay = relayed(field, office)
    field.come(bay)
    delivered(field)
    office.leave()
    monkeypatch.setattr(bounds, "MOST_MESSAGES", 20)
    for reading in range(25):
        field.bench.pass_time(1)
        bay.report()
        assert reading != 2 or "15% full" in field.concerns(bay)
    bay.stop()
    assert (state(field)["waiting"], "is full" in field.concerns(bay)) == (21, True)
    field.site.send("DELETE", "/chargers/x/outbox", expect=204)
    assert (
        field.site.send("PUT", "/chargers/x", {"area": "a", "max_power_kw": 11, "upstream": None})["upstream"] is None
    )


@on_sqlite
def test_a_certificate_is_checked(field, tmp_path, monkeypatch):
    authority = trustme.CA()
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    office = BackOffice(field.bench.run, context)
    bay = field.bay("x", upstream=office.address)
    wait_until(lambda: "certificate is not trusted" in field.concerns(bay))
    assert office.calls == []
    authority.cert_pem.write_to_path(tmp_path / "own.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "own.pem"))
    delivered(field)
    office.close()


@on_sqlite
def test_only_the_admin_names_it_and_its_password_is_never_shown_or_sent_elsewhere(field, office, caplog):
    caplog.set_level("DEBUG")
    site = field.site
    bay = relayed(field, office)
    operator = site.key("operator")
    shown = site.send("GET", "/chargers/x", headers=operator)
    plain = {"area": "a", "max_power_kw": 7}
    for body in (shown, plain):
        assert site.send("PUT", "/chargers/x", body, headers=operator)["upstream"] == {
            "url": office.address["url"],
            "user": None,
        }
    for upstream in (None, office.address, {"url": "ws://127.0.0.1:9/x"}):
        site.send("PUT", "/chargers/x", plain | {"upstream": upstream}, 403, headers=operator)
    other = BackOffice(field.bench.run)
    site.send("PUT", "/chargers/x", plain | {"upstream": {"url": other.address["url"]}})
    wait_until(lambda: "check the user and the password" in field.concerns(bay))
    other.close()
    ours = [record.getMessage() for record in caplog.records if not record.name.startswith("websockets.server")]
    assert not [text for text in (*ours, str(shown)) if PASSWORD in text or "b2xkOnRoZS" in text]
