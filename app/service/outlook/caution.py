"""How dear an area's plans take lateness to be: by its `risk`, and by how its last stays have ended."""

from threading import Lock

from cachetools import LRUCache, cached
from sqlalchemy import Connection

from app.forecast.habits import NOTICEABLE_KWH, caution
from app.forecast.local_time import DAY_S
from app.store import history
from app.store.areas import Area

DAYS = 28  # of outcomes that count


@cached(LRUCache(1024), key=lambda _, area, now_s: (area.edition, now_s // 3600), lock=Lock())
def caution_of(connection: Connection, area: Area, now_s: int) -> float:
    if not area.settings.risk:  # nothing that is unsure waits at all
        return 1
    hour_s = now_s // 3600 * 3600
    outcomes = history.outcomes(connection, area.id, hour_s - DAYS * DAY_S, hour_s, NOTICEABLE_KWH)
    return caution(area.settings.risk, outcomes.stays, outcomes.stays_short)
