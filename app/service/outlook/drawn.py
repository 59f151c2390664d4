"""What an area and all beneath it have drawn. A meter is taken to show everything beneath its area."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from sqlalchemy import Connection

from app.arrays import Floats, Ints, Mask
from app.charging.energy import expected_periods
from app.charging.periods import between
from app.charging.session import Session
from app.documents.coordination import OfferDocument, share_on_slots
from app.forecast.local_time import QUARTER_S
from app.forecast.other_load import COUNT, SUM_KW
from app.scheduling.domain.load import AREA, Load
from app.scheduling.domain.schedules import Schedules
from app.service.outlook.quarters import measured_quarters
from app.service.outlook.usage import SiteLoad, posted_other_kw, site_load
from app.store import areas, offers, sessions, shares
from app.store.areas import Area

Sum = TypeVar("Sum")


@dataclass(frozen=True)
class Drawn:
    """Charging to the second, and the rest by the quarter-hour from `start_s`."""

    start_s: int
    charging: Load
    other_kw: Floats
    is_metered: Mask  # the whole load is from meters
    is_reported: Mask  # the charging is from the chargers' readings

    def charging_kw(self, edges_s: Ints) -> Floats:
        return np.asarray(self.charging.mean_kw(edges_s, 1)[AREA].clip(0))


def drawn_beneath(connection: Connection, area: Area, from_s: int, to_s: int, now_s: int) -> Drawn:
    """Read a recent span, whose sessions are still stored. Its last quarter-hour may be the open one."""
    first, stop = from_s // QUARTER_S, -(-to_s // QUARTER_S)
    edges_s = QUARTER_S * np.arange(first, stop + 1)
    so_far_s = np.append(edges_s[:-1], min(edges_s[-1], now_s))

    def of(each: Area, beneath: Sequence[Drawn]) -> Drawn:
        present = sessions.during(connection, each.id, int(edges_s[0]), int(edges_s[-1]))
        own = Schedules.from_lists([between(expected_periods(session), 0, now_s) for session in present])
        parts = [Load(0 * own.session, own.start_s, own.end_s, own.power_kw), *(part.charging for part in beneath)]
        charging = Load(*(np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])))
        measured = measured_quarters(connection, each.id, "", first, stop)
        has_meter, posted_kw = measured[:, COUNT] > 0, posted_other_kw(connection, each, edges_s)
        posted_kw = posted_kw + _planned_elsewhere_kw(connection, each, edges_s)
        metered_kw = measured[:, SUM_KW] / np.maximum(measured[:, COUNT], 1) - charging.mean_kw(so_far_s, 1)[AREA]
        has_own_load = (posted_kw != 0) | (own.mean_kw(edges_s) > 0)
        is_metered = has_meter | (np.all([part.is_metered for part in beneath], axis=0) & bool(beneath) & ~has_own_load)
        is_reported = _is_reported(present, so_far_s) & np.all([part.is_reported for part in beneath], axis=0)
        is_reported &= not offers.is_posted(connection, each.id)
        other_kw = np.where(has_meter, metered_kw, posted_kw + sum(part.other_kw for part in beneath))
        return Drawn(int(edges_s[0]), charging, other_kw, is_metered, is_reported)

    return _upward(connection, area, of)


def load_beneath(connection: Connection, area: Area, start_s: int, end_s: int, now_s: int) -> SiteLoad:
    """Do as `site_load`, for an area with all beneath it."""

    def of(each: Area, beneath: Sequence[SiteLoad]) -> SiteLoad:
        own = site_load(connection, each, start_s, end_s, now_s)
        other_kw, charging_kw, at_once_kw = (
            sum(getattr(part, name) for part in beneath) for name in ("other_kw", "charging_kw", "at_once_kw")
        )
        other_kw = other_kw + _planned_elsewhere_kw(connection, each, np.arange(start_s, end_s + 1, QUARTER_S))
        other_kw = own.other_kw + np.where(own.is_metered, -charging_kw, other_kw)
        return SiteLoad(other_kw, own.charging_kw + charging_kw, own.at_once_kw + at_once_kw, own.is_metered)

    return _upward(connection, area, of)


def _planned_elsewhere_kw(connection: Connection, area: Area, edges_s: Ints) -> Floats:
    """The load of a child that posts its offers, as far as its last offer and share tell. It counts as other load."""
    if not offers.is_posted(connection, area.id) or (stored := offers.find(connection, area.id)) is None:
        return np.zeros(len(edges_s) - 1)
    offer = OfferDocument.model_validate_json(stored.document).on_slots(edges_s, is_stale=False)
    share = shares.of_area(connection, area.id).get(False)
    shared_kw = 0 if share is None or share.document is None else share_on_slots(share.document, edges_s)[0]
    return offer.base_load_kw + np.maximum(offer.fixed_kw, shared_kw)


def _upward(connection: Connection, top: Area, of: Callable[[Area, Sequence[Sum]], Sum]) -> Sum:
    """Work out a sum for each area from those of its children, and return the top one's."""
    children = defaultdict(list)
    for area in areas.page(connection, top.id, "", None):
        children[area.parent_id].append(area)
    downward = [top]
    for area in downward:
        downward += children.get(area.id, ())
    sums: dict[str, Sum] = {}
    for area in reversed(downward):
        sums[area.id] = of(area, [sums.pop(child.id) for child in children.get(area.id, ())])
    return sums[top.id]


def _is_reported(present: Sequence[Session], edges_s: Ints) -> Mask:
    """Mark the quarters in which every car that was there has a reading from that quarter or later."""
    is_reported = np.ones(len(edges_s) - 1, np.bool_)
    for session in present:
        was_there = (edges_s[1:] > (session.plugged_in_s or 0)) & (edges_s[:-1] < (session.ended_s or edges_s[-1]))
        has_readings = session.measured.reading is not None
        is_reported &= ~was_there | (has_readings & (session.measured.kwh_s > edges_s[:-1]))
    return is_reported
