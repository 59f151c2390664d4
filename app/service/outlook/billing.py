"""A driver's bill, and what charging early would have cost. Under `margin` the second is the bill cap.

The early schedule is kept, not its price, so that the comparison follows a tariff that is posted later.
"""

from collections.abc import Sequence

import numpy as np

from app.arrays import Floats
from app.charging.energy import expected_periods, left_kwh, lost_kwh
from app.charging.periods import Periods, between, energy_kwh
from app.charging.session import Session, Settlement
from app.scheduling.domain.sessions import ROUNDING_KWH
from app.service.outlook.forecast import Forecast


def bill_of(session: Session, forecast: Forecast) -> tuple[float | None, float | None]:
    """Return a session's bill and saving: at the tariff now known while it is live, and as settled after that."""
    return _priced(session, forecast) if session.is_live else session.settlement[:2]


def settled(session: Session, forecast: Forecast) -> Session:
    """Freeze what an ended stay cost, saved and lost."""
    if session.ended_s is None or session.plugged_in_s is None:
        return session
    was_steered = bool(session.estimated.early)
    return session._replace(
        settlement=Settlement(*_priced(session, forecast), lost_kwh(session) if was_steered else None)
    )


def bill_caps(live: Sequence[Session], forecast: Forecast, now_s: int) -> Floats:
    """Return the most that each session's charging from now on may cost; infinite without an early schedule."""
    assert forecast.tariff is not None
    rounding = ROUNDING_KWH / 10 * float(abs(forecast.tariff).max())
    most = np.full(len(live), np.inf)
    for index, session in enumerate(live):
        if session.estimated.early:
            past = between(session.permission.periods, 0, now_s)
            whole_kwh = energy_kwh(past) + left_kwh(session, now_s)
            most[index] = forecast.price_of(_early(session, whole_kwh)) - forecast.price_of(past) + rounding
    return most


def at_once(session: Session, now_s: int) -> Periods:
    """Return the early schedule of a session that no limit holds back: an empty period, which `_early` extends."""
    return [(now_s, now_s, session.rating.max_power_kw)]


def _priced(session: Session, forecast: Forecast) -> tuple[float | None, float | None]:
    if forecast.tariff is None:
        return None, None
    periods = expected_periods(session)
    ratio = session.rating.draw_ratio
    bill = forecast.price_of(periods)
    early_bill = ratio * forecast.price_of(_early(session, energy_kwh(periods) / ratio))
    return round(bill, 4) + 0.0, round(early_bill - bill, 4) + 0.0


def _early(session: Session, kwh: float) -> list[tuple[float, float, float]]:
    """Return the early schedule, cut short or extended at full power to deliver this energy."""
    periods: list[tuple[float, float, float]] = []
    left = kwh * 3600
    end_s = float(session.plugged_in_s or 0)
    for start_s, stop_s, power_kw in session.estimated.early:
        end_s = min(stop_s, start_s + left / power_kw)
        periods.append((start_s, end_s, power_kw))
        left -= (end_s - start_s) * power_kw
    most_kw = session.rating.max_power_kw
    return [*periods, (end_s, end_s + max(left, 0) / most_kw, most_kw)]
