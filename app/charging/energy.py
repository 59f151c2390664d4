"""A session's energy: measured as far as it was reported, and expected from there on."""

from app.charging.periods import Periods, between, energy_kwh
from app.charging.session import Session
from app.forecast.habits import likely_need_kwh
from app.scheduling.domain.schedules import NEVER, Period
from app.scheduling.domain.sessions import ROUNDING_KWH

NOT_WORTH_A_START_KWH = 0.1
TAPERING = 0.85  # of its present power, that a slowing car is counted on for


def is_stalled(session: Session) -> bool:
    """Whether, as things stand, no energy that is permitted will flow."""
    return session.stated.is_barred or session.estimated.idle_since_s is not None


def delivered_kwh(session: Session, by_s: int = NEVER) -> float:
    """Return the energy that the car has by this time, if it goes on as it was last seen to."""
    if session.estimated.idle_since_s is not None:
        return session.measured.kwh
    permitted_kwh = energy_kwh(session.permission.periods, session.measured.kwh_s, by_s)
    return session.measured.kwh + session.rating.draw_ratio * permitted_kwh


def left_kwh(session: Session, now_s: int) -> float:
    """Return the energy still to plan. That is more than the car lacks, if it takes less than it is offered."""
    if session.stated.is_barred or session.holding.is_uncontrolled or session.estimated.retry_s > now_s:
        return 0.0
    lacking_kwh = session.need_kwh - delivered_kwh(session, now_s)
    periods = session.permission.periods
    has_stopped = bool(periods) and periods[-1][1] < now_s
    if lacking_kwh <= (NOT_WORTH_A_START_KWH if has_stopped else ROUNDING_KWH):
        return 0.0
    return lacking_kwh / session.rating.draw_ratio / (TAPERING if session.estimated.is_tapering else 1)


def may_take_more(session: Session) -> bool:
    """Whether the car is to be offered room beyond its plan: it has no cap, or it lacks energy and draws nothing."""
    if session.stated.is_barred or session.holding.is_uncontrolled:
        return False
    lacks = session.need_kwh > session.measured.kwh + NOT_WORTH_A_START_KWH
    return session.is_open_ended or (lacks and session.estimated.idle_since_s is not None)


def outcome_kwh(session: Session) -> tuple[float, float]:
    """Return the energy of the whole stay, and the shortfall. Spare room counts only as far as it was used."""
    need_kwh = session.need_kwh
    if session.estimated.is_full or (session.is_live and session.holding.is_uncontrolled):
        return session.measured.kwh, 0.0
    total_kwh = delivered_kwh(session)
    if session.is_live and session.permission.departs_from_plan and not is_stalled(session):
        # What the controller holds back now, the next plan makes up for.
        total_kwh = max(total_kwh, need_kwh - session.plan.shortfall_kwh * session.rating.draw_ratio)
    if session.is_live and total_kwh > need_kwh:
        return max(need_kwh, session.measured.kwh), 0.0
    lacking_kwh = need_kwh - total_kwh
    if abs(lacking_kwh) <= ROUNDING_KWH:
        return need_kwh, 0.0
    if session.has_guessed_need and session.estimated.needs_kwh:  # what is planned for is more than most stays take
        lacking_kwh -= need_kwh / 3
    is_worth_telling = lacking_kwh > (NOT_WORTH_A_START_KWH if session.measured.drawn else 0)
    return total_kwh, lacking_kwh if is_worth_telling else 0.0


def lost_kwh(session: Session) -> float:
    """Return how much less an ended stay got than by charging at once, as far as that can be told.

    Of a car that left before it was full, with no stated need, the median of what its earlier stays leave is taken.
    """
    assert session.plugged_in_s is not None
    assert session.ended_s is not None
    estimated = session.estimated
    if estimated.is_full or is_stalled(session):
        return 0.0
    got_kwh = delivered_kwh(session)
    need_kwh = session.need_kwh
    if session.has_guessed_need:
        need_kwh = likely_need_kwh(estimated.needs_kwh, got_kwh, 0.5) if estimated.needs_kwh else estimated.default_kwh
    hours = (session.ended_s - session.plugged_in_s) / 3600
    at_once_kwh = min(need_kwh, hours * session.rating.max_power_kw * session.rating.draw_ratio)
    return round(max(at_once_kwh - got_kwh, 0.0), 3)


def expected_periods(session: Session) -> list[Period]:
    """Return what the car drew and is expected to draw, up to the energy of its whole stay."""
    measured = session.measured
    permitted = session.permission.periods
    periods = list(measured.drawn or spread(measured.kwh, permitted, session.plugged_in_s or 0, measured.kwh_s))
    rest_kwh = outcome_kwh(session)[0] - measured.kwh
    for start, end, offer_kw in between(permitted, measured.kwh_s):
        if rest_kwh <= ROUNDING_KWH / 10:
            break
        kw = offer_kw * session.rating.draw_ratio
        periods.append((start, min(end, start + round((rest_kwh + ROUNDING_KWH / 20) * 3600 / kw)), kw))
        rest_kwh -= (end - start) * kw / 3600
    return periods


def spread(kwh: float, permitted: Periods, from_s: int, to_s: int) -> list[Period]:
    """Lay measured energy over the charging that was permitted in its span; or evenly, if that explains too little."""
    if kwh <= 0 or to_s <= from_s:
        return []
    permitted_kwh = energy_kwh(permitted, from_s, to_s)
    if permitted_kwh < kwh / 2:
        return [(from_s, to_s, kwh * 3600 / (to_s - from_s))]
    return [(start, end, kw * kwh / permitted_kwh) for start, end, kw in between(permitted, from_s, to_s)]
