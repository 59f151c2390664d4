"""What a charger holds. Room that it is asked to give up is free only once it has taken its new permission."""

from app.charging.periods import Periods, between, continued, envelope, power_range, thinned
from app.charging.session import Session
from app.scheduling.domain.schedules import NEVER

RECALL_S = 1800  # of what a charger held, to judge its reports and a meter's readings by
MOST_PERIODS = 200  # of a permission, which may follow the sun all day


def given(session: Session) -> Periods:
    """Return what the charger is known to have followed lately, and to follow from now on."""
    if session.holding.is_uncontrolled:
        return [(0, NEVER, session.rating.max_power_kw)]
    confirmed = session.holding.confirmed
    return session.permission.periods if confirmed is None else confirmed


def may_hold(session: Session, now_s: int) -> Periods:
    """Return the most that the charger may give from now on, if nothing more reaches it.

    One that is uncontrolled has its full power taken off the limits, and so holds none of what they leave.
    """
    if session.stated.blocked or session.holding.is_uncontrolled:
        return ()
    return envelope(between(given(session), now_s), between(session.holding.sent, now_s))


def offer_range(session: Session, from_s: int, to_s: int) -> tuple[float, float]:
    """Return the lowest and the highest offer that the car may have had in a span."""
    lowest, highest = power_range(given(session), from_s, to_s)
    if session.holding.is_uncontrolled:
        return lowest, highest
    if session.holding.sent:
        highest = max(highest, power_range(session.holding.sent, from_s, to_s)[1])
    if session.holding.pending_s is not None and session.holding.sent:
        lowest = min(lowest, power_range(session.permission.periods, from_s, to_s)[0])
    return lowest, highest


def has_news(session: Session) -> bool:
    """Whether the session has a permission that its charger is not known to hold."""
    return session.is_live and (session.holding.pending_s is not None or not session.holding.has_polled)


def with_permission(session: Session, future: Periods, now_s: int) -> Session:
    """Replace the permission from now on. The past stays, and the charger has yet to take it."""
    permission = session.permission
    if between(permission.periods, now_s) != future:
        past = thinned(between(permission.periods, 0, now_s), MOST_PERIODS)
        permission = permission._replace(periods=continued(past, future, now_s), version=permission.version + 1)
        session = session._replace(permission=permission)
    return _with_pending(session, now_s)


def with_sent(session: Session, periods: Periods, now_s: int) -> Session:
    """Note that the charger may have got these periods, or may not."""
    holding = session.holding
    if holding.confirmed is None or between(periods, now_s) == between(holding.confirmed, now_s):
        return session
    sent = envelope(between(holding.sent, now_s - RECALL_S), between(periods, now_s))
    return session._replace(holding=holding._replace(sent=sent, pending_s=holding.pending_s or now_s))


def with_confirmed(session: Session, periods: Periods, now_s: int) -> Session:
    """Note that the charger follows these periods from now on."""
    since_s = min(now_s - RECALL_S, session.measured.sample_s or now_s)
    confirmed = continued(between(given(session), since_s), periods, now_s)
    holding = session.holding._replace(
        confirmed=confirmed, sent=(), pending_s=None, has_polled=True, is_out_of_reach=False
    )
    return _with_pending(session._replace(holding=holding), now_s)


def _with_pending(session: Session, now_s: int) -> Session:
    holding = session.holding
    if holding.confirmed is None:
        return session
    future = between(session.permission.periods, now_s)
    is_held = future == between(holding.confirmed, now_s) and not between(holding.sent, now_s)
    is_settled = is_held and not holding.is_out_of_reach
    pending_s = None if is_settled else holding.pending_s or now_s
    return (
        session if pending_s == holding.pending_s else session._replace(holding=holding._replace(pending_s=pending_s))
    )
