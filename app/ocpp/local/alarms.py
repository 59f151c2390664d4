"""What a charger raises beside its status: an opened case, a tripped RCD, a part that is too hot."""

from app.forecast.local_time import DAY_S
from app.ocpp.local.statuses import see_status, speaks_for_its_evse
from app.ocpp.station import Work
from app.ocpp.transport.frames import Payload, connector_of, fields, items, words

MOST_ALARMS, MOST_EVENTS = 20, 100  # that are kept; that are read of one call
SECURITY_S, EVENT_S = DAY_S, 7 * DAY_S  # for which each is shown, unless the charger takes it back
ROUTINE = {
    *("StartupOfTheDevice", "ResetOrReboot", "SettingSystemTime", "FirmwareUpdated", "MaintenanceLoginAccepted"),
    *("ReconfigurationOfSecurityParameters", "FailedToAuthenticateAtCsms", "FailedToAuthenticateAtCentralSystem"),
}
FAULTS = "Problem", "Tripped", "Overload", "Fallback"  # variables that are true while something is wrong
EVENT = "event"  # begins the name of an alarm that the charger can take back


def security_event(work: Work, call: Payload) -> Payload:
    kind = words(call.get("type"), 50)
    if kind is not None and kind not in ROUTINE:
        what = "that its case was opened" if kind == "TamperDetectionActivated" else "a security event"
        _raise(work, f"security {kind}", f"The charger reports {what} ({kind}).", SECURITY_S)
    return {}


def notify_event(work: Work, call: Payload) -> Payload:
    for event in items(call.get("eventData"))[:MOST_EVENTS]:
        component = fields(event.get("component"))
        where = fields(component.get("evse"))
        evse = connector_of(where.get("id"))
        part = words(component.get("name"), 50)
        variable = words(fields(event.get("variable")).get("name"), 50)
        actual = event.get("actualValue")
        value = str(actual).lower() if isinstance(actual, bool) else words(actual, 50)
        if (part, variable) == ("Connector", "AvailabilityState") and evse is not None and value is not None:
            if speaks_for_its_evse(work.state, evse, connector_of(where.get("connectorId")) or 1, value):
                see_status(work, evse, value, None, None)
            continue
        name = f"{EVENT} {evse} {part} {variable}"
        is_fault = variable in FAULTS and (value or "").lower() == "true"
        if event.get("cleared") in (True, "true") or (variable in FAULTS and not is_fault):
            work.state.alarms.pop(name, None)
        elif is_fault or event.get("trigger") == "Alerting":
            who = "The charger" if evse is None else f"Connector {evse}"
            what = f"{part} {variable}" if is_fault else f"{part} {variable} at {value}"
            code = words(event.get("techCode"), 50)
            _raise(work, name, f"{who} reports {what}{f' ({code})' if code else ''}.", EVENT_S)
    return {}


def forget_events(work: Work) -> None:
    """A charger that has booted raises again what is still wrong."""
    work.state.alarms = {name: alarm for name, alarm in work.state.alarms.items() if not name.startswith(EVENT)}


def _raise(work: Work, name: str, text: str, lasts_s: int) -> None:
    alarms = {other: alarm for other, alarm in work.state.alarms.items() if alarm[2] > work.now_s}
    since_s = alarms.pop(name, (text, work.now_s))[1]
    alarms[name] = text, since_s, work.now_s + lasts_s
    work.state.alarms = dict(list(alarms.items())[-MOST_ALARMS:])
