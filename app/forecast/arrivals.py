"""Forecast arriving cars, as weighted stand-ins for those that came on similar earlier days."""

import numpy as np

from app.arrays import Floats, total_by
from app.forecast.local_time import DAY_MINUTES, DAY_S, minute_of_week
from app.scheduling.domain.sessions import Sessions

MOST_DAYS_BACK, DAYS_USED = 28, 10
STEPS_S = ARRIVAL_STEP_S, DEPARTURE_STEP_S = 900, 3600  # stays this much alike are one stand-in


def days_like(now_s: int, ahead: int, first_known_s: int, zone: str) -> list[int]:
    """List how many days back the days lie that resemble the one `ahead`: weekdays for weekdays, and so on."""
    back = np.arange(1, min(round((now_s - first_known_s) / DAY_S), MOST_DAYS_BACK) + 1)
    weekday = minute_of_week(now_s - np.append(-ahead, back) * DAY_S, zone) // DAY_MINUTES
    kind = 2 * (weekday >= 5) + ((weekday + 1) % 7 >= 5)
    alike = back[kind[1:] == kind[0]]
    return [int(days) for days in (alike if len(alike) else back)[:DAYS_USED]]


def stand_ins(stays: Floats) -> Sessions:
    """Merge rows of (arrival, departure, kWh, kW), already moved to today, into sessions that can modulate."""
    arrive_s = (stays[:, 0] // ARRIVAL_STEP_S + 0.5) * ARRIVAL_STEP_S
    depart_s = np.maximum(np.rint(stays[:, 1] / DEPARTURE_STEP_S) * DEPARTURE_STEP_S, arrive_s + ARRIVAL_STEP_S)
    spans, which = np.unique(np.column_stack([arrive_s, depart_s]).astype(np.int64), axis=0, return_inverse=True)
    energy_kwh, power_kw = (total_by(which.ravel(), stays[:, column], len(spans)) for column in (2, 3))
    return Sessions.of(spans[:, 0], spans[:, 1], energy_kwh, power_kw, "modulate")
