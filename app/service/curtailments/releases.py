"""Letting room come back after an area's curtailments. A parent does so in its plan; any other area stores its room."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from app.arrays import Floats
from app.scheduling.domain.check import faults
from app.scheduling.domain.schedules import Schedules
from app.scheduling.flexibility.release import RELEASE_S, Release, release_room_kw, released
from app.scheduling.rolling import repair_schedules, replan
from app.service.context import Service
from app.service.curtailments.situations import Seen, see
from app.service.steering.changes import apply_area_change
from app.service.steering.snapshot import AreaSnapshot, carried_over, snapshot_of_area
from app.service.steering.writer import write_plans
from app.store import areas, curtailments, series
from app.store.areas import Area
from app.store.curtailments import NO_END, Curtailment


def releases_of(connection: Connection, area: Area, now_s: int) -> list[Release]:
    return releases_after(curtailments.ordered(connection, area.id, now_s - RELEASE_S), area.settings.slot_s)


def releases_after(ordered: Iterable[Curtailment], slot_s: int) -> list[Release]:
    """A limit that runs out holds to the end of its slot, and its release begins there."""
    return [
        Release(
            each.end_s if each.is_withdrawn else -(-each.end_s // slot_s) * slot_s,
            each.limit_kw,
            each.applies_to == "charging",
            each.baseline.peak_kw,
        )
        for each in ordered
        if each.end_s < NO_END
    ]


def ease_release(service: Service, snapshot: AreaSnapshot) -> bool:
    """Work out the release again if a car is short under it, or those that waited are done. Returns whether it did."""
    area, now_s, forecast = snapshot.area, snapshot.state.now_s, snapshot.forecast
    if np.isinf(forecast.release_kw[forecast.edges_s[1:] > now_s]).all():
        return False
    with service.database.reading() as connection:
        seen, releases = see(connection, area, now_s), releases_of(connection, area, now_s)
    room_kw = release_room_kw(seen.situation, releases, area.settings.slot_s)
    if np.isfinite(room_kw).any() and not snapshot.state.problem.is_short(snapshot.state.published).any():
        return False
    room_kw, plan = released(seen.situation, replan(seen.situation.state), room_kw)
    with service.database.writing() as connection:
        # An order that came meanwhile has worked out its own release.
        if (locked := areas.lock(connection, area.id)) is not None and locked.edition == area.edition:
            put_in_force(service, connection, locked, seen, room_kw, plan.schedules, then_plan=False)
    return True


def put_in_force(
    service: Service,
    connection: Connection,
    area: Area,
    seen: Seen,
    release_kw: Floats,
    schedules: Schedules,
    *,
    then_plan: bool = True,
) -> None:
    """Store the locked area's release, and the schedules that were made for it if they still fit. Else repair."""
    now_s, slot_s = service.now_s(), area.settings.slot_s
    series.remove_kind(connection, area.id, series.RELEASE)
    start_s = seen.situation.state.now_s // slot_s * slot_s
    series.replace_span(
        connection, area.id, series.RELEASE, start_s, slot_s, np.where(np.isinf(release_kw), np.nan, release_kw)
    )
    area = apply_area_change(service, connection, area, may_break_limits=False, then_plan=then_plan)
    present = snapshot_of_area(connection, area, now_s)
    write_plans(connection, present, _fitted(seen.snapshot, schedules, present))


def _fitted(solved: AreaSnapshot, schedules: Schedules, present: AreaSnapshot) -> Schedules:
    """Give the sessions that are unchanged their new schedules, and repair whatever that leaves."""
    state = present.state
    proposed, unchanged = carried_over(solved, schedules, present)
    if unchanged.all() and not faults(state.problem, proposed, may_resume=True):
        return proposed
    return repair_schedules(replace(state, published=proposed))
