"""Reading an area's past: its sessions, their totals, and its load."""

import re
from collections.abc import Iterator

import numpy as np

from app.documents.coordination import finite_or_none
from app.documents.fields import stamp
from app.documents.history import Grouping, MonthTotals, PastLoad, ServiceLevel
from app.documents.live import LiveSchedule, Page
from app.errors import RefusalError
from app.forecast.habits import NOTICEABLE_KWH
from app.forecast.local_time import DAY_S, QUARTER_S, local_day
from app.service.access.rules import VIEW, reach_area
from app.service.context import Service
from app.service.outlook.curtailed import past_limits_kw
from app.service.outlook.drawn import load_beneath
from app.service.outlook.forecast import LEAST, known_on_slots
from app.service.outlook.usage import site_load, totals_of
from app.service.paging import every_item, paged
from app.service.sessions.showing import live_schedules
from app.store import curtailments, history, sessions, totals
from app.store.history import Search
from app.store.keys import Key

MOST_DAYS = 32
SERVICE_DAYS, MOST_SERVICE_DAYS = 30, 366


def list_sessions(
    service: Service, key: Key, area_id: str, search: Search, cursor: str | None, limit: int
) -> Page[LiveSchedule]:
    with service.database.reading() as connection:
        reach_area(connection, key, VIEW, area_id)
        if search.start_s is not None and search.end_s is not None and search.end_s <= search.start_s:
            raise RefusalError("end", "must be after start")

        def fetch(after: str, count: int) -> dict[str, LiveSchedule]:
            if (place := re.fullmatch("(-?[0-9]{1,12}) (.+)", after)) is None and after:
                raise RefusalError("cursor", "must be the next_cursor of an earlier page")
            found = history.newest_first(
                connection, area_id, search, (int(place[1]), place[2]) if place else None, count
            )
            places = {each.id: f"{each.plugged_in_s} {each.id}" for each in found}
            return {places[each["session_id"]]: each for each in live_schedules(connection, found, service.now_s())}

        return paged(fetch, cursor, limit)


def all_sessions(service: Service, key: Key, area_id: str, search: Search) -> Iterator[LiveSchedule]:
    """Return every session found, read a page at a time."""
    return every_item(lambda cursor: list_sessions(service, key, area_id, search, cursor, 1000))


def read_totals(
    service: Service, key: Key, area_id: str, month: str | None, by: Grouping, keep_history_days: float
) -> MonthTotals:
    """Add up a month's ended sessions by driver or by charger; by default the present month's."""
    now_s = service.now_s()
    # Under the lock, so that a session which is being booked counts once.
    with service.database.writing() as connection:
        zone = reach_area(connection, key, VIEW, area_id, lock=True).settings.timezone
        month = month or f"{local_day(now_s, zone):%Y-%m}"
        parts = [
            *totals.of_month(connection, area_id, month),
            *totals_of(sessions.unbooked_in(connection, area_id), zone),
        ]
    other = {"charger_id": ""} if by == "driver" else {"driver": ""}
    found = sorted(totals.added_up(each._replace(**other) for each in parts if each.month == month))  # type: ignore[arg-type]
    return {
        "month": month,
        "by": by,
        "keep_history_days": keep_history_days,
        "items": [
            {
                "name": each.driver or each.charger_id or None,
                "sessions": each.sessions,
                "energy_kwh": round(each.energy_kwh, 3),
                "cost": None if each.cost is None else round(each.cost, 4),
            }
            for each in found
        ],
    }


def read_load(
    service: Service, key: Key, area_id: str, start_s: float | None, end_s: float | None, *, beneath: bool = False
) -> PastLoad:
    """Return the whole quarter-hours that have passed in a span; by default, in the last 24 hours."""
    now_s = service.now_s()
    end_s = now_s if end_s is None else end_s
    start_s = max(end_s - DAY_S, 0) if start_s is None else start_s
    with service.database.reading() as connection:
        area = reach_area(connection, key, VIEW, area_id)
        if not 0 < end_s - start_s <= MOST_DAYS * DAY_S:
            raise RefusalError("end", f"must be after start, by at most {MOST_DAYS} days")
        edges_s = QUARTER_S * np.arange(int(start_s // QUARTER_S), -int(-end_s // QUARTER_S) + 1)
        load = (load_beneath if beneath else site_load)(connection, area, int(edges_s[0]), int(edges_s[-1]), now_s)
        ordered = curtailments.ordered(connection, area_id, int(edges_s[0]))
        posted_kw = known_on_slots(connection, area, "limit_kw", edges_s)[LEAST]
    settings, past = area.settings, edges_s[1:] <= now_s
    own_kw = [settings.limit_kw, None if settings.limit_a is None else 3 * settings.limit_a * settings.voltage / 1000]
    limit_kw = np.fmin(posted_kw, min((kw for kw in own_kw if kw is not None), default=np.inf))
    limit_kw = np.minimum(limit_kw, past_limits_kw(ordered, edges_s))
    return {
        "start": stamp(edges_s[0]),
        "step_minutes": QUARTER_S // 60,
        "other_kw": load.other_kw[past].round(3).tolist(),
        "charging_kw": load.charging_kw[past].round(3).tolist(),
        "unmanaged_charging_kw": load.at_once_kw[past].round(3).tolist(),
        "limit_kw": finite_or_none(limit_kw[past]),
    }


def read_service_level(
    service: Service, key: Key, area_id: str, start_s: float | None, end_s: float | None
) -> ServiceLevel:
    """Add up what planning cost and saved the stays that ended in a span; by default, in the last 30 days."""
    end_s = service.now_s() + 1 if end_s is None else end_s
    start_s = max(end_s - SERVICE_DAYS * DAY_S, 0) if start_s is None else start_s
    with service.database.reading() as connection:
        area = reach_area(connection, key, VIEW, area_id)
        if not 0 < end_s - start_s <= MOST_SERVICE_DAYS * DAY_S:
            raise RefusalError("end", f"must be after start, by at most {MOST_SERVICE_DAYS} days")
        outcomes = history.outcomes(connection, area_id, start_s, end_s, NOTICEABLE_KWH)
    return {
        "start": stamp(start_s),
        "end": stamp(end_s),
        "stays": outcomes.stays,
        "stays_short": outcomes.stays_short,
        "energy_short_kwh": round(outcomes.short_kwh, 3),
        "saving": None if outcomes.saving is None else round(outcomes.saving, 4),
        "risk": area.settings.risk,
    }
