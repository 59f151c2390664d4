"""A driver's bill, and what charging early would have cost. Under `margin` the second is the bill cap.

The early schedule is kept, not its price, so that the comparison follows a tariff that is posted later.
"""

from collections.abc import Sequence

import numpy as np

from app.arrays import Floats
from app.scheduling.domain.schedules import NEVER, Period
from app.scheduling.domain.sessions import ROUNDING_KWH
from app.service.planning.forecast import Forecast
from app.service.sessions.energy import expected_periods, left_to_schedule_kwh, scheduled_kwh
from app.store.sessions import Session


def with_bill(session: Session, forecast: Forecast) -> Session:
    """Update a session's bill and saving at the tariff now known.

    Charging that is older than the forecast keeps its last bill.
    """
    if forecast.tariff is None or session.plugged_in_s is None:
        return session
    if session.periods and session.periods[0][0] < forecast.edges_s[0]:
        return session
    periods, ratio = expected_periods(session), session.draw_ratio
    bill = forecast.price_of(periods)
    early_bill = ratio * forecast.price_of(_early(session, scheduled_kwh(periods, 0, NEVER) / ratio))
    figures = round(bill, 4) + 0.0, round(early_bill - bill, 4) + 0.0
    return (
        session if figures == (session.bill, session.saving) else session._replace(bill=figures[0], saving=figures[1])
    )


def bill_caps(live: Sequence[Session], forecast: Forecast, now_s: int) -> Floats:
    """Return the most that each session's charging from now on may cost; infinite without an early schedule."""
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
    """Return the early schedule, cut short or extended at full power to deliver this energy."""
    periods: list[tuple[float, float, float]] = []
    left, end_s = energy_kwh * 3600, float(session.plugged_in_s or 0)
    for start_s, stop_s, power_kw in session.early_periods:
        end_s = min(stop_s, start_s + left / power_kw)
        periods.append((start_s, end_s, power_kw))
        left -= (end_s - start_s) * power_kw
    return [*periods, (end_s, end_s + max(left, 0) / session.max_power_kw, session.max_power_kw)]


def at_once(session: Session, now_s: int) -> Sequence[Period]:
    """Return the early schedule of a session that no limit holds back: an empty period, which `_early` extends."""
    return [(now_s, now_s, session.max_power_kw)]
