"""Store a child area's offer to its parent, and read the share that comes back."""

from app.documents.coordination import OfferDocument, ShareDocument
from app.errors import RefusalError
from app.service.access.rules import OPERATE, VIEW, reach_area
from app.service.context import Service
from app.service.queue import queue_plan
from app.store import areas, exchange
from app.store.areas import Area
from app.store.exchange import StoredOffer
from app.store.keys import Key

OFFERS_DELAY_S = 10.0  # a parent waits this long for its other children


def post_offer(service: Service, key: Key, area_id: str, offer: OfferDocument) -> None:
    """Store the offer of an operator that plans its cars elsewhere, and queue the parent's plan."""
    with service.database.writing() as connection:
        area = reach_area(connection, key, OPERATE, area_id, lock=True)
        if area.parent_id is None:
            raise RefusalError("area", "has no parent to make an offer to", "conflict")
        exchange.save_offer(connection, StoredOffer(area_id, service.now_s(), True, offer.model_dump_json()))
    _tell_parent(service, area.parent_id)


def make_offer(service: Service, area: Area, offer: OfferDocument, *, has_cars: bool, has_changed: bool) -> None:
    """Store the offer from an area's own plan. A posted offer is kept for as long as no car is planned here."""
    assert area.parent_id is not None
    with service.database.writing() as connection:
        areas.lock(connection, area.id)
        last = exchange.offer_of(connection, area.id)
        if last is not None and last.is_posted and not has_cars:
            return
        exchange.save_offer(connection, StoredOffer(area.id, service.now_s(), False, offer.model_dump_json()))
    if has_changed or last is None:
        _tell_parent(service, area.parent_id)


def read_offer(service: Service, key: Key, area_id: str) -> str:
    with service.database.reading() as connection:
        reach_area(connection, key, VIEW, area_id)
        if (offer := exchange.offer_of(connection, area_id)) is None:
            raise RefusalError("area", "has made no offer; an area with a parent makes one with each plan", "missing")
        return offer.document


def read_share(service: Service, key: Key, area_id: str) -> ShareDocument:
    with service.database.reading() as connection:
        reach_area(connection, key, VIEW, area_id)
        if (share := exchange.shares_of(connection, area_id, in_force=False).get(False)) is None:
            raise RefusalError(
                "area", "has no share yet; its parent makes one with each plan after an offer", "missing"
            )
        return share


def _tell_parent(service: Service, parent_id: str) -> None:
    with service.database.writing() as connection:
        if (parent := areas.lock(connection, parent_id)) is not None:
            queue_plan(connection, parent, service.clock(), OFFERS_DELAY_S)
