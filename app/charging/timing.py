"""When events happened, given chargers whose clocks are wrong and chargers that send a backlog.

A plug-in from long ago is history, unless a later event shows that the car is still there. A clock that is behind
shows in a plug-in before the charger's last stay, in a date that was never set, or in events that all lag alike.
"""

from collections.abc import Sequence
from typing import Literal

from app.charging.session import Session
from app.forecast.local_time import DAY_S

Kind = Literal["plug_in", "update", "plug_out"]

CLOCK_TOLERANCE_S, IN_STEP_S = 300, 60
BACKLOG_S, NEVER_SET_S = 2 * DAY_S, 366 * DAY_S
PLUG_IN_RANK = -1  # whatever an update says is newer, whichever clock stamped it


def event_time(session: Session, kind: Kind, stamped_s: float | None, now_s: int) -> tuple[Session, int, float]:
    """Return the session as this event's time leaves it, that time, and the event's rank among the others."""
    if stamped_s is not None and stamped_s > now_s + CLOCK_TOLERANCE_S:
        session = session._replace(measured=session.measured._replace(is_ahead=True))
        stamped_s = None
    if stamped_s is None:
        at_s = now_s
        rank = max(now_s, session.measured.rank, *(rank for rank, _ in session.stated.by.values()))
    else:
        if kind != "plug_in":
            session = _with_lag(session, now_s - int(stamped_s), now_s)
        at_s = min(int(stamped_s) + (session.measured.lag_s or 0), now_s)
        rank = stamped_s
    measured = session.measured
    if kind == "plug_in":
        if measured.stamped_s is None:
            session = session._replace(measured=measured._replace(stamped_s=at_s, received_s=now_s))
        return session, at_s, PLUG_IN_RANK
    if measured.is_backlog and (kind == "plug_out" or now_s - at_s < BACKLOG_S):
        session = session._replace(ended_s=None, measured=measured._replace(is_backlog=False))
    return session, at_s, rank


def _with_lag(session: Session, lag_s: int, now_s: int) -> Session:
    """Start or stop correcting a session's times, by how this event's lag compares with its plug-in's."""
    measured = session.measured
    if measured.stamped_s is None:
        return session
    first_lag_s = measured.received_s - measured.stamped_s
    since_s = now_s - measured.received_s
    if measured.lag_s is not None and lag_s < first_lag_s - CLOCK_TOLERANCE_S:
        session = session._replace(measured=measured._replace(lag_s=None))
        was_backlog = lag_s > CLOCK_TOLERANCE_S or since_s < IN_STEP_S  # or else the clock has been set since
        return session._replace(plugged_in_s=measured.stamped_s) if was_backlog else session
    is_in_step = abs(lag_s - first_lag_s) <= IN_STEP_S <= since_s / 2
    if is_in_step and lag_s > CLOCK_TOLERANCE_S and measured.lag_s is None and not measured.has_plug_out:
        return session._replace(plugged_in_s=measured.received_s, measured=measured._replace(lag_s=first_lag_s))
    return session


def judged_plug_in(session: Session, later: Sequence[Session], now_s: int, *, may_be_live: bool) -> Session:
    """Tell a backlog from a clock that is behind, given the sessions on its connector that seem to begin later.

    A plug-in that `may_be_live` is taken for that, until a later event shows otherwise.
    """
    assert session.plugged_in_s is not None
    age_s = now_s - session.plugged_in_s
    is_old = age_s > (CLOCK_TOLERANCE_S if may_be_live else BACKLOG_S)
    if session.ended_s is not None or not (later or is_old):
        return session
    may_be_wrong_clock = may_be_live or not BACKLOG_S < age_s < NEVER_SET_S
    if may_be_wrong_clock and not any(other.is_live for other in later):
        return session._replace(plugged_in_s=now_s, measured=session.measured._replace(lag_s=age_s))
    end_s = session.plugged_in_s if age_s > BACKLOG_S else min(other.plugged_in_s or 0 for other in later)
    return session._replace(ended_s=end_s, measured=session.measured._replace(is_backlog=True))
