"""Apply charger events to a session. The newest value of each field wins.

Events may come late, twice or out of order, so each reported value (a fact) is kept with the time of its report.
"""

import json
from typing import Any

from app.documents.area import AreaSettings, ChargerSettings
from app.documents.event import WISH_FIELDS, Event
from app.documents.fields import minute_of
from app.documents.live import Flag
from app.documents.problem import least_power_kw, need_kwh
from app.errors import RefusalError
from app.forecast.local_time import next_time
from app.service.sessions.energy import delivered_kwh, scheduled_kwh
from app.store.sessions import Session

CLOCK_TOLERANCE_S = 300
LEAST_SAMPLE_KWH = 0.25  # of scheduled charging, before a reading says anything about the car's power
SLOWEST_DRAW = 0.2  # a car that takes less than this fraction is asleep or full, not slow

Facts = dict[str, list[Any]]  # field: [value, time of its report]


def apply_event(session: Session, event: Event, charger: ChargerSettings, area: AreaSettings, now_s: int) -> Session:
    facts: Facts = json.loads(session.facts)
    ahead = event.at is not None and event.at > now_s + CLOCK_TOLERANCE_S
    if event.at is None or ahead:
        at_s, order = now_s, max([now_s, *(reported for _, reported in facts.values())])
    else:
        at_s, order = min(int(event.at), now_s), event.at
    if ahead:
        facts["clock_ahead"] = [True, 0]
    if event.type == "plug_in":
        order = -1  # whatever an update says is newer, whichever clock stamped it
        if session.plugged_in_s is None:
            session = session._replace(plugged_in_s=at_s)
            facts["wake_up_s"] = [round(60 * charger.wake_up_minutes), 0]
            facts["default_departure"] = [next_time(now_s, minute_of(area.defaults.departure_time), area.timezone), 0]
    if event.departs_at is not None and event.departs_at <= (session.plugged_in_s or 0):
        raise RefusalError("departs_at", "must be after the plug-in")

    def keep_if_newest(name: str) -> bool:
        value = getattr(event, name)
        if value is None or (name in facts and facts[name][1] > order):
            return False
        facts[name] = [value, order]
        return True

    if keep_if_newest("delivered_kwh"):
        session = _metered(session, facts["delivered_kwh"][0], at_s)
    if "soc" in [name for name in (*WISH_FIELDS, "transaction_id", "connector") if keep_if_newest(name)]:
        facts["delivered_at_soc"] = [0 if event.type == "plug_in" else delivered_kwh(session, at_s), 0]
    session = with_facts(session._replace(facts=json.dumps(facts)), charger, area)
    return ended(session, at_s) if event.type == "plug_out" else session


def with_facts(session: Session, charger: ChargerSettings, area: AreaSettings) -> Session:
    """Derive a session's need, departure and power from its facts, its charger and the area's defaults."""
    facts: Facts = json.loads(session.facts)
    known = {name: value for name, (value, _) in facts.items()}
    told = vars(area.defaults) | known
    if "soc" in facts and ("energy_kwh" not in facts or facts["soc"][1] >= facts["energy_kwh"][1]):
        rest_kwh = need_kwh(told["battery_kwh"], told["soc"], told["target_soc"], told["efficiency"])
        need = told["delivered_at_soc"] + rest_kwh
    else:
        need = told["energy_kwh"]
    plugged_in = session.plugged_in_s is not None
    flags: dict[Flag, bool] = {
        "clock_ahead": "clock_ahead" in known,
        "default_departure": plugged_in and "departs_at" not in known,
        "default_energy": plugged_in and "energy_kwh" not in known and "soc" not in known,
        "draws_less": session.draw_ratio < 1,
    }
    departs_s = known.get("departs_at", known.get("default_departure"))
    max_power_kw = min(charger.max_power_kw, known.get("max_power_kw", charger.max_power_kw))
    return session._replace(
        departs_s=None if departs_s is None else int(departs_s),
        need_kwh=need if plugged_in else 0,
        soc=known.get("soc"),
        participates=known.get("participates", True),
        control=charger.control,
        max_power_kw=max_power_kw,
        min_power_kw=least_power_kw(charger.control, charger.min_power_kw, max_power_kw),
        circuit=charger.circuit,
        bus=charger.bus,
        flags=tuple(flag for flag, raised in flags.items() if raised),
    )


def ended(session: Session, at_s: int) -> Session:
    """End a session and cut its schedule off there. Of several ends, the earliest wins."""
    end_s = max(at_s if session.ended_s is None else min(at_s, session.ended_s), session.plugged_in_s or 0)
    periods = [(start, min(end, end_s), power) for start, end, power in session.periods if start < end_s]
    return session._replace(ended_s=end_s, periods=periods)


def _metered(session: Session, reading_kwh: float, at_s: int) -> Session:
    expected_kwh = scheduled_kwh(session.periods, 0, at_s)
    ratio = reading_kwh / expected_kwh if expected_kwh >= LEAST_SAMPLE_KWH else 1
    return session._replace(
        metered_kwh=reading_kwh, metered_s=at_s, draw_ratio=ratio if SLOWEST_DRAW <= ratio < 0.998 else 1
    )


def fact(session: Session, name: str) -> Any:
    """Return the latest value that an event gave for a field, or None."""
    return json.loads(session.facts).get(name, [None])[0]
