"""A session as two rows: a wide one that events change, and a narrow one for what each step may change."""

from collections.abc import Iterable, Sequence
from secrets import token_hex
from typing import Any

from pydantic_core import to_json
from sqlalchemy import Connection, Table, bindparam, insert, select, text, update

from app.charging.holding import has_news
from app.charging.session import Estimated, Holding, Measured, Permission, Plan, Rating, Session, Settlement, Stated
from app.control.explain import concern_from_s
from app.store.records import as_text, from_texts
from app.store.statement import Statement
from app.store.tables import permissions, sessions

Change = tuple[Session, Session]  # as it is stored, and as it is to be
MOST_AT_ONCE = 5000  # rows in one statement

_IDENTITY = "id", "area_id", "charger_id", "reference", "plugged_in_s", "ended_s", "revision"
_WIDE = {"stated": Stated, "measured": Measured, "estimated": Estimated, "rating": Rating}
_NARROW = {"plan": Plan, "permission": Permission, "holding": Holding}
_FIRST_NARROW = Session._fields.index("plan")
NARROW_COLUMNS = [permissions.c[name] for name in (*_NARROW, "token")]
ALL = select(*(sessions.c[name] for name in (*_IDENTITY, *_WIDE, *Settlement._fields)), *NARROW_COLUMNS).select_from(
    sessions.join(permissions)
)
_ADD = {table.name: Statement(insert(table)) for table in (sessions, permissions)}
_CHANGE = {
    table.name: Statement(update(table).where(table.c.id == bindparam("session"))) for table in (sessions, permissions)
}


def read(rows: Iterable[Sequence[Any]]) -> list[Session]:
    """Make sessions of the rows that `ALL` selects."""
    columns = list[Any](zip(*rows, strict=True))
    if not columns:
        return []
    wide_at = len(_IDENTITY)
    settled_at = wide_at + len(_WIDE)
    narrow_at = settled_at + len(Settlement._fields)
    wide: Iterable[Sequence[Any]] = map(from_texts, _WIDE.values(), columns[wide_at:settled_at])
    settlements = map(Settlement, *columns[settled_at:narrow_at])
    parts = *columns[:wide_at], *wide, settlements, *read_narrow(columns[narrow_at:])
    return list(map(Session._make, zip(*parts, strict=True)))


def read_narrow(columns: Sequence[Sequence[str]]) -> list[Sequence[Any]]:
    """Read the values of `NARROW_COLUMNS`, column by column."""
    return [*map(from_texts, _NARROW.values(), columns), columns[-1]]


def save(connection: Connection, changes: Sequence[Change]) -> list[Session]:
    """Store the rows that differ, and return the sessions with their tokens. One without a token is new."""
    token = token_hex(6)
    saved = [after._replace(token=token) if _is_shown_anew(before, after) else after for before, after in changes]
    pairs = [(before, after) for (before, _), after in zip(changes, saved, strict=True)]
    new = [after for before, after in pairs if not before.token]
    wide = [after for before, after in pairs if before.token and before[:_FIRST_NARROW] != after[:_FIRST_NARROW]]
    narrow = [after for before, after in pairs if before.token and before[_FIRST_NARROW:] != after[_FIRST_NARROW:]]
    _write(connection, sessions, list(map(_wide_row, new)), is_new=True)
    _write(connection, permissions, list(map(_narrow_row, new)), is_new=True)
    _write(connection, sessions, list(map(_wide_row, wide)), is_new=False)
    _write(connection, permissions, list(map(_narrow_row, narrow)), is_new=False)
    return saved


def _is_shown_anew(before: Session, after: Session) -> bool:
    """Whether more has changed than which periods the charger is known to hold."""
    old = before.holding
    new = after.holding._replace(
        confirmed=old.confirmed, sent=old.sent, pending_s=old.pending_s, has_polled=old.has_polled
    )
    return not before.token or before != after._replace(holding=new)


def _wide_row(session: Session) -> dict[str, Any]:
    """With the records go copies of the few values that queries search and add up."""
    row = {name: getattr(session, name) for name in _IDENTITY}
    row |= {name: as_text(getattr(session, name)) for name in _WIDE}
    return (
        row
        | session.settlement._asdict()
        | {
            "driver": session.stated.driver,
            "connector": session.stated.connector,
            "participates": session.stated.participates,
            "departs_s": session.departs_s,
            "need_kwh": session.need_kwh,
            "max_power_kw": session.rating.max_power_kw,
        }
    )


def _narrow_row(session: Session) -> dict[str, Any]:
    return {
        "id": session.id,
        **{name: as_text(getattr(session, name)) for name in _NARROW},
        "token": session.token,
        "has_news": has_news(session),
        "is_withheld": session.permission.is_withheld,
        "concern_s": concern_from_s(session),
    }


def _write(connection: Connection, table: Table, rows: list[dict[str, Any]], *, is_new: bool) -> None:
    if len(rows) > 1 and connection.dialect.name == "postgresql":
        _write_as_json(connection, table, rows, is_new=is_new)
    elif is_new:
        _ADD[table.name].write(connection, rows)
    else:
        _CHANGE[table.name].write(connection, [{"session": row.pop("id"), **row} for row in rows])


def _write_as_json(connection: Connection, table: Table, rows: list[dict[str, Any]], *, is_new: bool) -> None:
    """Write many rows in one statement, which Postgres reads from one JSON text."""
    types = ", ".join(f"{name} {table.c[name].type.compile(connection.dialect)}" for name in rows[0])
    given = f"json_to_recordset(CAST(:rows AS json)) AS given({types})"
    names = ", ".join(name for name in rows[0] if is_new or name != "id")
    values = ", ".join(f"given.{name}" for name in rows[0] if is_new or name != "id")
    if is_new:
        sql = f"INSERT INTO {table.name} ({names}) SELECT {values} FROM {given}"
    else:
        sql = f"UPDATE {table.name} SET ({names}) = ROW({values}) FROM {given} WHERE {table.name}.id = given.id"
    for first in range(0, len(rows), MOST_AT_ONCE):
        connection.execute(text(sql), {"rows": to_json(rows[first : first + MOST_AT_ONCE]).decode()})
