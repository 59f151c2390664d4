"""The cars' part of what a meter sees, so that the rest is the other load."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.arrays import Floats
from app.documents.area import AreaSettings
from app.grid.ports import UNKNOWN
from app.scheduling.domain.limit_kinds import phase_currents_a
from app.service.planning.site import place_of
from app.service.sessions.energy import between
from app.service.sessions.facts import fact
from app.store.sessions import Session

FRESH_S, AT_ONCE_S = 60, 5  # so long a car's report holds while its offer stays; and whatever its offer does
FOLLOWS_S, RELAYED_S = 30, 90  # until a car has followed a change: from its charger, or through a management system


@dataclass(frozen=True)
class CarsLoad:
    """The least and the most that the cars beneath a fuse draw, and the part that their chargers have just measured."""

    least: Floats
    most: Floats
    measured: Floats
    one_sided: list[tuple[str, Floats]]  # the chargers that have measured a current on some phases only, with it


def cars_load(live: Sequence[Session], settings: AreaSettings, circuit: str, at_s: int) -> CarsLoad:
    beneath = [session for session in live if not circuit or circuit in _circuits_above(session, settings)]
    places = [place_of(session, by_phase=True) for session in beneath]
    power_kw = np.array([_draw_kw(session, at_s) for session in beneath]).reshape(-1, 3)
    # A car on an unknown phase may be on any, so it is sure to be on none.
    is_sure = np.array([[UNKNOWN not in place.wiring, True, UNKNOWN not in place.wiring] for place in places]).reshape(
        -1, 3
    )
    loads = np.vstack([power_kw.sum(axis=0), abs(phase_currents_a(places, power_kw * is_sure, settings.voltage))])
    one_sided: list[tuple[str, Floats]] = [
        (
            session.charger_id,
            abs(phase_currents_a([place], power_kw[[index], 2:], settings.voltage))[:, 0].astype(float),
        )
        for index, (session, place) in enumerate(zip(beneath, places, strict=True))
        if power_kw[index, 2] > 1 and len(place.wiring) < 3 and is_sure[index, 2]
    ]
    return CarsLoad(loads[:, 0], loads[:, 1], loads[:, 2], one_sided)


def _circuits_above(session: Session, settings: AreaSettings) -> list[str]:
    names, parents = [session.circuit], {circuit.id: circuit.parent for circuit in settings.circuits}
    while names[-1] is not None:
        names.append(parents.get(names[-1]))
    return [name for name in names if name is not None]


def _draw_kw(session: Session, at_s: int) -> tuple[float, float, float]:
    """The least and the most that a car draws, and its power if that was just measured."""
    car, lag_s = fact(session, "car") or {}, RELAYED_S if session.held is None else FOLLOWS_S
    seen_s, seen_kw = car.get("seen_s", 0), car.get("power_kw", 0)
    low_kw, high_kw = _offered_kw(
        session, min(at_s - lag_s, seen_s) if at_s - seen_s <= FRESH_S else at_s - lag_s, at_s
    )
    if abs(at_s - seen_s) <= AT_ONCE_S or (abs(at_s - seen_s) <= FRESH_S and low_kw == high_kw):
        return seen_kw, seen_kw, seen_kw
    if session.idle_until_s > at_s:
        return 0, 0, 0
    return low_kw * session.draw_ratio, high_kw * session.draw_ratio, 0


def _offered_kw(session: Session, from_s: int, to_s: int) -> tuple[float, float]:
    """The lowest and the highest offer that the charger may have followed in a span."""
    offers = between(session.periods, from_s, to_s + 1)
    powers = [kw for _, _, kw in offers] + [0.0] * (sum(end - start for start, end, _ in offers) <= to_s - from_s)
    if session.pending_s is not None:
        powers += [kw for _, _, kw in between(session.held or (), to_s, to_s + 1)] or [0.0]
    return min(powers), max(powers)
