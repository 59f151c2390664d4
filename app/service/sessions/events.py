"""Recording events, and answering each with its session's schedule."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from uuid import uuid4

from sqlalchemy import Connection

from app.documents.event import Event
from app.errors import RefusalError
from app.service.access.rules import REPORT, no_charger, reach_area, require_charger, require_reach, require_role
from app.service.context import Service
from app.service.jobs.queue import queue_plan
from app.service.planning.provisional import place_changed
from app.service.sessions.facts import apply_event, ended
from app.service.sites.chargers import read_charger
from app.store import areas, sessions
from app.store.areas import Area
from app.store.keys import Key
from app.store.sessions import Session, StoredEvent


@dataclass(frozen=True)
class Recorded:
    """An event's outcome: its session as it now is, and whether the event had been sent before."""

    session: Session
    is_repeat: bool


def record_event(service: Service, key: Key, charger_id: str, event: Event) -> Recorded:
    require_role(key, REPORT)
    require_charger(key, charger_id)
    with service.database.writing() as connection:
        area = areas.lock_of_charger(connection, charger_id)
        if area is None:
            raise no_charger(charger_id)
        require_reach(connection, key, area.id)
        [result] = _record(service, connection, key, area, [(charger_id, event)])
        if isinstance(result, RefusalError):
            raise result
        return result


def area_to_report_to(service: Service, key: Key, charger_id: str) -> str:
    """Return the id of a charger's area, after checking that the key may report its events."""
    require_role(key, REPORT)
    return read_charger(service, key, charger_id).area


def record_events(
    service: Service, key: Key, area_id: str, events: Sequence[tuple[str, Event]]
) -> list[Recorded | RefusalError]:
    """Record (charger, event) pairs in one transaction, accepting or refusing each by itself.

    Each result has the schedule as it is after the whole list.
    """
    with service.database.writing() as connection:
        return _record(service, connection, key, reach_area(connection, key, REPORT, area_id, lock=True), events)


def _record(
    service: Service, connection: Connection, key: Key, area: Area, events: Sequence[tuple[str, Event]]
) -> list[Recorded | RefusalError]:
    now_s = service.now_s()
    batch = _Batch(connection, area, events, now_s)
    results: list[tuple[str, bool] | RefusalError] = []
    for charger_id, event in events:
        try:
            require_charger(key, charger_id)
            results.append(batch.apply(charger_id, event))
        except RefusalError as refusal:
            results.append(refusal)
    changes = [(batch.before[session.id], session) for session in batch.after.values()]
    changes = [(before, after) for before, after in changes if after != before]
    placed = place_changed(connection, area, changes, now_s) if changes else []
    sessions.add_events(connection, batch.new_events)
    if placed:
        queue_plan(connection, area, service.clock())
    final = batch.after | {session.id: session for session in placed}
    return [each if isinstance(each, RefusalError) else Recorded(final[each[0]], each[1]) for each in results]


class _Batch:
    """The rows that a list of events concerns, read in two queries and changed in memory."""

    def __init__(self, connection: Connection, area: Area, events: Sequence[tuple[str, Event]], now_s: int) -> None:
        self.area, self.now_s = area, now_s
        names = {charger_id for charger_id, _ in events}
        since_s = int(min([now_s, *(event.at for _, event in events if event.at is not None)]))
        self.events = sessions.find_events(connection, names, {event.id for _, event in events})
        self.new_events: list[StoredEvent] = []
        self.chargers, found = sessions.find_with_chargers(
            connection, names, {event.session for _, event in events}, since_s
        )
        self.before = {session.id: session for session in found}
        self.after = dict(self.before)
        self.ids: dict[str, dict[str, str]] = defaultdict(dict)  # by charger and reference
        for session in found:
            self.ids[session.charger_id][session.reference] = session.id

    def apply(self, charger_id: str, event: Event) -> tuple[str, bool]:
        """Apply an event, and return its session's id and whether it is a repeat. A refusal changes nothing."""
        charger = self.chargers.get(charger_id)
        if charger is None or charger.area != self.area.id:
            raise RefusalError("charger", f"there is no charger {charger_id!r} in {self.area.id!r}", "missing")
        ids = self.ids[charger_id]
        if event.session in ids:
            before = self.after[ids[event.session]]
        else:
            before = Session(uuid4().hex, self.area.id, charger_id, event.session)
        if before.area_id != self.area.id:
            raise RefusalError("session", "was used while the charger was in another area", "conflict")
        body = json.dumps(event.model_dump(exclude_none=True, exclude={"charger"}))
        if earlier := self.events.get((charger_id, event.id)):
            if earlier.body != body:
                raise RefusalError("id", f"the event {event.id!r} was already sent with another body", "conflict")
            return earlier.session_id, True
        session = apply_event(before, event, charger, self.area.settings, self.now_s)
        if before.plugged_in_s is None and session.plugged_in_s is not None:
            session = self._take_charger(session, session.plugged_in_s)
        self.before.setdefault(session.id, before)
        self.after[session.id], ids[event.session] = session, session.id
        self.events[charger_id, event.id] = stored = StoredEvent(charger_id, event.id, session.id, self.now_s, body)
        self.new_events.append(stored)
        return session.id, False

    def _take_charger(self, session: Session, plugged_in_s: int) -> Session:
        """End the earlier of two sessions on a charger where the later begins, since a charger has one car."""
        if session.ended_s is not None:
            session = ended(session, session.ended_s)
        for other_id in self.ids[session.charger_id].values():
            other = self.after[other_id]
            if other.plugged_in_s is not None and other.plugged_in_s > plugged_in_s:
                session = ended(session, other.plugged_in_s)
            elif other.is_live:
                self.after[other_id] = ended(other, plugged_in_s)
        return session
