"""All the OCPP sockets of one process, and the loop that shows each what its area has become.

The database is the only link to the workers and to other API processes, so the loop watches that.
"""

import asyncio
import logging
import time
from collections import defaultdict
from contextlib import suppress
from uuid import uuid4

from anyio import CapacityLimiter, to_thread
from pydantic_core import from_json, to_json
from starlette.websockets import WebSocket

from app.ocpp.connection import ChargerSocket
from app.ocpp.frames import Version
from app.ocpp.station import LEASE_S, connect
from app.service.context import Service
from app.service.links.fail_safe import view_of
from app.store import areas, links
from app.store.database import DATABASE_AWAY
from app.store.keys import Key

log = logging.getLogger(__name__)

LOOK_S, SWEEP_S, VOUCH_S, REVIEW_S = 0.1, 1, 20, 10
SETTLE_S = 5  # that the test clock waits for chargers to answer


class Hub:
    def __init__(self, service: Service) -> None:
        self._service, self._id = service, uuid4().hex
        self.sockets: dict[str, ChargerSocket] = {}  # by charger
        self.threads = CapacityLimiter(4), CapacityLimiter(4)
        self._seen: dict[str, tuple[object, float]] = {}  # by area: its mark, and when it was viewed
        self._changed: set[str] = set()
        self._looking, self._woken = asyncio.Lock(), asyncio.Event()
        self._watcher: asyncio.Task[None] | None = None
        self._swept_s = self._vouched_s = self._now_s = 0.0

    async def serve(
        self, websocket: WebSocket, key: Key, charger_id: str, version: Version, protocol: str | None
    ) -> None:
        """Accept a charger's socket, in place of any older one, and run it to its end."""
        service = self._service
        station, frames = await to_thread.run_sync(
            connect, service, key, charger_id, version, self._id, limiter=self.threads[0]
        )
        socket = ChargerSocket(websocket, station, frames, self.threads, self.look_at)
        socket.now_s = await to_thread.run_sync(service.now_s)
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
                await to_thread.run_sync(self._store, [socket], True, limiter=self.threads[0])

    async def close(self) -> None:
        """Wait for the loop, which ends by itself once no socket is left."""
        if self._watcher is not None:
            self._woken.set()
            await self._watcher

    def look_at(self, area_id: str) -> None:
        """Have an area viewed soon, whether or not it has changed."""
        self._changed.add(area_id)
        self._woken.set()

    async def settle(self) -> bool:
        """Wait until the chargers are up to date, or will not answer. Returns whether any had to be told something."""
        until_s, was_busy = time.monotonic() + SETTLE_S, False
        while self.sockets and time.monotonic() < until_s:
            await self._look()
            if not self._changed and not any(socket.is_busy for socket in self.sockets.values()):
                return was_busy
            was_busy = True
            await asyncio.sleep(0.005)
        return False

    async def _watch(self) -> None:
        while self.sockets:
            self._woken.clear()
            try:
                await self._look()
            except DATABASE_AWAY:
                await asyncio.sleep(1)
            except Exception:
                log.exception("the OCPP sockets were not brought up to date")
                await asyncio.sleep(1)
            with suppress(TimeoutError):
                await asyncio.wait_for(self._woken.wait(), LOOK_S)
            await asyncio.sleep(0.01)  # lets a burst of news gather

    async def _look(self) -> None:
        async with self._looking:
            sockets, wall_s = list(self.sockets.values()), time.monotonic()
            now_s = await to_thread.run_sync(self._service.now_s)
            has_jumped, self._now_s = abs(now_s - self._now_s) > 3, now_s  # only a test clock does
            for socket in sockets:
                socket.now_s = now_s
            if wall_s - self._swept_s > SWEEP_S:
                self._swept_s = wall_s
                await self._sweep(sockets)
            if has_jumped or wall_s - self._vouched_s > VOUCH_S:
                self._vouched_s = wall_s
                await to_thread.run_sync(self._store, sockets, False)
            by_area = defaultdict(list)
            for socket in sockets:
                by_area[socket.area_id].append(socket)
            asked, self._changed = self._changed, set()
            marks = await to_thread.run_sync(self._marks, list(by_area))
            # Areas with news go first, and of the rest only one, so that a cut never waits for a round of reviews.
            stale = [name for name in marks if has_jumped or wall_s - self._seen.get(name, (0, 0))[1] > REVIEW_S]
            news = [name for name, mark in marks.items() if name in asked or self._seen.get(name, (0, 0))[0] != mark]
            for area_id in dict.fromkeys([*news, *stale[: None if has_jumped else 1 + len(marks) // 50]]):
                self._seen[area_id] = marks[area_id], wall_s
                if (view := await to_thread.run_sync(view_of, self._service, area_id)) is not None:
                    for socket in by_area[area_id]:
                        socket.show(view)

    def _marks(self, ids: list[str]) -> dict[str, tuple[int, int]]:
        with self._service.database.reading() as connection:
            return areas.marks(connection, ids)

    async def _sweep(self, sockets: list[ChargerSocket]) -> None:
        """End the sockets that were replaced or whose key was revoked, and pass on remote starts."""

        def read() -> dict[str, tuple[str, str | None]]:
            with self._service.database.reading() as connection:
                return links.held_by(connection, self._id)

        def clear(charger_id: str) -> None:
            with self._service.database.writing() as connection:
                links.change(connection, charger_id, remote_start=None)

        held = await to_thread.run_sync(read)
        for socket in sockets:
            area_id, start = held.get(socket.station.connection_id, (None, None))
            if area_id != socket.area_id:  # a charger that has moved must show a key that reaches it there
                socket.end()
            elif start is not None:
                await to_thread.run_sync(clear, socket.station.id)
                socket.station.remote_starts.append((from_json(start)["connector"], from_json(start)["driver"]))
                self._changed.add(socket.area_id)

    def _store(self, sockets: list[ChargerSocket], have_closed: bool) -> None:
        """Store when each charger was last heard, and its recent frames; and vouch for the sockets that are open."""
        now_s, wall_s, plain, logged = self._service.now_s(), time.monotonic(), [], []
        for socket in sorted(sockets, key=lambda each: each.station.id):
            row = {
                "charger": socket.station.id,
                "own": socket.station.connection_id,
                "seen_s": now_s - int(wall_s - socket.heard_s),
            }
            row |= {"connection_id": None} if have_closed else {"lease_s": self._service.wall_clock() + LEASE_S}
            if socket.has_new_frames:
                socket.has_new_frames = False
                logged.append(row | {"frames": to_json(socket.frames.copy()).decode()})
            else:
                plain.append(row)
        for rows in (plain, logged):
            for first in range(0, len(rows), 100):  # short transactions, since profiles wait for these rows
                with self._service.database.writing() as connection:
                    links.change_many(connection, rows[first : first + 100])
