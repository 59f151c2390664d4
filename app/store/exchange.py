"""Queries on the offers and shares that areas exchange."""

import json
from typing import NamedTuple

from sqlalchemy import Connection, delete, select, update

from app.documents.coordination import ShareDocument
from app.documents.fields import seconds_of
from app.store.database import upsert
from app.store.tables import areas, offers, shares


class StoredOffer(NamedTuple):
    area_id: str
    made_s: int
    is_posted: bool
    document: str


def save_offer(connection: Connection, offer: StoredOffer) -> None:
    connection.execute(upsert(connection, offers), offer._asdict())


def offer_of(connection: Connection, area_id: str) -> StoredOffer | None:
    row = connection.execute(select(offers).where(offers.c.area_id == area_id)).first()
    return None if row is None else StoredOffer(*row)


def offers_to(connection: Connection, parent_id: str) -> dict[str, StoredOffer | None]:
    """Return each child's offer, or None where it has made none, in order of id."""
    query = (
        select(areas.c.id, offers)
        .outerjoin(offers, offers.c.area_id == areas.c.id)
        .where(areas.c.parent_id == parent_id)
    )
    rows = sorted(connection.execute(query), key=lambda row: str(row[0]))
    return {row[0]: None if row[1] is None else StoredOffer(*row[1:]) for row in rows}


def save_share(connection: Connection, area_id: str, document: ShareDocument, *, is_own: bool) -> None:
    row = {"area_id": area_id, "is_own": is_own, "in_force": True, "document": json.dumps(document)}
    connection.execute(upsert(connection, shares), row | {"fresh_until_s": int(seconds_of(document["fresh_until"]))})


def shares_of(connection: Connection, area_id: str, *, in_force: bool = True) -> dict[bool, ShareDocument]:
    """Return an area's shares: under False that from its parent, and under True that for its own sessions."""
    query = select(shares.c.is_own, shares.c.document).where(shares.c.area_id == area_id)
    rows = connection.execute(query.where(shares.c.in_force) if in_force else query)
    return {is_own: json.loads(document) for is_own, document in rows}


def retire_shares(connection: Connection, area_id: str, now_s: int) -> bool:
    """Take the shares that are no longer fresh out of force. Returns whether there were any."""
    old = (shares.c.area_id == area_id, shares.c.in_force, shares.c.fresh_until_s < now_s)
    return bool(connection.execute(update(shares).where(*old).values(in_force=False)).rowcount)


def drop_share(connection: Connection, area_id: str) -> None:
    connection.execute(delete(shares).where(shares.c.area_id == area_id, ~shares.c.is_own))
