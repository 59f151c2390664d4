"""Write what a source has said into the series of an area that has it as a feed."""

import logging
from dataclasses import replace

from sqlalchemy import Connection

from app.documents.fields import LAST_SECOND
from app.documents.series import Kind
from app.feeds.openadr.ven import known_series
from app.feeds.prices import known_prices
from app.forecast.local_time import DAY_S
from app.forecast.series import Steps
from app.forecast.steps import are_equal, clipped, joined, overlaid
from app.service.context import Service
from app.service.curtailments.from_feeds import follow_feed
from app.service.queue import plan_at_once
from app.service.steering.changes import apply_area_change
from app.store import areas, feeds, series, sources
from app.store.areas import Area
from app.store.database import DATABASE_AWAY
from app.store.feeds import Feed
from app.store.sources import Source

log = logging.getLogger(__name__)


def deliver_all(service: Service) -> None:
    """Bring every feed up to its source. An area that is locked is left for the next time, and holds up no other."""
    with service.database.reading() as connection:
        behind = feeds.behind(connection)
    for area_id, name in behind:
        try:
            _deliver(service, area_id, name)
        except DATABASE_AWAY:
            raise
        except Exception as error:
            log.exception("a feed's values were not stored", extra={"area": area_id, "feed": name})
            _deliver(service, area_id, name, crash=f"{type(error).__name__}; the worker's log has the details")


def _deliver(service: Service, area_id: str, name: str, crash: str | None = None) -> None:
    """Store a feed's values and status in one commit, or after a crash only that error."""
    with service.database.writing() as connection:
        area = areas.lock_if_free(connection, area_id)
        if area is None or (feed := feeds.of_area(connection, area_id).get(name)) is None:
            return
        if (source := sources.find(connection, feed.source_id)) is None or feed.revision == source.revision:
            return
        status = source.status if crash is None else replace(feed.status, error=crash)
        feeds.save(connection, replace(feed, revision=source.revision, status=status))
        if crash is None and (changed := _write_series(connection, area, feed, source, service.now_s())):
            apply_area_change(service, connection, area, may_break_limits="limit_kw" in changed)
            plan_at_once(connection, areas.find(connection, area_id) or area, service.clock())


def _write_series(connection: Connection, area: Area, feed: Feed, source: Source, now_s: int) -> list[Kind]:
    """Write the source's values where they differ from the stored ones, and return the kinds that changed.

    Prices are laid over the stored ones. A VTN's events are all that holds from the present slot on. Before it,
    what was stored stays, since a VTN may delete the events that are over.
    """
    is_ven, slot_start_s = source.settings.type == "openadr", now_s - now_s % area.settings.slot_s
    said: dict[Kind, Steps]
    said = known_series(source.state, now_s) if is_ven else {"wholesale_price": known_prices(source.state)}
    changed = []
    for kind, steps in said.items():
        span = int(steps.start_s.min(initial=now_s - now_s % DAY_S)), LAST_SECOND
        stored = clipped(series.of_source(connection, area.id, kind, feed.name, *span), *span)
        wanted = overlaid([clipped(stored, 0, slot_start_s), steps] if is_ven else [steps, stored])[0]
        if kind == "limit_kw":
            follow_feed(connection, area, feed.name, steps, now_s)
        if not are_equal(wanted, stored):
            series.replace_steps(connection, area.id, kind, feed.name, *span, joined(wanted) if is_ven else wanted)
            changed.append(kind)
    return changed
