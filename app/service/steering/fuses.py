"""An area as the controller sees it: each fuse's limits and expected load over time."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from functools import lru_cache
from math import isnan
from zoneinfo import ZoneInfo

import numpy as np

from app.arrays import Floats, Ints
from app.control.site import KW, MAIN, Fuse, Peak, Price, Site, Span
from app.documents.area import AreaSettings
from app.forecast.local_time import DAY_S
from app.scheduling.domain.limit_kinds import phase_currents_a
from app.scheduling.domain.objectives import OBJECTIVES, net_metering
from app.scheduling.solvers import SOLVERS
from app.service.outlook.forecast import Forecast
from app.service.outlook.latest import LatestByArea
from app.service.steering.site import expected_load, meter_settings, reservations
from app.store.areas import Area, Steering

_FUSES: LatestByArea[Mapping[str, Fuse]] = LatestByArea()
_PRICES: LatestByArea[Sequence[Price]] = LatestByArea()


def site_for(
    area: Area,
    forecast: Forecast,
    steering: Steering,
    circuits: Iterable[str | None],
    metered: frozenset[str],
    now_s: int,
) -> Site:
    """Return the site with the fuses above these circuits, and those that are `metered`."""
    settings = area.settings
    from_s = (now_s // DAY_S - 1) * DAY_S  # no reading that steers is older
    version = _version(area, forecast)
    every = _FUSES.get(area.id, (version, metered), lambda: _fuses(area, forecast, metered, from_s))
    used = {name for circuit in {None, *circuits, *metered} for name in Site(every).above(circuit)}
    # Where room or price is known only to the planner, or starts are its to choose, nothing is added to its plan.
    follows_plan = (
        forecast.feeder is not None
        or forecast.has_line_to_line
        or OBJECTIVES[settings.objective].caps_bills
        or SOLVERS[settings.solver] == "rule"
        or settings.stagger
    )
    return Site(
        fuses={name: every[name] for name in sorted(used)},
        voltage=settings.voltage,
        slot_s=settings.slot_s,
        follows_plan=follows_plan,
        uses_sun=MAIN in metered and _is_sun_cheapest(forecast, now_s),
        coming_kwh=steering.coming_kwh,
        peak=_peak(settings, steering, now_s),
        prices=_PRICES.get(area.id, version, lambda: _prices(area, forecast, from_s)),
    )


def _is_sun_cheapest(forecast: Forecast, now_s: int) -> bool:
    """Whether export earns no more now than any hour of the next day costs."""
    if forecast.tariff is None:
        return True
    first, stop = np.searchsorted(forecast.edges_s, [now_s + 1, now_s + DAY_S]) - 1
    export_price = 0 if forecast.export_price is None else forecast.export_price[first]
    return bool(export_price <= forecast.tariff[first : stop + 1].min())


def _peak(settings: AreaSettings, steering: Steering, now_s: int) -> Peak | None:
    if settings.demand_charge is None or steering.peak_kw is None:
        return None
    window_s = settings.demand_charge.rule.window_s
    local = datetime.fromtimestamp(now_s, ZoneInfo(settings.timezone))
    return Peak(steering.peak_kw, now_s - (60 * local.minute + local.second) % window_s, window_s)


def _version(area: Area, forecast: Forecast) -> Hashable:
    """What tells one forecast of an area from another."""
    return area.edition, area.reserved, area.other_load != "{}", int(forecast.edges_s[0])


def _prices(area: Area, forecast: Forecast, from_s: int) -> Sequence[Price]:
    objective = OBJECTIVES[area.settings.objective]
    if forecast.tariff is None or "tariff" not in objective.reads or forecast.share_kw is not None:
        return ()
    planned = forecast.tariff
    if net_metering in objective.terms:
        planned = np.where(
            forecast.base_load_kw < 0, 0 if forecast.export_price is None else forecast.export_price, planned
        )
    steps = _steps(forecast.edges_s, np.array([forecast.tariff, planned]), from_s)
    return [Price(start_s, *row) for start_s, row in steps]


def _steps(edges_s: Ints, table: Floats, from_s: int) -> Iterator[tuple[int, tuple[float, ...]]]:
    """From a time on, each column of a table by slot that differs from the one before, with its start."""
    slot = np.searchsorted(edges_s, from_s, side="right") - 1
    skipped = int(np.clip(slot, 0, table.shape[1] - 1))  # a circuit's table has one column for all time
    table = table[:, skipped:]
    comparable = np.nan_to_num(table, nan=-1e18)
    first = np.flatnonzero(np.append(True, (comparable[:, 1:] != comparable[:, :-1]).any(axis=0)))
    return zip(edges_s[skipped + first].tolist(), map(_shared, map(tuple, table.T[first].tolist())), strict=True)


@lru_cache(maxsize=1024)
def _shared(values: tuple[float, ...]) -> tuple[float, ...]:
    """One copy of equal values. Most days repeat another, and every area's spans stay in memory."""
    return values


def _fuses(area: Area, forecast: Forecast, metered: frozenset[str], from_s: int) -> Mapping[str, Fuse]:
    settings = area.settings
    starts_s = forecast.edges_s[:-1]
    parents = {MAIN: None} | {circuit.id: circuit.parent for circuit in settings.circuits}
    reserved = _reserved(area, forecast)
    fuses = {}
    for name, fuse in settings.fuses.items():
        meter = meter_settings(fuse, is_metered=name in metered)
        margin = (meter.margin_kw, *[meter.margin_a] * 3)
        limit = np.array([[np.inf if each is None else each] for each in (fuse.limit_kw, *[fuse.limit_a] * 3)], float)
        expected = np.full((4, 1), np.nan)
        caps = np.full((2, 1), np.inf)
        if name == MAIN:
            unsteered_kw = reserved[MAIN][KW] if MAIN in reserved else 0
            caps = np.array([forecast.most_charging_kw, forecast.curtailed.charging_kw]) - unsteered_kw
            limit = np.vstack([forecast.room_kw + forecast.worst_kw, limit[1:] * np.ones(len(starts_s))])
            expected = np.where(forecast.is_unknown & (MAIN in metered), np.nan, expected_load(settings, forecast))
        limit = limit - np.array(margin)[:, None] - reserved.get(name, 0)
        slots = max(part.shape[1] for part in (limit, expected, caps))
        table = np.vstack([np.broadcast_to(part, (len(part), slots)) for part in (limit.round(6), expected, caps)])
        spans = [
            Span(at_s, _shared(row[:4]), None if isnan(row[4]) else _shared(row[4:8]), *row[8:])
            for at_s, row in _steps(forecast.edges_s, table, from_s)
        ]
        is_limited = np.isfinite(limit).any(axis=1)
        is_limited[KW] |= np.isfinite(caps).any()
        fuses[name] = Fuse(spans, is_limited.tolist(), parents[name], margin, meter.timeout_s)
    return fuses


def _reserved(area: Area, forecast: Forecast) -> dict[str, Floats]:
    """The load of the chargers that cannot be steered, by fuse, channel and slot."""
    loads: dict[str, Floats] = {}
    for place, power_kw, from_s in reservations(area):
        by_slot_kw = np.where(forecast.edges_s[None, 1:] > from_s, power_kw, 0.0)
        load = np.vstack([by_slot_kw, phase_currents_a([place], by_slot_kw, area.settings.voltage).real])
        loads |= {name: loads.get(name, 0) + load for name in area.settings.above(place.circuit)}
    return loads
