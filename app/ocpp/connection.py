"""One charger's WebSocket: answering its calls, and making ours one at a time. No bad frame ends it."""

import asyncio
import logging
import re
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any
from uuid import uuid4

from anyio import CapacityLimiter, to_thread
from starlette.websockets import WebSocket, WebSocketDisconnect

from app.documents.fields import stamp
from app.documents.link import LoggedFrame
from app.ocpp.frames import CALL, ERROR, RESULT, Frame, Payload, parse_frame, write_frame
from app.ocpp.inbound import HANDLERS
from app.ocpp.sender import Sender
from app.ocpp.station import FencedError, Station
from app.service.links.fail_safe import AreaView
from app.store.database import DATABASE_AWAY

log = logging.getLogger(__name__)

ANSWER_S = 30
BOOT_S = 1.5  # a charger that has not called by then has reconnected without booting
PROBE_S, SILENT_S = 90, 300  # without a frame: ask for one; give the socket up
FRAMES_A_SECOND, BURST = 10, 300  # past these, frames wait their turn
KEPT_FRAMES, KEPT_CHARACTERS = 20, 400
TAG = re.compile(r'("id(?:Tag|Token)"\s*:\s*)"[^"]*"?')  # kept frames must not outlive a driver who is erased


class ChargerSocket:
    def __init__(
        self,
        websocket: WebSocket,
        station: Station,
        frames: list[LoggedFrame],
        threads: tuple[CapacityLimiter, CapacityLimiter],
        changed: Callable[[str], None],
    ) -> None:
        """`threads` are for calls in and for profiles out, so that neither waits for the other."""
        self.station, self.frames, self.heard_s = station, deque(frames, KEPT_FRAMES), time.monotonic()
        self.area_id, self.now_s, self.has_new_frames = station.charger.area, 0, False
        self._websocket, self._threads, self._changed = websocket, threads, changed
        self._sender = Sender(station, self._call, partial(self._run, threads[1]))
        self._own, self._woken, self._greeted, self._ending = (
            asyncio.Lock(),
            asyncio.Event(),
            asyncio.Event(),
            asyncio.Event(),
        )
        self._calls: asyncio.Queue[Frame] = asyncio.Queue(BURST)
        self._awaited: tuple[str, asyncio.Future[Payload]] | None = None
        self._view: AreaView | None = None
        self._is_sending = self._is_answering = False

    @property
    def is_busy(self) -> bool:
        return self._is_sending or self._is_answering or self._woken.is_set() or not self._calls.empty()

    def show(self, view: AreaView) -> None:
        """Take a new view of the area, and act on it if the charger is behind."""
        if self.station.id in view.safe_a:
            self._view, self.station.area, self.station.charger = view, view.settings, view.chargers[self.station.id]
            if not self._is_sending and (self._own.locked() or self._sender.has_work(view)):
                self._woken.set()

    def end(self) -> None:
        self._ending.set()

    async def run(self) -> None:
        """Serve the charger until it hangs up, falls silent, or the socket is ended."""
        tasks = [
            asyncio.create_task(each) for each in (self._listen(), self._answer(), self._keep_up(), self._ending.wait())
        ]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
        for error in (task.exception() for task in done):
            if error is not None and not isinstance(error, FencedError | TimeoutError | WebSocketDisconnect | OSError):
                log.error("an OCPP link failed", exc_info=error, extra={"charger": self.station.id})
        with suppress(RuntimeError, WebSocketDisconnect, OSError):
            await self._websocket.close()

    async def _listen(self) -> None:
        allowance = float(BURST)
        while True:
            message = await asyncio.wait_for(self._websocket.receive(), SILENT_S)
            if message["type"] != "websocket.receive":
                return
            allowance = min(allowance + FRAMES_A_SECOND * (time.monotonic() - self.heard_s), BURST) - 1
            self.heard_s = time.monotonic()
            text = message.get("text") or (message.get("bytes") or b"").decode(errors="replace")
            self._log("in", text)
            frame = parse_frame(text)
            if frame is not None and frame.kind == CALL:
                await self._calls.put(frame)
            elif (
                frame is not None
                and self._awaited
                and str(frame.id) == self._awaited[0]
                and not self._awaited[1].done()
            ):
                is_unknown = frame.action in ("NotImplemented", "NotSupported")
                self._awaited[1].set_result(
                    (frame.payload or {})
                    if frame.kind == RESULT
                    else {"status": "NotSupported" if is_unknown else "Rejected"}
                )
            if allowance < 0:
                await asyncio.sleep(-allowance / FRAMES_A_SECOND)

    async def _answer(self) -> None:
        while True:
            frame, version = await self._calls.get(), self.station.version
            self._is_answering, handler = True, HANDLERS[version].get(frame.action)
            reply: tuple[object, ...]
            if frame.payload is None:
                reply = (
                    ERROR,
                    frame.id,
                    "FormationViolation" if version == "1.6" else "FormatViolation",
                    "not a call of a size and form that is read",
                    {},
                )
            elif handler is None:
                reply = ERROR, frame.id, "NotImplemented", "", {}
            else:
                try:
                    reply = RESULT, frame.id, await self._run(self._threads[0], handler, self.station, frame.payload)
                except FencedError:
                    raise
                except Exception as error:  # the charger sends a transaction's message again
                    log.log(
                        logging.WARNING if isinstance(error, DATABASE_AWAY) else logging.ERROR,
                        "an OCPP call failed",
                        exc_info=error,
                    )
                    reply = ERROR, frame.id, "InternalError", "", {}
            await self._write(*reply)
            self._is_answering = False
            self._greeted.set()
            wants_resend = any(profile.get("resend") for profile in self.station.state.profiles.values())
            if wants_resend or frame.action in ("BootNotification", "StatusNotification"):
                self._changed(self.area_id)

    async def _keep_up(self) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(self._greeted.wait(), BOOT_S)
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(PROBE_S / 3):  # `wait_for` can swallow a cancellation before Python 3.12
                    await self._woken.wait()
            self._is_sending, view = True, self._view
            self._woken.clear()
            try:
                async with self._own:
                    has_work = view is not None and self._sender.has_work(view)
                if view is not None and has_work:
                    await self._sender.catch_up(view)
                    self._view = None
                    self._changed(self.area_id)
                elif time.monotonic() - self.heard_s > PROBE_S:
                    await self._call("TriggerMessage", {"requestedMessage": "Heartbeat"})
            except DATABASE_AWAY:
                await asyncio.sleep(1)
            finally:
                self._is_sending = False

    async def _call(self, action: str, payload: Payload) -> Payload | None:
        self._awaited = call_id, answer = uuid4().hex, asyncio.get_running_loop().create_future()
        await self._write(CALL, call_id, action, payload)
        try:
            result: Payload = await asyncio.wait_for(answer, ANSWER_S)
        except TimeoutError:
            return None
        return result

    async def _run(self, threads: CapacityLimiter, function: Callable[..., Any], *arguments: Any, **named: Any) -> Any:
        async with self._own:
            return await to_thread.run_sync(partial(function, *arguments, **named), limiter=threads)

    async def _write(self, *parts: object) -> None:
        self._log("out", text := write_frame(*parts))
        try:
            await self._websocket.send_text(text)
        except RuntimeError as error:  # it has closed meanwhile
            raise WebSocketDisconnect from error

    def _log(self, direction: Any, text: str) -> None:
        shown = text[:KEPT_CHARACTERS].encode(errors="replace").decode()
        self.frames.append({"at": stamp(self.now_s), "direction": direction, "text": TAG.sub(r'\1"…"', shown)})
        self.has_new_frames = True
