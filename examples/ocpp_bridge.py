"""The part of an OCPP 1.6 central system that talks to Valleyfill, and a simulated charge point to try it with.

    KEY=... python examples/ocpp_bridge.py http://127.0.0.1:8000 bay-1

The charger must exist in Valleyfill. A real central system also authenticates its charge points.
"""

import asyncio
import json
import os
import secrets
import sys
from datetime import UTC, datetime

import httpx2
from ocpp.charge_point import camel_to_snake_case
from ocpp.routing import after, on
from ocpp.v16 import ChargePoint, call, call_result
from websockets import ConnectionClosed
from websockets.asyncio.client import connect
from websockets.asyncio.server import serve

POLL_S = 30  # well inside the area's hold_minutes


class Bridge(ChargePoint):
    """The central system's end of one charge point's connection."""

    valleyfill: httpx2.AsyncClient

    async def report(self, kind, number, at, **facts):
        event = {"id": f"{kind}-{number}", "type": kind, "session": str(number), "at": at, **facts}
        return (await self.valleyfill.post(f"/v1/chargers/{self.id}/events", json=event)).raise_for_status().json()

    @on("StartTransaction")
    async def plugged_in(self, connector_id, timestamp, **_):
        number = secrets.randbelow(2**31)
        await self.report("plug_in", number, timestamp, transaction_id=number, connector=connector_id)
        return call_result.StartTransaction(number, {"status": "Accepted"})

    @after("StartTransaction")
    async def follow(self, **_):
        """Send a profile whenever the schedule changes, or the last one was cut short, until the car leaves."""
        sent = None
        while (polled := await self.valleyfill.get(f"/v1/chargers/{self.id}/schedule")).status_code != 404:
            if polled.is_success and (schedule := polled.json())["version"] != sent:
                profile = await self.valleyfill.get(f"/v1/sessions/{schedule['session_id']}/charging-profile?ocpp=1.6")
                answer = await self.call(call.SetChargingProfile(**camel_to_snake_case(profile.json())))
                print(f"{self.id}: {answer.status}. {schedule['reason']}")
                is_settled = answer.status == "Accepted" and "Fetch-Again-At" not in profile.headers
                sent = schedule["version"] if is_settled else None
            await asyncio.sleep(POLL_S)

    @on("StopTransaction")
    async def plugged_out(self, transaction_id, timestamp, **_):
        await self.report("plug_out", transaction_id, timestamp)
        return call_result.StopTransaction()


class SimulatedCharger(ChargePoint):
    accepted: asyncio.Future

    @on("SetChargingProfile")
    def take_profile(self, **_):
        return call_result.SetChargingProfile("Accepted")

    @after("SetChargingProfile")
    def took_profile(self, cs_charging_profiles, **_):
        self.accepted.set_result(cs_charging_profiles)


async def main(address, charger_id):
    async def bridge(socket):
        point = Bridge(socket.request.path.strip("/"), socket)
        point.valleyfill = valleyfill
        try:
            await point.start()
        except ConnectionClosed:
            return

    headers = {"Authorization": f"Bearer {os.environ['KEY']}"}
    async with (
        httpx2.AsyncClient(base_url=address, headers=headers, trust_env=False) as valleyfill,
        serve(bridge, "127.0.0.1", 0, subprotocols=["ocpp1.6"]) as server,
        connect(
            f"ws://127.0.0.1:{server.sockets[0].getsockname()[1]}/{charger_id}", subprotocols=["ocpp1.6"], proxy=None
        ) as socket,
    ):
        charger = SimulatedCharger(charger_id, socket)
        charger.accepted, listening = asyncio.Future(), asyncio.create_task(charger.start())
        started = await charger.call(
            call.StartTransaction(1, "a-driver", 0, datetime.now(UTC).isoformat()), suppress=False
        )
        profile = await asyncio.wait_for(charger.accepted, 30)
        await charger.call(call.StopTransaction(0, datetime.now(UTC).isoformat(), started.transaction_id))
        listening.cancel()
    print(json.dumps(profile, default=float))


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
