"""All the OCPP sockets of one process, and the loop that shows each what its area has become.

The database is the only link to the workers and to other API processes, so the loop watches that.
"""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from typing import NamedTuple
from uuid import uuid4

from anyio import CapacityLimiter, to_thread
from starlette.websockets import WebSocket

from app.ocpp.connection import ChargerSocket, Threads
from app.ocpp.proxy.couriers import Couriers
from app.ocpp.station import connect
from app.ocpp.transport import leases
from app.ocpp.transport.frame_log import FrameLog
from app.ocpp.transport.frames import Version
from app.ocpp.transport.peer import wait_at_most
from app.service.context import Service
from app.service.links.fail_safe import view_of
from app.store import areas, commands, links
from app.store.database import DATABASE_AWAY
from app.store.keys import Key

log = logging.getLogger(__name__)

LOOK_S, SWEEP_S, VOUCH_S, REVIEW_S = 0.1, 1, 20, 20
SETTLE_S = 5  # that the test clock waits for chargers to answer
AREAS_A_LOOK = 4


class Seen(NamedTuple):
    """An area's marks when it was last viewed, and when that was."""

    limits: object
    schedules: object
    wall_s: float


NEVER_SEEN = Seen(None, None, 0)


class Hub:
    def __init__(self, service: Service) -> None:
        self._service, self._id = service, uuid4().hex
        self.sockets: dict[str, ChargerSocket] = {}  # by charger
        self.threads = Threads(CapacityLimiter(4), CapacityLimiter(4))
        self.couriers = Couriers(service)
        self._seen: dict[str, Seen] = {}  # by area
        self._changed: set[str] = set()
        self._looking, self._housekeeping, self._woken = asyncio.Lock(), asyncio.Lock(), asyncio.Event()
        self._watcher: asyncio.Task[None] | None = None
        self._swept_s = self._vouched_s = self._now_s = 0.0

    async def serve(
        self, websocket: WebSocket, key: Key, charger_id: str, version: Version, protocol: str | None
    ) -> None:
        """Accept a charger's socket, in place of any older one, and run it to its end."""
        service = self._service
        station, frames = await to_thread.run_sync(
            connect, service, key, charger_id, version, self._id, limiter=self.threads.calls
        )
        frame_log = FrameLog(frames, await to_thread.run_sync(service.now_s))
        socket = ChargerSocket(websocket, station, frame_log, self.threads, self.couriers, self.look_at)
        if charger_id in self.sockets:
            self.sockets[charger_id].end()
        self.sockets[charger_id] = socket
        if self._watcher is None or self._watcher.done():
            self._watcher = asyncio.create_task(self._watch())
        self.look_at(socket.area_id)
        try:
            await websocket.accept(protocol)
            await socket.run()
        finally:
            if self.sockets.get(charger_id) is socket:
                del self.sockets[charger_id]
            with suppress(*DATABASE_AWAY):
                await to_thread.run_sync(leases.release, service, socket.lease, limiter=self.threads.calls)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """For the life of a process, deliver to the back offices of chargers that are away."""
        watcher = asyncio.create_task(self.couriers.watch())
        try:
            yield
        finally:
            watcher.cancel()
            await asyncio.gather(watcher, self.couriers.close(), return_exceptions=True)

    async def close(self) -> None:
        """Wait for the couriers, and for the loop, which ends by itself once no socket is left."""
        await self.couriers.close()
        if self._watcher is not None:
            self._woken.set()
            await self._watcher

    def look_at(self, area_id: str) -> None:
        """Have an area viewed soon, whether or not it has changed."""
        self._changed.add(area_id)
        self._woken.set()

    def hurry(self) -> None:
        """Have a command that has just been left passed on at once, if its charger is connected here."""
        self._swept_s = 0
        self._woken.set()

    async def settle(self) -> bool:
        """Wait until the chargers are up to date, or will not answer. Returns whether any had to be told something."""
        until_s, was_busy = time.monotonic() + SETTLE_S, False
        while self.sockets and time.monotonic() < until_s:
            await self._keep_house()
            if (
                not await self._look()
                and not self._changed
                and not any(socket.is_busy for socket in self.sockets.values())
            ):
                return was_busy
            was_busy = True
            await asyncio.sleep(0.005)
        return False

    async def _watch(self) -> None:
        """Look at the areas, and beside that keep house, for as long as there is a socket."""
        while self.sockets:
            await asyncio.gather(self._repeat(self._look), self._repeat(self._keep_house))

    async def _repeat(self, step: Callable[[], Awaitable[bool]]) -> None:
        while self.sockets:
            self._woken.clear()
            try:
                if await step():
                    continue
            except DATABASE_AWAY:
                await asyncio.sleep(1)
            except Exception:
                log.exception("the OCPP sockets were not brought up to date")
                await asyncio.sleep(1)
            await wait_at_most(self._woken, LOOK_S)
            await asyncio.sleep(0.01)  # lets a burst of news gather

    async def _keep_house(self) -> bool:
        async with self._housekeeping:
            if (wall_s := time.monotonic()) - self._swept_s > SWEEP_S:
                self._swept_s = wall_s
                await self._sweep(list(self.sockets.values()))
            if wall_s - self._vouched_s > VOUCH_S:
                self._vouched_s = wall_s
                await self._vouch()
        return False

    async def _look(self) -> bool:
        """Show the sockets of a few areas what those have become. Returns whether more are waiting.

        Areas whose limits have changed go first, so that a cut never waits for a queue of other news.
        """
        async with self._looking:
            by_area, wall_s = defaultdict(list), time.monotonic()
            for socket in self.sockets.values():
                by_area[socket.area_id].append(socket)
            now_s, marks = await to_thread.run_sync(self._marks, list(by_area))
            has_jumped, self._now_s = abs(now_s - self._now_s) > 3, now_s  # only a test clock does
            for socket in self.sockets.values():
                socket.frame_log.now_s = now_s
            if has_jumped:
                await self._vouch()
            self._changed &= marks.keys()
            seen = {name: self._seen.get(name, NEVER_SEEN) for name in marks}
            cut = [name for name, mark in marks.items() if has_jumped or mark[0] != seen[name].limits]
            news = [name for name, mark in marks.items() if name in self._changed or mark[1] != seen[name].schedules]
            stale = [name for name in marks if wall_s - seen[name].wall_s > REVIEW_S]
            waiting = sorted({*news, *stale[: 1 + len(marks) // 50]}, key=lambda name: seen[name].wall_s)
            for area_id in dict.fromkeys([*cut, *waiting[:AREAS_A_LOOK]]):
                self._changed.discard(area_id)
                self._seen[area_id] = Seen(*marks[area_id], wall_s)
                if (view := await to_thread.run_sync(view_of, self._service, area_id)) is not None:
                    for socket in by_area[area_id]:
                        socket.show(view)
            return len(waiting) > AREAS_A_LOOK

    def _marks(self, ids: list[str]) -> tuple[int, dict[str, tuple[object, object]]]:
        now_s = self._service.now_s()
        with self._service.database.reading() as connection:
            return now_s, areas.marks(connection, ids)

    async def _vouch(self) -> None:
        await to_thread.run_sync(leases.renew, self._service, [socket.lease for socket in self.sockets.values()])

    async def _sweep(self, sockets: list[ChargerSocket]) -> None:
        """End the sockets that were replaced or whose key was revoked, and pass on commands."""

        def read() -> tuple[dict[str, str], list[tuple[int, str]]]:
            wall_s = self._service.wall_clock()
            with self._service.database.reading() as connection:
                return links.held_by(connection, self._id), commands.waiting_for(connection, self._id, wall_s)

        held, waiting = await to_thread.run_sync(read)
        for socket in sockets:
            if held.get(socket.station.connection_id) != socket.area_id:  # one that has moved must show a key for there
                socket.end()
        for number, charger_id in waiting:
            if charger_id in self.sockets:
                self.sockets[charger_id].command(number)
