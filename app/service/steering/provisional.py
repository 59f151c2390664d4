"""Provisional plans: safe at once, under the area's lock, and improved by a worker soon after."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from app.charging.session import Session
from app.scheduling.allocation.placing import place_in_turn
from app.scheduling.allocation.repair import with_wake_ups
from app.scheduling.domain.objectives import OBJECTIVES
from app.scheduling.domain.schedules import Schedules
from app.scheduling.network.linear_limits import within_network
from app.scheduling.rolling import repair_schedules
from app.service.outlook.billing import at_once, bill_caps
from app.service.steering.snapshot import AreaSnapshot, snapshot_of_area, snapshot_of_changes
from app.service.steering.writer import steer, write_plans
from app.store import areas, promises, sessions
from app.store.areas import Area
from app.store.session_rows import Change


def place_changed(
    connection: Connection, area: Area, changes: Sequence[Change], now_s: int, *, is_answered: bool = False
) -> list[Session]:
    """Plan changed sessions around the others, and store them.

    Only where the controller is at work in a small area are the others read. Else their promised load stands for them.
    """
    if areas.steering_of(area).is_engaged:
        live = {each.id: each for each in sessions.live_in(connection, area.id)} | {
            each.id: each for _, each in changes
        }
        in_order = sessions.in_order([session for session in live.values() if session.is_live])
        snapshot = replace(snapshot_of_area(connection, area, now_s, in_order), changes=changes)
    else:
        snapshot = snapshot_of_changes(connection, area, changes, now_s)
    snapshot = _with_early_schedules(snapshot)
    stored = {before.id: before for before, _ in changes}
    pairs = [(stored.get(session.id, session), session) for session in snapshot.live]
    schedules = snapshot.state.published
    if pairs:
        schedules = repair_schedules(snapshot.state, np.array([_needs_new_placement(*pair) for pair in pairs]))
    if any(wake_up_s := [0 if before.is_live else after.estimated.wake_up_s for before, after in pairs]):
        schedules = with_wake_ups(snapshot.state.problem, schedules, np.array(wake_up_s))
    return [after for _, after in write_plans(connection, snapshot, schedules, is_answered=is_answered)]


def repair_area(connection: Connection, area: Area, now_s: int) -> None:
    """Move whatever no longer fits after a change to the limits, so that no permission breaks one."""
    if sessions.count_live(connection, area.id):
        snapshot = snapshot_of_area(connection, area, now_s)
        write_plans(connection, snapshot, repair_schedules(snapshot.state))
        return
    promises.clear(connection, area.id)
    if area.other_load != "{}":
        steer(connection, area, now_s)


def _with_early_schedules(snapshot: AreaSnapshot) -> AreaSnapshot:
    """Give each new session its early schedule: at once, or under a bill cap as soon as the room left allows."""
    live = list(snapshot.live)
    state = snapshot.state
    new = np.array([index for index, session in enumerate(live) if not session.estimated.early], np.int64)
    is_capped = OBJECTIVES[snapshot.area.settings.objective].caps_bills and len(new)
    early = Schedules.empty(len(new))
    if is_capped:
        part = state.problem.part(new, around=state.published)
        early = within_network(part, lambda linear, _: place_in_turn(linear, earliest=True))
    for index, periods in zip(new, early.to_lists(), strict=True):
        estimated = live[index].estimated._replace(early=periods or at_once(live[index], state.now_s))
        live[index] = live[index]._replace(estimated=estimated)
    if is_capped:
        state = replace(state, max_bill=bill_caps(live, snapshot.forecast, state.now_s))
    return replace(snapshot, live=live, state=state)


def _needs_new_placement(before: Session, after: Session) -> bool:
    """Whether a session must be placed anew. A meter reading or a wavering need only lengthens or shortens it."""
    has_new_need = abs(after.need_kwh - before.need_kwh) > 1 and not after.has_guessed_need
    return has_new_need or _wishes(before) != _wishes(after)


def _wishes(session: Session) -> tuple[object, ...]:
    stated = session.stated
    rating = session.rating
    return (
        session.departs_s,
        stated.participates,
        stated.min_energy_kwh,
        stated.driver,
        rating.control,
        rating.circuit,
        rating.bus,
    )
