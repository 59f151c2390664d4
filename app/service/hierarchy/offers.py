"""Make, store and read an area's offer to its parent."""

from collections.abc import Iterable
from dataclasses import replace
from hashlib import sha256

import numpy as np

from app.charging.energy import may_take_more
from app.documents.coordination import OfferDocument
from app.documents.own_offer import OwnOffer
from app.errors import RefusalError
from app.scheduling.domain.load import AREA
from app.scheduling.domain.schedules import Schedules
from app.scheduling.hierarchy.offers import Offer, offer_of
from app.service.access.rules import OPERATE, VIEW, reach_area
from app.service.context import Service
from app.service.queue import plan_at_once, queue_plan
from app.service.steering.site import reckoned_kw, unsteered_kw
from app.service.steering.snapshot import AreaSnapshot, on_own_load, slots_of
from app.store import areas, offers
from app.store.keys import Key
from app.store.offers import StoredOffer

OFFERS_DELAY_S = 10.0  # a parent waits this long for its other children


def post_offer(service: Service, key: Key, area_id: str, offer: OfferDocument) -> None:
    """Store the offer of an operator that plans its cars elsewhere, and queue the parent's plan."""
    with service.database.writing() as connection:
        area = reach_area(connection, key, OPERATE, area_id, lock=True)
        if area.parent_id is None:
            raise RefusalError("area", "has no parent to make an offer to", "conflict")
        offers.save(connection, StoredOffer(area_id, service.now_s(), True, offer.model_dump_json()))
    tell_parent(service, area.parent_id)


def read_offer(service: Service, key: Key, area_id: str) -> str:
    """Return the offer as an outside parent may see it."""
    with service.database.reading() as connection:
        reach_area(connection, key, VIEW, area_id)
        if (stored := offers.find(connection, area_id)) is None:
            raise RefusalError("area", "has made no offer; an area with a parent makes one with each plan", "missing")
    return stored.document if stored.mark is None else OwnOffer.from_json(stored.document).public().model_dump_json()


def parsed(stored: StoredOffer) -> OwnOffer | OfferDocument:
    if stored.mark is None:
        return OfferDocument.model_validate_json(stored.document)
    return OwnOffer.from_json(stored.document)


def offer_from(snapshot: AreaSnapshot, schedules: Schedules, *, is_held_back: bool) -> Offer:
    """Make the offer of an area's own cars, under its own limits alone."""
    area, state, forecast = snapshot.area, snapshot.state, snapshot.forecast.alone
    problem = on_own_load(state.shown(schedules), snapshot, forecast)
    kept_kw = unsteered_kw(area, problem.edges_s)
    problem = replace(problem, limits=problem.limits.with_area_room(problem.limits.room_kw[AREA] - kept_kw))
    offer = offer_of(replace(state, problem=problem), schedules, is_held_back=is_held_back)
    return replace(
        offer,
        other_kw=reckoned_kw(area, forecast, slots_of(problem, forecast), state.now_s),
        fixed_peak_kw=offer.fixed_peak_kw + kept_kw,
        spare_kw=sum(each.rating.max_power_kw for each in snapshot.live if may_take_more(each)),
    )


def mark_of(snapshot: AreaSnapshot, beneath: Iterable[StoredOffer | None] = ()) -> str:
    """Return a digest of what an offer is made from. A new share leaves it as it is, so that news has an end."""
    area, forecast, state = snapshot.area, snapshot.forecast.alone, snapshot.state
    slots = slots_of(state.problem.until(state.horizon_s), forecast)
    curves = (
        reckoned_kw(area, forecast, slots, state.now_s),
        forecast.room_kw[slots],
        forecast.curtailed.charging_kw[slots],
    )
    parts = (
        [(each.id, each.revision) for each in snapshot.live],
        [each and (each.area_id, each.mark or each.document) for each in beneath],
        area.reserved,
        area.settings.model_dump_json(),
    )
    return sha256(np.round(curves, 3).tobytes() + repr(parts).encode()).hexdigest()[:16]


def tell_parent(service: Service, parent_id: str, *, is_urgent: bool = False) -> None:
    with service.database.writing() as connection:
        if (parent := areas.lock(connection, parent_id)) is None:
            return
        if is_urgent:
            plan_at_once(connection, parent, service.clock())
        else:
            queue_plan(connection, parent, service.clock(), OFFERS_DELAY_S)
