"""Queries on sessions. `session_rows.py` says how one is stored."""

from collections.abc import Collection, Sequence
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import (
    BigInteger,
    Connection,
    Row,
    Select,
    bindparam,
    case,
    cast,
    delete,
    func,
    literal_column,
    or_,
    select,
    update,
)

from app.charging.session import Session
from app.documents.area import ChargerSettings
from app.store.areas import among
from app.store.chargers import settings_of
from app.store.session_rows import ALL, NARROW_COLUMNS, read, read_narrow
from app.store.statement import InFilter, Statement
from app.store.tables import LIVE, UNBOOKED, areas, chargers, events, permissions, sessions


class Mark(NamedTuple):
    """Enough of a live session to tell that a poll has nothing new."""

    session_id: str
    charger_id: str
    connector: int
    plugged_in_s: int
    area_id: str
    token: str
    has_news: bool
    edition: str


_BY_ID = Statement(ALL.where(sessions.c.id == bindparam("session")))
_LIVE_ON_CHARGERS = InFilter(lambda is_in: ALL.where(is_in(sessions.c.charger_id, "chargers"), LIVE))
_MARKS = InFilter(
    lambda is_in: (
        select(*sessions.c["id", "charger_id", "connector", "plugged_in_s", "area_id"])
        .add_columns(permissions.c.token, permissions.c.has_news, areas.c.edition)
        .select_from(sessions.join(permissions).join(areas))
        .where(is_in(sessions.c.charger_id, "chargers"), LIVE)
    )
)
_BY_REFERENCE = ALL.where(sessions.c.charger_id == bindparam("charger"), sessions.c.reference == bindparam("reference"))
_IS_LIVE_IN_AREA = sessions.c.area_id == bindparam("area"), LIVE
_LIVE_IN_AREA = Statement(ALL.where(*_IS_LIVE_IN_AREA))
_NARROW_IN_AREA = (
    select(sessions.c.id, *NARROW_COLUMNS).select_from(sessions.join(permissions)).where(*_IS_LIVE_IN_AREA)
)
_ANY_WITHHELD, _ANY_WITH_NEWS = (
    Statement(select(sessions.c.id).select_from(sessions.join(permissions)).where(*_IS_LIVE_IN_AREA, flag).limit(1))
    for flag in (permissions.c.is_withheld, permissions.c.has_news)
)
_WITH_CHARGERS = InFilter(
    lambda is_in: (
        select(*ALL.selected_columns, chargers.c.polls, chargers.c.id.label("charger"), chargers.c.settings)
        .select_from(
            chargers.outerjoin(
                sessions,
                (sessions.c.charger_id == chargers.c.id)
                & or_(
                    sessions.c.ended_s.is_(None),
                    is_in(sessions.c.reference, "references"),
                    sessions.c.plugged_in_s >= bindparam("since_s"),
                ),
            ).outerjoin(permissions, permissions.c.id == sessions.c.id)
        )
        .where(is_in(chargers.c.id, "chargers"))
    )
)
_FIRST_PLUG_IN = select(func.min(sessions.c.plugged_in_s)).where(
    sessions.c.area_id == bindparam("area"), sessions.c.plugged_in_s >= bindparam("since_s")
)


def find(connection: Connection, session_id: str) -> Session | None:
    return next(iter(read(_BY_ID.read(connection, {"session": session_id}))), None)


def where(
    connection: Connection, terms: Sequence[Any], order: Sequence[Any] = (), limit: int | None = None
) -> list[Session]:
    return read(connection.execute(ALL.where(*terms).order_by(*order).limit(limit)))


def live_on(connection: Connection, *charger_ids: str) -> list[Session]:
    """Return the live session of each of these chargers' connectors, the latest first."""
    found = read(_LIVE_ON_CHARGERS.run(connection, {"chargers": charger_ids}))
    return sorted(found, key=lambda session: (session.plugged_in_s, session.stated.connector), reverse=True)


def marks_on(connection: Connection, charger_ids: Collection[str]) -> list[Mark]:
    """Return the marks of the sessions that `live_on` would, in its order."""
    found = map(Mark._make, _MARKS.run(connection, {"chargers": charger_ids}))
    return sorted(found, key=lambda mark: (mark.plugged_in_s, mark.connector), reverse=True)


def by_reference(connection: Connection, charger_id: str, reference: str) -> Session | None:
    return next(iter(read(connection.execute(_BY_REFERENCE, {"charger": charger_id, "reference": reference}))), None)


def of_driver(connection: Connection, area_id: str, driver: str) -> list[Session]:
    return where(connection, [sessions.c.area_id == area_id, sessions.c.driver == driver])


def during(connection: Connection, area_id: str, start_s: int, end_s: int) -> list[Session]:
    """List an area's sessions that were plugged in at some time in the span."""
    was_there = sessions.c.plugged_in_s < end_s, or_(sessions.c.ended_s.is_(None), sessions.c.ended_s > start_s)
    return where(connection, [sessions.c.area_id == area_id, *was_there])


def live_in(connection: Connection, area_id: str) -> list[Session]:
    """List an area's live sessions in order of arrival, whatever the database."""
    return in_order(read(_LIVE_IN_AREA.read(connection, {"area": area_id})))


def in_order(live: Collection[Session]) -> list[Session]:
    return sorted(live, key=lambda session: (session.plugged_in_s, session.charger_id))


def with_fresh_permissions(connection: Connection, area_id: str, live: Sequence[Session]) -> list[Session]:
    """Read the narrow rows of an area's live sessions again, which polls and steps change without disturbing a plan."""
    ids, *columns = list(zip(*connection.execute(_NARROW_IN_AREA, {"area": area_id}), strict=True)) or [()] * 5
    fresh = dict(zip(ids, zip(*read_narrow(columns), strict=True), strict=True))
    wide = len(Session._fields) - len(NARROW_COLUMNS)
    return [Session._make((*each[:wide], *fresh.get(each.id, each[wide:]))) for each in live]


def any_withheld(connection: Connection, area_id: str) -> bool:
    return bool(_ANY_WITHHELD.read(connection, {"area": area_id}))


def any_with_news(connection: Connection, area_id: str) -> bool:
    return bool(_ANY_WITH_NEWS.read(connection, {"area": area_id}))


def unbooked_in(connection: Connection, area_id: str, since_s: int = 0) -> list[Session]:
    """List the sessions that have ended since then, and whose charging is not yet in the area's usage."""
    return where(connection, [sessions.c.area_id == area_id, UNBOOKED, sessions.c.ended_s >= since_s])


def areas_to_book(connection: Connection, before_s: int) -> list[str]:
    return list(
        connection.scalars(select(sessions.c.area_id).where(UNBOOKED, sessions.c.ended_s < before_s).distinct())
    )


def mark_booked(connection: Connection, area_id: str, before_s: int, most: int) -> list[Session]:
    """Mark as booked, and return, at most so many of the sessions that ended before this time."""
    due = where(connection, [sessions.c.area_id == area_id, UNBOOKED, sessions.c.ended_s < before_s], limit=most)
    if due:
        connection.execute(update(sessions).where(sessions.c.id.in_([each.id for each in due])).values(is_booked=True))
    return due


def remove(connection: Connection, session_id: str) -> None:
    """Delete a session that has ended, with its events."""
    connection.execute(delete(events).where(events.c.session_id == session_id))
    connection.execute(delete(sessions).where(sessions.c.id == session_id))


def count_live(connection: Connection, area_id: str) -> int:
    return connection.scalar(select(func.count()).select_from(sessions).where(sessions.c.area_id == area_id, LIVE)) or 0


def live_page(
    connection: Connection, area_id: str, after: str, limit: int | None, *, beneath: bool = False
) -> list[Session]:
    return where(
        connection,
        [among(sessions.c.area_id, area_id, beneath=beneath), LIVE, sessions.c.id > after],
        [sessions.c.id],
        limit,
    )


def find_with_chargers(
    connection: Connection, names: Collection[str], references: Collection[str], since_s: int
) -> tuple[dict[str, ChargerSettings], set[str], list[Session]]:
    """Read these chargers, and their sessions that have not ended, have one of the references, or began since."""
    rows = _WITH_CHARGERS.run(connection, {"chargers": names, "references": references}, since_s=since_s)
    polling = {row[-2] for row in rows if row[-3]}
    return (
        {row[-2]: settings_of(row[-1]) for row in rows},
        polling,
        read(row[:-3] for row in rows if row[0] is not None),
    )


def first_plug_in_s(connection: Connection, area_id: str, since_s: int) -> int | None:
    first: int | None = connection.scalar(_FIRST_PLUG_IN, {"area": area_id, "since_s": since_s})
    return first


def stays_added_up(
    connection: Connection, area_id: str, start_s: int, end_s: int, arrival_step_s: int, departure_step_s: int
) -> Sequence[Row[int, int, float, float]]:
    """Group like stays that began in the span, and return each group's (arrival, departure, kWh, kW)."""
    span = {"area": area_id, "start_s": start_s, "end_s": end_s}
    return connection.execute(_stays(arrival_step_s, departure_step_s), span).all()


@cache
def _stays(arrival_step_s: int, departure_step_s: int) -> Select[int, int, float, float]:
    came, power_kw = sessions.c.plugged_in_s, sessions.c.max_power_kw
    leaves = case((sessions.c.ended_s < sessions.c.departs_s, sessions.c.ended_s), else_=sessions.c.departs_s)
    # One who opts out is as good as gone once full.
    leaves_s = case(
        (sessions.c.participates, leaves), else_=came + cast(sessions.c.need_kwh * 3600 / power_kw, BigInteger)
    )
    steps = (literal_column(str(step), BigInteger) for step in (arrival_step_s, departure_step_s))
    return (
        select(func.min(came), cast(func.avg(leaves_s), BigInteger), func.sum(sessions.c.need_kwh), func.sum(power_kw))
        .where(sessions.c.area_id == bindparam("area"), came > bindparam("start_s"), came <= bindparam("end_s"))
        .group_by(came // next(steps), leaves // next(steps), sessions.c.participates)
    )
