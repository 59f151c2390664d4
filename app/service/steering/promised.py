"""The load that is promised to sessions, stored by row so that placing one needs no other."""

from collections.abc import Sequence

import numpy as np
from sqlalchemy import Connection

from app.charging.holding import may_hold
from app.charging.periods import envelope
from app.charging.session import Session
from app.scheduling.domain.load import Load
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Schedules
from app.store import promises
from app.store.areas import Area

MOST_STEPS_IN_SLOTS = 128  # of the promised load on one row, beyond which only each slot's peak is stored


def permitted_to(live: Sequence[Session], now_s: int) -> Schedules:
    return Schedules.from_lists([session.permission.periods for session in live]).between(now_s)


def held_by(live: Sequence[Session], now_s: int) -> Schedules:
    """Return what the chargers that take their own schedules may be following."""
    return Schedules.from_lists([() if each.holding.confirmed is None else may_hold(each, now_s) for each in live])


def promised_to(live: Sequence[Session], now_s: int) -> Schedules:
    """Return, for each session, the most of what it is planned, permitted and may hold."""
    most = []
    for session in live:
        periods = session.permission.periods
        if session.permission.departs_from_plan:
            periods = envelope(periods, session.plan.periods)
        if session.holding.pending_s is not None:
            periods = envelope(periods, may_hold(session, now_s))
        most.append(periods)
    return Schedules.from_lists(most).between(now_s)


def write_promised(connection: Connection, area: Area, problem: Problem, load: Load, released: Load | None) -> None:
    """Store each row's promised load: exactly while it has few steps, and after that as each slot's peak.

    The size is then bounded, whatever the number of sessions. A peak never understates the load, and never
    exceeds the room, which is constant within a slot. `load` takes the place of `released`, or with None of all.
    """
    slot_s = area.settings.slot_s
    now_s = int(problem.edges_s[0])
    rows = len(problem.limits)
    if released is None:
        promises.clear(connection, area.id)
    changed = np.flatnonzero(np.bincount(load.row if released is None else np.append(load.row, released.row)))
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
    promises.write(connection, area.id, keys, steps.only(steps.power_kw > 1e-9))
