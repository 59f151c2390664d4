"""Creating, reading and deleting an area's feeds."""

from dataclasses import replace
from hashlib import sha256

from pydantic_core import to_json
from sqlalchemy import Connection

from app.documents.feed import ADDRESSES, SECRETS, FeedDocument, FeedSettings
from app.documents.fields import stamp
from app.documents.live import Page
from app.errors import RefusalError
from app.feeds.openadr.ven import signed_out
from app.forecast.steps import steps_of
from app.service.access.rules import OPERATE, VIEW, reach_area, require_role
from app.service.context import Service
from app.service.curtailments.from_feeds import follow_feed
from app.service.steering.changes import apply_area_change
from app.store import feeds, series, sources
from app.store.areas import Area
from app.store.database import lock_layout
from app.store.feeds import Feed
from app.store.keys import Key
from app.store.sources import Source, Status

MOST_FEEDS = 20  # of one area


def put_feed(service: Service, key: Key, area_id: str, name: str, settings: FeedSettings) -> tuple[FeedDocument, bool]:
    """Create a feed or replace its settings, and have it fetched at once. Return it, and whether it is new."""
    require_role(key, OPERATE)
    with service.database.writing() as connection:
        lock_layout(connection)
        area = reach_area(connection, key, OPERATE, area_id, lock=True)
        old = (present := feeds.of_area(connection, area_id)).get(name)
        if old is None and len(present) >= MOST_FEEDS:
            raise RefusalError("name", f"an area has at most {MOST_FEEDS} feeds; delete one first", "conflict")
        settings = _with_secret(key, settings, old.settings if old and old.settings.type == settings.type else None)
        source = _source_for(connection, area_id, name, settings, service.now_s(), is_new_feed=old is None)
        sources.save(connection, source)
        if old is not None and old.source_id == source.id:
            return _document(replace(old, settings=settings)), False
        feeds.save(connection, feed := Feed(area_id, name, source.id, 0, Status(), settings))
        if old is not None:
            sources.remove_if_unused(connection, old.source_id)
            if _subject(old.settings) != _subject(settings):
                _withdraw(service, connection, area, name)
    return _document(feed), old is None


def read_feed(service: Service, key: Key, area_id: str, name: str) -> FeedDocument:
    with service.database.reading() as connection:
        return _document(_find(connection, reach_area(connection, key, VIEW, area_id), name))


def list_feeds(service: Service, key: Key, area_id: str) -> Page[FeedDocument]:
    with service.database.reading() as connection:
        found = feeds.of_area(connection, reach_area(connection, key, VIEW, area_id).id)
    return {"items": [_document(feed) for feed in found.values()], "next_cursor": None}


def delete_feed(service: Service, key: Key, area_id: str, name: str) -> None:
    """Delete a feed, and every value that it has brought."""
    require_role(key, OPERATE)
    with service.database.writing() as connection:
        lock_layout(connection)
        area = reach_area(connection, key, OPERATE, area_id, lock=True)
        feed = _find(connection, area, name)
        feeds.remove(connection, area_id, name)
        sources.remove_if_unused(connection, feed.source_id)
        _withdraw(service, connection, area, name)


def _with_secret(key: Key, settings: FeedSettings, stored: FeedSettings | None) -> FeedSettings:
    """Check who may change the addresses, and fill in the stored secret if they are the same."""
    changed = [name for name in ADDRESSES if getattr(settings, name) != (stored and getattr(stored, name))]
    if changed and key.role != "admin":
        raise RefusalError(changed[0], "only the admin key may set or change an address", "forbidden")
    if (field := settings.secret_field) is None or getattr(settings, field) is not None:
        return settings
    if stored is None or getattr(stored, field) is None:
        raise RefusalError(field, "is required")
    if changed:
        raise RefusalError(field, f"must be given again, since the stored one is not sent to a changed {changed[0]}")
    return settings.model_copy(update={field: getattr(stored, field)})


def _source_for(
    connection: Connection, area_id: str, name: str, settings: FeedSettings, now_s: int, *, is_new_feed: bool
) -> Source:
    """Return the source that a feed is to use, due now unless a new feed can take what it has fetched already.

    Price feeds with the same settings share one. A VEN has its own, whose events outlast a change of its settings.
    """
    identity = [area_id, name] if settings.type == "openadr" else settings
    source_id = sha256(to_json(identity)).hexdigest()
    if (source := sources.find(connection, source_id, lock=True)) is None:
        return Source(source_id, settings, now_s)
    if source.settings != settings:
        return replace(source, settings=settings, due_s=now_s, claim=None, failures=0, state=signed_out(source.state))
    return source if is_new_feed and not source.failures else replace(source, due_s=min(source.due_s, now_s))


def _subject(settings: FeedSettings) -> tuple[str, str | None, str]:
    """Return what a feed's values are of. They are dropped when this changes."""
    return settings.type, settings.zone, settings.currency or "EUR"


def _withdraw(service: Service, connection: Connection, area: Area, name: str) -> None:
    follow_feed(connection, area, name, steps_of([]), service.now_s())
    if series.remove_feed(connection, area.id, name):
        apply_area_change(service, connection, area, may_break_limits=False)


def _find(connection: Connection, area: Area, name: str) -> Feed:
    if (feed := feeds.of_area(connection, area.id).get(name)) is None:
        raise RefusalError("name", f"the area has no feed {name!r}", "missing")
    return feed


def _document(feed: Feed) -> FeedDocument:
    status = feed.status
    return FeedDocument.model_construct(
        **{name: value for name, value in feed.settings if name not in SECRETS},
        name=feed.name,
        last_success_at=None if status.last_success_s is None else stamp(status.last_success_s),
        error=status.error,
        notes=list(status.notes),
    )
