"""One charger's socket to its back office: dialling it again and again, and delivering the outbox in order."""

import asyncio
import logging
import math
import random
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple, TypeVar

from anyio import CapacityLimiter, to_thread
from websockets import WebSocketException

from app.ocpp.proxy.dialling import RefusedError, dial, in_words
from app.ocpp.proxy.greeting import boot_of, statuses_of
from app.ocpp.proxy.outbox import Letter, NotHolderError, Outbox, Target, id_given
from app.ocpp.station import FencedError, Station
from app.ocpp.transport.frames import Payload, whole, words
from app.ocpp.transport.peer import FAILED, Peer, Reply, until_one_ends, wait_at_most
from app.store.database import DATABASE_AWAY
from app.store.upstreams import UnreadablePasswordError

log = logging.getLogger(__name__)
Result = TypeVar("Result")

ASK_S = 20  # that a charger is kept waiting for the back office's word
MOST_ASKED = 3  # of those calls, that are open at once
DELIVER_S = 60  # for its answer to a message, which after that goes again on a new socket
REDIALS_S = 1, 2, 4, 8, 15, 30
# After each error in answer to a message, before it is set aside. A start or a stop holds the others up for longer.
RETRIES_S = 1, 5, 15, 15
PATIENT_RETRIES_S = (*RETRIES_S, *[15] * 20)
FIRST_PUT_BACK_S, LAST_PUT_BACK_S = 30, 3600  # until what is set aside gets one more try; it doubles
HANDOVER_S = 2  # for the courier before to get its last answer
USUAL_HEARTBEAT_S, SHORTEST_S, LONGEST_S = 300, 10, 900
LOST = OSError, WebSocketException, RefusedError, UnreadablePasswordError


class Front(NamedTuple):
    """The charger, while it is connected here, and how the back office's calls to it are answered."""

    station: Station
    answer: Callable[[str, Payload], Awaitable[Reply]]


class Courier:
    """Without a `front`, it delivers what an absent charger has left, and ends."""

    def __init__(self, outbox: Outbox, threads: CapacityLimiter, front: Front | None) -> None:
        self._outbox = outbox
        self._threads = threads
        self._front = front
        self._peer: Peer | None = None  # once the back office has accepted the boot
        self._woken = asyncio.Event()
        self._ending = asyncio.Event()
        self._delivering = asyncio.Lock()
        self._may_send = False
        self._awaited: dict[str, asyncio.Future[Payload]] = {}
        self._asking: set[asyncio.Task[Reply | None]] = set()
        self._owes: set[str] = set()  # BootNotification, Heartbeat
        self._set_aside = 0  # the number of the newest message that was
        self._put_back_s = math.inf
        self._put_back_wait_s = FIRST_PUT_BACK_S
        self._failures = 0
        self._error: str | None = None

    def wake(self) -> None:
        self._woken.set()

    def owe(self, action: str) -> None:
        """Have a BootNotification or a Heartbeat sent."""
        self._owes.add(action)
        self.wake()

    def end(self) -> None:
        """End, once the message that is on its way has been answered."""
        self._ending.set()

    async def ask(self, action: str, payload: Payload, then: Callable[[Reply], Awaitable[None]]) -> Reply | None:
        """Pass on a call whose answer the charger needs; None if the back office is away or slow.

        `then` gets the answer, also one that comes too late for the charger.
        """
        peer = self._peer
        if peer is None or self._front is None or peer.version != self._front.station.version:
            return None
        if len(self._asking) >= MOST_ASKED:
            return None
        task = asyncio.create_task(self._ask(peer, action, payload, then))
        self._asking.add(task)
        task.add_done_callback(self._asking.discard)
        await asyncio.wait([task], timeout=ASK_S)
        return task.result() if task.done() else None

    async def answer_to(self, message_id: str) -> Payload | None:
        """Wait for the answer to a message that has just been queued; None if the back office is away or slow."""
        self.wake()
        if self._peer is None:
            return None
        answer = self._awaited[message_id] = asyncio.get_running_loop().create_future()
        try:
            await asyncio.wait([answer], timeout=ASK_S)
        finally:
            del self._awaited[message_id]
        return answer.result() if answer.done() else None

    async def run(self) -> None:
        try:
            await until_one_ends(self._keep_dialling(), self._until_ended())
        finally:
            self._peer = None
        wait_s = REDIALS_S[-1] if self._error else LAST_PUT_BACK_S
        lease_s = self._outbox.service.wall_clock() + wait_s if self._front is None and not self._ending.is_set() else 0
        with suppress(NotHolderError, *DATABASE_AWAY):
            await self._store(partial(self._outbox.note, is_connected=False, lease_s=lease_s))

    async def _until_ended(self) -> None:
        await self._ending.wait()
        await self._between_messages()

    async def _listen(self, peer: Peer) -> None:
        try:
            await peer.listen()
        except LOST:
            await self._between_messages()  # its last frame may have been an answer
            raise

    async def _between_messages(self) -> None:
        """Wait until no message is on its way, and let no other leave on this socket."""
        self._may_send = False
        async with self._delivering:
            pass

    async def _keep_dialling(self) -> None:
        has_taken_over = self._front is None
        while True:
            try:
                if not has_taken_over:
                    await asyncio.sleep(HANDOVER_S if await self._store(self._outbox.take_over) else 0)
                    has_taken_over = True
                await self._attend(await self._store(self._outbox.target))
            except DATABASE_AWAY:
                pass
            except LOST as error:
                await self._note_error(in_words(error))
            except NotHolderError:  # while this process stood still, another may have taken the charger for absent
                has_taken_over = False
            except Exception:
                log.exception("a back office's socket failed", extra={"charger": self._outbox.charger_id})
                await self._note_error("The service failed to deliver to it; its log has the details.")
            if self._front is None or self._ending.is_set():
                return
            self._failures += 1
            await asyncio.sleep(REDIALS_S[min(self._failures, len(REDIALS_S)) - 1] * random.uniform(0.7, 1))

    async def _attend(self, target: Target) -> None:
        socket = await dial(target.upstream, target.password, target.version)
        self._may_send = not self._ending.is_set()
        try:
            peer = Peer(target.version, socket.recv, socket.send)
            await until_one_ends(self._listen(peer), peer.answer_calls(self._answer), self._deliver_all(peer, target))
        finally:
            self._peer = None
            await socket.close()

    async def _answer(self, action: str, call: Payload) -> Reply:
        if self._front is None:
            return FAILED
        if action == "TriggerMessage" and call.get("requestedMessage") in ("BootNotification", "Heartbeat"):
            self.owe(call["requestedMessage"])
            return Reply({"status": "Accepted"})
        return await self._front.answer(action, call)

    async def _deliver_all(self, peer: Peer, target: Target) -> None:
        """Boot, then the backlog, then how things now stand, and from then on each message as it comes."""
        heartbeat_s = await self._boot(peer, target)
        began_s = time.monotonic()
        has_told_statuses = False
        while await self._drain(peer) and self._front is not None and peer.version == self._front.station.version:
            if "BootNotification" in self._owes:
                heartbeat_s = await self._boot(peer, target)
            elif not has_told_statuses:
                has_told_statuses = True
                now_s = await self._store(self._outbox.service.now_s)
                for status in statuses_of(self._front.station.state, peer.version, now_s):
                    await _call(peer, "StatusNotification", status)
            elif "Heartbeat" in self._owes or time.monotonic() >= peer.heard_s + heartbeat_s:
                self._owes.discard("Heartbeat")
                await _call(peer, "Heartbeat", {})
                await self._store(partial(self._outbox.note, is_connected=True))
            if time.monotonic() >= self._put_back_s:
                self._put_back_s = math.inf
                await self._store(self._outbox.put_back)
            elif has_told_statuses and not self._owes:
                await wait_at_most(self._woken, min(peer.heard_s + heartbeat_s, self._put_back_s) - time.monotonic())
            if time.monotonic() > began_s + SHORTEST_S:  # one that hangs up at once is not dialled ever faster
                self._failures = 0

    async def _boot(self, peer: Peer, target: Target) -> int:
        """Boot until that is accepted, and return the interval for heartbeats."""
        while True:
            state = target.state if self._front is None else self._front.station.state
            boot = boot_of(state, peer.version, is_fresh="BootNotification" in self._owes)
            self._owes.discard("BootNotification")
            answer = (await _call(peer, "BootNotification", boot)).as_result()
            interval_s = min(max(whole(answer.get("interval")) or USUAL_HEARTBEAT_S, SHORTEST_S), LONGEST_S)
            if answer.get("status") == "Accepted":
                self._peer = peer
                self._error = None
                await self._store(partial(self._outbox.note, is_connected=True, error=None))
                return interval_s
            refusal = f"It answers the charger's boot with {words(answer.get('status'), 20)}."
            if self._front is None:
                raise RefusedError(refusal)
            self._peer = None
            await self._note_error(refusal)
            until_s = time.monotonic() + interval_s
            while time.monotonic() < until_s and "BootNotification" not in self._owes:
                self._woken.clear()
                await wait_at_most(self._woken, until_s - time.monotonic())

    async def _drain(self, peer: Peer) -> bool:
        """Deliver all that waits, unless a boot is to go first. False at a message in another version."""
        while "BootNotification" not in self._owes:
            self._woken.clear()
            if (letter := await self._store(self._outbox.next)) is None:
                await self._note_error(None, is_connected=True)
                return True
            if letter.message.version != peer.version:
                return False
            if not await self._deliver_or_retry(peer, letter):
                await self._store(partial(self._outbox.set_aside, letter.message))
                self._set_aside = max(self._set_aside, letter.message.id)
                if self._put_back_s == math.inf:
                    self._put_back_s = time.monotonic() + self._put_back_wait_s
                    self._put_back_wait_s = min(2 * self._put_back_wait_s, LAST_PUT_BACK_S)
        return True

    async def _deliver_or_retry(self, peer: Peer, letter: Letter) -> bool:
        is_reading = letter.message.action == "MeterValues" or letter.payload.get("eventType") == "Updated"
        waits_s = () if letter.message.id <= self._set_aside else RETRIES_S if is_reading else PATIENT_RETRIES_S
        for wait_s in waits_s:
            if await self._deliver(peer, letter):
                return True
            await self._note_error("It answers with errors.", is_connected=True)
            await asyncio.sleep(wait_s)
        return await self._deliver(peer, letter)

    async def _deliver(self, peer: Peer, letter: Letter) -> bool:
        message = letter.message
        if not self._may_send:
            raise ConnectionError("the socket is closing")
        async with self._delivering:
            reply = await _call(peer, message.action, letter.payload, message.message_id)
            is_about_a_transaction = message.transaction_id is not None or "Transaction" in message.action
            lacks_id = message.action == "StartTransaction" and id_given(reply.payload) is None
            if is_about_a_transaction and (reply.error is not None or lacks_id):
                return False
            await asyncio.shield(self._store_answer(letter, reply.payload))
        return True

    async def _store_answer(self, letter: Letter, answer: Payload) -> None:
        """An answer is stored whatever happens to the socket, or its message would be sent twice."""
        for wait_s in RETRIES_S:
            try:
                await self._store(partial(self._outbox.note_delivered, letter, answer))
                break
            except DATABASE_AWAY:
                await asyncio.sleep(wait_s)
        if awaited := self._awaited.get(letter.message.message_id):
            awaited.set_result(answer)

    async def _ask(
        self, peer: Peer, action: str, payload: Payload, then: Callable[[Reply], Awaitable[None]]
    ) -> Reply | None:
        reply = None
        with suppress(*LOST, *DATABASE_AWAY, FencedError):
            if (reply := await peer.call(action, payload, within_s=DELIVER_S)) is not None:
                await then(reply)
        return reply

    async def _note_error(self, error: str | None, *, is_connected: bool = False) -> None:
        if error != self._error and not self._ending.is_set():
            with suppress(NotHolderError, *DATABASE_AWAY):
                await self._store(partial(self._outbox.note, is_connected=is_connected, error=error))
                self._error = error

    async def _store(self, step: Callable[[], Result]) -> Result:
        return await to_thread.run_sync(step, limiter=self._threads)


async def _call(peer: Peer, action: str, payload: Payload, message_id: str = "") -> Reply:
    if (reply := await peer.call(action, payload, within_s=DELIVER_S, name=message_id)) is None:
        raise TimeoutError
    return reply
