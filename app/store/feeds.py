"""Queries on feeds, each of which ties an area to a source. Whoever changes one holds its area's lock."""

from dataclasses import dataclass

from pydantic_core import to_json
from sqlalchemy import ColumnElement, Connection, delete, select, true

from app.documents.feed import FeedSettings
from app.store.areas import subtree
from app.store.database import upsert
from app.store.sources import STATUS, Status, settings_of
from app.store.tables import feeds, sources


@dataclass(frozen=True)
class Feed:
    area_id: str
    name: str
    source_id: str
    revision: int
    status: Status
    settings: FeedSettings  # its source's


def of_area(connection: Connection, area_id: str) -> dict[str, Feed]:
    return {feed.name: feed for feed in _read(connection, feeds.c.area_id == area_id)}


def of_source(connection: Connection, source_id: str) -> list[Feed]:
    return _read(connection, feeds.c.source_id == source_id)


def in_reach(connection: Connection, top: str | None) -> list[Feed]:
    return _read(connection, true() if top is None else feeds.c.area_id.in_(select(subtree(top))))


def behind(connection: Connection) -> list[tuple[str, str]]:
    """List the (area, name) of the feeds whose source has been fetched since they last took its values."""
    query = select(feeds.c.area_id, feeds.c.name).join(sources).where(feeds.c.revision != sources.c.revision)
    return [(area_id, name) for area_id, name in connection.execute(query)]


def save(connection: Connection, feed: Feed) -> None:
    row = {name: getattr(feed, name) for name in ("area_id", "name", "source_id", "revision")}
    connection.execute(upsert(connection, feeds), row | {"status": to_json(feed.status).decode()})


def remove(connection: Connection, area_id: str, name: str) -> None:
    connection.execute(delete(feeds).where(feeds.c.area_id == area_id, feeds.c.name == name))


def _read(connection: Connection, where: ColumnElement[bool]) -> list[Feed]:
    rows = connection.execute(select(feeds, sources.c.settings).join(sources).where(where))
    found = [
        Feed(area_id, name, source_id, revision, STATUS.validate_json(status), settings_of(connection, text))
        for area_id, name, source_id, revision, status, text in rows
    ]
    return sorted(found, key=lambda feed: (feed.area_id, feed.name))
