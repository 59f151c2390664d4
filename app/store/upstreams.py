"""Chargers' back offices: the password of each, who delivers to it, and how that goes."""

from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import Connection, and_, delete, insert, or_, select, update

from app.store.tables import chargers, forwarded, links, outbox, upstreams
from app.store.vault import vault_of


class Status(NamedTuple):
    is_connected: bool
    error: str | None
    waiting: int
    characters: int
    set_aside: int


class UnreadablePasswordError(Exception):
    """It was encrypted with another key."""


def add(connection: Connection, charger_id: str) -> None:
    empty = dict.fromkeys(("lease_s", "waiting", "characters", "set_aside"), 0)
    connection.execute(insert(upstreams), {"charger_id": charger_id, "is_connected": False, **empty})


def remove(connection: Connection, charger_id: str) -> None:
    for table in (outbox, forwarded, upstreams):
        connection.execute(delete(table).where(table.c.charger_id == charger_id))


def set_password(connection: Connection, charger_id: str, password: str | None) -> None:
    sealed = None if password is None else vault_of(connection).seal(password)
    connection.execute(update(upstreams).where(upstreams.c.charger_id == charger_id).values(password=sealed))


def password(connection: Connection, charger_id: str) -> str | None:
    sealed = connection.scalar(select(upstreams.c.password).where(upstreams.c.charger_id == charger_id))
    if sealed is None:
        return None
    if (opened := vault_of(connection).open(sealed)) is None:
        raise UnreadablePasswordError
    return opened


def encrypt_anew(connection: Connection) -> None:
    """Seal each password that can be opened under the present key."""
    query = select(upstreams.c.charger_id, upstreams.c.password).where(upstreams.c.password.is_not(None))
    for charger_id, sealed in connection.execute(query.order_by(upstreams.c.charger_id).with_for_update()).all():
        if not vault_of(connection).is_current(sealed) and (opened := vault_of(connection).open(sealed)) is not None:
            set_password(connection, charger_id, opened)


def statuses(
    connection: Connection, wall_s: float, *, area_id: str = "", ids: Collection[str] = ()
) -> dict[str, Status]:
    """Return the status of an area's back offices, or of these chargers'. A holder that has died is not connected."""
    is_held = or_(
        upstreams.c.lease_s > wall_s, and_(upstreams.c.holder == links.c.connection_id, links.c.lease_s > wall_s)
    )
    query = (
        select(upstreams.c.charger_id, and_(upstreams.c.is_connected, is_held), *upstreams.c[Status._fields[1:]])
        .select_from(upstreams.join(chargers).outerjoin(links, links.c.charger_id == chargers.c.id))
        .where(chargers.c.area_id == area_id if area_id else chargers.c.id.in_(ids))
    )
    return {row[0]: Status(bool(row[1]), *row[2:]) for row in connection.execute(query)}


def take_over(connection: Connection, charger_id: str, holder: str) -> None:
    """Become the holder, if that is the newest socket to the charger."""
    is_newest = select(links).where(links.c.charger_id == charger_id, links.c.connection_id == holder).exists()
    taken = update(upstreams).where(upstreams.c.charger_id == charger_id, is_newest)
    connection.execute(taken.values(holder=holder, lease_s=0, is_connected=False))


def orphans(connection: Connection, wall_s: float, limit: int) -> list[str]:
    """List the chargers that are away, and whose outbox nobody is delivering."""
    is_away = or_(links.c.connection_id.is_(None), links.c.lease_s < wall_s)
    query = (
        select(upstreams.c.charger_id)
        .join(links, links.c.charger_id == upstreams.c.charger_id)
        .where(upstreams.c.waiting > 0, upstreams.c.lease_s <= wall_s, is_away)
    )
    return list(connection.scalars(query.order_by(upstreams.c.lease_s).limit(limit)))


def adopt(connection: Connection, charger_id: str, holder: str, wall_s: float, until_s: float) -> bool:
    """Become the holder of an orphan, unless another has, or its charger is back."""
    is_back = select(links).where(
        links.c.charger_id == charger_id, links.c.connection_id.is_not(None), links.c.lease_s >= wall_s
    )
    free = upstreams.c.charger_id == charger_id, upstreams.c.lease_s <= wall_s, ~is_back.exists()
    taken = update(upstreams).where(*free).values(holder=holder, lease_s=until_s, is_connected=False)
    return bool(connection.execute(taken).rowcount)


def change_own(connection: Connection, charger_id: str, holder: str, **columns: str | float | None) -> bool:
    """Change a row if `holder` still holds it, and return whether that is so."""
    own = update(upstreams).where(upstreams.c.charger_id == charger_id, upstreams.c.holder == holder)
    return bool(connection.execute(own.values(**columns)).rowcount)
