"""Reading the schedules of sessions."""

import json

from app.documents.fields import stamp
from app.documents.live import LiveSchedule, Page, PastEvent
from app.errors import RefusalError
from app.service.access.rules import POLL, VIEW, reach_area, require_charger, require_reach, require_role
from app.service.context import Service
from app.service.paging import paged
from app.service.sessions.holding import take_permission
from app.service.sessions.showing import Shown, live_schedules, view_of
from app.store import areas, events, sessions
from app.store.events import StoredEvent
from app.store.keys import Key


def poll_session(service: Service, key: Key, session_id: str) -> Shown:
    """Return a session. If a charger's key asks, the charger now holds its schedule."""
    shown = read_session(service, key, session_id)
    return shown._replace(session=take_permission(service, shown.session)) if key.role == "charger" else shown


def read_session(service: Service, key: Key, session_id: str) -> Shown:
    require_role(key, POLL)
    with service.database.reading() as connection:
        session = sessions.find(connection, session_id)
        area = None if session is None else areas.find(connection, session.area_id)
        if session is None or area is None:
            raise RefusalError("session", "there is no session with this id; use a schedule's session_id", "missing")
        require_charger(key, session.charger_id)
        require_reach(connection, key, session.area_id)
        return Shown(session, view_of(connection, area, service.now_s()))


def list_events(service: Service, key: Key, session_id: str, cursor: str | None, limit: int) -> Page[PastEvent]:
    read_session(service, key, session_id)
    with service.database.reading() as connection:
        stored = {f"{each.received_s:012} {each.id}": each for each in events.of_session(connection, session_id)}

    def fetch(after: str, count: int) -> dict[str, PastEvent]:
        return {place: _past_event(stored[place]) for place in sorted(each for each in stored if each > after)[:count]}

    return paged(fetch, cursor, limit)


def _past_event(stored: StoredEvent) -> PastEvent:
    event = json.loads(stored.body)
    times = {name: stamp(event[name]) for name in ("at", "departs_at") if name in event}
    return {"received_at": stamp(stored.received_s), "event": event | times}


def list_schedules(
    service: Service, key: Key, area_id: str, cursor: str | None, limit: int, *, beneath: bool = False
) -> Page[LiveSchedule]:
    with service.database.reading() as connection:
        reach_area(connection, key, VIEW, area_id)

        def fetch(after: str, count: int) -> dict[str, LiveSchedule]:
            found = sessions.live_page(connection, area_id, after, count, beneath=beneath)
            return {each["session_id"]: each for each in live_schedules(connection, found, service.now_s())}

        return paged(fetch, cursor, limit)
