"""All the couriers of one process: one for each connected charger with a back office, and some for absent ones."""

import asyncio
import logging
from uuid import uuid4

from anyio import CapacityLimiter, to_thread

from app.ocpp.proxy.courier import Courier, Front
from app.ocpp.proxy.outbox import ORPHAN_LEASE_S, Outbox
from app.service.context import Service
from app.store import upstreams
from app.store.database import DATABASE_AWAY

log = logging.getLogger(__name__)

LOOK_S = 2
MOST_ORPHANS = 50  # at a time
CLOSE_S = 3  # for the last answers, when the process stops


class Couriers:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._threads = CapacityLimiter(2)  # of their own, so that a back office's backlog delays no cut
        self._running: dict[asyncio.Task[None], Courier] = {}
        self._newest: dict[str, asyncio.Task[None]] = {}  # by charger
        self._orphans: set[asyncio.Task[None]] = set()

    def start(self, front: Front) -> Courier:
        station = front.station
        courier = Courier(Outbox(self._service, station.id, station.connection_id, False), self._threads, front)
        self._run(station.id, courier)
        return courier

    async def watch(self) -> None:
        """Deliver what absent chargers have left, for as long as the process runs."""
        while True:
            await asyncio.sleep(LOOK_S)
            try:
                await self.adopt_orphans()
            except DATABASE_AWAY:
                continue
            except Exception:
                log.exception("the outboxes of absent chargers were not looked at")

    async def adopt_orphans(self) -> None:
        for outbox in await to_thread.run_sync(self._adopt, set(self._newest), limiter=self._threads):
            task = self._run(outbox.charger_id, Courier(outbox, self._threads, None))
            self._orphans.add(task)
            task.add_done_callback(self._orphans.discard)

    async def close(self) -> None:
        for courier in self._running.values():
            courier.end()
        if self._running:
            _, late = await asyncio.wait(list(self._running), timeout=CLOSE_S)
            for task in late:
                task.cancel()
            await asyncio.gather(*late, return_exceptions=True)

    def _adopt(self, busy: set[str]) -> list[Outbox]:
        wall_s = self._service.wall_clock()
        with self._service.database.reading() as connection:
            found = upstreams.orphans(connection, wall_s, MOST_ORPHANS - len(self._orphans))
        adopted = []
        for charger_id in set(found) - busy:
            outbox = Outbox(self._service, charger_id, uuid4().hex, True)
            with self._service.database.writing() as connection:
                if upstreams.adopt(connection, charger_id, outbox.holder, wall_s, wall_s + ORPHAN_LEASE_S):
                    adopted.append(outbox)
        return adopted

    def _run(self, charger_id: str, courier: Courier) -> asyncio.Task[None]:
        """Run a courier after the one before it, so that a message on its way is not sent twice."""
        before = self._newest.get(charger_id)
        if before is not None:
            self._running[before].end()

        async def in_turn() -> None:
            try:
                if before is not None:
                    await asyncio.wait([before])
                await courier.run()
            finally:
                del self._running[task]
                if self._newest.get(charger_id) is task:
                    del self._newest[charger_id]

        task = self._newest[charger_id] = asyncio.create_task(in_turn())
        self._running[task] = courier
        return task
