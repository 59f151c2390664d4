"""The demo's made-up garage: simulated cars on OCPP chargers, behind a fuse with a meter and a heat pump."""

import asyncio
import random
import time
from collections.abc import Callable
from typing import Any

from app.documents.fields import stamp
from app.grid.ports import PHASES
from app.simulation.cars import SimulatedCar
from app.simulation.charger import SimulatedCharger
from app.simulation.ocpp_client import ChargerClient

AREA, BAYS, LIMIT_A = "garage", 8, 63
READING_S, SAMPLE_S, ARRIVAL_S = 2, 20, 90
Send = Callable[..., Any]  # method, path and body


class DemoGarage:
    """Drivers here say nothing but their tag. The area has a made-up month of their earlier stays to learn from."""

    def __init__(self, send: Send, address: str) -> None:
        self._send, self._address, self._pick = send, address, random.Random(0)
        self._clients: list[ChargerClient] = []
        self._wirings = [[*PHASES[bay % 3 :], *PHASES[: bay % 3]] for bay in range(BAYS)]

    async def open(self, zone: str, midnight_s: int) -> None:
        """Set the area up, connect its chargers, and plug in half of the cars."""
        self._send("PUT", f"/areas/{AREA}", {"timezone": zone, "limit_a": LIMIT_A, "meter": {"timeout_s": 30}})
        self._send("POST", f"/areas/{AREA}/stays", content=self._history(midnight_s))
        self._read_meter()
        key = self._send("POST", "/keys", {"role": "charger", "area": AREA})["key"]
        for bay, wiring in enumerate(self._wirings):
            charger = SimulatedCharger(f"bay-{bay + 1}", ("1.6", "2.0.1")[bay % 2])
            settings = {"area": AREA, "max_power_kw": 11.04, "control": "modulate", "wiring": wiring}
            self._send("PUT", f"/chargers/{charger.id}", settings)
            self._clients.append(client := await ChargerClient.open(self._address, key, charger))
            await client.call(charger.boot())
            await client.call(charger.status(1, "Available", int(time.time())))
        for bay in range(BAYS // 2):
            await self._plug_in(bay)
        async with asyncio.timeout(120):
            while not all(("TxProfile", 1) in client.charger.profiles for client in self._clients[: BAYS // 2]):
                await asyncio.sleep(0.1)

    async def run(self) -> None:
        """Let the cars charge and the rest of them come, and report what the chargers and the meter measure."""
        until_s = sampled_s = arrived_s = int(time.time())
        while True:
            await asyncio.sleep(READING_S)
            now_s = int(time.time())
            for client in self._clients:
                client.charger.charge(until_s, now_s)
            await asyncio.to_thread(self._read_meter)
            if now_s - sampled_s >= SAMPLE_S:
                sampled_s = now_s
                for client in (each for each in self._clients if each.charger.transactions):
                    await client.call(client.charger.meter_values(1, now_s))
            free = [bay for bay, client in enumerate(self._clients) if not client.charger.transactions]
            if free and now_s - arrived_s >= ARRIVAL_S:
                arrived_s = now_s
                await self._plug_in(free[0])
            until_s = now_s

    async def close(self) -> None:
        for client in self._clients:
            await client.socket.close()

    async def _plug_in(self, bay: int) -> None:
        """Some cars have one phase, some slow down as they fill, and one needs next to nothing."""
        need_kwh, now_s = 0.4 if bay == 1 else self._pick.uniform(8, 30), int(time.time())
        car = SimulatedCar(need_kwh, 16, phases=1 if bay % 3 == 2 else 3, taper_kwh=3 * (bay % 2 == 0))
        client = self._clients[bay]
        await client.plug_in(1, car, f"tag-{bay + 1}", now_s)
        await client.call(client.charger.status(1, "Charging", now_s))

    def _read_meter(self) -> None:
        heat_pump_a = 18 * (time.time() % 480 < 200)
        currents_a = [amps + self._pick.uniform(0, 0.2) for amps in (14, 9 + heat_pump_a, 11)]
        for client, wiring in zip(self._clients, self._wirings, strict=False):
            for transaction in client.charger.transactions.values():
                for phase in wiring[: transaction.car.phases]:
                    currents_a[PHASES.index(phase)] += transaction.car.amps
        self._send("POST", f"/areas/{AREA}/readings", {"currents_a": [round(amps, 2) for amps in currents_a]})

    def _history(self, midnight_s: int) -> str:
        """A sessions file, in which the first two drivers often go out again the same evening."""
        rows, pick = ["RFID,Plug in,Plug out,Energy (kWh)"], self._pick
        for day in range(1, 29):
            for bay in range(BAYS):
                came_s = midnight_s - day * 86_400 + round(3600 * pick.gauss(19, 0.7))
                hours = pick.uniform(1.5, 3) if bay < 2 and pick.random() < 0.6 else pick.gauss(12.5, 0.6)
                rows.append(f"tag-{bay + 1},{stamp(came_s)},{stamp(came_s + 3600 * hours)},{pick.uniform(6, 15):.1f}")
        return "\n".join(rows)
