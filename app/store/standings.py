"""Queries on standings: the last plan of each area in a tree, without its children, in the form that is added up."""

from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, delete, select, update

from app.arrays import Floats
from app.store.areas import subtree
from app.store.database import upsert
from app.store.tables import areas, standings

BASE, CHARGING, UNMANAGED, LIMIT, ROWS = range(5)  # of the curves


class Standing(NamedTuple):
    """`load_kw` and `limit_kw` are of the plan's first slot, and `headroom_kw` is the least in any."""

    made_s: int
    step_s: int
    load_kw: float
    peak_kw: float
    limit_kw: float | None
    headroom_kw: float | None
    min_voltage_pu: float | None
    max_loading_percent: float | None
    sessions: int
    sessions_short: int
    shortfall_kwh: float
    is_safe: bool
    concerns: int


class Curves(NamedTuple):
    start_s: int
    step_s: int
    kw: Floats  # row by slot


class Node(NamedTuple):
    parent_id: str | None
    standing: Standing | None  # None until the area has been planned in a tree


def save(connection: Connection, area_id: str, standing: Standing, curves_kw: Floats) -> None:
    row = {"area_id": area_id, "counted_s": standing.made_s, "curves": curves_kw.astype("<f8").tobytes()}
    connection.execute(upsert(connection, standings), standing._asdict() | row)


def tree(connection: Connection, top: str | None) -> dict[str, Node]:
    """Return an area and all beneath it; with None, every area."""
    query = select(areas.c.id, areas.c.parent_id, *standings.c[Standing._fields]).outerjoin(standings)
    rows = connection.execute(query if top is None else query.where(areas.c.id.in_(select(subtree(top)))))
    return {row[0]: Node(row[1], None if row[2] is None else Standing._make(row[2:])) for row in rows}


def curves_beneath(connection: Connection, top: str) -> dict[str, Curves]:
    """Return the curves of an area and of all beneath it."""
    query = select(standings.c.area_id, standings.c.made_s, standings.c.step_s, standings.c.curves)
    rows = connection.execute(query.where(standings.c.area_id.in_(select(subtree(top)))))
    return {
        name: Curves(made_s // step_s * step_s, step_s, np.frombuffer(blob, "<f8").reshape(ROWS, -1))
        for name, made_s, step_s, blob in rows
    }


def counted_before(connection: Connection, at_s: int, limit: int) -> list[str]:
    query = select(standings.c.area_id).where(standings.c.counted_s < at_s)
    return list(connection.scalars(query.order_by(standings.c.counted_s).limit(limit)))


def save_concerns(connection: Connection, area_id: str, concerns: int, now_s: int) -> None:
    """Store a count, unless a plan has stored a later one."""
    query = update(standings).where(standings.c.area_id == area_id, standings.c.counted_s < now_s)
    connection.execute(query.values(concerns=concerns, counted_s=now_s))


def remove(connection: Connection, area_id: str) -> None:
    connection.execute(delete(standings).where(standings.c.area_id == area_id))
