"""A back office on loopback. It holds each call that it gets to the official schemas, through the `ocpp` package."""

import asyncio
import json
from base64 import b64encode
from contextlib import suppress
from itertools import count

from ocpp.exceptions import OCPPError
from ocpp.messages import Call, validate_payload
from websockets import ConnectionClosed
from websockets.asyncio.server import serve

from tests.support.oracle import stamp

PASSWORD = "the-old-password"
FIRST_ID = 7001


class BackOffice:
    """It blocks tags that begin with `stranger`. `run` runs a coroutine on the loop that it lives on."""

    def __init__(self, run, ssl=None, checks_schemas=True):
        self.run = run
        self.calls = []  # each with its action and payload
        self.invalid = []
        self.sockets = []
        self.is_away = False
        self.errs_on = set()
        self.is_silent_on = set()
        self.hangs_up_after = set()
        self._checks_schemas = checks_schemas
        self._ids = count(FIRST_ID)
        self._answers = {}

        async def listen():
            options = {"subprotocols": ["ocpp1.6", "ocpp2.0.1"], "process_request": self._admit, "ssl": ssl}
            return await serve(self._attend, "127.0.0.1", 0, ping_interval=None, compression=None, **options)

        self._server = run(listen())
        port = self._server.sockets[0].getsockname()[1]
        self.address = {"url": f"{'wss' if ssl else 'ws'}://127.0.0.1:{port}/ocpp/old", "password": PASSWORD}

    def got(self, *actions):
        return [payload for action, payload in self.calls if action in actions]

    def call(self, action, payload):
        async def asked():
            answer = self._answers[name := f"office-{next(self._ids)}"] = asyncio.get_running_loop().create_future()
            await self.sockets[-1].send(json.dumps([2, name, action, payload]))
            return await answer

        return self.run(asked())

    def leave(self):
        self.is_away = True
        for socket in self.sockets:
            self.run(socket.close())

    def close(self):
        async def closed():
            self._server.close()
            await self._server.wait_closed()

        self.run(closed())

    def _admit(self, socket, request):
        login = "Basic " + b64encode(f"old:{PASSWORD}".encode()).decode()
        if self.is_away:
            return socket.respond(503, "away")
        return None if request.headers.get("Authorization") == login else socket.respond(401, "unknown")

    async def _attend(self, socket):
        self.sockets.append(socket)
        with suppress(ConnectionClosed):
            async for text in socket:
                kind, name, *rest = json.loads(text)
                if kind != 2:
                    self._answers.pop(name).set_result(rest[0])
                    continue
                action, payload = rest
                if self._checks_schemas:
                    await self._check(socket.subprotocol.removeprefix("ocpp"), action, payload)
                if action in self.errs_on:
                    await socket.send(json.dumps([4, name, "InternalError", "", {}]))
                elif action not in self.is_silent_on:
                    self.calls.append((action, payload))
                    await socket.send(json.dumps([3, name, self._answer(action, payload)]))
                if action in self.hangs_up_after:
                    await socket.close()

    async def _check(self, version, action, payload):
        try:
            await validate_payload(Call("1", action, payload), version)
        except OCPPError as error:
            self.invalid.append(error)

    def _answer(self, action, call):
        if action == "BootNotification":
            return {"status": "Accepted", "currentTime": stamp(0), "interval": 300}
        answer = {"transactionId": next(self._ids)} if action == "StartTransaction" else {}
        if tag := call.get("idTag") or call.get("idToken", {}).get("idToken"):
            verdict = {"status": "Blocked" if tag.startswith("stranger") else "Accepted"}
            answer["idTagInfo" if "idTag" in call else "idTokenInfo"] = verdict
        return answer
