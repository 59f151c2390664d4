"""One charger's socket to its back office: dialling it again and again, and delivering the outbox in order."""

import asyncio
import logging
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
from app.ocpp.station import Station
from app.ocpp.transport.frames import Payload, whole, words
from app.ocpp.transport.peer import FAILED, Peer, Reply, until_one_ends, wait_at_most
from app.store.database import DATABASE_AWAY
from app.store.upstreams import UnreadablePasswordError

log = logging.getLogger(__name__)
Result = TypeVar("Result")

ASK_S = 10  # that a charger is kept waiting for the back office's word
DELIVER_S = 60  # for its answer to a message, which after that goes again on a new socket
REDIALS_S = 1, 2, 4, 8, 15, 30
RETRIES_S = 1, 5, 20  # of a message that is answered with an error, before it is set aside
SET_ASIDE_S = 3600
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
        self._awaited: dict[str, asyncio.Future[Payload]] = {}
        self._asking: set[asyncio.Task[Reply | None]] = set()
        self._owes: set[str] = set()  # BootNotification, Heartbeat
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

    async def ask(self, action: str, payload: Payload) -> Reply | None:
        """Pass on a call whose answer the charger needs; None if the back office is away or slow."""
        peer = self._peer
        if peer is None or self._asking or self._front is None or peer.version != self._front.station.version:
            return None
        task = asyncio.create_task(self._ask(peer, action, payload))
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
        except NotHolderError:
            return
        finally:
            self._peer = None
        wait_s = REDIALS_S[-1] if self._error else SET_ASIDE_S
        lease_s = self._outbox.service.wall_clock() + wait_s if self._front is None and not self._ending.is_set() else 0
        with suppress(NotHolderError, *DATABASE_AWAY):
            await self._store(partial(self._outbox.note, is_connected=False, lease_s=lease_s))

    async def _until_ended(self) -> None:
        await self._ending.wait()
        await self._delivering.acquire()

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
            except NotHolderError:
                raise
            except Exception:
                log.exception("a back office's socket failed", extra={"charger": self._outbox.charger_id})
                await self._note_error("The service failed to deliver to it; its log has the details.")
            if self._front is None:
                return
            self._failures += 1
            await asyncio.sleep(REDIALS_S[min(self._failures, len(REDIALS_S)) - 1] * random.uniform(0.7, 1))

    async def _attend(self, target: Target) -> None:
        socket = await dial(target.upstream, target.password, target.version)
        try:
            peer = Peer(target.version, socket.recv, socket.send)
            await until_one_ends(peer.listen(), peer.answer_calls(self._answer), self._deliver_all(peer, target))
        finally:
            self._peer = None
            await socket.close()

    async def _answer(self, action: str, call: Payload) -> Reply:
        if action == "TriggerMessage" and call.get("requestedMessage") in ("BootNotification", "Heartbeat"):
            self.owe(call["requestedMessage"])
            return Reply({"status": "Accepted"})
        return FAILED if self._front is None else await self._front.answer(action, call)

    async def _deliver_all(self, peer: Peer, target: Target) -> None:
        """Boot, then the backlog, then how things now stand, and from then on each message as it comes."""
        heartbeat_s = await self._boot(peer, target)
        began_s = put_back_s = time.monotonic()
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
            if time.monotonic() >= put_back_s + SET_ASIDE_S:
                put_back_s = time.monotonic()
                await self._store(self._outbox.put_back)
            elif has_told_statuses and not self._owes:
                await wait_at_most(self._woken, peer.heard_s + heartbeat_s - time.monotonic())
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
        """Deliver all that waits. False if the next message is in another version than this socket's."""
        while True:
            self._woken.clear()
            if (letter := await self._store(self._outbox.next)) is None:
                return True
            if letter.message.version != peer.version:
                return False
            for wait_s in RETRIES_S:
                if await self._deliver(peer, letter):
                    break
                await asyncio.sleep(wait_s)
            else:
                await self._store(partial(self._outbox.set_aside, letter.message))

    async def _deliver(self, peer: Peer, letter: Letter) -> bool:
        message = letter.message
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

    async def _ask(self, peer: Peer, action: str, payload: Payload) -> Reply | None:
        with suppress(*LOST):
            return await peer.call(action, payload)
        return None

    async def _note_error(self, error: str) -> None:
        if error != self._error:
            with suppress(*DATABASE_AWAY):
                await self._store(partial(self._outbox.note, is_connected=False, error=error))
                self._error = error

    async def _store(self, step: Callable[[], Result]) -> Result:
        return await to_thread.run_sync(step, limiter=self._threads)


async def _call(peer: Peer, action: str, payload: Payload, message_id: str = "") -> Reply:
    if (reply := await peer.call(action, payload, within_s=DELIVER_S, name=message_id)) is None:
        raise TimeoutError
    return reply
