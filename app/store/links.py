"""Chargers' OCPP links: who holds each socket, and what each charger may do if nothing more reaches it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from pydantic_core import from_json
from sqlalchemy import Connection, and_, bindparam, insert, or_, select, update

from app.scheduling.domain.schedules import NEVER
from app.store.tables import chargers, keys, links


class Link(NamedTuple):
    charger_id: str
    connection_id: str | None = None
    lease_s: float = 0
    seen_s: int = 0
    connectors: int = 1
    share_a: float = 0  # the highest open-ended current that its profiles may hold
    plan_until_s: int = 0  # until then they may give more than that
    share_from_s: int = NEVER  # from then on they give that, whatever the plan
    is_failing: bool = False  # connected, but its profiles do not get through
    is_uncontrolled: bool = False  # it refuses profiles, or ignores them
    is_reserved: bool = False  # the planner leaves its room alone
    is_offline: bool = False  # it has been down for a while, and its sessions say so
    floor_a: float = 0  # it has been seen to round a lower current up to this

    def is_up(self, wall_s: float) -> bool:
        return self.connection_id is not None and self.lease_s > wall_s


class Turn(NamedTuple):
    area_id: str
    charger_id: str
    is_reserved: bool
    is_offline: bool


_ALL = select(*(links.c[name] for name in Link._fields))
_IN_AREA = _ALL.join(chargers).where(chargers.c.area_id == bindparam("area")).order_by(links.c.charger_id)
_OWN = update(links).where(links.c.charger_id == bindparam("charger"), links.c.connection_id == bindparam("own"))
_HELD_BY = (
    select(links.c.connection_id, chargers.c.area_id)
    .select_from(links.join(chargers).join(keys, keys.c.id == links.c.key_id))
    .where(links.c.process_id == bindparam("process"), links.c.connection_id.is_not(None), keys.c.revoked_s.is_(None))
)
_IS_DUE = (links.c.share_a > 0) & or_(links.c.share_from_s < bindparam("soon_s"), links.c.seen_s < bindparam("stale_s"))
_IS_DOWN = or_(links.c.connection_id.is_(None), links.c.lease_s < bindparam("wall_s"), links.c.is_failing)
_WANTS_RESERVING = or_(links.c.is_uncontrolled, and_(_IS_DUE, or_(_IS_DOWN, links.c.is_reserved)))
_IS_GONE = and_(
    or_(links.c.connection_id.is_(None), links.c.lease_s < bindparam("wall_s")), links.c.seen_s < bindparam("gone_s")
)
_OUTDATED = (
    select(chargers.c.area_id, links.c.charger_id, _WANTS_RESERVING, _IS_GONE)
    .select_from(links.join(chargers))
    .where(or_(links.c.is_reserved != _WANTS_RESERVING, links.c.is_offline != _IS_GONE))
)


def claim(connection: Connection, charger_id: str, **columns: str | float) -> tuple[Link, dict[str, Any]]:
    """Take a charger's link over from any older socket. Returns the row, and its `state` and `frames`."""
    if not connection.execute(update(links).where(links.c.charger_id == charger_id).values(**columns)).rowcount:
        connection.execute(insert(links), Link(charger_id)._asdict() | {"state": "{}", "frames": "[]"} | columns)
    return details(connection, [charger_id])[charger_id]


def details(connection: Connection, ids: Sequence[str]) -> dict[str, tuple[Link, dict[str, Any]]]:
    rows = connection.execute(_ALL.add_columns(links.c.state, links.c.frames).where(links.c.charger_id.in_(ids)))
    return {row.charger_id: (Link(*row[:-2]), {"state": row.state, "frames": row.frames}) for row in rows}


def seen_s(connection: Connection, charger_id: str) -> int | None:
    found: int | None = connection.scalar(select(links.c.seen_s).where(links.c.charger_id == charger_id))
    return found


def in_area(connection: Connection, area_id: str) -> list[Link]:
    return [Link(*row) for row in connection.execute(_IN_AREA, {"area": area_id})]


def with_states(connection: Connection, area_id: str) -> list[tuple[Link, dict[str, Any]]]:
    rows = connection.execute(_IN_AREA.add_columns(links.c.state), {"area": area_id})
    return [(Link(*row[:-1]), from_json(row[-1])) for row in rows]


def change_own(connection: Connection, charger_id: str, own: str, **columns: str | float | None) -> bool:
    """Change a link if the socket `own` still holds it, and return whether it does."""
    return bool(connection.execute(_OWN, {"charger": charger_id, "own": own, **columns}).rowcount)


def change_many(connection: Connection, rows: Sequence[dict[str, Any]]) -> None:
    """Do as `change_own` for rows with `charger`, `own` and the same further columns."""
    if rows:
        connection.execute(_OWN, list(rows))


def change(connection: Connection, charger_id: str, **columns: str | bool | None) -> None:
    connection.execute(update(links).where(links.c.charger_id == charger_id).values(**columns))


def held_by(connection: Connection, process_id: str) -> dict[str, str]:
    """Return the area of each socket that a process may keep, by connection."""
    return {row[0]: row[1] for row in connection.execute(_HELD_BY, {"process": process_id})}


def outdated(connection: Connection, soon_s: int, stale_s: int, gone_s: int, wall_s: float) -> list[Turn]:
    """Return each link whose `is_reserved` or `is_offline` is no longer right, with what they should be."""
    times = {"soon_s": soon_s, "stale_s": stale_s, "gone_s": gone_s, "wall_s": wall_s}
    return [Turn(row[0], row[1], bool(row[2]), bool(row[3])) for row in connection.execute(_OUTDATED, times)]
