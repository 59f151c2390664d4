"""What is shown of a session: its state, the reason for it, and its flags. All are derived when they are read."""

from enum import Enum, auto
from typing import Literal, NamedTuple

from app.charging.energy import left_kwh, outcome_kwh
from app.charging.holding import given
from app.charging.periods import between, energy_kwh, power_at
from app.charging.session import Session
from app.scheduling.domain.schedules import NEVER

State = Literal["charging", "waiting", "full", "not_drawing", "blocked", "unreachable", "ended"]
Flag = Literal[
    "clock_ahead",
    "clock_behind",
    "default_departure",
    "default_energy",
    "learnt_departure",
    "learnt_energy",
    "draws_less",
    "tapers",
    "draws_nothing",
    "implausible_reading",
    "out_of_reach",
    "uncontrolled",
]

AT_ONCE_S = 60
SILENT_S, MISSED_REPORTS = 300, 3  # a charger that reports is silent after this long, and so many of its intervals


class Why(Enum):
    ENDED = auto()
    NO_PLUG_IN = auto()
    BLOCKED = auto()
    REFUSED = auto()
    HELD_OFF = auto()
    UNCONTROLLED = auto()
    OUT_OF_REACH = auto()
    OFFLINE = auto()
    SILENT = auto()
    FULL = auto()
    NOT_DRAWING = auto()
    WITHHELD = auto()
    STAYS_ON = auto()
    NO_TIME = auto()
    NO_ROOM = auto()
    NO_NEED = auto()
    CHARGE_NOW = auto()
    AT_ONCE = auto()
    AHEAD_OF_PLAN = auto()
    BEHIND_PLAN = auto()
    AS_PLANNED = auto()


class Reason(NamedTuple):
    why: Why
    short_kwh: float = 0
    since_s: int | None = None


STATES: dict[Why, State] = {
    Why.ENDED: "ended",
    Why.NO_PLUG_IN: "waiting",
    Why.BLOCKED: "blocked",
    Why.REFUSED: "blocked",
    Why.HELD_OFF: "blocked",
    Why.OUT_OF_REACH: "unreachable",
    Why.OFFLINE: "unreachable",
    Why.SILENT: "unreachable",
    Why.FULL: "full",
    Why.NOT_DRAWING: "not_drawing",
}


def state_of(session: Session, now_s: int) -> State:
    if (trouble := trouble_of(session, now_s)) is not None and trouble.why in STATES:
        return STATES[trouble.why]
    is_permitted = session.holding.is_uncontrolled or power_at(session.permission.periods, now_s) > 0
    if is_permitted:
        return "waiting" if session.stated.transaction == "interrupted" else "charging"
    has_more_ahead = bool(between(session.permission.periods, now_s))
    if has_more_ahead or session.has_guessed_need or left_kwh(session, now_s):
        return "waiting"
    return "full"


def trouble_of(session: Session, now_s: int) -> Reason | None:
    """Return what keeps a session from following a plan, if anything does."""
    holding = session.holding
    if session.ended_s is not None:
        return Reason(Why.ENDED)
    if session.plugged_in_s is None:
        return Reason(Why.NO_PLUG_IN)
    if session.stated.blocked:
        return Reason(Why.BLOCKED)
    if session.stated.is_refused:
        return Reason(Why.REFUSED)
    if not session.stated.ceiling_kw:
        return Reason(Why.HELD_OFF)
    if holding.is_offline:
        return Reason(Why.OFFLINE, since_s=session.measured.heard_s or None)
    if holding.is_out_of_reach and not holding.is_uncontrolled:
        return Reason(Why.OUT_OF_REACH, since_s=holding.pending_s)
    if session.estimated.is_full:
        return Reason(Why.FULL)
    if silent_from_s(session) <= now_s:
        return Reason(Why.SILENT, since_s=session.measured.heard_s)
    if session.estimated.idle_since_s is not None:
        return Reason(Why.NOT_DRAWING, since_s=session.estimated.idle_since_s)
    return Reason(Why.UNCONTROLLED) if holding.is_uncontrolled else None


def silent_from_s(session: Session) -> int:
    """Return when a charger that has been reporting will have been silent for too long, while it was to charge."""
    measured = session.measured
    if not measured.every_s:
        return NEVER
    patience_s = max(SILENT_S, MISSED_REPORTS * measured.every_s)
    for start, end, _ in between(given(session), measured.heard_s):
        if end - start >= patience_s:
            return start + patience_s
        patience_s -= end - start
    return NEVER


def reason_of(session: Session, now_s: int) -> Reason:
    if (trouble := trouble_of(session, now_s)) is not None:
        return trouble
    assert session.plugged_in_s is not None
    assert session.departs_s is not None
    periods = session.permission.periods
    ahead = between(periods, now_s)
    if session.permission.is_withheld:
        return Reason(Why.WITHHELD)
    if now_s >= session.departs_s and ahead:
        return Reason(Why.STAYS_ON)
    if short_kwh := outcome_kwh(session)[1]:
        flat_out_kwh = session.rating.max_power_kw * (session.departs_s - now_s - AT_ONCE_S) / 3600
        return Reason(Why.NO_TIME if energy_kwh(ahead) >= flat_out_kwh else Why.NO_ROOM, short_kwh)
    if not periods:
        return Reason(Why.NO_NEED)
    if not session.stated.participates:
        return Reason(Why.CHARGE_NOW)
    if session.permission.departs_from_plan and power_at(periods, now_s) > power_at(session.plan.periods, now_s):
        return Reason(Why.AHEAD_OF_PLAN)
    if session.permission.departs_from_plan and power_at(periods, now_s) < power_at(session.plan.periods, now_s):
        return Reason(Why.BEHIND_PLAN)
    if len(periods) == 1 and periods[0][0] - session.plugged_in_s <= AT_ONCE_S:
        return Reason(Why.AT_ONCE)
    return Reason(Why.AS_PLANNED)


def shown_until_s(session: Session, now_s: int) -> int:
    """Return when time alone may next change a session's state or reason."""
    edges = [at_s for period in (*session.permission.periods, *session.plan.periods) for at_s in period[:2]]
    instants = [*edges, session.departs_s or 0, silent_from_s(session)]
    return min((at_s for at_s in instants if at_s > now_s), default=NEVER)


def flags_of(session: Session) -> list[Flag]:
    measured = session.measured
    estimated = session.estimated
    flags: dict[Flag, bool] = {
        "clock_ahead": measured.is_ahead,
        "clock_behind": bool(measured.lag_s),
        "default_departure": session.has_guessed_departure and not estimated.chance_gone,
        "default_energy": session.has_guessed_need and not estimated.needs_kwh,
        "learnt_departure": session.has_guessed_departure and bool(estimated.chance_gone),
        "learnt_energy": session.has_guessed_need and bool(estimated.needs_kwh),
        "draws_less": estimated.most_kw is not None or (estimated.uptake or 1) < 0.995,
        "tapers": estimated.is_tapering,
        "draws_nothing": estimated.idle_since_s is not None,
        "implausible_reading": measured.was_implausible,
        "uncontrolled": session.holding.is_uncontrolled,
        "out_of_reach": session.holding.is_out_of_reach,
    }
    return [flag for flag, is_raised in flags.items() if is_raised]
