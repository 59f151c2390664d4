"""Queries on sources, which are what is fetched for feeds, and on their rate limits.

Whoever adds, removes or claims a source holds the layout's lock.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from pydantic import TypeAdapter
from pydantic_core import from_json, to_json
from sqlalchemy import Connection, delete, exists, or_, select, update

from app.documents.feed import SECRETS, FeedSettings
from app.store.database import upsert
from app.store.tables import feeds, rate_limits, sources
from app.store.vault import vault_of


@dataclass(frozen=True)
class Status:
    """How the last fetch went."""

    last_success_s: int | None = None
    error: str | None = None
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Source:
    id: str
    settings: FeedSettings
    due_s: int
    claim: str | None = None
    lease_s: float = 0
    failures: int = 0
    revision: int = 0
    status: Status = Status()
    state: str = "{}"


STATUS = TypeAdapter(Status)
SEALED = "sealed"


def find(connection: Connection, source_id: str, *, lock: bool = False) -> Source | None:
    query = select(sources).where(sources.c.id == source_id)
    if (row := connection.execute(query.with_for_update(key_share=True) if lock else query).first()) is None:
        return None
    settings = settings_of(connection, row.settings)
    status = STATUS.validate_json(row.status)
    state = _opened(connection, row.state)
    return Source(row.id, settings, row.due_s, row.claim, row.lease_s, row.failures, row.revision, status, state)


def settings_of(connection: Connection, stored: str) -> FeedSettings:
    """Read stored settings. A secret that no key opens is left out."""
    return FeedSettings.model_validate_json(_opened(connection, stored))


def save(connection: Connection, source: Source) -> None:
    settings = _sealed(connection, source.settings.model_dump_json(), SECRETS)
    connection.execute(upsert(connection, sources), vars(source) | _texts(connection, source) | {"settings": settings})


def save_outcome(connection: Connection, source: Source) -> None:
    """Store all but the settings, whose secret this process may have been unable to read."""
    counts = {"due_s": source.due_s, "failures": source.failures, "revision": source.revision}
    change(connection, source.id, claim=source.claim, **counts, **_texts(connection, source))


def encrypt_anew(connection: Connection) -> None:
    """Seal each secret that can be opened under the present key."""
    for source_id in connection.scalars(select(sources.c.id)).all():
        source = find(connection, source_id, lock=True)
        if source is not None and any(getattr(source.settings, name) for name in SECRETS):
            save(connection, source)


def _texts(connection: Connection, source: Source) -> dict[str, str]:
    return {"status": to_json(source.status).decode(), "state": _sealed(connection, source.state, ["login"])}


def _sealed(connection: Connection, text: str, names: Sequence[str]) -> str:
    """Where there is a key, move these fields of a JSON object into one that is encrypted."""
    vault = vault_of(connection)
    fields = from_json(text) if vault.has_key else {}
    secrets = {name: fields.pop(name) for name in names if fields.get(name) is not None}
    return to_json(fields | {SEALED: vault.seal(to_json(secrets).decode())}).decode() if secrets else text


def _opened(connection: Connection, text: str) -> str:
    if f'"{SEALED}"' not in text or SEALED not in (fields := from_json(text)):
        return text
    secrets = vault_of(connection).open(fields.pop(SEALED))
    return to_json(fields | from_json(secrets or "{}")).decode()


def change(connection: Connection, source_id: str, **columns: str | float | None) -> None:
    connection.execute(update(sources).where(sources.c.id == source_id).values(**columns))


def remove_if_unused(connection: Connection, source_id: str) -> None:
    is_used = exists().where(feeds.c.source_id == source_id)
    connection.execute(delete(sources).where(sources.c.id == source_id, ~is_used))


def any_exists(connection: Connection) -> bool:
    return connection.scalar(select(sources.c.id).limit(1)) is not None


def due(connection: Connection, now_s: int, wall_s: float, limit: int) -> list[str]:
    """List the sources that are due and that nobody is fetching, the longest due first."""
    query = select(sources.c.id).where(
        sources.c.due_s <= now_s, or_(sources.c.claim.is_(None), sources.c.lease_s < wall_s)
    )
    return list(connection.scalars(query.order_by(sources.c.due_s, sources.c.id).limit(limit)))


def any_unfinished(connection: Connection, now_s: int) -> bool:
    """Whether a source is due, as it stays while it is fetched."""
    return bool(connection.scalar(select(exists().where(sources.c.due_s <= now_s))))


def used_until(connection: Connection, address: str, now_s: int) -> list[int]:
    """Return when each fetch that still counts against an address's rate limit stops counting."""
    stored = connection.scalar(select(rate_limits.c.used_until).where(rate_limits.c.address == address))
    return [until_s for until_s in from_json(stored or "[]") if until_s > now_s]


def set_used_until(connection: Connection, address: str, until_s: list[int]) -> None:
    connection.execute(upsert(connection, rate_limits), {"address": address, "used_until": to_json(until_s).decode()})
