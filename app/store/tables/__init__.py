"""The tables. Times are Unix seconds; text that holds JSON is named for what it holds."""

from app.store.tables.charging import LIVE, NOT_LIVE, UNBOOKED, events, sessions, stays, totals, usage, weekly_wishes
from app.store.tables.naming import metadata
from app.store.tables.sites import (
    advice,
    areas,
    chargers,
    feeds,
    links,
    meters,
    networks,
    rate_limits,
    readings,
    series,
    sources,
)
from app.store.tables.work import jobs, keys, offers, plans, promises, shares, test_clock

__all__ = [
    "LIVE",
    "NOT_LIVE",
    "UNBOOKED",
    "advice",
    "areas",
    "chargers",
    "events",
    "feeds",
    "jobs",
    "keys",
    "links",
    "metadata",
    "meters",
    "networks",
    "offers",
    "plans",
    "promises",
    "rate_limits",
    "readings",
    "series",
    "sessions",
    "shares",
    "sources",
    "stays",
    "test_clock",
    "totals",
    "usage",
    "weekly_wishes",
]
