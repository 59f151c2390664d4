"""Answering a charger's calls. A transaction is stored before it is answered."""

import zlib
from collections.abc import Callable
from typing import Any

from app.documents.fields import stamp
from app.ocpp import transactions
from app.ocpp.frames import Payload, Version, connector_of, fields, instant, number, whole, words, write_frame
from app.ocpp.samples import Sample, samples_of
from app.ocpp.station import Station

HEARTBEAT_S = 60
CHARGING_STATES = "Charging", "EVConnected", "SuspendedEV", "SuspendedEVSE"  # of 2.0.1, each a kind of Occupied
Handler = Callable[[Station, Payload], Payload]


def _boot(station: Station, call: Payload) -> Payload:
    """A charger that has booted may have lost its profiles, and may be another one altogether."""
    state, said = station.state, fields(call.get("chargingStation")) or call
    vendor, model = (
        words(said.get(name) or said.get(other))
        for name, other in (("vendorName", "chargePointVendor"), ("model", "chargePointModel"))
    )
    if (vendor, model, firmware := words(said.get("firmwareVersion"))) != (state.vendor, state.model, state.firmware):
        state.vendor, state.model, state.firmware, state.measurand_tries, state.ways = vendor, model, firmware, 0, {}
    state.unsure, state.profiles, state.is_known = state.unsure | state.profiles, {}, False
    state.problems = {name: text for name, text in state.problems.items() if not name.startswith("ignores")}
    station.save()
    return {"status": "Accepted", "currentTime": stamp(station.service.now_s()), "interval": HEARTBEAT_S}


def _status(station: Station, call: Payload) -> Payload:
    connector = connector_of(call.get("evseId", call.get("connectorId")))
    status = words(call.get("connectorStatus") or call.get("status"), 40) or "Unknown"
    code = words(call.get("errorCode"), 40)
    error = " ".join(filter(None, (code, words(call.get("vendorErrorCode"), 50), words(call.get("info"), 50))))
    was = station.state.statuses.get(str(connector or 0), [None])[0]
    at_s, session = _time(station, call), transactions.find_session(station, None, connector) if connector else None
    if not (session is not None and status == "Occupied" and was in CHARGING_STATES):
        _note_status(station, connector, status, error if code not in (None, "NoError") else None)
    _note_blocked(station)
    if connector is None:
        return {}
    if session is not None and status == "Available":
        is_older = at_s is not None and at_s + (session.measured.lag_s or 0) < (session.plugged_in_s or 0) - 1
        if not is_older:  # its stop was lost, or named another transaction
            transactions.stop(station, session, None, None)
    elif session is not None and status == "SuspendedEV":
        transactions.report(station, "update", session.reference, power_kw=0.0)
    elif session is None and status in ("Preparing", "Occupied") and status != was and station.charger.start_tag:
        station.remote_starts.append((connector, station.charger.start_tag))
    return {}


def _note_status(station: Station, connector: int | None, status: str, error: str | None = None) -> None:
    state = station.state
    if state.statuses.get(str(connector or 0)) != [status, error]:
        state.statuses[str(connector or 0)], state.connectors = [status, error], max(state.connectors, connector or 1)
        station.save()


def _note_blocked(station: Station) -> None:
    """A connector at fault cannot deliver, and neither can any connector of a charger at fault."""
    statuses = station.state.statuses
    for session in transactions.live_sessions(station):
        is_blocked = any(statuses.get(name, [None])[0] == "Faulted" for name in ("0", str(session.stated.connector)))
        if is_blocked != session.stated.blocked:
            transactions.report(station, "update", session.reference, blocked=is_blocked)


def _time(station: Station, call: Payload, name: str = "timestamp") -> float | None:
    return instant(call.get(name), station.service.now_s(), station.area.timezone)


def _samples(station: Station, values: object) -> list[Sample]:
    return samples_of(values, station.service.now_s(), station.area.timezone)


def _verdict(station: Station, tag: str | None) -> Payload:
    return {"status": "Accepted" if transactions.is_authorised(station, tag) else "Invalid"}


def _kwh(wh: object) -> float | None:
    return None if (read := number(wh)) is None else read / 1000


def _start_transaction(station: Station, call: Payload) -> Payload:
    """The id is made from the call, so that a call that is sent again gets the same one."""
    connector, tag = connector_of(call.get("connectorId")) or 1, words(call.get("idTag"))
    mark = write_frame(station.id, connector, tag, words(call.get("timestamp")), number(call.get("meterStart")))
    transaction_id = zlib.crc32(mark.encode()) % (2**31 - 1) + 1
    while (
        (same := transactions.find_session(station, str(transaction_id), None))
        and same.ended_s
        and _time(station, call) is None
    ):
        transaction_id = transaction_id % (2**31 - 1) + 1  # without a time, only a live one can be a repeat
    told = {
        "at": _time(station, call),
        "register_start": _kwh(call.get("meterStart")),
        "transaction_id": transaction_id,
    }
    transactions.start(station, str(transaction_id), connector, tag, may_be_live=True, **told)
    return {"transactionId": transaction_id, "idTagInfo": _verdict(station, tag)}


def _stop_transaction(station: Station, call: Payload) -> Payload:
    if session := transactions.find_session(station, str(whole(call.get("transactionId"))), None):
        transactions.stop(station, session, _time(station, call), _kwh(call.get("meterStop")))
    return {"idTagInfo": {"status": "Accepted"}} if "idTag" in call else {}


def _meter_values(station: Station, call: Payload) -> Payload:
    given, connector = whole(call.get("transactionId")), connector_of(call.get("evseId", call.get("connectorId")))
    if session := transactions.find_session(station, str(given) if given else None, connector):
        transactions.measure(station, session, _samples(station, call.get("meterValue")))
    return {}


def _transaction_event(station: Station, call: Payload) -> Payload:
    info, tag = fields(call.get("transactionInfo")), words(fields(call.get("idToken")).get("idToken"))
    answer = {"idTokenInfo": _verdict(station, tag)} if "idToken" in call else {}
    if (reference := words(info.get("transactionId"))) is None:
        return answer
    at_s, sequence, connector = (
        _time(station, call),
        whole(call.get("seqNo")),
        connector_of(fields(call.get("evse")).get("id")),
    )
    samples, is_live = _samples(station, call.get("meterValue")), call.get("offline") not in (True, "true")
    if (session := transactions.find_session(station, reference, None)) is None:
        first = next((each for each in samples if each.register_kwh is not None), None)
        is_first = first is not None and (first.is_begin or call.get("eventType") == "Started")
        told = {
            "at": at_s,
            "transaction_id": reference[:36],
            "register_start": first.register_kwh if first and is_first else None,
        }
        session = transactions.start(
            station, reference, connector or _free_connector(station), tag, may_be_live=is_live, **told
        )
    elif sequence is not None and sequence <= (session.stated.sequence or -1) and call.get("eventType") != "Ended":
        return answer
    elif (tag is not None and tag != session.stated.driver) or connector not in (None, session.stated.connector):
        driver = tag if session.stated.driver is None else None  # a later tag is the one that stops it
        refused: dict[str, Any] = {"energy_kwh": 0.0} if driver and not transactions.is_authorised(station, tag) else {}
        session = transactions.report(
            station, "update", reference, at=at_s, driver=driver, connector=connector, **refused
        )
    if session is None:
        return answer
    if is_live and session.is_live and (status := words(info.get("chargingState"), 40)):
        _note_status(station, session.stated.connector, status)
        if session.stated.blocked:
            _note_blocked(station)
        samples = samples or [Sample(at_s, power_kw=0.0)] * (status == "SuspendedEV")
    samples = samples if is_live else [Sample(each.at_s, each.register_kwh, is_begin=each.is_begin) for each in samples]
    session = transactions.measure(station, session, samples, sequence=sequence)
    if call.get("eventType") == "Ended":
        registers = [each.register_kwh for each in samples if each.register_kwh is not None and not each.is_begin]
        transactions.stop(station, session, at_s, registers[-1] if registers else None)
        if session.is_live and station.state.statuses.get(str(session.stated.connector), [None])[0] in CHARGING_STATES:
            _note_status(
                station, session.stated.connector, "Occupied"
            )  # so that its own Occupied is not taken for a new car
    return answer


def _free_connector(station: Station) -> int:
    """Guess the EVSE of a transaction that does not name one yet, without ending another's."""
    taken, statuses = {each.stated.connector for each in transactions.live_sessions(station)}, station.state.statuses
    free = [each for each in range(1, station.state.connectors + 1) if each not in taken]
    return next((each for each in free if statuses.get(str(each), [None])[0] == "Occupied"), min(free, default=1))


def _charging_needs(station: Station, call: Payload) -> Payload:
    """Take a car's own word for its need and its departure (ISO 15118)."""
    needs, connector = fields(call.get("chargingNeeds")), connector_of(call.get("evseId"))
    if (session := transactions.find_session(station, None, connector)) is None:
        return {"status": "Rejected"}
    car = fields(needs.get("acChargingParameters") or needs.get("dcChargingParameters"))
    departs_s, told = _time(station, needs, "departureTime"), dict[str, Any]()
    if departs_s is not None and departs_s > station.service.now_s():
        told["departs_at"] = departs_s
    if (kwh := _kwh(car.get("energyAmount"))) is not None and 0 <= kwh < 1e6:
        told["energy_kwh"] = session.measured.kwh + kwh
    elif (soc := number(car.get("stateOfCharge"))) is not None and 0 <= soc <= 100:
        told["soc"] = soc / 100
        if (kwh := _kwh(car.get("evEnergyCapacity"))) and 0 < kwh < 1e5:
            told["battery_kwh"] = kwh
    if phases := {"AC_single_phase": 1, "AC_two_phase": 2, "AC_three_phase": 3}.get(
        words(needs.get("requestedEnergyTransfer")) or ""
    ):
        told["phases"] = phases
    if (most := whole(call.get("maxScheduleTuples"))) and most > 0:
        station.most_tuples[session.stated.connector] = most
    if transactions.is_authorised(station, session.stated.driver) or session.stated.driver is None:
        transactions.report(station, "update", session.reference, None, **told)
    station.state.profiles.get(str(session.stated.connector), {})["resend"] = True
    return {"status": "Accepted"}


def _always(answer: Payload) -> Handler:
    return lambda station, call: answer


_BOTH: dict[str, Handler] = {
    "BootNotification": _boot,
    "Heartbeat": lambda station, _: {"currentTime": stamp(station.service.now_s())},
    "StatusNotification": _status,
    "MeterValues": _meter_values,
    "DataTransfer": _always({"status": "UnknownVendorId"}),
    **dict.fromkeys(("FirmwareStatusNotification", "SecurityEventNotification", "LogStatusNotification"), _always({})),
}
_NOTICES = "NotifyReport", "NotifyEvent", "NotifyChargingLimit", "ClearedChargingLimit", "ReportChargingProfiles"
HANDLERS: dict[Version, dict[str, Handler]] = {
    "1.6": _BOTH
    | {
        "Authorize": lambda station, call: {"idTagInfo": _verdict(station, words(call.get("idTag")))},
        "StartTransaction": _start_transaction,
        "StopTransaction": _stop_transaction,
        "DiagnosticsStatusNotification": _always({}),
    },
    "2.0.1": _BOTH
    | dict.fromkeys(_NOTICES, _always({}))
    | {
        "Authorize": lambda station, call: {
            "idTokenInfo": _verdict(station, words(fields(call.get("idToken")).get("idToken")))
        },
        "TransactionEvent": _transaction_event,
        "NotifyEVChargingNeeds": _charging_needs,
        "NotifyEVChargingSchedule": _always({"status": "Accepted"}),
    },
}
