"""Explain a schedule in words for its driver."""

from datetime import datetime
from zoneinfo import ZoneInfo

from app.documents.area import AreaSettings
from app.scheduling.domain.objectives import OBJECTIVES
from app.scheduling.domain.schedules import NEVER
from app.scheduling.domain.sessions import HABIT_STEP_S
from app.service.sessions.energy import has_guessed_departure, has_guessed_need, outcome_kwh
from app.service.sessions.facts import fact
from app.store.sessions import Session

AT_ONCE_S = 60
UNSUPPLIED = "The charger's bus is switched off or not supplied in the area's network, so the car gets nothing."


def reason_for(
    session: Session, area: AreaSettings, now_s: int, *, is_unsupplied: bool = False, with_guesses: bool = True
) -> str:
    """Say why a session charges when it does; `with_guesses`, also what was assumed and from which stays."""
    if session.ended_s is not None:
        return "The session has ended."
    if session.plugged_in_s is None or session.departs_s is None:
        return "Waiting for this session's plug-in event."
    if is_unsupplied:
        return UNSUPPLIED
    if "uncontrolled" in session.flags:
        return "The charger does not follow its profiles, so it is counted at full power."
    if "out_of_reach" in session.flags:
        return "The charger has not fetched its new schedule, so it keeps the room of its last one."
    if "draws_nothing" in session.flags:
        return "The car draws nothing: it is full or asleep. It is offered the room that nobody else needs."
    return " ".join(filter(None, (_plan(session, area, now_s), _assumptions(session, area) * with_guesses)))


def _assumptions(session: Session, area: AreaSettings) -> str:
    """Say what was guessed, and from what."""
    habit, parts = fact(session, "habit") or {}, []

    def clock(at_s: int) -> str:
        return f"{datetime.fromtimestamp(at_s, ZoneInfo(area.timezone)):%H:%M}"

    if has_guessed_departure(session) and session.departs_s and session.plugged_in_s:
        steps = next((step for step, gone in enumerate(habit.get("chance_gone", ())) if gone >= 0.5), None)
        usual_s = NEVER if steps is None else (session.plugged_in_s // HABIT_STEP_S + steps) * HABIT_STEP_S
        parts.append(
            f"leaves at about {clock(usual_s)}"
            if usual_s < session.departs_s
            else f"stays until {clock(session.departs_s)}"
        )
    if has_guessed_need(session):
        parts.append(f"needs {'up to ' * ('learnt_energy' in session.flags)}{session.need_kwh:.0f} kWh")
    is_learnt = "learnt_departure" in session.flags or "learnt_energy" in session.flags
    source = (
        f"{habit['stays']} earlier stay{'s' * (habit['stays'] > 1)} of this {habit['source']}"
        if is_learnt
        else "the area's defaults"
    )
    return f"Assumes that the car {' and '.join(parts)}, from {source}." if parts else ""


def _plan(session: Session, area: AreaSettings, now_s: int) -> str:
    assert session.plugged_in_s is not None
    assert session.departs_s is not None
    if session.wanted is not None:
        return "Part of its room is still held by another charger, and comes when that one has taken its new schedule."
    if now_s >= session.departs_s and session.periods and session.periods[-1][1] > now_s:
        return "The departure time has passed, so the car goes on in room that nobody else needs."
    if short_kwh := outcome_kwh(session)[1]:
        busy_s = sum(end - max(start, now_s) for start, end, _ in session.periods if end > now_s)
        flat_out = all(power == session.max_power_kw for _, end, power in session.periods if end > now_s)
        no_time = flat_out and busy_s >= session.departs_s - now_s - AT_ONCE_S
        cause = "there is too little time before departure" if no_time else "the limits leave too little room"
        return f"{short_kwh:.1f} kWh short of the need: {cause}."
    if not session.periods:
        return "The car needs no energy."
    if not session.participates:
        return "Charges as early as the limits allow, as the driver asked."
    if len(session.periods) == 1 and session.periods[0][0] - session.plugged_in_s <= AT_ONCE_S:
        return "Charges at once, and is full by departure."
    if area.solver == "uncoordinated":
        return "Charges as early as the limits allow, and is full by departure."
    if area.parent is not None:
        return "Charges when the wider grid has room, and is full by departure."
    return f"Charges {OBJECTIVES[area.objective].aim}, and is full by departure."
