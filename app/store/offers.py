"""Queries on the offers that areas make to their parents."""

from typing import NamedTuple

from sqlalchemy import Connection, select, update

from app.store.database import upsert
from app.store.tables import areas, offers


class StoredOffer(NamedTuple):
    """`document` is an `OwnOffer` if there is a `mark`, and else a public offer."""

    area_id: str
    made_s: int
    is_posted: bool
    document: str
    mark: str | None = None  # of what the offer was made from, so it does not change with a mere new share
    is_held_back: bool = False  # cars are short under the share, and the parent has been told


def save(connection: Connection, offer: StoredOffer) -> None:
    connection.execute(upsert(connection, offers), offer._asdict())


def ask_again(connection: Connection, area_id: str) -> None:
    """Have the area tell its parent anew, if its next plan leaves cars short."""
    connection.execute(update(offers).where(offers.c.area_id == area_id).values(is_held_back=False))


def find(connection: Connection, area_id: str) -> StoredOffer | None:
    row = connection.execute(select(offers).where(offers.c.area_id == area_id)).first()
    return None if row is None else StoredOffer(*row)


def is_posted(connection: Connection, area_id: str) -> bool:
    return bool(connection.scalar(select(offers.c.is_posted).where(offers.c.area_id == area_id)))


def to_parent(connection: Connection, parent_id: str) -> dict[str, StoredOffer | None]:
    """Return each child's offer, or None where it has made none, in order of id."""
    query = (
        select(areas.c.id, offers)
        .outerjoin(offers, offers.c.area_id == areas.c.id)
        .where(areas.c.parent_id == parent_id)
    )
    rows = sorted(connection.execute(query), key=lambda row: str(row[0]))
    return {row[0]: None if row[1] is None else StoredOffer(*row[1:]) for row in rows}
