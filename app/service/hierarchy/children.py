"""The table of an area's children."""

import math
import re
from collections import Counter
from collections.abc import Mapping
from typing import get_args

import numpy as np
from sqlalchemy import Connection

from app.documents.live import AreaStatus, ChildRow, Page
from app.service.access.rules import VIEW, reach_area
from app.service.context import Service
from app.service.hierarchy.standings import OVER_KW, Totals, load_figures, on_slots, totals_by_area
from app.service.paging import paged_by_number
from app.store import standings
from app.store.keys import Key
from app.store.standings import BASE, CHARGING, LIMIT, Node

RANK = {status: rank for rank, status in enumerate(get_args(AreaStatus))}
DIGITS = re.compile("[0-9]+")


def list_children(service: Service, key: Key, area_id: str, cursor: str | None, limit: int) -> Page[ChildRow]:
    """List the children, the worst first: by their status, then by the least headroom, and then by name."""
    now_s = service.now_s()
    with service.database.reading() as connection:
        reach_area(connection, key, VIEW, area_id)
        tree = standings.tree(connection, area_id)
        totals, counts = totals_by_area(tree, now_s), Counter(node.parent_id for node in tree.values())
        rows = [
            _row(connection, name, tree, totals[name], counts[name], now_s)
            for name, node in tree.items()
            if node.parent_id == area_id
        ]
    rows.sort(key=_worst_first)

    def fetch(after: int | None, count: int) -> dict[int, ChildRow]:
        first = 0 if after is None else after + 1
        return dict(enumerate(rows[first : first + count], first))

    return paged_by_number(fetch, cursor, limit)


def _row(
    connection: Connection, name: str, tree: Mapping[str, Node], totals: Totals, children: int, now_s: int
) -> ChildRow:
    figures: tuple[float | None, ...] = (None,) * 4
    if (standing := tree[name].standing) is not None:
        figures = _with_those_beneath(connection, name, now_s) if children else standing[2:6]
    load_kw, peak_kw, limit_kw, headroom_kw = figures
    return {
        "area": name,
        "status": "overloaded" if headroom_kw is not None and headroom_kw < -OVER_KW else totals.status,
        "children": children,
        "load_kw": load_kw,
        "peak_kw": peak_kw,
        "limit_kw": limit_kw,
        "headroom_kw": headroom_kw,
        "min_voltage_pu": totals.min_voltage_pu,
        "max_loading_percent": totals.max_loading_percent,
        "sessions": totals.sessions,
        "sessions_short": totals.sessions_short,
        "concerns": totals.concerns,
    }


def _with_those_beneath(connection: Connection, area_id: str, now_s: int) -> tuple[float | None, ...]:
    curves = standings.curves_beneath(connection, area_id)
    if (own := curves.get(area_id)) is None:  # it has just been deleted
        return (None,) * 4
    edges_s = own.step_s * (max(now_s, own.start_s) // own.step_s + np.arange(own.kw.shape[1] + 1))
    tables = {name: on_slots(each, edges_s) for name, each in curves.items()}
    load_kw = np.sum([table[BASE] + table[CHARGING] for table in tables.values()], axis=0)
    return load_figures(load_kw, tables[area_id][LIMIT])


def _worst_first(row: ChildRow) -> tuple[int, float, str]:
    name = DIGITS.sub(lambda digits: digits[0].zfill(20), row["area"])  # so that 9 comes before 10
    return RANK[row["status"]], math.inf if row["headroom_kw"] is None else row["headroom_kw"], name
