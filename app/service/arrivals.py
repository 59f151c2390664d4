"""The arrivals that an area's own history leads it to expect."""

import math

import numpy as np
from sqlalchemy import Connection

from app.forecast.arrivals import MOST_DAYS_BACK, STEPS_S, days_like, stand_ins
from app.forecast.local_time import DAY_S
from app.scheduling.problem import Sessions
from app.scheduling.solvers import SOLVERS
from app.store import sessions
from app.store.areas import Area


def expected_arrivals(connection: Connection, area: Area, now_s: int) -> Sessions | None:
    if not area.settings.expect_arrivals or SOLVERS[area.settings.solver] == "rule":
        return None
    first_s = sessions.first_plug_in_s(connection, area.id, now_s - (MOST_DAYS_BACK + 1) * DAY_S)
    if first_s is None:
        return None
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
