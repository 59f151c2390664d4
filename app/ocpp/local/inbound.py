"""Answering a charger's calls. Whatever one tells is stored before it is answered."""

import json
from collections.abc import Callable

from app.documents.fields import stamp
from app.ocpp.habits import HABITS
from app.ocpp.local import alarms, v16, v201
from app.ocpp.local.fields import time_in
from app.ocpp.local.statuses import see_status, speaks_for_its_evse
from app.ocpp.profiles.ceilings import UPSTREAM
from app.ocpp.profiles.held import doubt_all
from app.ocpp.station import Work
from app.ocpp.transport.frames import Payload, Version, connector_of, fields, words

HEARTBEAT_S = 60
LONGEST_BOOT = 2000  # characters, that are kept for the back office
Handler = Callable[[Work, Payload], Payload]


def _boot(work: Work, call: Payload) -> Payload:
    """A charger that has booted may have lost its profiles, been with another server, or be another one altogether."""
    state = work.state
    said = fields(call.get("chargingStation")) or call
    vendor = words(said.get("vendorName") or said.get("chargePointVendor"))
    model = words(said.get("model") or said.get("chargePointModel"))
    firmware = words(said.get("firmwareVersion"))
    if (vendor, model, firmware) != (state.vendor, state.model, state.firmware):
        state.vendor = vendor
        state.model = model
        state.firmware = firmware
        state.habits = []
        state.drop_problems("ignores")
        state.floor_a = 0
        state.ways = {}
        state.measurand_tries = 0
        state.tags_mark = None
    text = json.dumps(call)
    state.boot = call if len(text) <= LONGEST_BOOT and text.isascii() and "\\u" not in text else None
    state.habits = [habit for habit in state.habits if HABITS[habit].outlasts_boot]
    state.away_s = state.away_s if state.doubts else 0
    state.doubts = {str(connector): "boot" for connector in range(1, state.connectors + 1)}
    state.plug_in_use = {name: plug for name, plug in state.plug_in_use.items() if work.on(int(name))}
    state.ceilings = [each for each in state.ceilings if each.source == UPSTREAM]
    state.is_known = False
    state.method = None
    state.drop_problems("silent")
    doubt_all(state)
    alarms.forget_events(work)
    return {"status": "Accepted", "currentTime": stamp(work.now_s), "interval": HEARTBEAT_S}


def _status(work: Work, call: Payload) -> Payload:
    connector = connector_of(call.get("evseId", call.get("connectorId")))
    status = words(call.get("connectorStatus") or call.get("status"), 40) or "Unknown"
    code = words(call.get("errorCode"), 40)
    error = " ".join(filter(None, (code, words(call.get("vendorErrorCode"), 50), words(call.get("info"), 50))))
    plug = connector_of(call.get("connectorId")) if "evseId" in call else None
    if connector is None or plug is None or speaks_for_its_evse(work.state, connector, plug, status):
        see_status(work, connector, status, None if code in (None, "NoError") else error, time_in(work, call))
    return {}


def _always(answer: Payload) -> Handler:
    return lambda work, call: answer


_BOTH: dict[str, Handler] = {
    "BootNotification": _boot,
    "StatusNotification": _status,
    "MeterValues": v16.meter_values,
    "SecurityEventNotification": alarms.security_event,
    "DataTransfer": _always({"status": "UnknownVendorId"}),
    **dict.fromkeys(("FirmwareStatusNotification", "LogStatusNotification"), _always({})),
}
HANDLERS: dict[Version, dict[str, Handler]] = {
    "1.6": {
        **_BOTH,
        "Authorize": v16.authorize,
        "StartTransaction": v16.start_transaction,
        "StopTransaction": v16.stop_transaction,
        "DiagnosticsStatusNotification": _always({}),
    },
    "2.0.1": {
        **_BOTH,
        "Authorize": v201.authorize,
        "TransactionEvent": v201.transaction_event,
        "NotifyEVChargingNeeds": v201.charging_needs,
        "NotifyEVChargingSchedule": _always({"status": "Accepted"}),
        "NotifyChargingLimit": v201.charging_limit,
        "ClearedChargingLimit": v201.cleared_charging_limit,
        "NotifyEvent": alarms.notify_event,
        **dict.fromkeys(("NotifyReport", "ReportChargingProfiles"), _always({})),
    },
}
