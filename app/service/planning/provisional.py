"""Provisional schedules: safe at once, under the area's lock, and improved by a worker soon after."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from app.scheduling.allocation.placing import earliest
from app.scheduling.allocation.repair import with_wake_ups
from app.scheduling.domain.load import Load
from app.scheduling.domain.objectives import OBJECTIVES
from app.scheduling.domain.schedules import Period
from app.scheduling.network.linear_limits import within_network
from app.scheduling.rolling import Snapshot, repair_schedules
from app.service.planning.forecast import Forecast, forecast_at
from app.service.planning.snapshot import (
    continued,
    moment_of,
    place_of,
    revised,
    save_promised,
    schedules_from,
)
from app.service.sessions.billing import at_once, max_bills
from app.service.sessions.facts import fact
from app.store import promises, sessions
from app.store.areas import Area
from app.store.sessions import Session


def place_changed(
    connection: Connection, area: Area, changes: Sequence[tuple[Session, Session]], now_s: int
) -> list[Session]:
    """Schedule each (before, after) against the promised load. No other session is read or moved."""
    released = [before for before, _ in changes if before.is_live]
    live = [(before, after) for before, after in changes if after.is_live]
    forecast, placed = forecast_at(connection, area, now_s), dict[str, Session]()
    if released or live:
        present = [after for _, after in live]
        left = [place_of(session, forecast) for session in released]
        # On a network, what is promised at any bus matters. Without one, only the circuits above these sessions do.
        everywhere = {} if forecast.feeder is None else promises.read(connection, area.id)
        moment, number = moment_of(area, forecast, present, now_s, [*left, *everywhere])
        others = promises.as_load(everywhere or promises.read(connection, area.id, number), number)
        change = Load.none()
        if released:
            change = -moment.problem.circuits.load_of(
                np.array([number[place] for place in left]), schedules_from(released, now_s)
            )
        moment = moment.around(others + change)
        if live:
            present, moment = _with_early_schedules(area, present, moment, forecast)
            schedules = repair_schedules(moment, np.array([_wants_otherwise(before, after) for before, after in live]))
            wake_up_s = [0 if before.is_live else fact(after, "wake_up_s") for before, after in live]
            if any(wake_up_s):
                schedules = with_wake_ups(moment.problem, schedules, np.array(wake_up_s))
            change += moment.problem.load_of(schedules)
            for session, future in zip(present, schedules.to_lists(), strict=True):
                placed[session.id] = _moved(session, future, now_s)
        if len(change.circuit):
            save_promised(connection, area, number, others + change, now_s, np.unique(change.circuit))
    afters = (placed.get(after.id, after) for _, after in changes)
    return [
        revised(before, after._replace(provisional=after.ended_s is None), area.settings, forecast, now_s)
        for (before, _), after in zip(changes, afters, strict=True)
    ]


def repair_area(connection: Connection, area: Area, now_s: int) -> None:
    """After a change to the limits: move whatever no longer fits, so that no published schedule breaks one."""
    live = sessions.live_in(connection, area.id)
    promises.clear(connection, area.id)
    if not live:
        return
    forecast = forecast_at(connection, area, now_s)
    moment, number = moment_of(area, forecast, live, now_s)
    schedules = repair_schedules(moment)
    moved = np.flatnonzero(schedules.differs_from(moment.published))
    changed = [
        revised(live[index], _moved(live[index], future, now_s), area.settings, forecast, now_s)
        for index, future in zip(moved, schedules.take(moved).to_lists(), strict=True)
    ]
    sessions.change(connection, changed)
    save_promised(connection, area, number, moment.problem.load_of(schedules), now_s)


def _moved(session: Session, future: Sequence[Period], now_s: int) -> Session:
    return session._replace(periods=continued(session.periods, future, now_s), provisional=True)


def _with_early_schedules(
    area: Area, present: list[Session], moment: Snapshot, forecast: Forecast
) -> tuple[list[Session], Snapshot]:
    """A new session's bill is set beside charging at once. A promise is made on what the room left would allow."""
    new = np.array([index for index, session in enumerate(present) if not session.early_periods], np.int64)
    promising = OBJECTIVES[area.settings.objective].caps_bills and len(new)
    early = (
        within_network(moment.problem.part(new), lambda part, _: earliest(part)).to_lists()
        if promising
        else [()] * len(new)
    )
    for index, periods in zip(new, early, strict=True):
        present[index] = present[index]._replace(early_periods=periods or at_once(present[index], moment.now_s))
    return present, replace(moment, max_bill=max_bills(present, forecast, moment.now_s)) if promising else moment


def _wants_otherwise(before: Session, after: Session) -> bool:
    """If so, the session is placed anew. A meter reading or a wavering need only lengthens or shortens it."""
    wishes = ("departs_s", "participates", "control", "max_power_kw", "min_power_kw", "circuit", "bus")
    return abs(after.need_kwh - before.need_kwh) > 1 or any(getattr(before, n) != getattr(after, n) for n in wishes)
