"""Forecast the cars that will arrive in an area, from its history or from a described fleet."""

import math

import numpy as np
from sqlalchemy import Connection

from app.forecast.arrivals import MOST_DAYS_BACK, STEPS_S, days_like, stand_ins
from app.forecast.fleets import draw
from app.forecast.local_time import DAY_S, next_time
from app.scheduling.domain.sessions import Sessions
from app.scheduling.solvers import SOLVERS
from app.store import sessions
from app.store.areas import Area

SAMPLE = 3000  # vehicles that are drawn from a described fleet


def expected_arrivals(connection: Connection, area: Area, now_s: int) -> Sessions | None:
    """Return stand-in sessions for the cars expected within the horizon, or None if there are none."""
    if not area.settings.expect_arrivals or SOLVERS[area.settings.solver] == "rule":
        return None
    first_s = sessions.first_plug_in_s(connection, area.id, now_s - (MOST_DAYS_BACK + 1) * DAY_S)
    if first_s is None or not days_like(now_s, 0, first_s, area.settings.timezone):
        return _from_description(area, now_s)
    stays = []
    for ahead in range(math.ceil(area.settings.horizon_hours / 24)):
        days = days_like(now_s, ahead, first_s, area.settings.timezone)
        weight = 1 / max(len(days), 1)
        for back in days:
            span = now_s - back * DAY_S, now_s - (back - 1) * DAY_S
            moved_s = (back + ahead) * DAY_S
            stays += [
                (arrive_s + moved_s, depart_s + moved_s, weight * energy_kwh, weight * power_kw)
                for arrive_s, depart_s, energy_kwh, power_kw in sessions.stays_added_up(
                    connection, area.id, *span, *STEPS_S
                )
            ]
    return stand_ins(np.array(stays, np.float64)) if stays else None


def _from_description(area: Area, now_s: int) -> Sessions | None:
    """Draw expected arrivals from the fleet that the operator described, for today and the horizon."""
    if (fleet := area.settings.expected_fleet) is None:
        return None
    scale = SAMPLE / max(fleet.stays, 1)
    stays, horizon_s = draw(fleet.fleet(), area.settings.seed, scale), area.settings.horizon_hours * 3600
    midnight_s = next_time(now_s, 0, area.settings.timezone) - DAY_S
    day = np.column_stack(
        [stays.arrive_s, stays.depart_s, stays.energy_kwh / scale, stays.max_power_kw / scale]
    ).astype(float)
    day[:, 1] = np.where(stays.participates, day[:, 1], day[:, 0] + 3600 * day[:, 2] / day[:, 3])
    days = np.vstack(
        [np.add(day, [start_s, start_s, 0, 0]) for start_s in range(midnight_s, int(now_s + horizon_s), DAY_S)]
    )
    coming = days[(days[:, 0] > now_s) & (days[:, 0] < now_s + horizon_s)]
    return stand_ins(coming) if len(coming) else None
