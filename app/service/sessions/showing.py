"""A session as the API shows it. Its state, its reason and its bill are worked out when it is read."""

from collections.abc import Iterable
from typing import NamedTuple, cast

from sqlalchemy import Connection

from app.charging.energy import delivered_kwh, outcome_kwh
from app.charging.rating import current_a
from app.charging.session import Session
from app.charging.state import flags_of, reason_of, shown_until_s, state_of
from app.documents.fields import stamp
from app.documents.live import LivePeriod, LiveSchedule
from app.documents.plan import ScheduleFigures, schedule_document
from app.service.outlook.billing import bill_of
from app.service.outlook.forecast import Forecast, forecast_at
from app.service.sessions.reasons import UNSUPPLIED, in_words
from app.store import areas
from app.store.areas import Area


class View(NamedTuple):
    """An area at the time at which its sessions are shown."""

    area: Area
    forecast: Forecast
    now_s: int


class Shown(NamedTuple):
    session: Session
    view: View

    @property
    def tag(self) -> str:
        """What the session is stored as, and until when that is shown in the same way."""
        mark = mark_of(self.session.id, self.session.token, self.view.area.edition)
        return f"{mark}{shown_until_s(self.session, self.view.now_s):x}"


def view_of(connection: Connection, area: Area, now_s: int) -> View:
    return View(area, forecast_at(connection, area, now_s), now_s)


def live_schedules(connection: Connection, found: Iterable[Session], now_s: int) -> list[LiveSchedule]:
    """Show sessions that may be in several areas. One whose area has just been deleted is left out."""
    found = list(found)
    theirs = (areas.find(connection, name) for name in {session.area_id for session in found})
    views = {area.id: view_of(connection, area, now_s) for area in theirs if area is not None}
    return [live_schedule(session, views[session.area_id]) for session in found if session.area_id in views]


def mark_of(session_id: str, token: str, edition: str) -> str:
    """Return the part of a tag that changes with the stored session, and with its area's prices and settings."""
    return f"{session_id[:6]}{token}{edition[:6]}"


def reason_text(session: Session, view: View, *, with_guesses: bool = True) -> str:
    feeder = view.forecast.feeder
    if session.is_live and feeder is not None and session.rating.bus in feeder.network.dead_buses:
        return UNSUPPLIED
    return in_words(reason_of(session, view.now_s), session, view.area.settings, with_guesses=with_guesses)


def live_schedule(session: Session, view: View) -> LiveSchedule:
    document = schedule_document(session.id, session.permission.periods, session.plugged_in_s, *outcome_kwh(session))
    # A charger that reports only energy may be obeying `power_kw`, which must then not fall to what the car takes.
    is_from_energy = session.measured.reports == "energy" and session.estimated.uptake is not None
    ratio = 1 if is_from_energy else session.rating.draw_ratio
    periods: list[LivePeriod] = [
        {
            **each,
            "power_kw": round(ratio * each["power_kw"], 6),
            "current_a": current_a(session.rating, each["power_kw"]),
        }
        for each in document["periods"]
    ]
    bill, saving = bill_of(session, view.forecast)
    return {
        **cast(ScheduleFigures, document),
        "periods": periods,
        "area": session.area_id,
        "charger": session.charger_id,
        "connector": session.stated.connector,
        "driver": session.stated.driver,
        "priority": session.stated.priority,
        "delivered_kwh": round(session.measured.kwh if session.is_live else delivered_kwh(session), 4),
        "is_measured": session.measured.reading is not None,
        "session": session.reference,
        "plugged_in_at": None if session.plugged_in_s is None else stamp(session.plugged_in_s),
        "departs_at": None if session.departs_s is None else stamp(session.departs_s),
        "ended_at": None if session.ended_s is None else stamp(session.ended_s),
        "participates": session.stated.participates,
        "bill": bill,
        "saving": saving,
        "version": session.permission.version,
        "provisional": session.plan.is_provisional,
        "state": state_of(session, view.now_s),
        "reason": reason_text(session, view),
        "flags": flags_of(session),
    }
