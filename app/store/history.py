"""Searching an area's sessions, past and present."""

from dataclasses import dataclass

from sqlalchemy import Connection, or_, tuple_

from app.store.sessions import Session, where
from app.store.tables import sessions


@dataclass(frozen=True)
class Search:
    """The sessions that were plugged in at some time in a span. What is None does not narrow it."""

    start_s: float | None = None
    end_s: float | None = None
    charger: str | None = None
    driver: str | None = None


def newest_first(
    connection: Connection, area_id: str, search: Search, before: tuple[int, str] | None, limit: int
) -> list[Session]:
    """List the sessions found, from the one after `before`, which is a plug-in time and an id."""
    came, ended = sessions.c.plugged_in_s, sessions.c.ended_s
    terms = [sessions.c.area_id == area_id, came.is_not(None)]
    terms += [] if search.start_s is None else [or_(ended.is_(None), ended > search.start_s, came >= search.start_s)]
    terms += [] if search.end_s is None else [came < search.end_s]
    terms += [] if search.charger is None else [sessions.c.charger_id == search.charger]
    terms += [] if search.driver is None else [sessions.c.driver == search.driver]
    terms += [] if before is None else [tuple_(came, sessions.c.id) < before]
    return where(connection, terms, (came.desc(), sessions.c.id.desc()), limit)


def short_in(connection: Connection, area_id: str, limit: int) -> list[Session]:
    """List the live sessions that the last plan left short, the shortest first."""
    terms = sessions.c.area_id == area_id, sessions.c.ended_s.is_(None), sessions.c.planned_shortfall_kwh > 0
    return where(
        connection, [*terms, sessions.c.plugged_in_s.is_not(None)], [sessions.c.planned_shortfall_kwh.desc()], limit
    )


def out_of_reach_in(connection: Connection, area_id: str, limit: int) -> list[Session]:
    terms = sessions.c.area_id == area_id, sessions.c.ended_s.is_(None), sessions.c.flags.contains("out_of_reach")
    return where(connection, [*terms, sessions.c.plugged_in_s.is_not(None)], [sessions.c.pending_s], limit)
