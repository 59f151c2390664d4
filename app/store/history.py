"""Searching an area's sessions, past and present."""

from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import Connection, func, or_, select, tuple_

from app.charging.session import Session
from app.store.areas import among
from app.store.sessions import where
from app.store.tables import LIVE, permissions, sessions


@dataclass(frozen=True)
class Search:
    """The sessions that were plugged in at some time in a span. What is None does not narrow it."""

    start_s: float | None = None
    end_s: float | None = None
    charger: str | None = None
    driver: str | None = None
    beneath: bool = False  # in the areas beneath too


class Outcomes(NamedTuple):
    stays: int
    stays_short: int
    short_kwh: float
    saving: float | None


def newest_first(
    connection: Connection, area_id: str, search: Search, before: tuple[int, str] | None, limit: int
) -> list[Session]:
    """List the sessions found, from the one after `before`, which is a plug-in time and an id."""
    came, ended = sessions.c.plugged_in_s, sessions.c.ended_s
    terms = [among(sessions.c.area_id, area_id, beneath=search.beneath), came.is_not(None)]
    terms += [] if search.start_s is None else [or_(ended.is_(None), ended > search.start_s, came >= search.start_s)]
    terms += [] if search.end_s is None else [came < search.end_s]
    terms += [] if search.charger is None else [sessions.c.charger_id == search.charger]
    terms += [] if search.driver is None else [sessions.c.driver == search.driver]
    terms += [] if before is None else [tuple_(came, sessions.c.id) < before]
    return where(connection, terms, (came.desc(), sessions.c.id.desc()), limit)


def concerning(connection: Connection, area_id: str, now_s: int, limit: int) -> list[Session]:
    """List the live sessions that may need attention."""
    terms = sessions.c.area_id == area_id, LIVE, permissions.c.concern_s <= now_s
    return where(connection, terms, [permissions.c.concern_s, sessions.c.charger_id], limit)


def outcomes(connection: Connection, area_id: str, start_s: float, end_s: float, short_kwh: float) -> Outcomes:
    """Add up the steered stays that ended in a span. One that lost more than `short_kwh` is short."""
    short = sessions.c.short_kwh
    query = select(func.count(), func.count().filter(short > short_kwh), func.sum(short), func.sum(sessions.c.saving))
    terms = sessions.c.area_id == area_id, sessions.c.ended_s >= start_s, sessions.c.ended_s < end_s, short.is_not(None)
    stays, stays_short, total_kwh, saving = connection.execute(query.where(*terms)).one()
    return Outcomes(stays, stays_short, total_kwh or 0.0, saving)
