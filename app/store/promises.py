"""The load already promised on each circuit, so that placing one session needs no other session."""

from collections.abc import Collection, Mapping

import numpy as np
from sqlalchemy import Connection, bindparam, delete, select

from app.arrays import Floats
from app.documents.circuits import Place
from app.scheduling.domain.load import Load
from app.store.database import upsert
from app.store.in_filter import InFilter
from app.store.tables import promises

_IN_AREA = select(promises.c.circuit, promises.c.bus, promises.c.blocks).where(promises.c.area_id == bindparam("area"))
_ON_CIRCUITS = InFilter(lambda among: _IN_AREA.where(among(promises.c.circuit, "circuits")))


def read(connection: Connection, area_id: str, places: Collection[Place] | None = None) -> dict[Place, Floats]:
    """Rows of starts, ends and powers: for these circuits, or for all."""
    circuits = [circuit or "" for circuit, _ in places or ()]
    rows = (
        _ON_CIRCUITS.run(connection, {"circuits": circuits}, area=area_id)
        if circuits
        else connection.execute(_IN_AREA, {"area": area_id})
    )
    return {
        (name or None, None if bus < 0 else bus): np.frombuffer(blocks, "<f8").reshape(3, -1)
        for name, bus, blocks in rows
    }


def as_load(stored: Mapping[Place, Floats], number: Mapping[Place, int]) -> Load:
    if not stored:
        return Load.none()
    start_s, end_s, power_kw = np.hstack(list(stored.values()))
    circuit = np.repeat([number[place] for place in stored], [blocks.shape[1] for blocks in stored.values()])
    return Load(circuit, start_s.astype(np.int64), end_s.astype(np.int64), power_kw)


def write(connection: Connection, area_id: str, number: Mapping[Place, int], load: Load) -> None:
    """The blocks of `load` are in order of circuit. Only the circuits in `number` are written."""
    table, rows = np.array([load.start_s, load.end_s, load.power_kw], "<f8"), []
    for (circuit, bus), index in number.items():
        first, stop = np.searchsorted(load.circuit, [index, index + 1])
        place = {"area_id": area_id, "circuit": circuit or "", "bus": -1 if bus is None else bus}
        rows.append({**place, "blocks": table[:, first:stop].tobytes()})
    connection.execute(upsert(connection, promises), rows)


def clear(connection: Connection, area_id: str) -> None:
    connection.execute(delete(promises).where(promises.c.area_id == area_id))
