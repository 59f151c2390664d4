"""What a link knows that its sessions must be planned by."""

from typing import Any

from app.charging.session import Session
from app.forecast.local_time import DAY_S
from app.ocpp.habits import Habit, Slot
from app.ocpp.profiles.methods import Part
from app.ocpp.profiles.wanted import ceilings_for
from app.ocpp.state import State
from app.ocpp.station import Station


def facts_of(station: Station, state: State, session: Session, cars: int, now_s: int) -> dict[str, Any]:
    """Return the fields of an event that would bring a session up to date; none if it is."""
    charger = station.charger
    stated = session.stated
    until_s = min(session.departs_s or now_s, now_s + DAY_S)
    (_, now_a), *later = ceilings_for(station, state, Part(stated.connector, session), cars, now_s, until_s)
    full_a = charger.max_power_kw / charger.kw_per_amp
    start = state.starts.get(str(stated.connector))
    facts: dict[str, Any] = {
        "ends_at_zero": Habit.ENDS_TRANSACTION_AT_0_A in state.habits or bool(start and start.waits_for_current),
        "floor_a": state.floor_a,
        "ceiling_kw": round(now_a * charger.kw_per_amp, 6) if now_a < full_a else float("inf"),
        "has_lower_ceiling_ahead": any(amps < min(now_a, full_a) for _, amps in later),
    }
    if state.method is not None and state.method.plan is not Slot.TRANSACTION:
        facts["phases"] = charger.phase_count  # the next car follows its profile too, and may use them all
    if stated.is_refused and charger.upstream is None and station.area.accepts(stated.driver, charger.start_tag):
        facts["is_refused"] = False
    return {name: value for name, value in facts.items() if value != getattr(stated, name)}
