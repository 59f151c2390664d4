"""A simulated charger's WebSocket to the service."""

import asyncio
import base64
import json
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from typing import Any, Self
from urllib.parse import quote

from websockets import ConnectionClosed, Subprotocol
from websockets.asyncio.client import ClientConnection, connect

from app.simulation.cars import SimulatedCar
from app.simulation.charger import Call, Payload, SimulatedCharger


class ChargerClient:
    """Sends a charger's calls, and has it answer the server's. `on_call` sees each of those after it is answered."""

    def __init__(self, charger: SimulatedCharger, socket: ClientConnection) -> None:
        self.charger, self.socket, self._numbers = charger, socket, count()
        self.on_call: Callable[[str, Payload], object] = lambda action, call: None
        self._awaited: dict[str, asyncio.Future[list[Any]]] = {}
        self.listening = asyncio.create_task(self._listen())

    @classmethod
    async def open(cls, address: str, key: str, charger: SimulatedCharger) -> Self:
        """Connect to a service at `ws://host:port`, as an installer would have the charger do."""
        headers = {"Authorization": "Basic " + base64.b64encode(f"{charger.id}:{key}".encode()).decode()}
        url, protocols = f"{address}/ocpp/{quote(charger.id, safe='')}", [Subprotocol(f"ocpp{charger.version}")]
        socket = await connect(
            url, subprotocols=protocols, additional_headers=headers, proxy=None, open_timeout=120, ping_interval=None
        )
        return cls(charger, socket)

    async def call(self, call: Call) -> Payload:
        """Make a call. Raises `ConnectionError` where a real charger would send it again later."""
        frame = await self.exchange(name := str(next(self._numbers)), json.dumps([2, name, *call]))
        if frame[0] != 3:
            raise ConnectionError(frame[2])
        answer: Payload = frame[2]
        return answer

    async def exchange(self, name: str, text: str) -> list[Any]:
        """Send any text, and wait for the frame that answers this name."""
        answer = self._awaited[name] = asyncio.get_running_loop().create_future()
        with suppress(ConnectionClosed):
            await self.socket.send(text)
        await asyncio.wait([answer, self.listening], return_when=asyncio.FIRST_COMPLETED)
        if not self._awaited.pop(name).done():
            raise ConnectionError("the socket has closed")
        frame: list[Any] = answer.result()
        return frame

    async def plug_in(self, connector: int, car: SimulatedCar, tag: str, now_s: int) -> Payload:
        answer = await self.call(self.charger.start(connector, car, tag, now_s))
        transaction = self.charger.transactions[connector]
        transaction.id = answer.get("transactionId", transaction.id)
        return answer

    async def _listen(self) -> None:
        with suppress(ConnectionClosed):
            async for text in self.socket:
                frame = json.loads(text)
                if frame[0] == 2:
                    await self.socket.send(json.dumps([3, frame[1], self.charger.answer(frame[2], frame[3])]))
                    self.on_call(frame[2], frame[3])
                elif frame[1] in self._awaited:
                    self._awaited[frame[1]].set_result(frame)
