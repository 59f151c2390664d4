"""What a car really takes of what it is offered: its phases, its highest power, and whether it draws at all."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from app.documents.area import LEAST_AMPS, ChargerSettings
from app.documents.event import Event
from app.documents.problem import least_power_kw
from app.scheduling.domain.schedules import NEVER
from app.service.sessions.energy import between, has_guessed_need, scheduled_kwh
from app.store.sessions import Session

IDLE_KW, IDLE_A = 0.3, 1.5  # at most this is no charging
HEADROOM = 1.05  # offered over what a car is seen to take, so that it can show that it would take more
# Under this fraction of its offer a car limits itself. Power alone leaves room for a low voltage.
SLOW_BY_POWER, SLOW_BY_CURRENT = 0.85, 0.95
RETRY_S, RETRY_FULL_S = 1800, 7200  # until a car that draws nothing is planned for again, if no room is spare
LEAST_SAMPLE_KWH, IDLE_SAMPLE_KWH = 0.25, 0.6  # of offered energy, before a meter says anything about the power


@dataclass
class Car:
    """What has been measured in this stay, and what earlier stays suggest."""

    phases: int | None = None
    has_currents: bool = False
    most_kw: float | None = None  # at which it limits itself
    offer_kw: float | None = None  # the most that it is offered, where its charger can modulate
    uptake: float = 1  # of an offer that is below its own limit
    voltage_pu: float = 1  # its real power, for each kW that its currents make at the nominal voltage
    highest_kw: float = 0  # that it drew with its whole power on offer
    is_tapering: bool = False
    reports_power: bool = False
    power_kw: float = 0  # as last reported, at `seen_s`
    seen_s: int = 0
    has_power_by_phase: bool = False
    retries: int = 0
    usual_kw: float | None = None
    usual_phases: int | None = None


class Rating(NamedTuple):
    """What a session may be permitted, on the phases that it is counted on, and how much of that the car takes."""

    phases: int
    max_power_kw: float
    min_power_kw: float
    draw_ratio: float
    kw_per_amp: float | None


def rating_of(car: Car, charger: ChargerSettings, stated_kw: float | None, *, in_amps: bool) -> Rating:
    """Rate a session. A charger that is run `in_amps` is counted on all its phases until the car shows fewer."""
    terminals = charger.phase_count
    counted = terminals if charger.dc else min(car.phases or terminals, terminals)
    expected, full_kw = counted, charger.max_power_kw * counted / terminals
    own_kw = min(stated_kw or full_kw, car.most_kw or car.usual_kw or full_kw)
    if car.phases is None and in_amps and not charger.dc:
        fits_one_phase = stated_kw is not None and stated_kw <= 1.02 * full_kw / terminals
        expected = min(car.usual_phases or (1 if fits_one_phase else terminals), terminals)
    per_phase = expected / counted
    kw_per_amp = None if charger.dc else charger.kw_per_amp * counted / terminals
    least_kw = charger.min_power_kw * counted / terminals
    if in_amps and kw_per_amp is not None:
        least_kw = max(least_kw, LEAST_AMPS * kw_per_amp)
    most_kw = full_kw
    if stated_kw is not None and (charger.control == "modulate" or not in_amps):
        most_kw = min(max(stated_kw / per_phase, least_kw * in_amps), full_kw)
    if charger.control == "modulate" and own_kw < (stated_kw or full_kw):
        most_kw = min(max((car.offer_kw or HEADROOM * own_kw) / per_phase, least_kw), most_kw)
    ratio = min(car.uptake * per_phase, own_kw / most_kw) * car.voltage_pu
    least_kw = least_power_kw(charger.control, round(least_kw, 6), most_kw := round(most_kw, 6))
    return Rating(counted, most_kw, least_kw, max(ratio, 0.02) if ratio < 0.995 else 1, kw_per_amp)


def drawn_kw(event: Event, charger: ChargerSettings) -> float | None:
    """Return the power that an event's currents make at the nominal voltage, or else the power that it reports."""
    if event.currents_a is None or charger.dc or (event.power_kw and len(event.currents_a) < charger.phase_count):
        return event.power_kw
    return sum(map(abs, event.currents_a[: charger.phase_count])) * charger.kw_per_amp / charger.phase_count


def see_currents(car: Car, currents_a: list[float], terminals: int) -> None:
    """Count the terminals up to the last that carries a current. A car that once used one is never trusted not to."""
    car.has_currents = True
    used = max((terminal + 1 for terminal, amps in enumerate(currents_a) if abs(amps) > IDLE_A), default=0)
    if max(map(abs, currents_a)) >= LEAST_AMPS - 1 and (len(currents_a) >= terminals or car.phases):
        car.phases = max(used, car.phases or 0)


def see_power(session: Session, car: Car, power_kw: float, at_s: int, settle_s: int) -> Session:
    """Compare the car's power with what it was offered throughout the last `settle_s` seconds."""
    recent = between(session.periods, at_s - settle_s, at_s)
    is_settled = sum(end - start for start, end, _ in recent) == settle_s and session.pending_s is None
    if not car.reports_power:
        car.reports_power, car.uptake = True, 1
    if power_kw <= IDLE_KW:
        return _idle(session, car, at_s) if is_settled else session
    if car.most_kw is not None and power_kw > 1.03 * car.most_kw:
        car.most_kw = car.offer_kw = car.usual_kw = None
        car.is_tapering, car.highest_kw = False, max(car.highest_kw, power_kw)
    elif car.most_kw is None and car.usual_kw is not None and power_kw > 1.03 * car.usual_kw:
        car.usual_kw = None
    elif is_settled:
        _see_uptake(session, car, power_kw, min(kw for _, _, kw in recent))
    car.retries = 0
    return session._replace(idle_until_s=0)


def _see_uptake(session: Session, car: Car, power_kw: float, offered_kw: float) -> None:
    phases, fraction = session.phases or 1, power_kw / offered_kw
    # A charger that obeys `power_kw` gives no more than is expected, which says nothing about the car.
    is_unexpected = power_kw < 0.97 * offered_kw * session.draw_ratio / car.voltage_pu
    is_slow = fraction < (SLOW_BY_CURRENT if car.has_currents else SLOW_BY_POWER) and is_unexpected
    fell = car.most_kw is not None and offered_kw > car.most_kw and power_kw < 0.97 * car.most_kw and is_unexpected
    fewer = round(fraction * phases)
    if (
        fell
        and car.phases is None
        and 0 < fewer < phases
        and abs(fraction * phases / fewer - 1) < 0.08
        and car.offer_kw
    ):
        car.phases = fewer  # its power fell in step with a lower offer, so it was held by its current
    elif is_slow or fell:
        car.is_tapering, car.uptake = car.is_tapering or fell, 1
        car.most_kw = power_kw if fell or car.most_kw is None else car.most_kw
        if session.control == "modulate" and (car.offer_kw is None or power_kw < 0.6 * car.offer_kw):
            car.offer_kw = HEADROOM * power_kw
    elif car.most_kw is None and fraction >= SLOW_BY_POWER and abs(fraction - car.uptake) > 0.015:
        car.uptake = min(fraction, 1)
    if is_slow or offered_kw >= session.max_power_kw:
        car.highest_kw = max(car.highest_kw, power_kw)


def see_energy(session: Session, car: Car, kwh: float, from_s: int, at_s: int) -> Session:
    """Compare the energy of an interval with what was offered in it, for a charger that reports no power."""
    offered_kwh = scheduled_kwh(session.periods, from_s, at_s)
    if kwh <= 0.02 * offered_kwh:
        return _idle(session, car, at_s) if offered_kwh >= IDLE_SAMPLE_KWH and session.pending_s is None else session
    if offered_kwh >= LEAST_SAMPLE_KWH and not session.idle_until_s:
        fraction = min(kwh / offered_kwh, 1)
        car.is_tapering = car.uptake < 0.97 and fraction < 0.9 * car.uptake
        car.uptake = fraction if abs(fraction - car.uptake) > 0.005 else car.uptake
    car.retries = 0
    return session._replace(idle_until_s=0)


def _idle(session: Session, car: Car, at_s: int) -> Session:
    """Take a car's room away. One that has charged is full, unless someone said that it needs more."""
    has_charged = session.metered_kwh > 1
    car.retries += 0 < session.idle_until_s <= at_s
    wait_s = RETRY_FULL_S if has_charged else min(RETRY_S * 2**car.retries, RETRY_FULL_S)
    return session._replace(idle_until_s=NEVER if has_charged and has_guessed_need(session) else at_s + wait_s)


def current_a(session: Session, power_kw: float) -> float | None:
    """Return the current that permits this power; None on a DC charger, or where it is under 6 A."""
    if session.kw_per_amp is None:
        return None
    amps = power_kw / session.kw_per_amp
    if amps < LEAST_AMPS - 1e-4 and session.control != "modulate":  # a car that takes so little has one phase
        amps *= session.phases or 1
    return math.floor(100 * amps + 1e-2) / 100 if amps >= LEAST_AMPS - 1e-4 else None
