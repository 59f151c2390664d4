"""Keeping what a step made of the meters: their states, their history, and the other load that plans assume."""

from collections.abc import Mapping, Sequence
from math import ceil
from typing import Any

import numpy as np
from sqlalchemy import Connection

from app.control.observe import whole_of
from app.control.site import KW, MAIN, Load, Meter, Reading, Site
from app.control.trust import miswired
from app.forecast.local_time import DAY_S, QUARTER_S
from app.forecast.other_load import COUNT, HIGHEST_OTHER, added, other_kw, quarter_of
from app.store import meters
from app.store.areas import Area
from app.store.meters import MeterState

USUAL_S = 6 * 3600  # back to which the lowest quarter-hour counts as the usual load


def save_meter(
    connection: Connection,
    area: Area,
    site: Site,
    name: str,
    before: MeterState,
    meter: Meter,
    seen: Sequence[tuple[Reading, Load]],
) -> Meter:
    """Store a meter after these readings, each with its other load. Quarter-hours that are over go to its history."""
    state = before._replace(meter=meter)
    closed = {}
    for reading, other in seen:
        if reading.at_s // QUARTER_S != state.quarter_s // QUARTER_S and state.quarter[COUNT]:
            closed[state.quarter_s // QUARTER_S] = np.array(state.quarter)
            state = MeterState(meter)
        row = added(np.array(state.quarter), quarter_of(whole_of(reading, site.voltage), other))
        state = MeterState(meter, reading.at_s, row.tolist())
    meters.add_quarters(connection, area.id, name, closed)
    if closed or before.meter is None:
        state = with_history(connection, area.id, name, state)
    meters.save(connection, area.id, name, state, lost_s(meter, site.fuses[name].timeout_s))
    return state.meter or meter


def lost_s(meter: Meter | None, timeout_s: float) -> int | None:
    return None if meter is None or meter.is_lost else meter.at_s + ceil(timeout_s)


def with_history(connection: Connection, area_id: str, name: str, state: MeterState) -> MeterState:
    """Bring up to date what a meter knows of its history: the highest other load of its last week, and the usual."""
    if state.meter is None:
        return state
    last = state.meter.at_s // QUARTER_S
    history = meters.history(connection, area_id, name, last - 7 * DAY_S // QUARTER_S, last + 1)
    week = np.vstack([history, state.quarter])
    highest = week[week[:, COUNT] > 0, HIGHEST_OTHER:].max(axis=0).round(3).tolist()
    means_kw = other_kw(week[-USUAL_S // QUARTER_S :])[KW]
    usual_kw = round(float(np.nanmin(means_kw)), 1)
    return state._replace(meter=state.meter._replace(highest=highest, usual_kw=usual_kw))


def assumed_of(states: Mapping[str, Meter]) -> dict[str, dict[str, Any]]:
    """Return what each meter has the planner assume."""
    assumed: dict[str, dict[str, Any]] = {}
    for name, meter in sorted(states.items()):
        assumed[name] = {"load": [round(each, 3) for each in meter.level.load], "suspects": miswired(meter)}
        if name == MAIN and meter.usual_kw is not None:
            assumed[name]["usual_kw"] = meter.usual_kw
        if meter.is_lost:
            assumed[name]["lost_since_s"] = meter.at_s
        elif meter.doubt is not None and meter.is_suspect:
            assumed[name] |= {"lost_since_s": meter.doubt.since_s, "fault": meter.doubt.fault}
    return assumed
