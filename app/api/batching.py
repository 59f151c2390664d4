"""Batch the events that arrive together for one area into one transaction. They wait without holding a thread.

So a burst costs little more than a batch, and an area whose lock is held for long slows no other.
"""

import asyncio
from dataclasses import dataclass, field
from weakref import WeakValueDictionary

from fastapi.concurrency import run_in_threadpool

from app.documents.event import Event
from app.errors import RefusalError
from app.service.access.rules import ADMIN
from app.service.context import Service
from app.service.sessions.events import Recorded, area_to_report_to, record_event, record_events
from app.store.keys import Key

MOST_AT_ONCE = 1000


@dataclass
class _Waiting:
    report: tuple[str, Event]
    outcome: Recorded | Exception | None = None


@dataclass
class _Line:
    waiting: list[_Waiting] = field(default_factory=list)
    turn: asyncio.Lock = field(default_factory=asyncio.Lock)  # given in order of arrival


class EventBatcher:
    def __init__(self) -> None:
        self._under_way, self._lines = 0, WeakValueDictionary[str, _Line]()

    async def record(self, service: Service, key: Key, charger_id: str, event: Event) -> Recorded:
        """Record one event: by itself if no other is under way, and else in its area's next batch."""
        self._under_way += 1
        try:
            if self._under_way > 1:
                area_id = await run_in_threadpool(area_to_report_to, service, key, charger_id)
                outcome = await self._in_line(service, area_id, _Waiting((charger_id, event)))
                if isinstance(outcome, Recorded):
                    return outcome
                has_moved = isinstance(outcome, RefusalError) and outcome.kind == "missing"
                if outcome is not None and not has_moved:
                    raise outcome
            return await run_in_threadpool(record_event, service, key, charger_id, event)
        finally:
            self._under_way -= 1

    async def _in_line(self, service: Service, area_id: str, own: _Waiting) -> Recorded | Exception | None:
        """Wait in the area's line. The first in it records for all behind it, whose keys have been checked."""
        line = self._lines.setdefault(area_id, _Line())
        line.waiting.append(own)
        async with line.turn:
            if own.outcome is None:
                taken, line.waiting = line.waiting[:MOST_AT_ONCE], line.waiting[MOST_AT_ONCE:]
                reports, outcomes = [each.report for each in taken], list[Recorded | Exception]()
                try:
                    outcomes += await run_in_threadpool(record_events, service, ADMIN, area_id, reports)
                except Exception as error:
                    outcomes += [error] * len(taken)
                for each, outcome in zip(taken, outcomes, strict=True):
                    each.outcome = outcome
        return own.outcome
