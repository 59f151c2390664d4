"""Queries on API keys, of which only a digest is kept."""

from dataclasses import dataclass, fields

from sqlalchemy import Connection, bindparam, insert, select, update

from app.documents.key import Role
from app.store.areas import subtree
from app.store.tables import keys


@dataclass(frozen=True)
class Key:
    id: str
    role: Role
    area_id: str | None = None
    charger_id: str | None = None
    created_s: int = 0
    revoked_s: int | None = None


_ALL = select(*(keys.c[column.name] for column in fields(Key)))
_VALID = _ALL.where(keys.c.digest == bindparam("digest"), keys.c.revoked_s.is_(None))


def add(connection: Connection, key: Key, digest: str) -> None:
    connection.execute(insert(keys), vars(key) | {"digest": digest})


def valid(connection: Connection, digest: str) -> Key | None:
    """Find the key with this digest, unless it was revoked."""
    row = connection.execute(_VALID, {"digest": digest}).first()
    return None if row is None else Key(*row)


def find(connection: Connection, key_id: str) -> Key | None:
    row = connection.execute(_ALL.where(keys.c.id == key_id)).first()
    return None if row is None else Key(*row)


def any_admin(connection: Connection) -> bool:
    return connection.execute(_ALL.where(keys.c.role == "admin", keys.c.revoked_s.is_(None))).first() is not None


def page(connection: Connection, top: str | None, after: str, limit: int) -> list[Key]:
    query = _ALL.where(keys.c.id > after).order_by(keys.c.id).limit(limit)
    if top is not None:
        query = query.where(keys.c.area_id.in_(select(subtree(top))))
    return [Key(*row) for row in connection.execute(query)]


def revoke(connection: Connection, key_id: str, now_s: int) -> None:
    connection.execute(update(keys).where(keys.c.id == key_id, keys.c.revoked_s.is_(None)).values(revoked_s=now_s))
