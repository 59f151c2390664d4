"""Reading and changing a charger's configuration. In 2.0.1 a key is written as `Component.Variable`."""

from collections.abc import Sequence

from app.ocpp.transport.frames import Payload, Version, fields, items, words
from app.ocpp.transport.peer import Call

LONGEST_VALUE, MOST_KEYS = 1000, 500  # that are read of an answer
# The keys of 1.6 that the service or an installer has a use for, and their names in 2.0.1.
KEYS = {
    "ChargingScheduleAllowedChargingRateUnit": "SmartChargingCtrlr.RateUnit",
    "ChargeProfileMaxStackLevel": "SmartChargingCtrlr.ProfileStackLevel",
    "ChargingScheduleMaxPeriods": "SmartChargingCtrlr.PeriodsPerSchedule",
    "MeterValuesSampledData": "SampledDataCtrlr.TxUpdatedMeasurands",
    "MeterValueSampleInterval": "SampledDataCtrlr.TxUpdatedInterval",
    "LocalAuthorizeOffline": "AuthCtrlr.LocalAuthorizeOffline",
    "AllowOfflineTxForUnknownId": "AuthCtrlr.OfflineTxForUnknownIdEnabled",
    "AuthorizationCacheEnabled": "AuthCacheCtrlr.Enabled",
    "LocalAuthListEnabled": "LocalAuthListCtrlr.Enabled",
    "SendLocalListMaxLength": "LocalAuthListCtrlr.ItemsPerMessage",
    "ConnectionTimeOut": "TxCtrlr.EVConnectionTimeOut",
    "HeartbeatInterval": "OCPPCommCtrlr.HeartbeatInterval",
}


def key_in(version: Version, key: str) -> str:
    """Return a version's name for a key of 1.6."""
    return key if version == "1.6" else KEYS[key]


def key_of(variable: Payload) -> str:
    """Return the key of one entry in a 2.0.1 request or answer."""
    return ".".join(words(fields(variable.get(part)).get("name")) or "" for part in ("component", "variable"))


async def read_keys(call: Call, version: Version, keys: Sequence[str]) -> tuple[str, dict[str, str]]:
    """Return a status and the values that the charger gave. No keys means all in 1.6, and the usual in 2.0.1."""
    if version == "1.6":
        answer = await call("GetConfiguration", {"key": list(keys)} if keys else {})
        pairs = [(words(each.get("key")), each.get("value")) for each in items(fields(answer).get("configurationKey"))]
        otherwise = "UnknownKey"
    else:
        answer = await call("GetVariables", {"getVariableData": [_variable(key) for key in keys or KEYS.values()]})
        results = items(fields(answer).get("getVariableResult"))
        pairs = [(key_of(each), each.get("attributeValue")) for each in results]
        otherwise = next((words(each.get("attributeStatus"), 40) for each in results), None) or "UnknownVariable"
    if answer is None:
        return "NoAnswer", {}
    values = {
        key: words(_as_text(value), LONGEST_VALUE) or ""
        for key, value in pairs[:MOST_KEYS]
        if key and value is not None
    }
    return "Accepted" if values else words(answer.get("status"), 40) or otherwise, values


async def change_key(call: Call, version: Version, key: str, value: str) -> str:
    """Return the charger's status."""
    if version == "1.6":
        answer = await call("ChangeConfiguration", {"key": key, "value": value})
    else:
        answer = await call("SetVariables", {"setVariableData": [_variable(key) | {"attributeValue": value}]})
        results = items(fields(answer).get("setVariableResult"))
        answer = {"status": results[0].get("attributeStatus")} if results else answer
    return status_of(answer)


def status_of(answer: Payload | None) -> str:
    return "NoAnswer" if answer is None else words(answer.get("status"), 40) or "Unknown"


def _variable(key: str) -> Payload:
    component, _, variable = key.partition(".")
    return {"component": {"name": component}, "variable": {"name": variable}}


def _as_text(value: object) -> object:
    return str(value).lower() if isinstance(value, bool) else value
