"""Recording events, and answering each with its session's schedule."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from uuid import uuid4

from sqlalchemy import Connection

from app.charging.events import after_event, ended, has_drifted, is_news_to_plan
from app.charging.holding import with_sent
from app.charging.session import Holding, Session, Source
from app.charging.timing import judged_plug_in
from app.documents.event import Event, LinkEvent
from app.errors import RefusalError
from app.service.access.rules import REPORT, no_charger, reach_area, require_charger, require_reach, require_role
from app.service.context import Service
from app.service.queue import plan_soon, queue_plan
from app.service.sessions.learning import Teacher, stay_of
from app.service.sessions.showing import Shown, view_of
from app.service.steering.provisional import place_changed
from app.store import areas, chargers, session_rows, sessions, stays
from app.store import events as stored_events
from app.store.areas import Area
from app.store.events import StoredEvent
from app.store.keys import Key


@dataclass(frozen=True)
class Recorded:
    """An event's outcome: its session as it now is, and whether the event had been sent before."""

    shown: Shown
    is_repeat: bool

    @property
    def session(self) -> Session:
        return self.shown.session


def record_event(service: Service, key: Key, charger_id: str, event: Event) -> Recorded:
    require_role(key, REPORT)
    require_charger(key, charger_id)
    with service.database.writing() as connection:
        area = areas.lock_of_charger(connection, charger_id)
        if area is None:
            raise no_charger(charger_id)
        require_reach(connection, key, area.id)
        [result] = record_in(service, connection, key, area, [(charger_id, event)])
        if isinstance(result, RefusalError):
            raise result
        return result


def record_events(
    service: Service, key: Key, area_id: str, events: Sequence[tuple[str, Event]]
) -> list[Recorded | RefusalError]:
    """Record (charger, event) pairs in one transaction, accepting or refusing each by itself.

    Each result has the schedule as it is after the whole list.
    """
    with service.database.writing() as connection:
        return record_in(service, connection, key, reach_area(connection, key, REPORT, area_id, lock=True), events)


def record_in(
    service: Service,
    connection: Connection,
    key: Key,
    area: Area,
    events: Sequence[tuple[str, Event]],
    source: Source = "charger",
) -> list[Recorded | RefusalError]:
    """Record events in an area that this transaction has locked."""
    now_s = service.now_s()
    batch = _Batch(connection, area, events, now_s, source)
    results: list[tuple[str, bool] | RefusalError] = []
    for charger_id, event in events:
        try:
            require_charger(key, charger_id)
            results.append(batch.apply(charger_id, event))
        except RefusalError as refusal:
            results.append(refusal)
    _learn(connection, area, batch)
    stored_events.add(connection, batch.new_events)
    final = batch.after | {session.id: session for session in _store(service, connection, area, batch)}
    view = view_of(connection, area, now_s)
    return [
        each if isinstance(each, RefusalError) else Recorded(Shown(final[each[0]], view), each[1]) for each in results
    ]


def _store(service: Service, connection: Connection, area: Area, batch: "_Batch") -> list[Session]:
    """Store the changed sessions. Those whose plans still fit call for no work, and a drift can wait its turn."""
    quiet = []
    replanned = []
    has_news = False
    for after in batch.after.values():
        before = batch.before[after.id]
        if after == before:
            continue
        is_news = is_news_to_plan(before, after, batch.now_s)
        has_news = has_news or is_news
        if is_news or has_drifted(after, batch.now_s):
            replanned.append((before, after._replace(revision=after.revision + 1)))
        else:
            quiet.append(
                (before, with_sent(after, after.permission.periods, batch.now_s) if batch.is_answered else after)
            )
    saved = session_rows.save(connection, quiet)
    if replanned:
        saved += place_changed(connection, area, replanned, batch.now_s, is_answered=batch.is_answered)
    if has_news:
        queue_plan(connection, area, service.clock())
    elif replanned:
        plan_soon(connection, area, batch.now_s)
    return saved


def _learn(connection: Connection, area: Area, batch: "_Batch") -> None:
    """Keep the stays that ended, and then give habits to the sessions that began or have just named their driver."""
    teacher, taught = Teacher(connection, area), []
    for session in batch.after.values():
        before, charger = batch.before[session.id], batch.chargers[session.charger_id]
        if session != before and (stay := stay_of(session, charger)):
            taught.append(stay)
        if (
            before.is_live
            and not session.is_live
            and session.holding.confirmed is not None
            and not session.holding.has_polled
        ):
            chargers.set_polls(connection, session.charger_id, False)
    stays.save(connection, area.id, taught if area.settings.learn else [], batch.now_s)
    begun = [
        session
        for session in batch.after.values()
        if session.is_live
        and (not (before := batch.before[session.id]).is_live or session.stated.driver != before.stated.driver)
    ]
    for session in teacher.with_weekly_wishes(begun, batch.chargers, batch.now_s):
        batch.after[session.id] = teacher.with_habit(session, batch.chargers[session.charger_id])


class _Batch:
    """The rows that a list of events concerns, read in two queries and changed in memory."""

    def __init__(
        self, connection: Connection, area: Area, events: Sequence[tuple[str, Event]], now_s: int, source: Source
    ) -> None:
        self.area = area
        self.now_s = now_s
        self.source = source
        # An OCPP charger and a driver's page are not answered with the schedule.
        self.is_answered = source == "charger" and not any(isinstance(event, LinkEvent) for _, event in events)
        names = {charger_id for charger_id, _ in events}
        since_s = int(min([now_s, *(event.at for _, event in events if event.at is not None)]))
        self.events = stored_events.find(connection, names, {event.id for _, event in events})
        self.new_events: list[StoredEvent] = []
        self.chargers, self.polling, found = sessions.find_with_chargers(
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
            takes_schedules = charger_id in self.polling or isinstance(event, LinkEvent)
            holding = Holding(
                confirmed=() if takes_schedules else None,
                is_uncontrolled=isinstance(event, LinkEvent) and bool(event.uncontrolled),
            )
            before = Session(uuid4().hex, self.area.id, charger_id, event.session, holding=holding)
        if before.area_id != self.area.id:
            raise RefusalError("session", "was used while the charger was in another area", "conflict")
        body = json.dumps(event.model_dump(exclude_none=True, exclude={"charger"}))
        if earlier := self.events.get((charger_id, event.id)):
            is_erased = before.stated.driver is None and json.loads(earlier.body) | {
                "driver": event.driver
            } == json.loads(body)
            if earlier.body != body and not is_erased:
                raise RefusalError("id", f"the event {event.id!r} was already sent with another body", "conflict")
            return earlier.session_id, True
        settings = self.area.settings
        defaults = settings.defaults.at(self.now_s, settings.timezone) if event.type == "plug_in" else None
        waking_s = round(60 * settings.hold_minutes)
        session = after_event(
            before, event.report(self.source), charger.in_area(settings), defaults, self.now_s, waking_s
        )
        has_begun = session.is_live and not (before.is_live and before.plugged_in_s == session.plugged_in_s)
        if has_begun or (
            session.plugged_in_s is not None and (before.plugged_in_s is None or before.measured.is_backlog)
        ):
            may_be_live = isinstance(event, LinkEvent) and bool(event.may_be_live)
            session = self._take_connector(session, is_new=before.plugged_in_s is None, may_be_live=may_be_live)
        self.before.setdefault(session.id, before)
        self.after[session.id], ids[event.session] = session, session.id
        self.events[charger_id, event.id] = stored = StoredEvent(charger_id, event.id, session.id, self.now_s, body)
        is_reading = event.type == "update" and event.driver is None and event.energy_kwh is None
        if not (is_reading and isinstance(event, LinkEvent)):
            self.new_events.append(stored)  # a link's readings are too many to keep
        return session.id, False

    def _take_connector(self, session: Session, *, is_new: bool, may_be_live: bool) -> Session:
        """End the earlier of two sessions on a connector where the later begins, since a connector has one car."""
        others = [self.after[other_id] for other_id in self.ids[session.charger_id].values() if other_id != session.id]
        others = [
            other
            for other in others
            if other.stated.connector == session.stated.connector and other.plugged_in_s is not None
        ]

        def later() -> list[Session]:
            return [other for other in others if (other.plugged_in_s or 0) > (session.plugged_in_s or 0)]

        if is_new:
            session = judged_plug_in(session, later(), self.now_s, may_be_live=may_be_live)
        for other in later():
            session = ended(session, other.plugged_in_s or 0)
        for other in others:
            if other.is_live and other not in later():
                self.after[other.id] = ended(other, session.plugged_in_s or 0)
        return session if session.ended_s is None else ended(session, session.ended_s)
