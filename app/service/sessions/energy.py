"""A session's energy: measured as far as it was reported, and as scheduled from there on."""

from collections.abc import Sequence

from app.scheduling.domain.schedules import NEVER, Period
from app.scheduling.domain.sessions import ROUNDING_KWH
from app.store.sessions import Session


def scheduled_kwh(periods: Sequence[Period], from_s: int, to_s: int) -> float:
    total = 0.0
    for start, end, power_kw in periods:
        if start < to_s and end > from_s:
            total += (min(end, to_s) - max(start, from_s)) * power_kw
    return total / 3600


def delivered_kwh(session: Session, by_s: int = NEVER) -> float:
    return session.metered_kwh + session.draw_ratio * scheduled_kwh(session.periods, session.metered_s, by_s)


def left_to_schedule_kwh(session: Session, now_s: int) -> float:
    """Return the energy still to schedule: more than the car lacks, if it draws less than it is scheduled."""
    lacking_kwh = session.need_kwh - delivered_kwh(session, now_s)
    return lacking_kwh / session.draw_ratio if lacking_kwh > ROUNDING_KWH else 0.0


def outcome_kwh(session: Session) -> tuple[float, float]:
    """Return the energy of the whole stay, and the shortfall."""
    energy_kwh = delivered_kwh(session)
    lacking_kwh = session.need_kwh - energy_kwh
    if abs(lacking_kwh) <= ROUNDING_KWH:
        return session.need_kwh, 0.0
    return energy_kwh, max(lacking_kwh, 0.0)
