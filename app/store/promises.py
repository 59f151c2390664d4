"""The load already promised on each circuit, so that placing one session needs no other session."""

from collections.abc import Sequence

import numpy as np
from sqlalchemy import Connection, bindparam, delete, select

from app.scheduling.load import Load
from app.store.database import upsert
from app.store.tables import promises

_ON_CIRCUITS = select(promises.c.circuit, promises.c.blocks).where(
    promises.c.area_id == bindparam("area"), promises.c.circuit.in_(bindparam("circuits", expanding=True))
)


def read(connection: Connection, area_id: str, circuits: Sequence[str]) -> Load:
    """Circuits are numbered by their place in `circuits`."""
    number = {name: index for index, name in enumerate(circuits)}
    load = Load.none()
    for circuit, stored in connection.execute(_ON_CIRCUITS, {"area": area_id, "circuits": list(circuits)}):
        start_s, end_s, power_kw = np.frombuffer(stored, "<f8").reshape(3, -1)
        load += Load(
            np.full(len(power_kw), number[circuit]), start_s.astype(np.int64), end_s.astype(np.int64), power_kw
        )
    return load


def write(connection: Connection, area_id: str, circuits: Sequence[str], load: Load) -> None:
    """The blocks of `load` are in order of circuit."""
    table = np.array([load.start_s, load.end_s, load.power_kw], "<f8")
    bounds = np.searchsorted(load.circuit, np.arange(len(circuits) + 1))
    rows = [
        {"area_id": area_id, "circuit": name, "blocks": table[:, bounds[index] : bounds[index + 1]].tobytes()}
        for index, name in enumerate(circuits)
    ]
    connection.execute(upsert(connection, promises), rows)


def clear(connection: Connection, area_id: str) -> None:
    connection.execute(delete(promises).where(promises.c.area_id == area_id))
