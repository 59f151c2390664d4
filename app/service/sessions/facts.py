"""Apply charger events to a session. The newest value of each field wins.

Events may come late, twice or out of order. What was stated is kept apart from what was measured (`metering.py`,
`car.py`) and from what is estimated (`learning.py`).
"""

from collections.abc import Sequence
from typing import Any

from pydantic_core import from_json, to_json

from app.documents.area import AreaSettings, ChargerSettings
from app.documents.event import WISH_FIELDS, Event
from app.documents.live import Flag
from app.documents.problem import need_kwh
from app.errors import RefusalError
from app.forecast.habits import CAUTIOUS, likely_need_kwh
from app.grid.ports import PHASES, UNKNOWN
from app.service.sessions.car import IDLE_KW, Car, drawn_kw, rating_of, see_currents, see_energy, see_power
from app.service.sessions.energy import between, delivered_kwh, has_guessed_need
from app.service.sessions.metering import Register, with_metered, with_reading
from app.service.sessions.timing import Facts, event_time
from app.store.sessions import Session

STATED = (
    *WISH_FIELDS,
    "transaction_id",
    "connector",
    "driver",
    "phases",
    "register_start",
    "sequence",
    "in_amps",
    "uncontrolled",
)
VERY_CAUTIOUS = 0.97  # the quantile of a learnt need, where a stated departure leaves no time to make up for it


def apply_event(session: Session, event: Event, charger: ChargerSettings, area: AreaSettings, now_s: int) -> Session:
    facts: Facts = from_json(session.facts)
    session, at_s, order = event_time(session, facts, event, now_s)
    if event.type == "plug_in" and session.plugged_in_s is None:
        session = session._replace(plugged_in_s=at_s)
        facts["wake_up_s"] = [round(60 * charger.wake_up_minutes), 0]
        facts["default_departure"] = [area.defaults.next_departure_s(now_s, area.timezone), 0]
        facts["defaults"] = [{name: value for name, value in area.defaults if not name.startswith("departure")}, 0]
    if event.departs_at is not None and event.departs_at <= (session.plugged_in_s or 0):
        raise RefusalError("departs_at", "must be after the plug-in")

    given = vars(event)

    def is_news(name: str) -> bool:
        value = given.get(name)
        if value is None or (name in facts and facts[name][1] > order):
            return False
        facts[name] = [value, order]
        return True

    old_soc = (
        facts.get("soc", [None])[0] if facts.get("soc", [0, -2])[1] >= facts.get("energy_kwh", [0, -2])[1] else None
    )
    stated = [name for name in STATED if is_news(name)]
    if measured := [name for name in ("delivered_kwh", "power_kw", "currents_a") if is_news(name)]:
        session = _measured(session, facts, event, measured, charger, area, at_s)
    if "soc" in stated and event.soc != old_soc:
        facts["delivered_at_soc"] = [0 if event.type == "plug_in" else delivered_kwh(session, at_s), 0]
    if {"energy_kwh", "target_soc", "participates"} & set(stated) and not measured:
        session = session._replace(idle_until_s=min(session.idle_until_s, now_s))
    if event.type == "plug_out":
        facts["plug_out"] = [True, 0]
    session = _derived(session, facts, charger, area)
    return ended(session, at_s) if event.type == "plug_out" else session


def _measured(
    session: Session,
    facts: Facts,
    event: Event,
    news: list[str],
    charger: ChargerSettings,
    area: AreaSettings,
    at_s: int,
) -> Session:
    """Take in an event's energy, currents and power."""
    car, was_kwh = Car(**_value(facts, "car", {})), session.metered_kwh
    register = Register(**_value(facts, "register", {"reading": was_kwh, "kwh": was_kwh} if not session.drawn else {}))
    power_kw = drawn_kw(event, charger) if news != ["delivered_kwh"] else None
    if power_kw is not None and abs(power_kw) > 1.3 * charger.max_power_kw + 0.5:
        power_kw, register.was_implausible = None, True
    if "delivered_kwh" in news:
        since_s, was_kwh = max(register.rose_s, session.plugged_in_s or 0), register.kwh
        session = with_reading(session, register, facts["delivered_kwh"][0], at_s, charger.max_power_kw)
        if not car.reports_power and power_kw is None and session.is_live:
            session = see_energy(session, car, register.kwh - was_kwh, since_s, at_s)
    elif power_kw is not None and at_s > session.metered_s:  # the estimate so far stands, whatever follows
        since_s = max(session.metered_s, session.plugged_in_s or at_s)
        session = with_metered(session, delivered_kwh(session, at_s), since_s, at_s)
    if power_kw is not None and session.is_live and event.type != "plug_out":
        phases = car.phases
        if event.currents_a is not None and not charger.dc:
            see_currents(car, event.currents_a[: charger.phase_count], charger.phase_count)
            if event.power_kw and power_kw > 1 and abs(event.power_kw / power_kw - car.voltage_pu) > 0.015:
                car.voltage_pu = min(max(event.power_kw / power_kw, 0.8), 1)
        if car.phases != phases:
            car.most_kw, car.offer_kw, car.uptake = None, None, 1
            session = _derived(session, facts | {"car": [vars(car), 0]}, charger, area)
        settle_s = max(round(60 * area.hold_minutes), 60) if power_kw <= IDLE_KW or session.held is None else 60
        car.power_kw, car.seen_s, car.has_power_by_phase = power_kw, at_s, event.currents_a is not None
        session = see_power(session, car, power_kw, at_s, settle_s)
    facts["car"], facts["register"] = [vars(car), 0], [vars(register), 0]
    return session


def with_facts(session: Session, charger: ChargerSettings, area: AreaSettings, **estimates: Any) -> Session:
    """Derive a session anew from its facts, these estimates, and its charger's present settings."""
    facts = from_json(session.facts) | {name: [value, 0] for name, value in estimates.items()}
    return _derived(session, facts, charger, area)


def _derived(session: Session, facts: Facts, charger: ChargerSettings, area: AreaSettings) -> Session:
    known = {name: value for name, (value, _) in facts.items()}
    car, habit, plugged_in = Car(**known.get("car", {})), known.get("habit") or {}, session.plugged_in_s is not None
    car.phases = max(car.phases or 0, known.get("phases", 0)) or None
    in_amps = bool(charger.phases or charger.wiring or car.has_currents or known.get("in_amps") or area.limits_amps)
    rating = rating_of(car, charger, known.get("max_power_kw"), in_amps=in_amps)
    if session.phases not in (None, rating.phases) and session.kw_per_amp and rating.kw_per_amp:
        factor = rating.kw_per_amp / session.kw_per_amp  # the same currents, on other phases
        periods, held = (
            each and [(a, b, round(kw * factor, 6)) for a, b, kw in each] for each in (session.periods, session.held)
        )
        session = session._replace(periods=periods or (), held=held, wanted=None)
    guesses_need = plugged_in and "energy_kwh" not in known and "soc" not in known
    guesses_departure = plugged_in and "departs_at" not in known
    flags: dict[Flag, bool] = {
        "clock_ahead": "clock_ahead" in known,
        "clock_behind": bool(known.get("clock_lag_s")),
        "default_departure": guesses_departure and "chance_gone" not in habit,
        "default_energy": guesses_need and "needs_kwh" not in habit,
        "learnt_departure": guesses_departure and "chance_gone" in habit,
        "learnt_energy": guesses_need and "needs_kwh" in habit,
        "draws_less": car.most_kw is not None or car.uptake * car.voltage_pu < 0.995,
        "tapers": car.is_tapering,
        "draws_nothing": session.idle_until_s > session.metered_s,
        "implausible_reading": known.get("register", {}).get("was_implausible", False),
        "uncontrolled": bool(known.get("uncontrolled")),
        "out_of_reach": "out_of_reach" in session.flags,
    }
    terminals: Sequence[str] = charger.wiring or (PHASES if rating.phases == 3 else (UNKNOWN,) * 3)
    departs_s = known.get("departs_at", known.get("default_departure"))
    return session._replace(
        facts=to_json(facts).decode(),
        departs_s=None if departs_s is None else int(departs_s),
        need_kwh=_need_kwh(session, facts, vars(area.defaults) | known.get("defaults", {}) | known)
        if plugged_in
        else 0,
        soc=known.get("soc"),
        participates=known.get("participates", True),
        priority=known.get("priority", 0),
        min_energy_kwh=known.get("min_energy_kwh", 0),
        connector=known.get("connector", 1),
        driver=known.get("driver"),
        control=charger.control,
        circuit=charger.circuit,
        bus=charger.bus,
        wiring=" ".join(terminals[: rating.phases]),
        flags=tuple(flag for flag, raised in flags.items() if raised),
        **rating._asdict(),
    )


def _need_kwh(session: Session, facts: Facts, told: dict[str, Any]) -> float:
    """Return the need of the whole stay: as stated, else as learnt, else the default."""
    if "soc" in facts and ("energy_kwh" not in facts or facts["soc"][1] >= facts["energy_kwh"][1]):
        rest_kwh = need_kwh(told["battery_kwh"], told["soc"], told["target_soc"], told["efficiency"])
        return float(told["delivered_at_soc"] + rest_kwh)
    if "energy_kwh" in facts:
        return float(told["energy_kwh"])
    guess_kwh = told["energy_kwh"]
    if needs_kwh := (told.get("habit") or {}).get("needs_kwh"):
        guess_kwh = likely_need_kwh(
            needs_kwh, session.metered_kwh, VERY_CAUTIOUS if "departs_at" in facts else CAUTIOUS
        )
        is_close = 0 <= guess_kwh - session.need_kwh < min(3, session.need_kwh - session.metered_kwh)
        guess_kwh = session.need_kwh if is_close else round(guess_kwh, 1)
    return float(max(guess_kwh, told.get("min_energy_kwh", 0)))


def ended(session: Session, at_s: int) -> Session:
    """End a session and cut its schedule off there. Of several ends, the earliest wins."""
    end_s = max(at_s if session.ended_s is None else min(at_s, session.ended_s), session.plugged_in_s or 0)
    session = session._replace(ended_s=end_s, periods=between(session.periods, 0, end_s), pending_s=None, wanted=None)
    if has_guessed_need(session) and (session.metered_s or session.periods):  # a guess is no ground for a shortfall
        session = session._replace(need_kwh=delivered_kwh(session))
    return session


def fact(session: Session, name: str) -> Any:
    """Return the latest value that an event gave for a field, or None."""
    return _value(from_json(session.facts), name, None)


def _value(facts: Facts, name: str, default: Any) -> Any:
    return facts[name][0] if name in facts else default
