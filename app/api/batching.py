"""Batch the requests that arrive together: an area's events into one transaction, and polls into one query.

They wait without holding a thread. So a burst costs little more than a batch, and an area whose lock is held for long
slows no other.
"""

import asyncio
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar, cast
from weakref import WeakValueDictionary

from fastapi.concurrency import run_in_threadpool

from app.documents.event import Event
from app.errors import RefusalError
from app.service.access.rules import ADMIN, REPORT, require_charger, require_role
from app.service.context import Service
from app.service.sessions.events import Recorded, record_event, record_events
from app.service.sessions.polls import Poll, answer_polls
from app.service.sessions.showing import Shown
from app.service.sites.chargers import read_charger
from app.store.keys import Key

MOST_AT_ONCE = 1000
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


@dataclass
class _Waiting:
    item: Any
    outcome: Any = None


@dataclass
class _Line:
    waiting: list[_Waiting] = field(default_factory=list)
    turn: asyncio.Lock = field(default_factory=asyncio.Lock)  # given in order of arrival


class Batcher:
    def __init__(self) -> None:
        self._events_under_way, self._lines = 0, WeakValueDictionary[Hashable, _Line]()
        self._parents: set[str] = set()  # the areas whose keys have reported for a charger beneath them

    async def poll(self, service: Service, poll: Poll) -> Shown | str:
        return await self._in_line(Poll, poll, partial(answer_polls, service))

    async def record(self, service: Service, key: Key, charger_id: str, event: Event) -> Recorded:
        """Record one event: by itself if no other is under way, and else in its area's next batch."""
        require_role(key, REPORT)
        require_charger(key, charger_id)
        self._events_under_way += 1
        try:
            if self._events_under_way > 1:
                area_id = key.area_id  # where the charger mostly is, which saves looking it up
                if area_id is None or area_id in self._parents:
                    area_id = (await run_in_threadpool(read_charger, service, key, charger_id)).area
                try:
                    record = partial(record_events, service, ADMIN, area_id)
                    return await self._in_line(area_id, (charger_id, event), record)
                except RefusalError as refusal:
                    if refusal.kind != "missing":
                        raise
            recorded = await run_in_threadpool(record_event, service, key, charger_id, event)
            if key.area_id not in (None, recorded.session.area_id):
                self._parents.add(key.area_id)
            return recorded
        finally:
            self._events_under_way -= 1

    async def _in_line(
        self, name: Hashable, item: Item, work: Callable[[list[Item]], Sequence[Outcome | RefusalError]]
    ) -> Outcome:
        """Wait in a line, and return or raise the item's outcome. The first in it does the work for all behind it."""
        line, own = self._lines.setdefault(name, _Line()), _Waiting(item)
        line.waiting.append(own)
        async with line.turn:
            while own.outcome is None:
                taken, line.waiting = line.waiting[:MOST_AT_ONCE], line.waiting[MOST_AT_ONCE:]
                outcomes: Sequence[object] = [ConnectionAbortedError("the batch was cancelled")] * len(taken)
                try:
                    outcomes = await run_in_threadpool(work, [each.item for each in taken])
                except Exception as error:
                    outcomes = [error] * len(taken)
                finally:
                    for each, outcome in zip(taken, outcomes, strict=True):
                        each.outcome = outcome
        if isinstance(own.outcome, Exception):
            raise own.outcome
        return cast(Outcome, own.outcome)
