"""Profiles that keep every limit when the service or a link dies, and still let cars charge.

Each connector has a safe current, which all can take at once. A profile has three parts: the plan, until F; the lower
of the plan and the safe current, until G; and then the safe current for ever. A car that plugs in unseen waits
`WAIT_S` and then takes it too. As long as no charger's F is after any charger's G, either all are within the plan or
all are within their safe currents. A charger that stays away gets its room reserved, so that the others' F can move on.

Where the limits leave a connector less than its least current, safe currents are 0, and profiles hold the whole plan.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from threading import Lock

import numpy as np
from cachetools import LRUCache
from pydantic_core import to_json
from sqlalchemy import Connection

from app.arrays import Floats
from app.charging.session import Session
from app.control.site import higher
from app.documents.area import AreaSettings, ChargerSettings
from app.forecast.local_time import DAY_S
from app.scheduling.domain.limit_kinds import limits_of
from app.scheduling.domain.schedules import NEVER
from app.service.context import Service
from app.service.outlook.forecast import forecast_at
from app.service.steering.reservations import PLAN_S, WAIT_S, reserved_kw, share_from_s
from app.service.steering.site import place_of_charger, site_of
from app.store import areas, chargers, links, meters, sessions
from app.store.areas import Area
from app.store.links import Link

SAFE_DAYS = 7  # ahead, through which a safe current must keep the limits


@dataclass(frozen=True)
class AreaView:
    """What an area's chargers are to be told now."""

    now_s: int
    settings: AreaSettings
    chargers: Mapping[str, ChargerSettings]
    sessions: Mapping[str, Sequence[Session]]  # by charger
    safe_a: Mapping[str, float]
    plan_until_s: int  # F


_SAFE: LRUCache[object, dict[str, float]] = LRUCache(4096)
_CACHING = Lock()


def view_of(service: Service, area_id: str) -> AreaView | None:
    now_s = service.now_s()
    with service.database.reading() as connection:
        if (area := areas.find(connection, area_id)) is None:
            return None
        theirs, linked = chargers.page(connection, area_id), links.in_area(connection, area_id)
        live: dict[str, list[Session]] = {}
        for session in sessions.live_in(connection, area_id):
            live.setdefault(session.charger_id, []).append(session)
        others = (
            tuple((name, len(each)) for name, each in live.items() if name not in {link.charger_id for link in linked})
            if len(theirs) > len(linked)
            else ()
        )
        counts = tuple(
            (link.charger_id, link.connectors, link.is_reserved and link.share_a, link.is_uncontrolled, link.floor_a)
            for link in linked
        )
        key = (
            area.edition,
            area.other_load,
            now_s // 300,
            tuple(theirs),
            tuple(map(id, theirs.values())),
            counts,
            others,
        )
        with _CACHING:
            target = _SAFE.get(key)
        if target is None:
            target = _safe_currents(connection, area, theirs, linked, dict(others), now_s)
            with _CACHING:
                _SAFE[key] = target
    # A safe current rises only when no charger holds too high a one, or a plan that reaches past the new G.
    may_rise = all(
        link.share_a <= target[link.charger_id] and link.plan_until_s <= now_s + WAIT_S
        for link in linked
        if not link.is_uncontrolled
    )
    safe_a = {
        link.charger_id: target[link.charger_id] if may_rise else min(target[link.charger_id], link.share_a)
        for link in linked
    }
    is_settled = all(
        each.holding.pending_s is None
        for link in linked
        if not link.is_reserved
        for each in live.get(link.charger_id, ())
    )
    earliest_s = min(
        (share_from_s(link) for link in linked if link.share_a and not (link.is_reserved and is_settled)), default=NEVER
    )
    plan_until_s = min(now_s + PLAN_S if any(target.values()) else NEVER, earliest_s)
    return AreaView(now_s, area.settings, theirs, live, safe_a, plan_until_s)


def _safe_currents(
    connection: Connection,
    area: Area,
    theirs: Mapping[str, ChargerSettings],
    linked: Sequence[Link],
    unlinked_cars: Mapping[str, int],
    now_s: int,
) -> dict[str, float]:
    """Divide the least room of the days ahead evenly among the connectors, after those that cannot be steered."""
    forecast, by_id = forecast_at(connection, area, now_s), {link.charger_id: link for link in linked}
    # The room of these is known only for the plan.
    if forecast.feeder is not None or forecast.share_kw is not None or forecast.has_shared_limits:
        return dict.fromkeys(by_id, 0.0)
    lost = {
        circuit: {"load": higher(state.meter.highest, state.meter.level.load), "lost_since_s": now_s}
        for circuit, state in meters.states(connection, area.id).items()
        if state.meter is not None
    }
    first, stop = np.searchsorted(forecast.edges_s, [now_s - area.settings.slot_s + 1, now_s + SAFE_DAYS * DAY_S])
    site, _ = site_of(replace(area, other_load=to_json(lost).decode()), forecast, slice(first, stop), now_s, None)
    limits, places = limits_of(site, list(map(place_of_charger, theirs.values())))
    polling, weights = chargers.polling(connection, area.id), limits.weights[places].toarray()
    fixed_kw, kw_per_amp, least_a = np.zeros((3, len(theirs)))
    for index, (name, charger) in enumerate(theirs.items()):
        link = by_id.get(name)
        if link is not None and (link.is_reserved or link.is_uncontrolled):
            fixed_kw[index] = reserved_kw(link, charger)
        elif link is None and (name in polling or name in unlinked_cars):  # it holds whole plans, at any power
            fixed_kw[index] = charger.max_power_kw * unlinked_cars.get(name, 1)
        else:
            kw_per_amp[index] = charger.kw_per_amp * (link.connectors if link else 1)
            least_a[index] = max(charger.least_a, link.floor_a if link else 0)
    room_a = _even_shares_a(limits.room_kw.min(axis=1) - fixed_kw @ weights, weights, kw_per_amp, least_a)
    if room_a is None:
        return dict.fromkeys(by_id, 0.0)
    safe_a = {}
    for index, (name, charger) in enumerate(theirs.items()):
        if name in by_id:
            full_a = math.floor(10 * charger.max_power_kw / charger.kw_per_amp + 1e-6) / 10
            own_a = full_a if room_a[index] >= full_a else float(max(math.floor(room_a[index] + 1e-6), least_a[index]))
            safe_a[name] = own_a if kw_per_amp[index] else by_id[name].share_a
    return safe_a


def _even_shares_a(room_kw: Floats, weights: Floats, kw_per_amp: Floats, least_a: Floats) -> Floats | None:
    """Return equal currents, raised to each charger's least at the others' cost; None if the leasts do not fit.

    On every row, the sum of weight * kW per ampere * current <= room.
    """
    is_sharing = kw_per_amp > 0
    is_used = (kw_per_amp @ weights) > 0
    if ((kw_per_amp * least_a) @ weights > room_kw + 1e-6)[is_used].any():
        return None
    while True:
        left_kw = room_kw - (kw_per_amp * least_a * ~is_sharing) @ weights
        by_row = left_kw / np.maximum((kw_per_amp * is_sharing) @ weights, 1e-9)
        even_a = np.where(weights > 0, by_row, np.inf).min(axis=1)
        is_under = is_sharing & (even_a < least_a - 1e-6)
        if not is_under.any():
            return np.where(is_sharing, even_a, least_a)
        is_sharing &= ~is_under
