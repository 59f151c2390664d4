"""How dear an area's plans take lateness to be: by its `risk`, how its last stays have ended, and its room."""

from threading import Lock

import numpy as np
from cachetools import LRUCache, cached
from sqlalchemy import Connection

from app.arrays import Floats
from app.forecast.habits import NOTICEABLE_KWH, at_once_peak_kw, caution, crowding
from app.forecast.local_time import DAY_S
from app.store import history, stays
from app.store.areas import Area

DAYS = 28  # of outcomes that count


def caution_of(connection: Connection, area: Area, room_kw: Floats, now_s: int) -> float:
    """Return the factor on the price of lateness. `room_kw` is the room for charging in the slots ahead."""
    if not area.settings.risk:  # nothing that is unsure waits at all
        return 1
    by_outcomes, peak_kw = _from_history(connection, area, now_s // 3600 * 3600)
    return by_outcomes * crowding(peak_kw, float(np.median(room_kw)))


@cached(LRUCache(1024), key=lambda _, area, hour_s: (area.edition, hour_s), lock=Lock())
def _from_history(connection: Connection, area: Area, hour_s: int) -> tuple[float, float]:
    outcomes = history.outcomes(connection, area.id, hour_s - DAYS * DAY_S, hour_s, NOTICEABLE_KWH)
    latest = stays.latest(connection, area.id)
    rows = [(each.plugged_in_s, each.ended_s, each.energy_kwh, each.power_kw) for each in latest]
    peak_kw = at_once_peak_kw(np.array(rows, np.float64).reshape(-1, 4))
    return caution(area.settings.risk, outcomes.stays, outcomes.stays_short), peak_kw
