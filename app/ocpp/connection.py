"""One charger's WebSocket. Side by side, it answers the charger, keeps its profiles current, and runs its errands."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from anyio import CapacityLimiter, to_thread
from pydantic_core import from_json
from starlette.websockets import WebSocket, WebSocketDisconnect

from app.ocpp.answers import answer_call
from app.ocpp.local import upkeep
from app.ocpp.local.commands import carry_out
from app.ocpp.local.commissioning import read_abilities
from app.ocpp.local.errands import Errands
from app.ocpp.profiles.sender import Sender
from app.ocpp.proxy.courier import Courier, Front
from app.ocpp.proxy.couriers import Couriers
from app.ocpp.proxy.orders import Orders
from app.ocpp.station import FencedError, Station
from app.ocpp.transport.frame_log import FrameLog
from app.ocpp.transport.frames import Payload
from app.ocpp.transport.leases import Lease
from app.ocpp.transport.peer import ANSWER_S, FAILED, Peer, Reply, until_one_ends, wait_at_most
from app.service.links.commands import note_answer, take_command
from app.service.links.fail_safe import AreaView
from app.store.database import DATABASE_AWAY

log = logging.getLogger(__name__)

BOOT_S = 1.5  # a charger that has not called by then has reconnected without booting
PROBE_S, SILENT_S = 90, 300  # without a frame: ask for one; give the socket up
BEFORE_PROFILES_S = 10  # for an answer that a charger's first profile has to wait for
CLOSED = FencedError, TimeoutError, WebSocketDisconnect, OSError


class Threads(NamedTuple):
    """For the database. Calls in and profiles out have their own, so that neither waits for the other."""

    calls: CapacityLimiter
    profiles: CapacityLimiter


class Duty:
    """Work that a new view of the area may call for."""

    def __init__(self, has_work: Callable[[AreaView], bool], do: Callable[[AreaView], Awaitable[None]]) -> None:
        self._has_work = has_work
        self._do = do
        self._view: AreaView | None = None
        self._woken = asyncio.Event()
        self.is_busy = False

    def show(self, view: AreaView) -> None:
        if not self.is_busy and self._has_work(view):
            self._view = view
            self.is_busy = True
            self._woken.set()
        elif self._view is not None:
            self._view = view

    async def run(self, ask_for_view: Callable[[], None]) -> None:
        while True:
            await self._woken.wait()
            self._woken.clear()
            view, self._view = self._view, None
            try:
                if view is not None and self._has_work(view):
                    await self._do(view)
            except DATABASE_AWAY:
                await asyncio.sleep(1)
            self.is_busy = False
            ask_for_view()


class ChargerSocket:
    def __init__(
        self,
        websocket: WebSocket,
        station: Station,
        frame_log: FrameLog,
        threads: Threads,
        couriers: Couriers,
        look_at: Callable[[str], None],
    ) -> None:
        self.station = station
        self.area_id = station.charger.area
        self.frame_log = frame_log
        self._websocket = websocket
        self._threads = threads
        self._couriers = couriers
        self._ask_for_view = partial(look_at, self.area_id)
        self._peer = Peer(station.version, self._receive, self._send, frame_log)
        self._change = partial(station.change, threads.calls)
        self._steer = partial(station.change, threads.profiles)
        self._sender = Sender(station, self._call, self._steer)
        self._errands = Errands(station, self._call_giving_way, self._change)
        self._steering = Duty(self._needs_steering, self._catch_up)
        self._running_errands = Duty(self._errands.has_work, self._errands.run)
        self._commands: asyncio.Queue[int] = asyncio.Queue()
        self._courier: Courier | None = None
        self._answered_state = station.state
        self._has_couriers = False  # they begin with the charger's first call, which is mostly its boot
        self._greeted = asyncio.Event()
        self._ending = asyncio.Event()

    @property
    def is_busy(self) -> bool:
        return self._peer.is_answering or self._steering.is_busy or self._running_errands.is_busy

    @property
    def lease(self) -> Lease:
        return Lease(self.station.id, self.station.connection_id, self._peer.heard_s, self.frame_log)

    def show(self, view: AreaView) -> None:
        """Take a new view of the area, and act on it if the charger is behind."""
        station = self.station
        if station.id not in view.safe_a:
            return
        has_new_upstream = view.chargers[station.id].upstream != station.charger.upstream
        station.area = view.settings
        station.charger = view.chargers[station.id]
        if has_new_upstream and self._has_couriers:
            self._start_courier()
        self._steering.show(view)
        if not self._steering.is_busy:  # a car is started only once its profiles are in place
            self._running_errands.show(view)

    def command(self, number: int) -> None:
        self._commands.put_nowait(number)

    def end(self) -> None:
        self._ending.set()

    async def run(self) -> None:
        """Serve the charger until it hangs up, falls silent, or the socket is ended."""
        try:
            await until_one_ends(
                self._peer.listen(),
                self._peer.answer_calls(self._answer, self._after_answer),
                self._once_greeted(),
                self._ending.wait(),
            )
        except CLOSED:
            pass
        except Exception:
            log.exception("an OCPP link failed", extra={"charger": self.station.id})
        finally:
            self._has_couriers = False
            if self._courier is not None:
                self._courier.end()
        with suppress(RuntimeError, *CLOSED):
            await self._websocket.close()

    async def _once_greeted(self) -> None:
        await wait_at_most(self._greeted, BOOT_S)
        self._begin_couriers()
        duties = (duty.run(self._ask_for_view) for duty in (self._steering, self._running_errands))
        await until_one_ends(*duties, self._take_commands(), self._probe())

    def _begin_couriers(self) -> None:
        if not self._has_couriers:
            self._has_couriers = True
            self._start_courier()

    def _start_courier(self) -> None:
        if self._courier is not None:
            self._courier.end()
        has_upstream = self.station.charger.upstream is not None
        self._courier = self._couriers.start(Front(self.station, self._answer_upstream)) if has_upstream else None
        if self._courier is not None and "boot" in self.station.state.doubts.values():
            self._courier.owe("BootNotification")

    async def _answer(self, action: str, call: Payload) -> Reply:
        if action == "BootNotification":
            self._errands.note_boot()
        else:
            self._begin_couriers()
        return await answer_call(self.station, self._change, self._courier, action, call)

    def _after_answer(self) -> None:
        self._greeted.set()
        self._ask_for_view_if_changed()

    async def _answer_upstream(self, action: str, call: Payload) -> Reply:
        try:
            return await Orders(self.station, self._peer.call_giving_way, self._change).answer(action, call)
        except (*CLOSED, *DATABASE_AWAY):
            return FAILED
        finally:
            self._ask_for_view_if_changed()

    def _ask_for_view_if_changed(self) -> None:
        if self.station.state != self._answered_state:
            self._ask_for_view()
        self._answered_state = self.station.state

    def _needs_steering(self, view: AreaView) -> bool:
        return not self.station.state.is_known or upkeep.is_due(self.station, view) or self._sender.has_work(view)

    async def _catch_up(self, view: AreaView) -> None:
        """The first two change what the view should be, so each is followed by a new one."""
        if not self.station.state.is_known:
            await read_abilities(self.station, self._call, self._steer)
        elif upkeep.is_due(self.station, view):
            await self._steer(upkeep.keep_up)
        else:
            await self._sender.catch_up(view)

    async def _take_commands(self) -> None:
        service = self.station.service
        while True:
            number = await self._commands.get()
            with suppress(*DATABASE_AWAY):
                if (request := await to_thread.run_sync(take_command, service, number)) is not None:
                    answer = await carry_out(
                        self.station, self._call_giving_way, self._change, from_json(request), number
                    )
                    await to_thread.run_sync(note_answer, service, number, answer)

    async def _probe(self) -> None:
        while time.monotonic() - self._peer.heard_s < SILENT_S:
            await asyncio.sleep(PROBE_S / 3)
            if time.monotonic() - self._peer.heard_s > PROBE_S:
                await self._call_giving_way("TriggerMessage", {"requestedMessage": "Heartbeat"})

    async def _call(self, action: str, payload: Payload) -> Payload | None:
        within_s = ANSWER_S if action == "SetChargingProfile" else BEFORE_PROFILES_S
        reply = await self._peer.call(action, payload, within_s=within_s)
        return None if reply is None else reply.as_result()

    async def _call_giving_way(self, action: str, payload: Payload) -> Payload | None:
        reply = await self._peer.call_giving_way(action, payload)
        return None if reply is None else reply.as_result()

    async def _receive(self) -> str | bytes:
        message = await self._websocket.receive()
        if message["type"] != "websocket.receive":
            raise WebSocketDisconnect
        received: str | bytes = message.get("text") or message.get("bytes") or ""
        return received

    async def _send(self, text: str) -> None:
        try:
            await self._websocket.send_text(text)
        except RuntimeError as error:  # it has closed meanwhile
            raise WebSocketDisconnect from error
