"""The one writer of schedules: it checks exactly what it stores, and keeps the promised load in step with that."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from app.arrays import Mask
from app.documents.area import AreaSettings
from app.scheduling.domain.check import check
from app.scheduling.domain.figures import shortfall_kwh
from app.scheduling.domain.load import Load
from app.scheduling.domain.schedules import NEVER, Period, Schedules
from app.scheduling.permissions import permissions
from app.service.planning.arrays import spare_for
from app.service.planning.forecast import Forecast
from app.service.planning.snapshot import AreaSnapshot, Change, patience_s, schedules_from
from app.service.sessions.billing import with_bill
from app.service.sessions.reasons import UNSUPPLIED, reason_for
from app.store import areas, promises, sessions
from app.store.sessions import Session

MOST_STEPS_IN_SLOTS = 128  # of the promised load on one row, beyond which only each slot's peak is stored
SCHEDULE_COLUMNS = (
    "periods",
    "planned_shortfall_kwh",
    "bill",
    "saving",
    "reason",
    "provisional",
    "version",
    "revision",
    "wanted",
    "pending_s",
    "flags",
)


class _Futures(NamedTuple):
    stored: Schedules
    wanted: Schedules
    granted: Schedules
    held: Schedules


def write_schedules(
    connection: Connection,
    snapshot: AreaSnapshot,
    schedules: Schedules,
    planned: Mask | None = None,
    *,
    is_answered: bool = False,
) -> list[Change]:
    """Check the snapshot's new schedules, and store what they permit under the area's lock. Returns the changed rows.

    `planned` marks the sessions whose schedule is a worker's plan. Any other that changes is provisional. Where the
    new schedules go straight back to the chargers (`is_answered`), those may follow them from now on.
    """
    state, settings = snapshot.state, snapshot.area.settings
    assert state.held is not None
    check(state.problem, schedules, may_resume=True)
    spare = spare_for(snapshot.live, state.problem.sessions, state.now_s)
    if state.unreachable is not None:
        spare = replace(spare, energy_kwh=spare.energy_kwh * ~state.unreachable)
    polls = np.array([session.held is not None for session in snapshot.live], np.bool_)
    stored = schedules_from(snapshot.live, state.now_s)
    wanted, granted = permissions(state.problem, schedules, spare, stored, state.held, polls)
    reserved = granted.envelope(state.held)
    futures = _Futures(stored, wanted, granted, reserved if is_answered else state.held)
    scheduled = _with_schedules(snapshot, schedules, futures, planned)
    if snapshot.changes is None:
        changes = [(snapshot.live[index], after) for index, after in scheduled.items()]
    else:
        by_id = {after.id: after for after in scheduled.values()}
        changes = [
            (before, by_id.get(after.id, after)._replace(provisional=after.ended_s is None))
            for before, after in snapshot.changes
        ]
    revised = ((before, _revised(before, after, settings, snapshot.forecast, state.now_s)) for before, after in changes)
    changes = [(before, after) for before, after in revised if after is not before]
    columns = SCHEDULE_COLUMNS if snapshot.changes is None else sessions.CHANGEABLE_COLUMNS
    sessions.add(connection, [after for before, after in changes if not before.revision])
    sessions.change(connection, [after for before, after in changes if before.revision], columns)
    _write_promised(
        connection, snapshot, state.problem.load_of(reserved if wanted is granted else reserved.envelope(wanted))
    )
    if (due_s := _next_look_s(snapshot, [after for _, after in changes])) < snapshot.area.next_plan_s:
        areas.change(connection, snapshot.area.id, next_plan_s=due_s)
    return changes


def _next_look_s(snapshot: AreaSnapshot, changed: Sequence[Session]) -> int:
    """When time alone next calls for a plan: a charger proves out of reach, or a car that is short stays on."""
    now_s, wait_s, latest = (
        snapshot.state.now_s,
        patience_s(snapshot.area.settings),
        {each.id: each for each in changed},
    )
    live = [latest.get(session.id, session) for session in snapshot.live]
    due_s = [session.pending_s + wait_s for session in live if session.pending_s is not None]
    due_s += [session.departs_s or 0 for session in live if session.planned_shortfall_kwh]
    return min((at_s for at_s in due_s if at_s > now_s), default=NEVER)


def _with_schedules(
    snapshot: AreaSnapshot, schedules: Schedules, futures: _Futures, planned: Mask | None
) -> dict[int, Session]:
    """Return the live sessions that may need storing, by their number, each with its past and its new future."""
    state, area, live = snapshot.state, snapshot.area, snapshot.live
    stored, wanted, granted, held = futures
    is_withheld, was_withheld = (
        granted.differs_from(wanted),
        np.array([each.wanted is not None for each in live], np.bool_),
    )
    moved, short_kwh = granted.differs_from(stored), state.planned_shortfall_kwh
    unreachable = np.zeros(len(live), np.bool_) if state.unreachable is None else state.unreachable
    touched, is_planned = (
        moved | unreachable | is_withheld | was_withheld | (snapshot.changes is not None),
        np.zeros(len(live), np.bool_),
    )
    if planned is not None:
        new_kwh = np.round(shortfall_kwh(state.problem.sessions.energy_kwh, schedules.energy_kwh), 4)
        differs, is_planned = planned & (abs(new_kwh - short_kwh) > 1e-3), planned
        short_kwh, is_repriced = np.where(differs, new_kwh, short_kwh), area.edition != area.planned_edition
        touched |= differs | is_repriced | (planned & np.array([each.provisional for each in live], np.bool_))
    indices, is_pending, changed = np.flatnonzero(touched), granted.differs_from(held), {}
    lists = (each.take(indices).to_lists() for each in (granted, held, wanted))
    for index, future, holds, wants in zip(indices.tolist(), *lists, strict=True):
        session = changed[index] = live[index]._replace(
            periods=_continued(live[index].periods, future, state.now_s),
            provisional=not is_planned[index] and (live[index].provisional or bool(moved[index])),
            planned_shortfall_kwh=float(short_kwh[index]),
            wanted=wants if is_withheld[index] else None,
        )
        if session.held is not None:
            is_lost = unreachable[index] and session.pending_s is not None
            changed[index] = session._replace(
                held=session.held if snapshot.changes is None else holds,
                pending_s=(session.pending_s or state.now_s) if is_pending[index] or is_lost else None,
                flags=(*session.flags, "out_of_reach")
                if is_lost and "out_of_reach" not in session.flags
                else session.flags,
            )
    return changed


def _continued(periods: Sequence[Period], future: Sequence[Period], now_s: int) -> list[Period]:
    """Join the past of `periods` to `future`."""
    past = [(start, min(end, now_s), power) for start, end, power in periods if start < now_s]
    if past and future and past[-1][1:] == (future[0][0], future[0][2]):
        return [*past[:-1], (past[-1][0], *future[0][1:]), *future[1:]]
    return [*past, *future]


def _revised(before: Session, after: Session, settings: AreaSettings, forecast: Forecast, now_s: int) -> Session:
    """Update the bill, the reason and the counters of `after`. Return `before` itself if nothing differs."""
    after = with_bill(after, forecast)
    is_unsupplied = forecast.feeder is not None and after.bus in forecast.feeder.network.dead_buses
    if after == before and is_unsupplied == (before.reason == UNSUPPLIED):
        return before
    moved = list(after.periods) != list(before.periods) or not before.version
    reason = reason_for(after, settings, now_s, is_unsupplied=is_unsupplied)
    return after._replace(reason=reason, version=before.version + moved, revision=before.revision + 1)


def _write_promised(connection: Connection, snapshot: AreaSnapshot, load: Load) -> None:
    """Store each row's promised load: exactly while it has few steps, and after that as each slot's peak.

    The size is then bounded, whatever the number of sessions. A peak never understates the load, and never
    exceeds the room, which is constant within a slot.
    """
    problem, slot_s, now_s = snapshot.state.problem, snapshot.area.settings.slot_s, snapshot.state.now_s
    if snapshot.changes is None:
        promises.clear(connection, snapshot.area.id)
    changed, rows = np.flatnonzero(np.bincount(np.append(load.row, snapshot.released.row))), len(problem.limits)
    if not len(changed):
        return
    load += problem.promised
    end_s = max(int(load.end_s.max(initial=0)), now_s + 1)
    edges_s = np.append(now_s, np.arange(now_s // slot_s + 1, -(-end_s // slot_s) + 1) * slot_s)
    steps, slots = load.steps(edges_s, rows), len(edges_s) - 1
    if (crowded := np.bincount(steps.row) > slots + MOST_STEPS_IN_SLOTS).any():
        row, slot = np.divmod(np.arange(rows * slots), slots)
        peaks = Load(row, edges_s[slot], edges_s[slot + 1], steps.peak_kw(edges_s, rows).ravel())
        steps = steps.only(~crowded[steps.row]) + peaks.only(crowded[row])
        steps = steps.only(np.argsort(steps.row, kind="stable"))
    keys = {int(row): problem.limits.keys[row] for row in changed}
    promises.write(connection, snapshot.area.id, keys, steps.only(steps.power_kw > 1e-9))
