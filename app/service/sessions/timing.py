"""When events happened, given chargers whose clocks are wrong and chargers that send a backlog.

A plug-in from long ago is history, unless a later event shows that the car is still there. A clock that is behind
shows in a plug-in before the charger's last stay, in a date that was never set, or in events that all lag alike.
"""

from collections.abc import Sequence
from typing import Any

from pydantic_core import from_json, to_json

from app.documents.event import Event
from app.forecast.local_time import DAY_S
from app.store.sessions import Session

CLOCK_TOLERANCE_S, IN_STEP_S = 300, 60
BACKLOG_S, NEVER_SET_S = 2 * DAY_S, 366 * DAY_S

Facts = dict[str, list[Any]]  # field: [value, time of its report]


def event_time(session: Session, facts: Facts, event: Event, now_s: int) -> tuple[Session, int, float]:
    """Return the session as this event's time leaves it, that time, and the event's rank among the others."""
    is_ahead = event.at is not None and event.at > now_s + CLOCK_TOLERANCE_S
    if is_ahead:
        facts["clock_ahead"] = [True, 0]
    if event.at is None or is_ahead:
        at_s, order = now_s, max([now_s, *(reported for _, reported in facts.values())])
    else:
        session = _with_lag(session, facts, event, now_s)
        at_s, order = min(int(event.at) + facts.get("clock_lag_s", [0])[0], now_s), event.at
    if event.type == "plug_in":
        facts.setdefault("plug_in", [[at_s, now_s], 0])
        return session, at_s, -1  # whatever an update says is newer, whichever clock stamped it
    if "is_backlog" in facts and (event.type == "plug_out" or now_s - at_s < BACKLOG_S):
        del facts["is_backlog"]
        session = session._replace(ended_s=None)
    return session, at_s, order


def _with_lag(session: Session, facts: Facts, event: Event, now_s: int) -> Session:
    """Start or stop correcting a session's times, by how this event's lag compares with its plug-in's."""
    assert event.at is not None
    if "plug_in" not in facts or event.type == "plug_in":
        return session
    (stamped_s, received_s), lag_s = facts["plug_in"][0], now_s - int(event.at)
    if "clock_lag_s" in facts and lag_s < received_s - stamped_s - CLOCK_TOLERANCE_S:
        del facts["clock_lag_s"]  # either it was a backlog, or the clock has been set since
        return (
            session._replace(plugged_in_s=stamped_s)
            if lag_s > CLOCK_TOLERANCE_S or now_s - received_s < IN_STEP_S
            else session
        )
    is_in_step = abs(lag_s - received_s + stamped_s) <= IN_STEP_S <= (now_s - received_s) / 2
    if is_in_step and lag_s > CLOCK_TOLERANCE_S and "clock_lag_s" not in facts and "plug_out" not in facts:
        facts["clock_lag_s"] = [received_s - stamped_s, 0]
        return session._replace(plugged_in_s=received_s)
    return session


def judged_plug_in(session: Session, later: Sequence[Session], now_s: int, *, may_be_live: bool) -> Session:
    """Tell a backlog from a clock that is behind, given the sessions on its connector that seem to begin later.

    A plug-in that `may_be_live` is taken for that, until a later event shows otherwise.
    """
    assert session.plugged_in_s is not None
    facts, age_s = from_json(session.facts), now_s - session.plugged_in_s
    if session.ended_s is not None or not (later or age_s > (CLOCK_TOLERANCE_S if may_be_live else BACKLOG_S)):
        return session
    if not any(other.is_live for other in later) and (may_be_live or not BACKLOG_S < age_s < NEVER_SET_S):
        facts = to_json(facts | {"clock_lag_s": [age_s, 0]}).decode()
        return session._replace(plugged_in_s=now_s, facts=facts, flags=("clock_behind", *session.flags))
    end_s = session.plugged_in_s if age_s > BACKLOG_S else min(other.plugged_in_s or 0 for other in later)
    return session._replace(ended_s=end_s, facts=to_json(facts | {"is_backlog": [True, 0]}).decode())
