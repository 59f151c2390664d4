"""What each charger holds. Room that it is asked to give up is free only once it has taken its new schedule."""

from pydantic_core import from_json, to_json
from sqlalchemy import Connection

from app.scheduling.domain.schedules import Period, Schedules
from app.service.context import Service
from app.service.jobs.queue import queue_plan
from app.service.sessions.energy import between
from app.store import areas, chargers, sessions
from app.store.areas import Area
from app.store.sessions import Session


def has_news(session: Session) -> bool:
    """Whether the session has a schedule that its charger is not known to hold."""
    is_held = session.held is not None and session.pending_s is None and '"has_polled"' in session.facts
    return session.is_live and not is_held


def take_schedule(service: Service, session: Session) -> Session:
    """Note that a session's charger is being given its present schedule, and return that session."""
    if has_news(session):
        with service.database.writing() as connection:
            area, latest = areas.lock(connection, session.area_id), sessions.find(connection, session.id)
            if area is not None and latest is not None and latest.is_live:
                return note_held(service, connection, area, latest, list(latest.periods))
    return session


def note_held(
    service: Service,
    connection: Connection,
    area: Area,
    before: Session,
    periods: list[Period],
    *,
    is_taken: bool = True,
) -> Session:
    """Store that a charger follows these periods, or may, and have the locked area planned if that frees room."""
    now_s, facts = service.now_s(), from_json(before.facts)
    held, was_out_of_reach = between(periods, now_s), "out_of_reach" in before.flags and is_taken
    after = before._replace(
        held=held,
        pending_s=(None if held == between(before.periods, now_s) else now_s)
        if is_taken
        else before.pending_s or now_s,
        facts=to_json(facts | {"has_polled": [True, 0]}).decode(),
        flags=tuple(flag for flag in before.flags if flag != "out_of_reach" or not is_taken),
        revision=before.revision + was_out_of_reach,
    )
    sessions.change(connection, [after], ("held", "pending_s", "facts", "flags", "revision"))
    if before.held is None:
        chargers.set_polls(connection, before.charger_id, True)
    was, now = (Schedules.from_lists([each]).between(now_s) for each in (before.held or [], held))
    if was_out_of_reach or len(was.above(now).session):
        queue_plan(connection, area, service.clock())
    return after
