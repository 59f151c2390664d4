"""Provisional schedules: safe at once, under the area's lock, and improved by a worker soon after."""

from collections.abc import Sequence

import numpy as np
from sqlalchemy import Connection

from app.scheduling.load import Load
from app.scheduling.rolling import settle
from app.service.moments import (
    AREA_CIRCUIT,
    circuits_over,
    continued,
    moment_of,
    revised,
    save_promised,
    schedules_from,
)
from app.service.outlook import outlook_at
from app.store import promises, sessions
from app.store.areas import Area
from app.store.sessions import Session


def place_changed(
    connection: Connection, area: Area, changes: Sequence[tuple[Session, Session]], now_s: int
) -> list[Session]:
    """Schedule each (before, after) against the promised load. No other session is read or moved."""
    released = [before for before, _ in changes if before.is_live]
    live = [(before, after) for before, after in changes if after.is_live]
    placed: dict[str, Session] = {}
    if released or live:
        present = [after for _, after in live]
        circuits = circuits_over(area.settings, [*released, *present])
        others = promises.read(connection, area.id, circuits)
        moment = moment_of(area, outlook_at(connection, area, now_s), present, circuits, now_s, others)
        if released:
            number = np.array([circuits.index(session.circuit or AREA_CIRCUIT) for session in released])
            others += -moment.problem.circuits.load_of(number, schedules_from(released, now_s))
            moment = moment.around(others)
        if live:
            schedules = settle(moment, np.array([_wants_otherwise(before, after) for before, after in live]))
            others += moment.problem.load_of(schedules)
            for session, future in zip(present, schedules.to_lists(), strict=True):
                placed[session.id] = session._replace(periods=continued(session.periods, future, now_s))
        save_promised(connection, area, circuits, others, now_s)
    return [_provisional(before, placed.get(after.id, after), area, now_s) for before, after in changes]


def settle_area(connection: Connection, area: Area, now_s: int) -> None:
    """After a change to the limits: move whatever no longer fits, so that no published schedule breaks one."""
    live = sessions.live_in(connection, area.id)
    promises.clear(connection, area.id)
    if not live:
        return
    circuits = circuits_over(area.settings, live)
    moment = moment_of(area, outlook_at(connection, area, now_s), live, circuits, now_s, Load.none())
    schedules = settle(moment)
    moved = np.flatnonzero(schedules.differs_from(moment.published))
    changed = [
        _provisional(
            live[index], live[index]._replace(periods=continued(live[index].periods, future, now_s)), area, now_s
        )
        for index, future in zip(moved, schedules.take(moved).to_lists(), strict=True)
    ]
    sessions.change(connection, changed)
    save_promised(connection, area, circuits, moment.problem.load_of(schedules), now_s)


def _provisional(before: Session, after: Session, area: Area, now_s: int) -> Session:
    if after == before:
        return before
    return revised(before, after._replace(provisional=after.ended_s is None), area.settings, now_s)


def _wants_otherwise(before: Session, after: Session) -> bool:
    """If so, the session is placed anew. A meter reading or a wavering need only lengthens or shortens it."""
    wishes = ("departs_s", "participates", "control", "max_power_kw", "min_power_kw", "circuit")
    return abs(after.need_kwh - before.need_kwh) > 1 or any(getattr(before, n) != getattr(after, n) for n in wishes)
