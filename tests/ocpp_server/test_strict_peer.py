"""The `ocpp` package as the charger. It holds every frame, both ways, to the official schemas."""

import asyncio
import base64
from contextlib import suppress

import pytest
from ocpp import v16, v201
from ocpp.routing import on
from websockets import ConnectionClosed
from websockets.asyncio.client import connect

from app.store import sessions
from tests.support.oracle import stamp
from tests.support.servers import wait_until

TOKEN = {"id_token": "04A2B3", "type": "ISO14443"}


class Charger16(v16.ChargePoint):
    @on("GetConfiguration")
    def read(self, key):
        value = {"A": "Current", "W": "Power"}[self.unit]
        unit = {"key": "ChargingScheduleAllowedChargingRateUnit", "readonly": True, "value": value}
        return v16.call_result.GetConfiguration([unit], [each for each in key if each != unit["key"]])

    @on("ChangeConfiguration")
    def change(self, key, value):
        self.settings.append(value)
        return v16.call_result.ChangeConfiguration("Accepted")

    @on("SetChargingProfile")
    def hold(self, connector_id, cs_charging_profiles):
        self.profiles[connector_id] = cs_charging_profiles
        return v16.call_result.SetChargingProfile("Accepted")

    @on("ClearChargingProfile")
    def clear(self, **criteria):
        return v16.call_result.ClearChargingProfile("Unknown")

    async def ask(self, call):
        return await self.call(call, suppress=False)

    async def greet(self, at):
        assert (await self.ask(v16.call.BootNotification("Strict", "Peer"))).status == "Accepted"
        assert (await self.ask(v16.call.Heartbeat())).current_time == at
        await self.ask(v16.call.StatusNotification(1, "NoError", "Preparing", at))

    async def begin(self, at, wh):
        assert (await self.ask(v16.call.Authorize(TOKEN["id_token"]))).id_tag_info == {"status": "Accepted"}
        self.transaction = (await self.ask(v16.call.StartTransaction(1, TOKEN["id_token"], wh, at))).transaction_id

    async def meter(self, at, wh):
        values = [{"timestamp": at, "sampled_value": [{"value": str(wh)}]}]
        await self.ask(v16.call.MeterValues(1, values, self.transaction))

    async def end(self, at, wh):
        await self.ask(v16.call.StopTransaction(wh, at, self.transaction, "Local", TOKEN["id_token"]))


class Charger201(v201.ChargePoint):
    transaction = "f81d4fae-7dec-11d0-a765-00a0c91e6bf6"

    @on("GetVariables")
    def read(self, get_variable_data):
        unit = {"attribute_status": "Accepted", "attribute_value": self.unit}
        unknown = {"attribute_status": "UnknownVariable"}
        return v201.call_result.GetVariables(
            [each | (unit if each["variable"]["name"] == "RateUnit" else unknown) for each in get_variable_data]
        )

    @on("SetVariables")
    def change(self, set_variable_data):
        self.settings += [each.pop("attribute_value") for each in set_variable_data]
        return v201.call_result.SetVariables([each | {"attribute_status": "Accepted"} for each in set_variable_data])

    @on("SetChargingProfile")
    def hold(self, evse_id, charging_profile):
        self.profiles[evse_id] = charging_profile | {"charging_schedule": charging_profile["charging_schedule"][0]}
        return v201.call_result.SetChargingProfile("Accepted")

    @on("ClearChargingProfile")
    def clear(self, **criteria):
        return v201.call_result.ClearChargingProfile("Unknown")

    async def ask(self, call):
        return await self.call(call, suppress=False)

    async def greet(self, at):
        boot = v201.call.BootNotification({"model": "Strict", "vendor_name": "Peer"}, "PowerUp")
        assert (await self.ask(boot)).status == "Accepted"
        assert (await self.ask(v201.call.Heartbeat())).current_time == at
        await self.ask(v201.call.StatusNotification(at, "Occupied", 1, 1))

    async def begin(self, at, wh):
        assert (await self.ask(v201.call.Authorize(TOKEN))).id_token_info == {"status": "Accepted"}
        await self.event("Started", "Authorized", 0, at, wh, evse={"id": 1, "connector_id": 1}, id_token=TOKEN)

    async def meter(self, at, wh):
        await self.event("Updated", "MeterValuePeriodic", 1, at, wh)

    async def end(self, at, wh):
        await self.event("Ended", "StopAuthorized", 2, at, wh, id_token=TOKEN)

    async def event(self, kind, reason, number, at, wh, **more):
        info, values = {"transaction_id": self.transaction}, [{"timestamp": at, "sampled_value": [{"value": wh}]}]
        await self.ask(v201.call.TransactionEvent(kind, at, reason, number, info, values, **more))


async def connected(address, key, version, unit):
    headers = {"Authorization": "Basic " + base64.b64encode(f"x:{key}".encode()).decode()}
    socket = await connect(f"{address}/ocpp/x", subprotocols=[f"ocpp{version}"], additional_headers=headers, proxy=None)
    peer = {"1.6": Charger16, "2.0.1": Charger201}[version]("x", socket, response_timeout=120)

    async def listen():
        with suppress(ConnectionClosed):
            await peer.start()

    peer.socket, peer.unit, peer.profiles, peer.settings = socket, unit, {}, []
    peer.listening = asyncio.create_task(listen())
    return peer


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
@pytest.mark.parametrize("unit", ["A", "W"])
@pytest.mark.parametrize("version", ["1.6", "2.0.1"])
def test_a_strict_charger_is_managed_from_its_boot_to_its_stop(bench, caplog, version, unit):
    site = bench.site
    site.area(limit_a=10)
    site.charger("x", max_power_kw=11.04, control="modulate")
    key = site.send("POST", "/keys", {"role": "charger", "area": "a", "charger": "x"})["key"]
    bench.clients.append(peer := bench.run(connected(bench.address, key, version, unit)))

    bench.run(peer.greet(stamp(site.now)))
    bench.settle()
    assert peer.settings[1:] == ["60", "true", "true", "true"]
    assert peer.profiles[0]["charging_profile_purpose"] == "TxDefaultProfile"

    bench.run(peer.begin(stamp(site.now), 5000))
    bench.settle()
    profile = wait_until(lambda: peer.profiles.get(1))
    assert (profile["charging_profile_purpose"], profile["transaction_id"]) == ("TxProfile", peer.transaction)
    schedule = profile["charging_schedule"]
    assert schedule["charging_rate_unit"] == unit
    assert 0 < max(period["limit"] for period in schedule["charging_schedule_period"]) <= {"A": 10, "W": 6900}[unit]

    site.wait(0.25)
    bench.run(peer.meter(stamp(site.now), 6000))
    assert site.schedules()[0]["delivered_kwh"] == pytest.approx(1)
    site.wait(0.25)
    bench.run(peer.end(stamp(site.now), 7000))
    with site.service.database.reading() as connection:
        [row] = sessions.where(connection, [])
    assert (row.stated.driver, row.measured.kwh, row.ended_s) == (TOKEN["id_token"], 2, site.now)
    assert (bench.link()["model"], bench.link()["problems"]) == ("Strict", [])
    errors = [record.message for record in caplog.records if record.name == "ocpp" and record.levelname == "ERROR"]
    assert [each for each in errors if "TriggerMessage" not in each] == []  # which this charger does not know
