"""What a driver pays, beside what charging early would have cost. Under `margin` the second caps the first.

The early schedule is kept, not its price, so that the comparison follows a tariff that is posted later.
"""

from collections.abc import Sequence

import numpy as np

from app.arrays import Floats
from app.scheduling.domain.schedules import NEVER, Period
from app.scheduling.domain.sessions import ROUNDING_KWH
from app.service.planning.forecast import Forecast
from app.service.sessions.energy import delivered_kwh, left_to_schedule_kwh, scheduled_kwh
from app.store.sessions import Session


def billed(session: Session, forecast: Forecast) -> Session:
    """With its bill and its saving at the tariff now known. Charging older than the forecast keeps its last bill."""
    if forecast.tariff is None or session.plugged_in_s is None:
        return session
    if session.periods and session.periods[0][0] < forecast.edges_s[0]:
        return session
    energy_kwh = scheduled_kwh(session.periods, 0, NEVER)
    drawn = delivered_kwh(session) / energy_kwh if energy_kwh else 0
    bill = drawn * forecast.price_of(session.periods)
    early_bill = drawn * forecast.price_of(_early(session, energy_kwh))
    figures = round(bill, 4) + 0.0, round(early_bill - bill, 4) + 0.0
    return (
        session if figures == (session.bill, session.saving) else session._replace(bill=figures[0], saving=figures[1])
    )


def bill_caps(live: Sequence[Session], forecast: Forecast, now_s: int) -> Floats:
    """The most that each session's charging from now on may cost; infinite where it has no early schedule yet."""
    assert forecast.tariff is not None
    rounding = ROUNDING_KWH / 10 * float(abs(forecast.tariff).max())
    most = np.full(len(live), np.inf)
    for index, session in enumerate(live):
        if session.early_periods:
            past = [(start, min(end, now_s), power) for start, end, power in session.periods if start < now_s]
            energy_kwh = scheduled_kwh(past, 0, NEVER) + left_to_schedule_kwh(session, now_s)
            most[index] = forecast.price_of(_early(session, energy_kwh)) - forecast.price_of(past) + rounding
    return most


def _early(session: Session, energy_kwh: float) -> list[tuple[float, float, float]]:
    """The early schedule, cut short or run on at full power to this energy."""
    periods: list[tuple[float, float, float]] = []
    left, end_s = energy_kwh * 3600, float(session.plugged_in_s or 0)
    for start_s, stop_s, power_kw in session.early_periods:
        end_s = min(stop_s, start_s + left / power_kw)
        periods.append((start_s, end_s, power_kw))
        left -= (end_s - start_s) * power_kw
    return [*periods, (end_s, end_s + max(left, 0) / session.max_power_kw, session.max_power_kw)]


def at_once(session: Session, now_s: int) -> Sequence[Period]:
    """The early schedule of a session that no limit holds back. `_early` runs it on."""
    return [(now_s, now_s, session.max_power_kw)]
