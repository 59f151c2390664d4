"""The room under an area's fuses: by the forecast, and by their meters for the minutes ahead."""

from typing import Any

import numpy as np
from pydantic_core import from_json

from app.arrays import Floats, Ints, Mask
from app.charging.session import Session
from app.control.site import MAIN, near_until_s
from app.documents.area import AreaCircuit, AreaSettings, ChargerSettings, MeterSettings
from app.grid.network import Network
from app.grid.ports import PHASES, UNKNOWN
from app.scheduling.domain.limit_kinds import Circuit, Place, Site, phase_room_a, within_phases_kw
from app.service.outlook.forecast import Forecast
from app.store.areas import Area

USUAL_METER, NO_METER = MeterSettings(), MeterSettings(margin_a=0, margin_kw=0)


def place_of(session: Session, *, by_phase: bool, on_network: bool = False) -> Place:
    rating = session.rating
    place = Place(rating.circuit, rating.bus if on_network else None)
    if not by_phase:
        return place
    per_volt = 3**0.5 if "-" in rating.wiring[0] else len(rating.wiring)
    voltage = rating.kw_per_amp and round(1000 * rating.kw_per_amp / per_volt, 6)
    return place._replace(wiring=rating.wiring, voltage=voltage)


def meter_settings(fuse: AreaSettings | AreaCircuit, *, is_metered: bool) -> MeterSettings:
    """Return a fuse's meter settings: the defaults from its first reading on, and before that no margin."""
    return fuse.meter or (USUAL_METER if is_metered else NO_METER)


def site_of(area: Area, forecast: Forecast, slots: slice, now_s: int, network: Network | None) -> tuple[Site, Floats]:
    """Return the site's room in these slots, and the area's mean other load."""
    settings = area.settings
    assumed = from_json(area.other_load)
    is_near = forecast.edges_s[slots] < near_until_s(now_s, settings.slot_s)
    other = other_load(area, forecast, slots, now_s)
    meter = meter_settings(settings, is_metered=MAIN in assumed)
    room_a = phase_room_a(settings.limit_a, other[1:] + meter.margin_a)
    room_kw = forecast.room_kw[slots] + forecast.worst_kw[slots] - other[0] - meter.margin_kw
    room_kw = np.minimum(room_kw, charging_cap_kw(forecast, slots, other[0]))
    circuits = {}
    for circuit in settings.circuits:
        limit_kw = np.inf if circuit.limit_kw is None else circuit.limit_kw
        circuits[circuit.id] = Circuit(circuit.parent, limit_kw)
        if circuit.limit_a is not None or circuit.meter is not None or circuit.id in assumed:
            own = meter_settings(circuit, is_metered=circuit.id in assumed)
            load = _with_meter(np.zeros(other.shape), assumed.get(circuit.id), is_near, True)  # it has no forecast
            own_a = phase_room_a(circuit.limit_a, load[1:] + own.margin_a)
            circuits[circuit.id] = Circuit(circuit.parent, limit_kw - load[0] - own.margin_kw, own_a)
    room_kw = within_phases_kw(room_kw, room_a, settings.voltage)
    site = Site(room_kw, circuits, network, room_a, settings.voltage, forecast.has_line_to_line)
    return site, _base_load_kw(settings, forecast, slots, assumed.get(MAIN), is_near)


def charging_cap_kw(forecast: Forecast, slots: slice, other_kw: Floats) -> Floats:
    """Return the caps on charging itself, by the rule of `control.guard.room_at`."""
    from_grid_kw = forecast.curtailed.charging_kw[slots] - np.minimum(other_kw, 0)
    return np.minimum(forecast.most_charging_kw[slots], from_grid_kw)


def expected_load(settings: AreaSettings, forecast: Forecast, slots: slice = slice(None)) -> Floats:
    """Return the highest other load that the forecast has in each slot: kW, and amperes on each phase."""
    worst_kw = forecast.worst_kw[slots]
    expected = np.array([worst_kw, *[worst_kw * 1000 / 3 / settings.voltage] * 3])
    if forecast.measured_a is not None:
        expected[1:] = np.where(np.isnan(forecast.measured_a[:, slots]), expected[1:], forecast.measured_a[:, slots])
    return expected


def other_load(area: Area, forecast: Forecast, slots: slice, now_s: int) -> Floats:
    """Return the other load to reckon with in each slot, by the rule of `control.guard.room_at`."""
    is_near = forecast.edges_s[slots] < near_until_s(now_s, area.settings.slot_s)
    expected = expected_load(area.settings, forecast, slots)
    return _with_meter(expected, from_json(area.other_load).get(MAIN), is_near, forecast.is_unknown[slots])


def reckoned_kw(area: Area, forecast: Forecast, slots: slice, now_s: int) -> Floats:
    """Return what a limit on the whole load must allow for beside charging: the other load, and the meter's margin."""
    meter = meter_settings(area.settings, is_metered=MAIN in from_json(area.other_load))
    return np.asarray(other_load(area, forecast, slots, now_s)[0] + meter.margin_kw)


def _with_meter(expected: Floats, assumed: dict[str, Any] | None, is_near: Mask, is_unknown: Mask | bool) -> Floats:
    if assumed is None:
        return expected
    measured = np.array(assumed["load"])[:, None]
    if "lost_since_s" in assumed:
        return np.asarray(np.maximum(expected, measured))
    return np.where(is_near, measured, np.where(is_unknown, measured.clip(0), expected))


def _base_load_kw(
    settings: AreaSettings, forecast: Forecast, slots: slice, assumed: dict[str, Any] | None, is_near: Mask
) -> Floats:
    """The load that plans are judged on. Sun that nobody forecast is left to the controller, which sees it go."""
    expected_kw = forecast.base_load_kw[slots]
    if assumed is None or "lost_since_s" in assumed:
        return expected_kw
    measured_kw = lasting_kw = assumed["load"][0]
    if settings.demand_charge is not None:  # a peak cannot be undone, so none is planned for a load that may pass
        lasting_kw = min(measured_kw, assumed.get("usual_kw", measured_kw))
    later_kw = np.where(forecast.is_unknown[slots], max(lasting_kw, 0) + expected_kw.clip(max=0), expected_kw)
    return np.where(is_near, np.maximum(measured_kw, expected_kw.clip(max=0)), later_kw)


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


def unsteered_kw(area: Area, edges_s: Ints) -> Floats:
    """Return what those chargers may draw together in each slot."""
    total_kw = np.zeros(len(edges_s) - 1)
    for _, power_kw, from_s in reservations(area):
        total_kw += power_kw * (edges_s[1:] > from_s)
    return total_kw
