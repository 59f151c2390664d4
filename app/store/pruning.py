"""Deleting what is old, a bounded number of rows at a time."""

from sqlalchemy import ColumnElement, Connection, Table, delete, exists, or_, select, text, tuple_

from app.store.tables import (
    NOT_LIVE,
    commands,
    curtailments,
    events,
    forwarded,
    jobs,
    refusals,
    sessions,
    stays,
    tags,
    upstreams,
)

MOST_ROWS = 20_000
KEEP_CURTAILMENTS_S = 731 * 86_400  # two years from their end, whatever the setting for history


def prune(connection: Connection, now_s: int, jobs_before_s: float, history_before_s: int) -> int:
    """Delete old jobs, events and records, and the sessions that are not live and have no event left."""
    has_events = exists().where(events.c.session_id == sessions.c.id)
    is_old = or_((sessions.c.ended_s < history_before_s) & sessions.c.is_booked, sessions.c.ended_s.is_(None))
    is_delivered = forwarded.c.charger_id.in_(select(upstreams.c.charger_id).where(upstreams.c.waiting == 0))
    return (
        _delete(connection, jobs, jobs.c.status.in_(["succeeded", "failed"]) & (jobs.c.due_s < jobs_before_s))
        + _delete(connection, stays, stays.c.stored_s < history_before_s)
        + _delete(connection, events, events.c.received_s < history_before_s)
        + _delete(connection, sessions, is_old & ~has_events & text(f"({NOT_LIVE})"))
        + _delete(connection, commands, commands.c.at_s < history_before_s)
        + _delete(connection, refusals, refusals.c.last_s < history_before_s)
        + _delete(connection, curtailments, curtailments.c.end_s < now_s - KEEP_CURTAILMENTS_S)
        + _delete(connection, tags, tags.c.at_s < history_before_s)
        + _delete(connection, forwarded, (forwarded.c.stopped_s < history_before_s) & is_delivered)
    )


def _delete(connection: Connection, table: Table, where: ColumnElement[bool]) -> int:
    chosen = select(*table.primary_key).where(where).limit(MOST_ROWS).with_for_update(skip_locked=True)
    return connection.execute(delete(table).where(tuple_(*table.primary_key).in_(chosen))).rowcount
