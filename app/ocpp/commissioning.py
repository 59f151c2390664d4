"""Asking a charger what it can do, and for the meter values that planning needs. Any of it may be refused."""

from collections.abc import Awaitable, Callable

from app.ocpp.frames import MOST_CONNECTORS, Payload, Version, fields, items, whole, words
from app.ocpp.samples import CURRENT, ENERGY, POWER
from app.ocpp.station import State

Call = Callable[[str, Payload], Awaitable[Payload | None]]  # None where the charger gave no answer
MEASURANDS = f"{ENERGY},{POWER},{CURRENT}", f"{ENERGY},{POWER}", ENERGY
SAMPLE_S = 60
# By the key of 1.6: the variable of SmartChargingCtrlr in 2.0.1.
ABILITIES = {
    "ChargingScheduleAllowedChargingRateUnit": "RateUnit",
    "ChargeProfileMaxStackLevel": "ProfileStackLevel",
    "ChargingScheduleMaxPeriods": "PeriodsPerSchedule",
}


async def read_abilities(call: Call, version: Version, state: State) -> None:
    if version == "1.6":
        answer = await call("GetConfiguration", {"key": [*ABILITIES, "NumberOfConnectors"]}) or {}
        said = {words(each.get("key")): each.get("value") for each in items(answer.get("configurationKey"))}
    else:
        asked = [
            {"component": {"name": "SmartChargingCtrlr"}, "variable": {"name": name}} for name in ABILITIES.values()
        ]
        answer = await call("GetVariables", {"getVariableData": asked}) or {}
        by_name = {
            words(fields(each.get("variable")).get("name")): each.get("attributeValue")
            for each in items(answer.get("getVariableResult"))
        }
        said = {key: by_name.get(name) for key, name in ABILITIES.items()}
    units, stack_level, periods = (said.get(key) for key in ABILITIES)
    listed = {each.strip() for each in (words(units) or "").lower().split(",")}
    state.units = [unit for unit, names in (("A", {"a", "current"}), ("W", {"w", "power"})) if listed & names]
    state.most_stack_level, state.most_periods = whole(stack_level), whole(periods)
    state.connectors = min(max(state.connectors, whole(said.get("NumberOfConnectors")) or 1), MOST_CONNECTORS)
    state.is_known = True


async def ask_for_samples(call: Call, version: Version, state: State, save: Callable[[], Awaitable[None]]) -> None:
    """Try ever shorter lists. Each try is stored first, since some chargers reboot on a list that they dislike."""

    async def change(key: str, variable: str, value: str) -> bool:
        if version == "1.6":
            status = (await call("ChangeConfiguration", {"key": key, "value": value}) or {}).get("status")
        else:
            setting = {
                "component": {"name": "SampledDataCtrlr"},
                "variable": {"name": variable},
                "attributeValue": value,
            }
            results = items((await call("SetVariables", {"setVariableData": [setting]}) or {}).get("setVariableResult"))
            status = results[0].get("attributeStatus") if results else None
        return status in ("Accepted", "RebootRequired")

    while state.measurand_tries < len(MEASURANDS):
        state.measurand_tries += 1
        await save()
        if await change("MeterValuesSampledData", "TxUpdatedMeasurands", MEASURANDS[state.measurand_tries - 1]):
            state.measurand_tries = len(MEASURANDS)
    if state.measurand_tries == len(MEASURANDS):
        state.measurand_tries += 1
        await save()
        await change("MeterValueSampleInterval", "TxUpdatedInterval", str(SAMPLE_S))


def remote_start(version: Version, connector: int, tag: str, number: int) -> tuple[str, Payload]:
    if version == "1.6":
        return "RemoteStartTransaction", {"connectorId": connector, "idTag": tag}
    return "RequestStartTransaction", {
        "evseId": connector,
        "remoteStartId": number,
        "idToken": {"idToken": tag, "type": "Central"},
    }
