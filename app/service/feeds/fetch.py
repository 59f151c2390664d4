"""Fetch one source under a lease, within its rate limit, and store how that went."""

import logging
import time
from dataclasses import replace
from functools import partial
from urllib.parse import quote, quote_plus
from uuid import uuid4

from httpx2 import Request
from sqlalchemy import Connection

from app.documents.feed import FeedSettings
from app.feeds.fetching import FeedError, open_client
from app.feeds.openadr import ven
from app.feeds.outcome import Outcome
from app.feeds.prices import SOURCES, fetch_prices
from app.service.context import Service
from app.service.feeds.usage import measure_usage
from app.store import feeds, sources
from app.store.database import DATABASE_AWAY, lock_layout
from app.store.sources import Source, Status
from app.store.vault import UNREADABLE

log = logging.getLogger(__name__)
MOST_BYTES = 4 * 2**20  # of one answer
TIMEOUT_S = 15.0  # of one request
LONGEST_S = 60  # a fetch starts no request after this
LEASE_S = 120
FIRST_RETRY_S = 60  # doubled with each failure
LONGEST_RETRY_S, LONGEST_VEN_RETRY_S = 1800, 300
BAN_S, LONGEST_BAN_S = 600, 3600  # after a 429 from a price source, and the most that Retry-After may ask for
LONGEST_TEXT, MOST_NOTES = 300, 5


def claim_source(service: Service, source_id: str) -> Source | None:
    """Take a source for one fetch, or return None if it is not due, is being fetched, or must wait its turn."""
    now_s, wall_s = service.now_s(), service.wall_clock()
    with service.database.writing() as connection:
        lock_layout(connection)
        source = sources.find(connection, source_id, lock=True)
        if source is None or source.due_s > now_s or (source.claim is not None and source.lease_s >= wall_s):
            return None
        if source.claim is not None:
            lapsed = FeedError(f"the fetch did not end within {LEASE_S} s, or its worker stopped")
            _store(connection, source, Outcome(source.state, failure=lapsed), now_s)
            return None
        if (turn_s := _take_turn(connection, source.settings, now_s)) > now_s:
            sources.change(connection, source.id, due_s=turn_s)
            return None
        source = replace(source, claim=uuid4().hex, lease_s=wall_s + LEASE_S)
        sources.change(connection, source.id, claim=source.claim, lease_s=source.lease_s)
        return source


def fetch_source(service: Service, source: Source) -> None:
    """Fetch a claimed source and store the outcome, unless the claim has been lost meanwhile."""
    now_s = service.now_s()
    try:
        outcome = _ask(service, source, now_s)
    except DATABASE_AWAY:
        raise
    except Exception as error:
        log.exception("the fetch crashed")
        outcome = Outcome(source.state, failure=FeedError(f"{type(error).__name__}; the worker's log has the details"))
    with service.database.writing() as connection:
        lock_layout(connection)
        if (stored := sources.find(connection, source.id, lock=True)) is not None and stored.claim == source.claim:
            _store(connection, stored, outcome, now_s)


def _ask(service: Service, source: Source, now_s: int) -> Outcome:
    if (field := source.settings.secret_field) is not None and getattr(source.settings, field) is None:
        return Outcome(source.state, failure=FeedError(UNREADABLE))
    deadline_s = time.monotonic() + LONGEST_S

    def require_time(_: Request) -> None:
        if time.monotonic() > deadline_s:
            raise FeedError(f"the fetch took over {LONGEST_S} s")

    with open_client(most_bytes=MOST_BYTES, timeout_s=TIMEOUT_S) as client:
        client.event_hooks["request"].append(require_time)
        if source.settings.type in SOURCES:
            return fetch_prices(client, source.settings, source.state, now_s)
        with service.database.reading() as connection:
            area_id = next((feed.area_id for feed in feeds.of_source(connection, source.id)), None)
        if area_id is None:  # it has just been deleted
            return Outcome(source.state)
        return ven.poll(client, source.settings, source.state, now_s, area_id, partial(measure_usage, service, area_id))


def _take_turn(connection: Connection, settings: FeedSettings, now_s: int) -> int:
    """Count a fetch against its address's rate limit if there is room now. Return when there is."""
    if (price_source := SOURCES.get(settings.type)) is None:
        return now_s
    used = sources.used_until(connection, address := price_source.address(settings.url), now_s)
    if len(used) >= price_source.fetches_per_minute:
        return min(used)
    sources.set_used_until(connection, address, [*used, now_s + 60])
    return now_s


def _store(connection: Connection, source: Source, outcome: Outcome, now_s: int) -> None:
    shown = partial(_shown, source.settings)
    if outcome.failure is None:
        notes = [shown(note) for note in outcome.notes[:MOST_NOTES]]
        status, failures, due_s = Status(now_s, outcome.fault and shown(outcome.fault), notes), 0, outcome.due_s
    else:
        status, failures = replace(source.status, error=shown(str(outcome.failure))), source.failures + 1
        due_s = now_s + _back_off(connection, source.settings, outcome.failure, failures, now_s)
    if status.error and status.error != source.status.error:
        named = [f"{feed.area_id}/{feed.name}" for feed in feeds.of_source(connection, source.id)[:10]]
        log.warning("a feed has an error", extra={"feeds": named, "error": status.error})
    ended = replace(source, claim=None, revision=source.revision + 1, state=outcome.state)
    sources.save_outcome(connection, replace(ended, status=status, failures=failures, due_s=due_s))


def _back_off(connection: Connection, settings: FeedSettings, failure: FeedError, failures: int, now_s: int) -> int:
    """Return how long to wait after a failure. A price source's 429 makes all who use its address wait."""
    price_source, asked_s = SOURCES.get(settings.type), min(failure.retry_after_s, LONGEST_BAN_S)
    if price_source is not None and failure.status == 429:
        asked_s = asked_s or BAN_S
        banned = [now_s + asked_s] * price_source.fetches_per_minute
        sources.set_used_until(connection, price_source.address(settings.url), banned)
    longest_s = LONGEST_VEN_RETRY_S if price_source is None else LONGEST_RETRY_S
    return max(min(FIRST_RETRY_S << min(failures - 1, 10), longest_s), asked_s)


def _shown(settings: FeedSettings, text: str) -> str:
    """Make a text that may quote the source fit to be shown: short, printable and without the secret."""
    if secret := settings.token or settings.client_secret:
        for form in (secret, quote(secret), quote_plus(secret)):
            text = text.replace(form, "***")
    return "".join(letter if letter.isprintable() else " " for letter in text[:LONGEST_TEXT])
