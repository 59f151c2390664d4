"""A meter's quarter-hours: the stored ones, and the one that is still open."""

import numpy as np
from sqlalchemy import Connection

from app.arrays import Floats
from app.forecast.local_time import QUARTER_S
from app.forecast.other_load import added
from app.store import meters


def measured_quarters(connection: Connection, area_id: str, circuit: str, first: int, stop: int) -> Floats:
    """Return a meter's history from quarter-hour `first` to before `stop`."""
    table = meters.history(connection, area_id, circuit, first, stop)
    state = meters.states(connection, area_id).get(circuit)
    if state is not None and first <= (last := state.quarter_s // QUARTER_S) < stop:
        table[last - first] = added(table[last - first], np.array(state.quarter))
    return table
