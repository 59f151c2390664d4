"""Explain a schedule in words for its driver."""

from app.documents.area import AreaSettings
from app.scheduling.domain.objectives import OBJECTIVES
from app.service.sessions.energy import outcome_kwh
from app.store.sessions import Session

AT_ONCE_S = 60


def reason_for(session: Session, area: AreaSettings, now_s: int) -> str:
    if session.ended_s is not None:
        return "The session has ended."
    if session.plugged_in_s is None or session.departs_s is None:
        return "Waiting for this session's plug-in event."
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
