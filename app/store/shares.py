"""Queries on shares: what each child has of its parent's plan and room, and what a parent keeps for its own cars.

A room is lowered under its area's lock, and raised under the parent's.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pydantic_core import from_json, to_json
from sqlalchemy import Connection, bindparam, delete, select, update

from app.arrays import Floats, Ints
from app.documents.coordination import ShareDocument
from app.documents.fields import seconds_of
from app.store.areas import subtree
from app.store.database import upsert
from app.store.tables import areas, shares


class Room(NamedTuple):
    """The most charging in each step. The last value holds for good."""

    start_s: int
    step_s: int
    kw: Floats

    @property
    def last_s(self) -> int:
        return self.start_s + self.step_s * (len(self.kw) - 1)

    def on_slots(self, edges_s: Ints) -> Floats:
        """Return the least room in each slot."""
        steps = (np.array([edges_s[:-1], edges_s[1:] - 1]) - self.start_s) // self.step_s
        first, last = steps.clip(0, len(self.kw) - 1)
        least_kw = self.kw[first]
        for further in range(1, int((last - first).max()) + 1):
            least_kw = np.minimum(least_kw, self.kw[np.minimum(first + further, last)])
        return np.asarray(least_kw)


ENDLESS = Room(0, 3600, np.array([np.inf]))


class Share(NamedTuple):
    area_id: str
    is_own: bool = False  # it is for the area's own cars, beside those of its children
    room: Room = ENDLESS  # that the area may use
    wanted: Room = ENDLESS  # that it is to have, once no other holds any of it
    document: ShareDocument | None = None  # None until the parent has planned
    is_fresh: bool = False  # its load is still to be followed


_ROOMS = select(shares.c.area_id, shares.c.is_own, shares.c.room, shares.c.wanted)
_ONE = (shares.c.area_id == bindparam("area")) & (shares.c.is_own == bindparam("own"))


def of_area(connection: Connection, area_id: str) -> dict[bool, Share]:
    """Return an area's shares: under False that from its parent, and under True that for its own cars."""
    query = _ROOMS.add_columns(shares.c.document, shares.c.in_force).where(shares.c.area_id == area_id)
    return {
        is_own: Share(name, is_own, _room(room), _room(wanted), from_json(document or "null"), is_fresh)
        for name, is_own, room, wanted, document, is_fresh in connection.execute(query)
    }


def followed_from(connection: Connection, parent_id: str) -> set[str]:
    """Return the children that follow a fresh share."""
    theirs = areas.c.parent_id == parent_id, ~shares.c.is_own, shares.c.in_force
    return set(connection.scalars(select(shares.c.area_id).join(areas).where(*theirs)))


def rooms_beneath(connection: Connection, parent_id: str) -> dict[tuple[str, bool], Share]:
    """Return the rooms of the area and of all beneath it, without their documents."""
    rows = connection.execute(_ROOMS.where(shares.c.area_id.in_(select(subtree(parent_id)))))
    return {(name, is_own): Share(name, is_own, _room(room), _room(wanted)) for name, is_own, room, wanted in rows}


def save_wanted(connection: Connection, planned: Sequence[Share], due_s: int) -> None:
    """Store a parent's new plan. The rooms stay as they are, and are to follow by `due_s`."""
    rows = [
        {
            "area_id": share.area_id,
            "is_own": share.is_own,
            "wanted": _blob(share.wanted),
            "document": "" if share.document is None else to_json(share.document).decode(),
            "in_force": share.document is not None,
            "fresh_until_s": 0 if share.document is None else int(seconds_of(share.document["fresh_until"])),
            "due_s": due_s if share.is_own else None,
        }
        for share in planned
    ]
    connection.execute(upsert(connection, shares, *rows[0]), rows)


def save_rooms(connection: Connection, parent_id: str, changed: Sequence[Share]) -> None:
    """Store the rooms of shares that are still this parent's."""
    is_its = (
        shares.c.is_own
        | select(areas.c.id).where(areas.c.id == shares.c.area_id, areas.c.parent_id == parent_id).exists()
    )
    rows = [{"area": each.area_id, "own": each.is_own, "room": _blob(each.room)} for each in changed]
    if rows:
        connection.execute(update(shares).where(_ONE, is_its), rows)


def save_both_rooms(connection: Connection, share: Share) -> None:
    """Store a share's room and what is wanted for it. Its document stays, if it has one."""
    row = {"area_id": share.area_id, "is_own": share.is_own, "room": _blob(share.room), "wanted": _blob(share.wanted)}
    blank = {"document": "", "in_force": False, "fresh_until_s": 0}
    connection.execute(upsert(connection, shares, "room", "wanted"), row | blank)


def look_again(connection: Connection, parent_id: str, due_s: int | None) -> None:
    """Say when the parent's rooms are next to be handed over; never, if each has what is wanted for it."""
    connection.execute(update(shares).where(shares.c.area_id == parent_id, shares.c.is_own).values(due_s=due_s))


def parents_due(connection: Connection, now_s: int) -> list[str]:
    return list(connection.scalars(select(shares.c.area_id).where(shares.c.due_s <= now_s)))


def is_waiting(connection: Connection, parent_id: str) -> bool:
    """Whether some child of this area has yet to get room that another holds."""
    query = select(shares.c.due_s).where(shares.c.area_id == parent_id, shares.c.is_own)
    return connection.scalar(query) is not None


def retire(connection: Connection, area_id: str, now_s: int) -> bool:
    """Stop following the shares that are no longer fresh. Their rooms stay. Returns whether there were any."""
    old = (shares.c.area_id == area_id, shares.c.in_force, shares.c.fresh_until_s < now_s)
    return bool(connection.execute(update(shares).where(*old).values(in_force=False)).rowcount)


def remove(connection: Connection, area_id: str, *, is_own: bool) -> bool:
    return bool(connection.execute(delete(shares).where(_ONE), {"area": area_id, "own": is_own}).rowcount)


def _blob(room: Room) -> bytes | None:
    return None if np.isinf(room.kw).all() else np.append(room[:2], room.kw).astype("<f8").tobytes()


def _room(blob: bytes | None) -> Room:
    if blob is None:
        return ENDLESS
    numbers = np.frombuffer(blob, "<f8")
    return Room(int(numbers[0]), int(numbers[1]), numbers[2:])
