"""The last verdict on each id tag that a back office has judged, or that was refused. Letter case does not count."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection, delete, select

from app.store.database import upsert
from app.store.tables import tags

MOST_REFUSED = 200  # in an area; the oldest are forgotten


class Verdict(NamedTuple):
    tag: str
    charger_id: str
    at_s: int
    accepted_until_s: int  # 0 for a refusal
    is_upstreams: bool


_ALL = select(*tags.c[Verdict._fields])


def save(connection: Connection, area_id: str, verdicts: Sequence[Verdict]) -> None:
    rows = {each.tag.upper(): each._asdict() | {"area_id": area_id, "tag": each.tag.upper()} for each in verdicts}
    if accepted := [tag for tag, row in rows.items() if row["accepted_until_s"]]:  # an earlier refusal is over
        connection.execute(delete(tags).where(tags.c.area_id == area_id, tags.c.tag.in_(accepted)))
    if rows:
        connection.execute(upsert(connection, tags), list(rows.values()))
    if any(not each.accepted_until_s for each in verdicts):
        refused = tags.c.area_id == area_id, tags.c.accepted_until_s == 0
        old = select(tags.c.tag).where(*refused).order_by(tags.c.at_s.desc()).offset(MOST_REFUSED)
        connection.execute(delete(tags).where(*refused, tags.c.tag.in_(old)))


def upstreams_word(connection: Connection, area_id: str, tag: str) -> Verdict | None:
    """Return the last verdict of a back office on a tag, at any of an area's chargers."""
    theirs = _ALL.where(tags.c.area_id == area_id, tags.c.tag == tag.upper(), tags.c.is_upstreams)
    row = connection.execute(theirs.order_by(tags.c.at_s.desc(), tags.c.accepted_until_s).limit(1)).first()
    return None if row is None else Verdict(*row)


def refused_since(connection: Connection, area_id: str, since_s: int) -> list[Verdict]:
    query = _ALL.where(tags.c.area_id == area_id, tags.c.accepted_until_s == 0, tags.c.at_s >= since_s)
    return [Verdict(*row) for row in connection.execute(query.order_by(tags.c.at_s.desc(), tags.c.tag))]


def erase(connection: Connection, area_id: str, tag: str) -> None:
    connection.execute(delete(tags).where(tags.c.area_id == area_id, tags.c.tag == tag.upper()))
