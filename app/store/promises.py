"""The load already promised on each row of an area's limits, so that placing one session needs no other session."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
from sqlalchemy import Connection, bindparam, delete, select

from app.arrays import Floats
from app.scheduling.domain.limits import AREA_KEY, RowKey
from app.scheduling.domain.load import Load
from app.store.areas import among
from app.store.database import upsert
from app.store.statement import InFilter, Statement
from app.store.tables import promises

_IN_AREA = select(promises.c.kind, promises.c.name, promises.c.blocks).where(promises.c.area_id == bindparam("area"))
_NAMED = InFilter(lambda is_in: _IN_AREA.where(is_in(promises.c.name, "names")))
_upsert = cache(Statement)  # one for each dialect


def read(connection: Connection, area_id: str, keys: Sequence[RowKey] | None = None) -> dict[RowKey, Floats]:
    """Read the promised blocks (starts, ends, powers) on the rows with the names of these keys, or on all rows."""
    names = {"names": {key.name for key in keys or ()}}
    rows = _NAMED.run(connection, names, area=area_id) if keys else connection.execute(_IN_AREA, {"area": area_id})
    return {RowKey(kind, name): np.frombuffer(blocks, "<f8").reshape(3, -1) for kind, name, blocks in rows}


def on_area_rows(connection: Connection, area_id: str, *, beneath: bool = False) -> dict[str, Floats]:
    """Read the blocks of all charging in an area, and with `beneath` in each area beneath it."""
    query = select(promises.c.area_id, promises.c.blocks).where(promises.c.kind == AREA_KEY.kind)
    rows = connection.execute(query.where(among(promises.c.area_id, area_id, beneath=beneath)))
    return {name: np.frombuffer(blocks, "<f8").reshape(3, -1) for name, blocks in rows}


def as_load(stored: Mapping[RowKey, Floats], keys: Sequence[RowKey]) -> Load:
    """Convert what `read` gave to a load on the rows that have these keys."""
    if not (found := {row: stored[key] for row, key in enumerate(keys) if key in stored}):
        return Load.none()
    start_s, end_s, power_kw = np.hstack(list(found.values()))
    row = np.repeat(list(found), [blocks.shape[1] for blocks in found.values()])
    return Load(row, start_s.astype(np.int64), end_s.astype(np.int64), power_kw)


def write(connection: Connection, area_id: str, keys: Mapping[int, RowKey], load: Load) -> None:
    """Replace the load on the rows that `keys` numbers. The blocks of `load` are in order of row."""
    table, rows = np.array([load.start_s, load.end_s, load.power_kw], "<f8"), []
    for row, key in keys.items():
        first, stop = np.searchsorted(load.row, [row, row + 1])
        rows.append({"area_id": area_id, **key._asdict(), "blocks": table[:, first:stop].tobytes()})
    _upsert(upsert(connection, promises)).write(connection, rows)


def clear(connection: Connection, area_id: str) -> None:
    connection.execute(delete(promises).where(promises.c.area_id == area_id))
