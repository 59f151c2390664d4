"""One end of an OCPP socket: it answers the other's calls in order, and makes its own one at a time."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from typing import Any, NamedTuple
from uuid import uuid4

from app.ocpp.transport.frame_log import FrameLog
from app.ocpp.transport.frames import CALL, ERROR, RESULT, Frame, Payload, Version, parse_frame, write_frame

ANSWER_S = 30
GIVES_WAY_S = 2  # after which an unanswered call that gives way holds up no other
FRAMES_A_SECOND, BURST = 10, 300  # past these, frames wait their turn


class Reply(NamedTuple):
    """A call's result, or with `error` the code of its failure."""

    payload: Payload
    error: str | None = None

    def as_result(self) -> Payload:
        """Return the result, or the status that an error amounts to."""
        if self.error is None:
            return self.payload
        return {"status": "NotSupported" if self.error in ("NotImplemented", "NotSupported") else "Rejected"}


NOT_IMPLEMENTED, FAILED = Reply({}, "NotImplemented"), Reply({}, "InternalError")
Call = Callable[[str, Payload], Awaitable[Payload | None]]  # gives the result; None where there was no answer


class Peer:
    """No bad frame ends it. `receive` and `send` raise when the socket has closed."""

    def __init__(
        self,
        version: Version,
        receive: Callable[[], Awaitable[str | bytes]],
        send: Callable[[str], Awaitable[None]],
        log: FrameLog | None = None,
    ) -> None:
        self.version = version
        self.heard_s = time.monotonic()
        self._receive = receive
        self._send = send
        self._log = log
        self._calls: asyncio.Queue[Frame] = asyncio.Queue(BURST)
        self._is_answering = False
        self._awaited: dict[str, asyncio.Future[Reply]] = {}
        self._turn = asyncio.Lock()
        self._giving_way = asyncio.Lock()

    @property
    def is_answering(self) -> bool:
        return self._is_answering or not self._calls.empty()

    async def listen(self) -> None:
        """Read frames until the socket closes. A call that is open then raises `ConnectionError`."""
        try:
            await self._read_frames()
        finally:
            for answer in self._awaited.values():
                answer.cancel()
            self._awaited.clear()

    async def _read_frames(self) -> None:
        allowance = float(BURST)
        while True:
            received = await self._receive()
            allowance = min(allowance + FRAMES_A_SECOND * (time.monotonic() - self.heard_s), BURST) - 1
            self.heard_s = time.monotonic()
            text = received if isinstance(received, str) else received.decode(errors="replace")
            frame = parse_frame(text)
            if self._log is not None:
                self._log.add("in", text, frame.action if frame else "")
            if frame is not None and frame.kind == CALL:
                await self._calls.put(frame)
            elif frame is not None and (answer := self._awaited.pop(str(frame.id), None)):
                error = None if frame.kind == RESULT else frame.action or "GenericError"
                answer.set_result(Reply({} if error else frame.payload or {}, error))
            await asyncio.sleep(max(-allowance, 0) / FRAMES_A_SECOND)

    async def answer_calls(
        self, answer: Callable[[str, Payload], Awaitable[Reply]], then: Callable[[], object] = lambda: None
    ) -> None:
        """Answer each call, and call `then` once the answer is on its way."""
        while True:
            frame = await self._calls.get()
            self._is_answering = True
            if frame.payload is None:
                code = "FormationViolation" if self.version == "1.6" else "FormatViolation"
                await self._write("", ERROR, frame.id, code, "not a call of a size and form that is read", {})
            elif (reply := await answer(frame.action, frame.payload)).error is None:
                await self._write("", RESULT, frame.id, reply.payload)
            else:
                await self._write("", ERROR, frame.id, reply.error, "", {})
            then()
            self._is_answering = False

    async def call(self, action: str, payload: Payload, *, within_s: float = ANSWER_S, name: str = "") -> Reply | None:
        """Make a call in its turn, under this message id or a new one. None where there was no answer."""
        async with self._turn:
            name = name or uuid4().hex
            try:
                answer = await self._open(name, action, payload)
                await asyncio.wait([answer], timeout=within_s)
            finally:
                self._awaited.pop(name, None)
        return _reply_in(answer)

    async def call_giving_way(self, action: str, payload: Payload) -> Reply | None:
        """Make a call that must not delay a cut. One such call is open at a time, however many wait."""
        async with self._giving_way:
            name = uuid4().hex
            try:
                async with self._turn:
                    answer = await self._open(name, action, payload)
                    await asyncio.wait([answer], timeout=GIVES_WAY_S)
                await asyncio.wait([answer], timeout=ANSWER_S - GIVES_WAY_S)
            finally:
                self._awaited.pop(name, None)
        return _reply_in(answer)

    async def _open(self, name: str, action: str, payload: Payload) -> asyncio.Future[Reply]:
        answer = self._awaited[name] = asyncio.get_running_loop().create_future()
        await self._write(action, CALL, name, action, payload)
        return answer

    async def _write(self, action: str, *parts: object) -> None:
        text = write_frame(*parts)
        if self._log is not None:
            self._log.add("out", text, action)
        await self._send(text)


def _reply_in(answer: asyncio.Future[Reply]) -> Reply | None:
    if answer.cancelled():
        raise ConnectionError("the socket has closed")
    return answer.result() if answer.done() else None


async def until_one_ends(*work: Coroutine[Any, Any, object]) -> None:
    """Run these side by side until the first returns or raises, and then cancel the others."""
    tasks = [asyncio.create_task(each) for each in work]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    for task in done:
        task.result()


async def wait_at_most(event: asyncio.Event, seconds: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):  # `wait_for` can swallow a cancellation before Python 3.12
            await event.wait()
