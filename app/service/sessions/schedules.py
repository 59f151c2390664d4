"""Reading the schedules of sessions."""

import json
from typing import cast

from app.documents.fields import stamp
from app.documents.live import LivePeriod, LiveSchedule, Page, PastEvent
from app.documents.plan import ScheduleFigures, schedule_document
from app.errors import RefusalError
from app.service.access.rules import POLL, VIEW, reach_area, require_charger, require_reach, require_role
from app.service.context import Service
from app.service.paging import paged
from app.service.sessions.car import current_a
from app.service.sessions.energy import delivered_kwh, outcome_kwh
from app.service.sessions.facts import fact
from app.service.sessions.holding import take_schedule
from app.service.sites.chargers import read_charger
from app.store import sessions
from app.store.keys import Key
from app.store.sessions import Session, StoredEvent


def poll_charger(
    service: Service, key: Key, charger_id: str, connector: int | None, *, only_looks: bool = False
) -> Session:
    """Return the session on a connector, or the charger's latest. Unless a viewer asks, the charger now holds it."""
    require_role(key, POLL)
    require_charger(key, charger_id)
    with service.database.reading() as connection:
        live = [each for each in sessions.live_on(connection, charger_id) if connector in (None, each.connector)]
        if live:
            require_reach(connection, key, live[0].area_id)
    if not live:
        read_charger(service, key, charger_id)
        raise RefusalError("charger", "nothing is plugged in" + " on this connector" * bool(connector), "missing")
    return live[0] if only_looks or key.role == "viewer" else take_schedule(service, live[0])


def poll_session(service: Service, key: Key, session_id: str) -> Session:
    """Return a session. If a charger's key asks, the charger now holds its schedule."""
    session = read_session(service, key, session_id)
    return take_schedule(service, session) if key.role == "charger" else session


def read_session(service: Service, key: Key, session_id: str) -> Session:
    require_role(key, POLL)
    with service.database.reading() as connection:
        session = sessions.find(connection, session_id)
        if session is None:
            raise RefusalError("session", "there is no session with this id; use a schedule's session_id", "missing")
        require_charger(key, session.charger_id)
        require_reach(connection, key, session.area_id)
        return session


def list_events(service: Service, key: Key, session_id: str, cursor: str | None, limit: int) -> Page[PastEvent]:
    read_session(service, key, session_id)
    with service.database.reading() as connection:
        stored = {f"{each.received_s:012} {each.id}": each for each in sessions.events_of(connection, session_id)}

    def fetch(after: str, count: int) -> dict[str, PastEvent]:
        return {place: _past_event(stored[place]) for place in sorted(each for each in stored if each > after)[:count]}

    return paged(fetch, cursor, limit)


def _past_event(stored: StoredEvent) -> PastEvent:
    event = json.loads(stored.body)
    times = {name: stamp(event[name]) for name in ("at", "departs_at") if name in event}
    return {"received_at": stamp(stored.received_s), "event": event | times}


def list_schedules(service: Service, key: Key, area_id: str, cursor: str | None, limit: int) -> Page[LiveSchedule]:
    with service.database.reading() as connection:
        reach_area(connection, key, VIEW, area_id)

        def fetch(after: str, count: int) -> dict[str, LiveSchedule]:
            return {each.id: live_schedule(each) for each in sessions.live_page(connection, area_id, after, count)}

        return paged(fetch, cursor, limit)


def live_schedule(session: Session) -> LiveSchedule:
    document = schedule_document(session.id, session.periods, session.plugged_in_s, *outcome_kwh(session))
    # A charger that reports only energy may be obeying `power_kw`, which must then not fall to what the car takes.
    is_from_energy = "draws_less" in session.flags and not (fact(session, "car") or {}).get("reports_power")
    ratio = 1 if is_from_energy else session.draw_ratio
    periods: list[LivePeriod] = [
        {**each, "power_kw": round(ratio * each["power_kw"], 6), "current_a": current_a(session, each["power_kw"])}
        for each in document["periods"]
    ]
    return {
        **cast(ScheduleFigures, document),
        "periods": periods,
        "charger": session.charger_id,
        "connector": session.connector,
        "driver": session.driver,
        "priority": session.priority,
        "delivered_kwh": round(session.metered_kwh if session.is_live else delivered_kwh(session), 4),
        "session": session.reference,
        "plugged_in_at": None if session.plugged_in_s is None else stamp(session.plugged_in_s),
        "departs_at": None if session.departs_s is None else stamp(session.departs_s),
        "ended_at": None if session.ended_s is None else stamp(session.ended_s),
        "participates": session.participates,
        "bill": session.bill,
        "saving": session.saving,
        "version": session.version,
        "provisional": session.provisional,
        "reason": session.reason,
        "flags": list(session.flags),
    }
