"""What a session may be offered, from its charger's settings and what is known of its car."""

from math import floor, log2
from typing import NamedTuple

from app.charging.periods import scaled
from app.charging.session import LEAST_AMPS, Control, Estimated, Rating, Session
from app.grid.ports import PHASES, UNKNOWN

HEADROOM = 1.05  # offered over what a car is seen to take, so that it can show that it would take more
LEAST_RATIO = 0.02


class Charger(NamedTuple):
    """A charger's settings, as far as a stay depends on them."""

    control: Control
    max_power_kw: float
    min_power_kw: float
    terminals: int
    kw_per_amp: float | None  # on all its terminals; None for DC
    wiring: tuple[str, ...] | None = None
    in_amps: bool = True  # its phases are stated or a fuse limits currents, so it is steered by current
    circuit: str | None = None
    bus: int | None = None
    wake_up_s: int = 0


def is_in_amps(session: Session, charger: Charger) -> bool:
    has_currents = session.measured.reports == "currents"
    return charger.kw_per_amp is not None and (charger.in_amps or session.stated.in_amps or has_currents)


def rated(session: Session, charger: Charger) -> Session:
    """Work out a session's rating anew. Where its kW per ampere change, its periods keep their currents."""
    old = session.rating
    new = _rating_of(session, charger)
    if new == old:
        return session
    session = session._replace(rating=new)
    if not old.kw_per_amp or not new.kw_per_amp or old.kw_per_amp == new.kw_per_amp:
        return session
    factor = new.kw_per_amp / old.kw_per_amp
    holding = session.holding
    return session._replace(
        plan=session.plan._replace(periods=scaled(session.plan.periods, factor)),
        permission=session.permission._replace(periods=scaled(session.permission.periods, factor)),
        holding=holding._replace(
            confirmed=holding.confirmed and scaled(holding.confirmed, factor), sent=scaled(holding.sent, factor)
        ),
    )


def _rating_of(session: Session, charger: Charger) -> Rating:
    """The car is expected to draw min(uptake * offer, its own most). It is counted on every phase that it may use."""
    stated = session.stated
    estimated = session.estimated
    in_amps = is_in_amps(session, charger)
    counted = _counted_phases(session, charger)
    share = counted / charger.terminals
    kw_per_amp = None if charger.kw_per_amp is None else charger.kw_per_amp * share
    full_kw = charger.max_power_kw * share
    uptake = estimated.uptake or _likely_uptake(session, charger, counted)

    least_kw = charger.min_power_kw * share
    if in_amps and kw_per_amp is not None:
        least_kw = max(least_kw, kw_per_amp * LEAST_AMPS)
    if kw_per_amp is not None:
        least_kw = max(least_kw, kw_per_amp * max(stated.min_current_a or 0, estimated.least_a or 0, stated.floor_a))

    most_kw = full_kw
    if stated.max_power_kw is not None and (charger.control == "modulate" or not in_amps):
        most_kw = min(max(stated.max_power_kw / uptake, least_kw if in_amps else 0), full_kw)
    seen_kw = estimated.most_kw or estimated.usual_kw or full_kw
    own_kw = min(stated.max_power_kw or full_kw, seen_kw)
    if charger.control == "modulate" and seen_kw < (stated.max_power_kw or full_kw):
        most_kw = min(max(HEADROOM * _worth_offering_kw(estimated, seen_kw) / uptake, least_kw), most_kw)
    most_kw = round(min(most_kw, share * stated.ceiling_kw or most_kw), 6)

    ratio = min(uptake, own_kw / most_kw)
    unwired = PHASES if counted == 3 else (UNKNOWN,) * counted
    return Rating(
        control=charger.control,
        circuit=charger.circuit,
        bus=charger.bus,
        wiring=charger.wiring[:counted] if charger.wiring else unwired,
        is_wired=charger.wiring is not None,
        kw_per_amp=kw_per_amp,
        max_power_kw=most_kw,
        min_power_kw=min(round(least_kw, 6), most_kw) if charger.control == "modulate" else most_kw,
        draw_ratio=max(ratio, LEAST_RATIO) if ratio < 0.995 else 1,
    )


def _worth_offering_kw(estimated: Estimated, seen_kw: float) -> float:
    """The offer follows a car that slows down only in halves, which is calmer."""
    if not estimated.is_tapering or estimated.highest_kw <= seen_kw:
        return seen_kw
    return estimated.highest_kw / float(2 ** floor(log2(estimated.highest_kw / seen_kw)))


def _counted_phases(session: Session, charger: Charger) -> int:
    """All the charger's terminals, until the car is stated or measured to use fewer."""
    known = max(session.estimated.phases or 0, session.stated.phases or 0)
    if charger.kw_per_amp is None or not known:
        return charger.terminals
    return min(known, charger.terminals)


def _likely_uptake(session: Session, charger: Charger, counted: int) -> float:
    """Before any measurement: the phases of the driver's earlier stays, or one if the stated power fits on one."""
    if session.estimated.phases or session.stated.phases or not is_in_amps(session, charger):
        return 1.0
    stated_kw = session.stated.max_power_kw
    fits_one_phase = stated_kw is not None and stated_kw <= 1.02 * charger.max_power_kw / charger.terminals
    return min(session.estimated.usual_phases or (1 if fits_one_phase else counted), counted) / counted


def current_a(rating: Rating, power_kw: float) -> float | None:
    """Return the current that permits this power; None on a DC charger, or where it is under 6 A."""
    if rating.kw_per_amp is None:
        return None
    amps = power_kw / rating.kw_per_amp
    if amps < LEAST_AMPS - 1e-4 and rating.control != "modulate":  # a car that takes so little has one phase
        amps *= len(rating.wiring)
    return floor(100 * amps + 1e-2) / 100 if amps >= LEAST_AMPS - 1e-4 else None
