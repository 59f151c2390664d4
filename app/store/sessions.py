"""Queries on sessions and the events that made them."""

from collections.abc import Collection, Iterable, Sequence
from functools import cache
from operator import attrgetter
from typing import Any, NamedTuple

from pydantic_core import from_json, to_json
from sqlalchemy import (
    BigInteger,
    Connection,
    Row,
    Select,
    bindparam,
    case,
    cast,
    func,
    insert,
    literal_column,
    or_,
    select,
    text,
    update,
)

from app.documents.area import ChargerSettings
from app.documents.fields import Control
from app.documents.live import Flag
from app.scheduling.domain.schedules import Period
from app.store.chargers import settings_of
from app.store.database import upsert
from app.store.statement import InFilter, Statement
from app.store.tables import LIVE, UNBOOKED, chargers, events, sessions


class Session(NamedTuple):
    id: str
    area_id: str
    charger_id: str
    reference: str
    plugged_in_s: int | None = None
    ended_s: int | None = None
    departs_s: int | None = None
    need_kwh: float = 0
    soc: float | None = None  # as last reported
    participates: bool = True
    control: Control = "delay"
    max_power_kw: float = 0
    min_power_kw: float = 0
    circuit: str | None = None
    bus: int | None = None
    metered_kwh: float = 0  # the latest reading, taken at `metered_s`
    metered_s: int = 0
    draw_ratio: float = 1  # what the car takes of what it is scheduled
    planned_shortfall_kwh: float = 0  # the shortfall that the last plan gave it
    facts: str = "{}"  # JSON: each reported field with the time of its report
    flags: Sequence[Flag] = ()
    periods: Sequence[Period] = ()
    early_periods: Sequence[Period] = ()  # how it would have charged, had it not waited
    bill: float | None = None
    saving: float | None = None
    reason: str = ""
    provisional: bool = True
    version: int = 0  # counts changes to the periods
    revision: int = 0  # counts changes to anything that its schedule shows
    connector: int = 1
    driver: str | None = None
    priority: int = 0
    min_energy_kwh: float = 0
    phases: int | None = None  # that its permission is counted on: the charger's, until the car is known to use fewer
    kw_per_amp: float | None = None  # on those phases; None on a DC charger
    wiring: str = ""  # the grid's phases that it is counted on, separated by spaces
    idle_until_s: int = 0  # until then the car is taken to draw nothing
    drawn: Sequence[Period] = ()  # what the car took up to `metered_s`
    held: Sequence[Period] | None = None  # what its charger may be following; None if that takes no schedules itself
    wanted: Sequence[Period] | None = None  # its planned future, while another charger holds part of that room
    pending_s: int | None = None  # since when the charger has had a new schedule to take

    @property
    def is_live(self) -> bool:
        return self.plugged_in_s is not None and self.ended_s is None


class StoredEvent(NamedTuple):
    charger_id: str
    id: str
    session_id: str
    received_s: int
    body: str


MOST_AT_ONCE = 5000  # rows in one statement
CHANGEABLE_COLUMNS = Session._fields[4:]
_ALL = select(*(sessions.c[name] for name in Session._fields))
_PERIOD_COLUMNS = "periods", "early_periods", "drawn", "held", "wanted"
_FLAGS, *_PERIOD_INDICES = (Session._fields.index(name) for name in ("flags", *_PERIOD_COLUMNS))
_LIVE_ON_CHARGERS = InFilter(lambda is_in: _ALL.where(is_in(sessions.c.charger_id, "chargers"), LIVE))
_BY_REFERENCE = _ALL.where(
    sessions.c.charger_id == bindparam("charger"), sessions.c.reference == bindparam("reference")
)
_LIVE_IN_AREA = _ALL.where(sessions.c.area_id == bindparam("area"), LIVE)
_ALL_LIVE_IN_AREA = Statement(_LIVE_IN_AREA)
_WITH_CHARGERS = InFilter(
    lambda is_in: (
        _ALL.add_columns(chargers.c.polls, chargers.c.id.label("charger"), chargers.c.settings)
        .select_from(chargers)
        .outerjoin(
            sessions,
            (sessions.c.charger_id == chargers.c.id)
            & or_(
                sessions.c.ended_s.is_(None),
                is_in(sessions.c.reference, "references"),
                sessions.c.plugged_in_s >= bindparam("since_s"),
            ),
        )
        .where(is_in(chargers.c.id, "chargers"))
    )
)
_FIRST_PLUG_IN = select(func.min(sessions.c.plugged_in_s)).where(
    sessions.c.area_id == bindparam("area"), sessions.c.plugged_in_s >= bindparam("since_s")
)
_EVENTS = InFilter(
    lambda is_in: select(events).where(is_in(events.c.charger_id, "chargers"), is_in(events.c.id, "ids"))
)
_ADD, _ADD_EVENT = Statement(insert(sessions)), Statement(insert(events))
_UPDATE = Statement(update(sessions).where(sessions.c.id == bindparam("session")))


def find(connection: Connection, session_id: str) -> Session | None:
    return next(iter(_read(connection.execute(_ALL.where(sessions.c.id == session_id)))), None)


def where(connection: Connection, terms: Sequence[Any], order: Sequence[Any], limit: int) -> list[Session]:
    return _read(connection.execute(_ALL.where(*terms).order_by(*order).limit(limit)))


def live_on(connection: Connection, *charger_ids: str) -> list[Session]:
    """Return the live session of each of these chargers' connectors, the latest first."""
    found = _read(_LIVE_ON_CHARGERS.run(connection, {"chargers": charger_ids}))
    return sorted(found, key=lambda session: (session.plugged_in_s, session.connector), reverse=True)


def by_reference(connection: Connection, charger_id: str, reference: str) -> Session | None:
    return next(iter(_read(connection.execute(_BY_REFERENCE, {"charger": charger_id, "reference": reference}))), None)


def holdings(connection: Connection, area_id: str) -> dict[str, tuple[list[Period] | None, int | None]]:
    """Return `held` and `pending_s` of the live sessions whose chargers take schedules, by id."""
    query = select(sessions.c.id, sessions.c.held, sessions.c.pending_s)
    rows = connection.execute(query.where(sessions.c.area_id == area_id, LIVE, sessions.c.held != "null"))
    return {session_id: (_periods([held])[0], pending_s) for session_id, held, pending_s in rows}


def of_driver(connection: Connection, area_id: str, driver: str) -> list[Session]:
    return _read(connection.execute(_ALL.where(sessions.c.area_id == area_id, sessions.c.driver == driver)))


def during(connection: Connection, area_id: str, start_s: int, end_s: int) -> list[Session]:
    """List an area's sessions that were plugged in at some time in the span."""
    was_there = sessions.c.plugged_in_s < end_s, or_(sessions.c.ended_s.is_(None), sessions.c.ended_s > start_s)
    return _read(connection.execute(_ALL.where(sessions.c.area_id == area_id, *was_there)))


def replace_event(connection: Connection, event: StoredEvent) -> None:
    connection.execute(upsert(connection, events), event._asdict())


def live_in(connection: Connection, area_id: str) -> list[Session]:
    """List an area's live sessions in order of arrival, whatever the database."""
    found = _read(_ALL_LIVE_IN_AREA.read(connection, {"area": area_id}))
    return sorted(found, key=lambda session: (session.plugged_in_s, session.charger_id))


def unbooked_in(connection: Connection, area_id: str, since_s: int = 0) -> list[Session]:
    """List the sessions that have ended since then, and whose charging is not yet in the area's usage."""
    return _read(connection.execute(_ALL.where(sessions.c.area_id == area_id, UNBOOKED, sessions.c.ended_s >= since_s)))


def areas_to_book(connection: Connection, before_s: int) -> list[str]:
    return list(
        connection.scalars(select(sessions.c.area_id).where(UNBOOKED, sessions.c.ended_s < before_s).distinct())
    )


def mark_booked(connection: Connection, area_id: str, before_s: int, most: int) -> list[Session]:
    """Mark as booked, and return, at most so many of the sessions that ended before this time."""
    due = select(sessions.c.id).where(sessions.c.area_id == area_id, UNBOOKED, sessions.c.ended_s < before_s)
    marking = update(sessions).where(sessions.c.id.in_(due.limit(most).scalar_subquery())).values(is_booked=True)
    return _read(connection.execute(marking.returning(*_ALL.selected_columns)))


def count_live(connection: Connection, area_id: str) -> int:
    return connection.scalar(select(func.count()).select_from(sessions).where(sessions.c.area_id == area_id, LIVE)) or 0


def live_page(connection: Connection, area_id: str, after: str, limit: int) -> list[Session]:
    query = _LIVE_IN_AREA.where(sessions.c.id > after).order_by(sessions.c.id).limit(limit)
    return _read(connection.execute(query, {"area": area_id}))


def find_with_chargers(
    connection: Connection, names: Collection[str], references: Collection[str], since_s: int
) -> tuple[dict[str, ChargerSettings], set[str], list[Session]]:
    """Read these chargers, and their sessions that have not ended, have one of the references, or began since."""
    rows = _WITH_CHARGERS.run(connection, {"chargers": names, "references": references}, since_s=since_s)
    polling = {row[-2] for row in rows if row[-3]}
    return (
        {row[-2]: settings_of(row[-1]) for row in rows},
        polling,
        _read(row[:-3] for row in rows if row[0] is not None),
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


def add(connection: Connection, new: Sequence[Session]) -> None:
    if _goes_as_json(connection, new):
        _write_json(connection, new, Session._fields, "INSERT INTO sessions ({names}) SELECT {values} FROM {given}")
    else:
        _ADD.write(connection, [_row(session, Session._fields) for session in new])


def change(connection: Connection, changed: Sequence[Session], columns: Sequence[str]) -> None:
    if _goes_as_json(connection, changed):
        sql = "UPDATE sessions SET ({names}) = ROW({values}) FROM {given} WHERE sessions.id = given.id"
        _write_json(connection, changed, columns, sql)
    else:
        _UPDATE.write(connection, [{"session": session.id, **_row(session, columns)} for session in changed])


def find_events(
    connection: Connection, chargers: Collection[str], ids: Collection[str]
) -> dict[tuple[str, str], StoredEvent]:
    rows = _EVENTS.run(connection, {"chargers": chargers, "ids": ids})
    return {(row[0], row[1]): StoredEvent(*row) for row in rows}


def events_of(connection: Connection, session_id: str) -> list[StoredEvent]:
    return [StoredEvent(*row) for row in connection.execute(select(events).where(events.c.session_id == session_id))]


def add_events(connection: Connection, new: Sequence[StoredEvent]) -> None:
    _ADD_EVENT.write(connection, [event._asdict() for event in new])


def _goes_as_json(connection: Connection, rows: Sequence[Session]) -> bool:
    return len(rows) > 1 and connection.dialect.name == "postgresql"


def _write_json(connection: Connection, rows: Sequence[Session], columns: Sequence[str], template: str) -> None:
    """Write many rows in one statement, which Postgres reads from one JSON text."""
    sent = list(dict.fromkeys(["id", *columns]))
    values = (f"coalesce(given.{name}, 'null')" if name in _PERIOD_COLUMNS else f"given.{name}" for name in columns)
    types = ", ".join(f"{name} {sessions.c[name].type.compile(connection.dialect)}" for name in sent)
    given = f"json_to_recordset(CAST(:rows AS json)) AS given({types})"
    statement = text(template.format(names=", ".join(columns), values=", ".join(values), given=given))
    pick = attrgetter(*sent)
    for first in range(0, len(rows), MOST_AT_ONCE):
        part = [dict(zip(sent, pick(session), strict=True)) for session in rows[first : first + MOST_AT_ONCE]]
        for row in part if "flags" in columns else ():
            row["flags"] = " ".join(row["flags"])
        connection.execute(statement, {"rows": to_json(part).decode()})


def _row(session: Session, columns: Sequence[str]) -> dict[str, Any]:
    row = {name: getattr(session, name) for name in columns}
    row |= {name: to_json(row[name]).decode() for name in _PERIOD_COLUMNS if name in row}
    return row | {"flags": " ".join(session.flags)} if "flags" in row else row


def _periods(texts: Iterable[str]) -> list[list[Period] | None]:
    return [each and list(map(tuple, each)) for each in from_json(f"[{','.join(texts)}]")]


def _read(rows: Iterable[Sequence[Any]]) -> list[Session]:
    if not (columns := list[Any](zip(*rows, strict=True))):
        return []
    columns[_FLAGS] = map(tuple, map(str.split, columns[_FLAGS]))
    for index in _PERIOD_INDICES:
        columns[index] = _periods(columns[index])
    return list(map(Session._make, zip(*columns, strict=True)))
