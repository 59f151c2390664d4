"""Stage 5: whatever the other stages could not reconcile is a concern, with what was seen."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import Literal, NamedTuple

from app.charging.energy import outcome_kwh
from app.charging.session import Session
from app.charging.state import Why, silent_from_s, trouble_of
from app.control.site import Meter
from app.control.trust import miswired
from app.scheduling.domain.schedules import NEVER


class Fault(Enum):
    METER_LOST = auto()
    METER_UNMOVED = auto()
    METER_BACKWARDS = auto()
    METER_WITHOUT_CURRENTS = auto()
    MISWIRED = auto()
    BLOCKED = auto()
    REFUSED = auto()
    HELD_OFF = auto()
    UNREACHABLE = auto()
    SILENT = auto()
    NOT_DRAWING = auto()
    SHORT = auto()


class Concern(NamedTuple):
    """`kind` says where to look, and `subject` is the fuse or the charger."""

    kind: Literal["meter", "charger", "car"]
    fault: Fault
    subject: str
    since_s: int | None = None
    chargers: tuple[str, ...] = ()
    short_kwh: float = 0


def meter_concerns(name: str, meter: Meter, timeout_s: float, *, limits_amps: bool) -> Iterator[Concern]:
    if meter.is_lost:
        yield Concern("meter", Fault.METER_LOST, name, meter.at_s)
    elif meter.doubt is not None and meter.is_suspect:
        fault = Fault.METER_BACKWARDS if meter.doubt.fault == "backwards" else Fault.METER_UNMOVED
        yield Concern("meter", fault, name, meter.doubt.since_s)
    elif limits_amps and (meter.currents_s is None or meter.at_s - meter.currents_s >= min(timeout_s, 120)):
        yield Concern("meter", Fault.METER_WITHOUT_CURRENTS, name, meter.currents_s)
    if chargers := miswired(meter):
        yield Concern("meter", Fault.MISWIRED, name, chargers=tuple(chargers))


def session_concern(session: Session, now_s: int) -> Concern | None:
    trouble = trouble_of(session, now_s)
    match None if trouble is None else trouble.why:
        case Why.BLOCKED:
            return Concern("charger", Fault.BLOCKED, session.charger_id)
        case Why.REFUSED:
            return Concern("car", Fault.REFUSED, session.charger_id, session.plugged_in_s)
        case Why.HELD_OFF:
            return Concern("charger", Fault.HELD_OFF, session.charger_id)
        case Why.OUT_OF_REACH | Why.OFFLINE:
            return Concern("charger", Fault.UNREACHABLE, session.charger_id, session.holding.pending_s)
        case Why.SILENT:
            return Concern("charger", Fault.SILENT, session.charger_id, session.measured.heard_s)
        case Why.NOT_DRAWING:
            return Concern("car", Fault.NOT_DRAWING, session.charger_id, session.estimated.idle_since_s)
    short_kwh = outcome_kwh(session)[1]
    return Concern("car", Fault.SHORT, session.charger_id, short_kwh=short_kwh) if short_kwh else None


def concern_from_s(session: Session) -> int:
    """Return from when a live session may be a concern, if nothing more is heard of it."""
    if not session.is_live:
        return NEVER
    return 0 if session_concern(session, 0) is not None else silent_from_s(session)
