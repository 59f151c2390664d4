"""A session's energy: measured as far as it was reported, and as scheduled from there on."""

from collections.abc import Sequence

from app.scheduling.domain.schedules import NEVER, Period
from app.scheduling.domain.sessions import ROUNDING_KWH
from app.store.sessions import Session

NOT_WORTH_A_START_KWH = 0.1
TAPERING = 0.85  # of its present power, that a slowing car is counted on for


def scheduled_kwh(periods: Sequence[Period], from_s: int, to_s: int) -> float:
    total = 0.0
    for start, end, power_kw in periods:
        if (seconds := (end if end < to_s else to_s) - (start if start > from_s else from_s)) > 0:
            total += seconds * power_kw
    return total / 3600


def between(periods: Sequence[Period], from_s: int, to_s: int = NEVER, factor: float = 1) -> list[Period]:
    """Cut periods to a span, and multiply their power."""
    return [
        (first_s, last_s, factor * power_kw)
        for start, end, power_kw in periods
        if (first_s := start if start > from_s else from_s) < (last_s := end if end < to_s else to_s)
    ]


def has_guessed_need(session: Session) -> bool:
    return "default_energy" in session.flags or "learnt_energy" in session.flags


def has_guessed_departure(session: Session) -> bool:
    return "default_departure" in session.flags or "learnt_departure" in session.flags


def delivered_kwh(session: Session, by_s: int = NEVER) -> float:
    """Return the energy that the car has by this time, if it goes on as it was last seen to."""
    since_s = max(session.metered_s, session.idle_until_s)
    return session.metered_kwh + session.draw_ratio * scheduled_kwh(session.periods, since_s, by_s)


def left_to_schedule_kwh(session: Session, now_s: int) -> float:
    """Return the energy still to permit. That is more than the car lacks, if it takes less than it is offered."""
    lacking_kwh = session.need_kwh - delivered_kwh(session, now_s)
    if lacking_kwh <= ROUNDING_KWH or session.idle_until_s > now_s or "uncontrolled" in session.flags:
        return 0.0
    has_stopped = session.periods and session.periods[-1][1] < now_s
    if has_stopped and lacking_kwh < NOT_WORTH_A_START_KWH:
        return 0.0
    return lacking_kwh / session.draw_ratio / (TAPERING if "tapers" in session.flags else 1)


def outcome_kwh(session: Session) -> tuple[float, float]:
    """Return the energy of the whole stay, and the shortfall. Spare room counts only as far as it was used."""
    energy_kwh = delivered_kwh(session)
    if session.is_live and ("draws_nothing" in session.flags or "uncontrolled" in session.flags):
        return session.metered_kwh, 0.0
    if session.is_live and energy_kwh > session.need_kwh:
        return max(session.need_kwh, session.metered_kwh), 0.0
    lacking_kwh = session.need_kwh - energy_kwh
    if abs(lacking_kwh) <= ROUNDING_KWH:
        return session.need_kwh, 0.0
    if "learnt_energy" in session.flags:  # what is planned for is more than most stays take
        lacking_kwh -= session.need_kwh / 3
    return energy_kwh, lacking_kwh if lacking_kwh > (NOT_WORTH_A_START_KWH if session.drawn else 0) else 0.0


def expected_periods(session: Session) -> list[Period]:
    """Return what the car drew and is expected to draw, up to the energy of its whole stay."""
    since_s, left_kwh = max(session.metered_s, session.idle_until_s), outcome_kwh(session)[0] - session.metered_kwh
    periods = list(
        session.drawn or spread(session.metered_kwh, session.periods, session.plugged_in_s or 0, session.metered_s)
    )
    for start, end, power_kw in between(session.periods, since_s, factor=session.draw_ratio):
        if left_kwh > ROUNDING_KWH / 10:
            periods.append((start, min(end, start + round((left_kwh + ROUNDING_KWH / 20) * 3600 / power_kw)), power_kw))
            left_kwh -= (end - start) * power_kw / 3600
    return periods


def spread(energy_kwh: float, permitted: Sequence[Period], from_s: int, to_s: int) -> list[Period]:
    """Lay measured energy over the charging that was permitted in its span; or evenly, if that explains too little."""
    if energy_kwh <= 0 or to_s <= from_s:
        return []
    if (permitted_kwh := scheduled_kwh(permitted, from_s, to_s)) < energy_kwh / 2:
        return [(from_s, to_s, energy_kwh * 3600 / (to_s - from_s))]
    return between(permitted, from_s, to_s, energy_kwh / permitted_kwh)
