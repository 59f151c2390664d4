"""Explain a schedule in words for its driver."""

from datetime import datetime
from zoneinfo import ZoneInfo

from app.charging.session import Session
from app.charging.state import Reason, Why
from app.documents.area import AreaSettings
from app.scheduling.domain.objectives import OBJECTIVES
from app.scheduling.domain.schedules import NEVER
from app.scheduling.domain.sessions import HABIT_STEP_S

UNSUPPLIED = "The charger's bus is switched off or not supplied in the area's network, so the car gets nothing."
TROUBLES = {
    Why.ENDED: "The session has ended.",
    Why.NO_PLUG_IN: "Waiting for this session's plug-in event.",
    Why.BLOCKED: "The charger cannot deliver, so the car gets nothing until that is put right.",
    Why.REFUSED: "The tag is not accepted, so the car gets nothing.",
    Why.HELD_OFF: "A limit from elsewhere, such as the back office, leaves the car no current for now.",
    Why.UNCONTROLLED: "The charger does not follow its profiles, so it is counted at full power.",
    Why.OUT_OF_REACH: "The charger has not fetched its new schedule, so it keeps the room of its last one.",
    Why.OFFLINE: "The charger is not connected. It should follow its last schedule, but nothing confirms that.",
    Why.SILENT: "The charger has stopped reporting. It should follow its schedule, but nothing confirms that.",
    Why.FULL: "The car has stopped by itself, so it is taken to be full.",
    Why.NOT_DRAWING: "The car draws nothing of what it is offered. It may be asleep, or have a timer of its own.",
}
PLANS = {
    Why.WITHHELD: "Part of its room is still held by another charger, "
    "and comes when that one has taken its new schedule.",
    Why.STAYS_ON: "The departure time has passed, so the car goes on in room that nobody else needs.",
    Why.NO_TIME: "{short_kwh:.1f} kWh short of the need: there is too little time before departure.",
    Why.NO_ROOM: "{short_kwh:.1f} kWh short of the need: the limits leave too little room.",
    Why.NO_NEED: "The car needs no energy.",
    Why.CHARGE_NOW: "Charges as early as the limits allow, as the driver asked.",
    Why.AT_ONCE: "Charges at once, and is full by departure.",
    Why.AHEAD_OF_PLAN: "Charges ahead of its plan, on surplus power or because room may be scarce later.",
    Why.BEHIND_PLAN: "Gives way to other load for now, and is to make up for it before departure.",
}


def in_words(reason: Reason, session: Session, area: AreaSettings, *, with_guesses: bool = True) -> str:
    """Say why a session charges when it does; `with_guesses`, also what was assumed and from which stays."""
    if reason.why in TROUBLES:
        return TROUBLES[reason.why]
    plan = PLANS[reason.why].format(short_kwh=reason.short_kwh) if reason.why in PLANS else _aim(area)
    return " ".join(filter(None, (plan, _assumptions(session, area) if with_guesses else "")))


def _aim(area: AreaSettings) -> str:
    if area.solver == "uncoordinated":
        return "Charges as early as the limits allow, and is full by departure."
    if area.parent is not None:
        return "Charges when the wider grid has room, and is full by departure."
    return f"Charges {OBJECTIVES[area.objective].aim}, and is full by departure."


def _assumptions(session: Session, area: AreaSettings) -> str:
    """Say what was guessed, and from what."""
    estimated = session.estimated
    departs_s = session.departs_s or 0
    parts = []

    def clock(at_s: int) -> str:
        return f"{datetime.fromtimestamp(at_s, ZoneInfo(area.timezone)):%H:%M}"

    is_learnt = False
    if session.has_guessed_departure:
        is_learnt = bool(estimated.chance_gone)
        steps = next((step for step, gone in enumerate(estimated.chance_gone) if gone >= 0.5), None)
        usual_s = NEVER if steps is None else ((session.plugged_in_s or 0) // HABIT_STEP_S + steps) * HABIT_STEP_S
        parts.append(f"leaves at about {clock(usual_s)}" if usual_s < departs_s else f"stays until {clock(departs_s)}")
    elif estimated.early_by_s:
        is_learnt = True
        parts.append(f"may leave before {clock(departs_s)}")
    if session.has_guessed_need:
        is_learnt = is_learnt or bool(estimated.needs_kwh)
        parts.append(f"needs {'up to ' if estimated.needs_kwh else ''}{session.need_kwh:.0f} kWh")
    source = "the area's defaults"
    if is_learnt:
        source = f"{estimated.stays} earlier stay{'s' if estimated.stays > 1 else ''} of this {estimated.learnt_from}"
    return f"Assumes that the car {' and '.join(parts)}, from {source}." if parts else ""
