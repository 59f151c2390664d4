"""Storing what a charger has taken, and passing on the room that this frees."""

from sqlalchemy import Connection

from app.charging.holding import has_news, with_confirmed, with_sent
from app.charging.periods import Periods
from app.charging.session import Session
from app.service.context import Service
from app.service.queue import queue_plan
from app.service.steering.writer import steer
from app.store import areas, chargers, session_rows, sessions
from app.store.areas import Area

GATHERING_S = 10  # in a large area, polls gather this long before one step passes on what they freed
ANSWERING_S = 2  # and in a small one, the answers to profiles, unless all have come sooner


def take_permission(service: Service, session: Session) -> Session:
    """Note that a session's charger is being given its present permission, and return the session as it is given."""
    if has_news(session):
        with service.database.writing() as connection:
            area = areas.lock(connection, session.area_id)
            latest = sessions.find(connection, session.id)
            if area is not None and latest is not None and latest.is_live:
                return note_held(service, connection, area, latest, latest.permission.periods)
    return session


def note_held(
    service: Service,
    connection: Connection,
    area: Area,
    before: Session,
    periods: Periods,
    *,
    is_taken: bool = True,
    is_pushed: bool = False,
) -> Session:
    """Store that a charger of the locked area follows these periods, or may.

    Where permissions are pushed, the others' answers are about to come too, and one step passes on what all freed.
    """
    now_s = service.now_s()
    after = with_confirmed(before, periods, now_s) if is_taken else with_sent(before, periods, now_s)
    [after] = session_rows.save(connection, [(before, after)])
    if before.holding.confirmed is None and is_taken:
        chargers.set_polls(connection, before.charger_id, True)
    if is_taken and before.holding.is_out_of_reach:
        queue_plan(connection, area, service.clock())
    if is_taken and before.holding.pending_s is not None and sessions.any_withheld(connection, area.id):
        is_engaged = areas.steering_of(area).is_engaged
        due_s = now_s + (ANSWERING_S if is_engaged else GATHERING_S)
        if is_engaged and not (is_pushed and sessions.any_with_news(connection, area.id)):
            steer(connection, area, now_s)
        elif area.next_step_s is None or area.next_step_s > due_s:
            areas.change(connection, area.id, next_step_s=due_s)
    return after
