"""Reading the schedules of sessions."""

import json
from collections import defaultdict
from collections.abc import Sequence
from functools import cache, partial
from typing import NamedTuple, cast

from app.documents.fields import stamp
from app.documents.live import LivePeriod, LiveSchedule, Page, PastEvent
from app.documents.plan import ScheduleFigures, schedule_document
from app.errors import RefusalError
from app.service.access.rules import POLL, VIEW, no_charger, reach_area, require_charger, require_reach, require_role
from app.service.context import Service
from app.service.paging import paged
from app.service.sessions.car import current_a
from app.service.sessions.energy import delivered_kwh, outcome_kwh
from app.service.sessions.facts import fact
from app.service.sessions.holding import take_schedule
from app.store import chargers, sessions
from app.store.keys import Key
from app.store.sessions import Session, StoredEvent


class Poll(NamedTuple):
    key: Key
    charger_id: str
    connector: int | None  # None for the charger's latest session


def polled_sessions(service: Service, polls: Sequence[Poll]) -> list[Session | RefusalError]:
    """Find the live session that each poll asks for, in one query."""
    with service.database.reading() as connection:
        live, reach = defaultdict[str, list[Session]](list), cache(partial(require_reach, connection))
        for session in sessions.live_on(connection, *{poll.charger_id for poll in polls}):
            live[session.charger_id].append(session)

        def find(key: Key, charger_id: str, connector: int | None) -> Session:
            require_role(key, POLL)
            require_charger(key, charger_id)
            for session in live[charger_id]:
                if connector in (None, session.connector):
                    reach(key, session.area_id)
                    return session
            if (charger := chargers.find(connection, [charger_id]).get(charger_id)) is None:
                raise no_charger(charger_id)
            reach(key, charger.area)
            raise RefusalError("charger", "nothing is plugged in" + " on this connector" * bool(connector), "missing")

        found: list[Session | RefusalError] = []
        for poll in polls:
            try:
                found.append(find(*poll))
            except RefusalError as refusal:
                found.append(refusal)
        return found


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
