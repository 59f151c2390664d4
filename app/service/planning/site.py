"""The room under an area's fuses: by the forecast, and by their meters for the minutes ahead."""

from typing import Any

import numpy as np
from pydantic_core import from_json

from app.arrays import Floats, Mask
from app.documents.area import ChargerSettings, MeterSettings
from app.grid.network import Network
from app.grid.ports import PHASES, UNKNOWN
from app.scheduling.domain.limit_kinds import Circuit, Place, Site, phase_room_a, within_phases_kw
from app.service.planning.forecast import Forecast
from app.store.areas import Area
from app.store.sessions import Session

MEASURED_S = 900  # a reading replaces the forecast in the slots that begin this soon


def place_of(session: Session, *, by_phase: bool, on_network: bool = False) -> Place:
    place = Place(session.circuit, session.bus if on_network else None)
    if not by_phase:
        return place
    wiring = tuple(session.wiring.split()) or PHASES
    per_volt = 3**0.5 if "-" in wiring[0] else len(wiring)
    return place._replace(wiring=wiring, voltage=session.kw_per_amp and round(1000 * session.kw_per_amp / per_volt, 6))


def site_of(area: Area, forecast: Forecast, slots: slice, now_s: int, network: Network | None) -> tuple[Site, Floats]:
    """Return the site's room in these slots, and the area's mean other load."""
    settings, assumed = area.settings, from_json(area.other_load)
    near = forecast.edges_s[slots] <= now_s + MEASURED_S
    other = other_load(area, forecast, slots, now_s)
    meter = settings.meter or (MeterSettings() if "" in assumed else MeterSettings(margin_a=0, margin_kw=0))
    room_a = phase_room_a(settings.limit_a, other[1:] + meter.margin_a)
    room_kw = forecast.room_kw[slots] + forecast.worst_kw[slots] - other[0] - meter.margin_kw
    circuits = {}
    for circuit in settings.circuits:
        circuits[circuit.id] = Circuit(circuit.parent, np.inf if circuit.limit_kw is None else circuit.limit_kw)
        if circuit.limit_a is not None or circuit.meter is not None or circuit.id in assumed:
            own = circuit.meter or (
                MeterSettings() if circuit.id in assumed else MeterSettings(margin_a=0, margin_kw=0)
            )
            load = _with_meter(
                np.zeros(other.shape), assumed.get(circuit.id), np.ones(len(near), np.bool_)
            )  # a circuit has no forecast
            own_a = phase_room_a(circuit.limit_a, load[1:] + own.margin_a)
            circuits[circuit.id] = Circuit(
                circuit.parent, circuits[circuit.id].room_kw - load[0] - own.margin_kw, own_a
            )
    site = Site(
        within_phases_kw(room_kw, room_a, settings.voltage),
        circuits,
        network,
        room_a,
        settings.voltage,
        forecast.has_line_to_line,
    )
    is_measured = (near | forecast.is_unknown[slots]) & ("" in assumed and "lost_since_s" not in assumed[""])
    return site, np.where(is_measured, other[0], forecast.base_load_kw[slots])


def other_load(area: Area, forecast: Forecast, slots: slice, now_s: int) -> Floats:
    """Return the highest other load to reckon with in each slot: kW, and amperes on each phase."""
    worst_kw, near = forecast.worst_kw[slots], forecast.edges_s[slots] <= now_s + MEASURED_S
    expected = np.array([worst_kw, *[worst_kw * 1000 / 3 / area.settings.voltage] * 3])
    if forecast.measured_a is not None:
        expected[1:] = np.where(np.isnan(forecast.measured_a[:, slots]), expected[1:], forecast.measured_a[:, slots])
    return _with_meter(expected, from_json(area.other_load).get(""), near | forecast.is_unknown[slots])


def _with_meter(expected: Floats, assumed: dict[str, Any] | None, replaced: Mask) -> Floats:
    if assumed is None:
        return expected
    measured = np.array(assumed["load"])[:, None]
    return np.maximum(expected, measured) if "lost_since_s" in assumed else np.where(replaced, measured, expected)


def place_of_charger(charger: ChargerSettings) -> Place:
    """Where any car on this charger may draw."""
    unknown = PHASES if charger.phase_count == 3 else (UNKNOWN,) * charger.phase_count
    return Place(charger.circuit, None, tuple(charger.wiring or unknown), charger.voltage)


def reservations(area: Area) -> list[tuple[Place, float, int]]:
    """Return where chargers that cannot be steered may draw, how many kW, and from when."""
    circuits = area.settings.fuses
    return [
        (Place(circuit if circuit in circuits else None, None, tuple(wiring), voltage), power_kw, from_s)
        for (circuit, _, wiring, voltage), power_kw, from_s in from_json(area.reserved)
    ]
