"""What a driver's key can do: see the car that is now on its charger, and say when it leaves and what it needs."""

from uuid import uuid4

from sqlalchemy import Connection

from app.charging.energy import delivered_kwh, expected_periods, outcome_kwh
from app.charging.session import Session
from app.charging.state import state_of
from app.documents.car import CarDocument, DriverWishes, StayDocument, WeeklyWishes
from app.documents.event import Event
from app.documents.fields import stamp
from app.errors import RefusalError
from app.service.access.rules import ADMIN, no_charger, require_reach, require_role
from app.service.context import Service
from app.service.outlook.billing import bill_of
from app.service.outlook.forecast import LOOKAHEAD_S
from app.service.sessions.events import record_in
from app.service.sessions.showing import reason_text, view_of
from app.store import areas, chargers, sessions, weekly_wishes
from app.store.areas import Area
from app.store.keys import Key


def read_car(service: Service, key: Key, connector: int | None) -> CarDocument:
    """Return the car on a connector, or the charger's latest. This is no poll: the charger takes nothing from it."""
    require_role(key, ("driver",))
    now_s, charger_id = service.now_s(), key.charger_id or ""
    with service.database.reading() as connection:
        charger = chargers.find(connection, [charger_id]).get(charger_id)
        area = _reached(connection, key, None if charger is None else areas.find(connection, charger.area))
        live = sessions.live_on(connection, charger_id)
        session = next((each for each in live if connector in (None, each.stated.connector)), None)
        return {
            "charger": charger_id,
            "timezone": area.settings.timezone,
            "connectors": sorted(each.stated.connector for each in live),
            "stay": None if session is None else _stay(connection, area, session, now_s),
        }


def state_wishes(service: Service, key: Key, wishes: DriverWishes) -> CarDocument:
    """Apply a driver's wishes to the car that is there, and keep those that are for every week."""
    require_role(key, ("driver",))
    now_s = service.now_s()
    if wishes.departs_at is not None and not now_s < wishes.departs_at <= now_s + LOOKAHEAD_S:
        raise RefusalError("departs_at", "must be within the next week")
    with service.database.writing() as connection:
        area = _reached(connection, key, areas.lock_of_charger(connection, key.charger_id or ""))
        session = next(
            (each for each in sessions.live_on(connection, key.charger_id or "") if each.id == wishes.stay), None
        )
        if session is None:
            raise RefusalError("stay", "that car is no longer plugged in here", "conflict")
        weekly, owner = wishes.every_week or WeeklyWishes(), weekly_wishes.owner_of(session)
        if weekly != WeeklyWishes():
            weekly_wishes.save(connection, area.id, owner, weekly)
        elif wishes.every_week is not None:
            weekly_wishes.remove(connection, area.id, owner)
        told = {
            "participates": None if wishes.charge_now is None else not wishes.charge_now,
            "departs_at": wishes.departs_at or weekly.next_departure_s(now_s, area.settings.timezone),
            "energy_kwh": weekly.energy_kwh if wishes.energy_kwh is None else wishes.energy_kwh,
        }
        if any(value is not None for value in told.values()):
            event = Event(id=f"driver-{uuid4().hex}", type="update", session=session.reference).model_copy(update=told)
            [result] = record_in(service, connection, ADMIN, area, [(session.charger_id, event)], "driver")
            if isinstance(result, RefusalError):
                raise result
    return read_car(service, key, session.stated.connector)


def _reached(connection: Connection, key: Key, area: Area | None) -> Area:
    if area is None:
        raise no_charger(key.charger_id or "")
    require_reach(connection, key, area.id)
    return area


def _stay(connection: Connection, area: Area, session: Session, now_s: int) -> StayDocument:
    view = view_of(connection, area, now_s)
    state = state_of(session, now_s)
    periods = expected_periods(session)
    is_on_course = state in ("charging", "waiting", "full")
    is_measured = session.measured.reading is not None
    owner = weekly_wishes.owner_of(session)
    return {
        "id": session.id,
        "connector": session.stated.connector,
        "plugged_in_at": stamp(session.plugged_in_s or 0),
        "departs_at": None if session.has_guessed_departure else stamp(session.departs_s or 0),
        "energy_kwh": None if session.has_guessed_need else round(session.need_kwh, 2),
        "ready_at": stamp(periods[-1][1]) if periods and is_on_course else None,
        "delivered_kwh": round(session.measured.kwh if is_measured else delivered_kwh(session, now_s), 2),
        "shortfall_kwh": round(outcome_kwh(session)[1], 2),
        "is_measured": is_measured,
        "state": state,
        "is_charging": state == "charging",
        "charge_now": not session.stated.participates,
        "saving": bill_of(session, view.forecast)[1],
        "reason": reason_text(session, view, with_guesses=False),
        "has_weekly": owner in weekly_wishes.find(connection, area.id, [owner]),
    }
