"""What ended sessions drew in each quarter-hour. It is kept when the sessions themselves are pruned."""

import numpy as np
from sqlalchemy import Connection, select

from app.arrays import Floats
from app.store.database import upsert
from app.store.meters import QUARTERS
from app.store.tables import usage

WAYS = 2  # mean kW as drawn, and as it would have been with every car charged at once


def add(connection: Connection, area_id: str, day: int, charging_kw: Floats) -> None:
    """Add charging, by way and quarter-hour, to one day in UTC."""
    total_kw = between(connection, area_id, day * QUARTERS, (day + 1) * QUARTERS) + charging_kw
    row = {"area_id": area_id, "day": day, "numbers": total_kw.astype("<f8").tobytes()}
    connection.execute(upsert(connection, usage), row)


def between(connection: Connection, area_id: str, first: int, stop: int) -> Floats:
    """Return the charging, by way, in the quarter-hours from `first` to before `stop`."""
    days = first // QUARTERS, (stop - 1) // QUARTERS
    table = np.zeros((WAYS, days[1] - days[0] + 1, QUARTERS))
    query = select(usage.c.day, usage.c.numbers).where(usage.c.area_id == area_id, usage.c.day.between(*days))
    for day, numbers in connection.execute(query):
        table[:, day - days[0]] = np.frombuffer(numbers, "<f8").reshape(WAYS, QUARTERS)
    return table.reshape(WAYS, -1)[:, first % QUARTERS :][:, : stop - first]
