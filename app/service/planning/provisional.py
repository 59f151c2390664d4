"""Provisional schedules: safe at once, under the area's lock, and improved by a worker soon after."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from app.scheduling.allocation.placing import place_in_turn
from app.scheduling.allocation.repair import with_wake_ups
from app.scheduling.domain.objectives import OBJECTIVES
from app.scheduling.domain.schedules import Schedules
from app.scheduling.network.linear_limits import within_network
from app.scheduling.rolling import repair_schedules
from app.service.planning.snapshot import AreaSnapshot, Change, snapshot_of_area, snapshot_of_changes
from app.service.planning.writer import write_schedules
from app.service.sessions.billing import at_once, bill_caps
from app.service.sessions.energy import has_guessed_need
from app.service.sessions.facts import fact
from app.store import promises, sessions
from app.store.areas import Area
from app.store.sessions import Session


def place_changed(
    connection: Connection, area: Area, changes: Sequence[Change], now_s: int, *, is_answered: bool = False
) -> list[Session]:
    """Schedule changed sessions around the promised load, and store them. No other session is read or moved."""
    snapshot = _with_early_schedules(snapshot_of_changes(connection, area, changes, now_s))
    live, schedules = [(before, after) for before, after in changes if after.is_live], snapshot.state.published
    if live:
        schedules = repair_schedules(snapshot.state, np.array([_needs_new_placement(*change) for change in live]))
    if any(wake_up_s := [0 if before.is_live else fact(after, "wake_up_s") for before, after in live]):
        schedules = with_wake_ups(snapshot.state.problem, schedules, np.array(wake_up_s))
    return [after for _, after in write_schedules(connection, snapshot, schedules, is_answered=is_answered)]


def repair_area(connection: Connection, area: Area, now_s: int) -> int:
    """Move whatever no longer fits after a change to the limits, so that no published schedule breaks one."""
    if not sessions.count_live(connection, area.id):
        promises.clear(connection, area.id)
        return 0
    snapshot = snapshot_of_area(connection, area, now_s)
    changes = write_schedules(connection, snapshot, repair_schedules(snapshot.state))
    return sum(after.version != before.version for before, after in changes)


def _with_early_schedules(snapshot: AreaSnapshot) -> AreaSnapshot:
    """Give each new session its early schedule: at once, or under a bill cap as soon as the room left allows."""
    live, state = list(snapshot.live), snapshot.state
    new = np.array([index for index, session in enumerate(live) if not session.early_periods], np.int64)
    is_capped, early = OBJECTIVES[snapshot.area.settings.objective].caps_bills and len(new), Schedules.empty(len(new))
    if is_capped:
        early = within_network(state.problem.part(new), lambda part, _: place_in_turn(part, earliest=True))
    for index, periods in zip(new, early.to_lists(), strict=True):
        live[index] = live[index]._replace(early_periods=periods or at_once(live[index], state.now_s))
    if is_capped:
        state = replace(state, max_bill=bill_caps(live, snapshot.forecast, state.now_s))
    return replace(snapshot, live=live, state=state)


def _needs_new_placement(before: Session, after: Session) -> bool:
    """Whether a session must be placed anew. A meter reading or a wavering need only lengthens or shortens it."""
    wishes = ("departs_s", "participates", "control", "circuit", "bus", "min_energy_kwh", "driver")
    has_new_need = abs(after.need_kwh - before.need_kwh) > 1 and not has_guessed_need(after)
    return has_new_need or any(getattr(before, n) != getattr(after, n) for n in wishes)
