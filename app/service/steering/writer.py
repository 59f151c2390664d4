"""The one writer of plans and permissions. It checks exactly what it stores, and keeps the promised load in step."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from app.arrays import Mask
from app.charging.holding import with_permission, with_sent
from app.charging.periods import between
from app.charging.session import Plan, Session
from app.control.site import News, Reading
from app.scheduling.allocation.repair import cut_to_limits
from app.scheduling.domain.check import check, faults, overloads
from app.scheduling.domain.figures import shortfall_kwh
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import NEVER, Schedules
from app.scheduling.spare import with_spare_room, without_needs
from app.service.outlook.billing import settled
from app.service.steering.arrays import spare_for
from app.service.steering.loop import run_step
from app.service.steering.promised import held_by, permitted_to, promised_to, write_promised
from app.service.steering.snapshot import AreaSnapshot, patience_s, snapshot_of_area
from app.store import areas, session_rows, sessions
from app.store.areas import Area, Steering
from app.store.session_rows import Change


def write_plans(
    connection: Connection,
    snapshot: AreaSnapshot,
    schedules: Schedules,
    planned: Mask | None = None,
    *,
    steering: Steering | None = None,
    is_answered: bool = False,
) -> list[Change]:
    """Check the snapshot's new plans, and store them with what they permit. Returns the changed sessions.

    `planned` marks the sessions whose plan is a worker's. Any other that changes is provisional. Where the snapshot's
    changes go straight back to their chargers (`is_answered`), those may follow them from now on.
    """
    now_s = snapshot.state.now_s
    check(snapshot.state.problem, schedules, may_resume=True)
    live = _with_plans(snapshot, schedules, planned)
    if snapshot.is_whole:
        stepped = run_step(connection, snapshot.area, live, News(has_changes=True), now_s, steering)[1]
    else:  # the plans were made around all that is promised to others, so they can be permitted as they are
        stepped = [_as_planned(session, now_s) for session in live]
    answered = {after.id for _, after in snapshot.changes if is_answered}
    return _write(connection, snapshot, live, stepped, answered)


def steer(
    connection: Connection, area: Area, now_s: int, readings: Sequence[Reading] = (), *, has_changes: bool = True
) -> int:
    """Run the controller on the locked area's stored plans, and return how many permissions it changed."""
    live = sessions.live_in(connection, area.id)
    area, stepped = run_step(connection, area, live, News(readings, has_changes), now_s)
    if all(after is before for before, after in zip(live, stepped, strict=True)):
        return 0
    changes = _write(connection, snapshot_of_area(connection, area, now_s, live), live, stepped, ())
    return sum(after.permission.version != before.permission.version for before, after in changes)


def _with_plans(snapshot: AreaSnapshot, schedules: Schedules, planned: Mask | None) -> list[Session]:
    """Give the live sessions these plans, with spare room after them."""
    state = snapshot.state
    live = list(snapshot.live)
    unreachable = np.zeros(len(live), np.bool_) if state.unreachable is None else state.unreachable
    planned = np.zeros(len(live), np.bool_) if planned is None else planned
    spare = spare_for(live, state.problem.sessions, state.now_s)
    plans = with_spare_room(state.problem, schedules, replace(spare, energy_kwh=spare.energy_kwh * ~unreachable))
    moved = plans.differs_from(Schedules.from_lists([session.plan.periods for session in live]).between(state.now_s))
    short_kwh = np.round(shortfall_kwh(state.problem.sessions.energy_kwh, schedules.energy_kwh), 4)
    was_short_kwh = np.array([(session.plan.shortfall_kwh, session.plan.conceded_kwh) for session in live]).reshape(
        -1, 2
    )
    is_provisional = np.array([session.plan.is_provisional for session in live], np.bool_)
    changed = {after.id for _, after in snapshot.changes}
    is_changed = np.array([session.id in changed for session in live], np.bool_)
    differs = abs(was_short_kwh - short_kwh[:, None]) > 1e-3
    touched = np.flatnonzero(
        moved | is_changed | unreachable | differs[:, 0] | (planned & (is_provisional | differs[:, 1]))
    )
    for index, periods in zip(touched.tolist(), plans.take(touched).to_lists(), strict=True):
        session = live[index]
        plan = Plan(
            periods=periods if moved[index] else session.plan.periods,
            shortfall_kwh=float(short_kwh[index]),
            conceded_kwh=float(short_kwh[index]) if planned[index] else session.plan.conceded_kwh,
            is_provisional=bool(not planned[index] and (is_provisional[index] or moved[index] or is_changed[index])),
        )
        is_out_of_reach = bool(unreachable[index]) and session.holding.pending_s is not None
        live[index] = session._replace(
            plan=plan,
            holding=session.holding._replace(is_out_of_reach=is_out_of_reach or session.holding.is_out_of_reach),
        )
    return live


def _as_planned(session: Session, now_s: int) -> Session:
    session = with_permission(session, between(session.plan.periods, now_s), now_s)
    return session._replace(permission=session.permission._replace(departs_from_plan=False, is_withheld=False))


def _write(
    connection: Connection,
    snapshot: AreaSnapshot,
    live: Sequence[Session],
    stepped: Sequence[Session],
    answered: Collection[str],
) -> list[Change]:
    """Store the snapshot's sessions as they are `stepped`. `live` has them before their new permissions."""
    now_s = snapshot.state.now_s
    final = [
        with_sent(session, session.permission.periods, now_s) if session.id in answered else session
        for session in _checked(snapshot, live, stepped)
    ]
    stored = {before.id: before for before, _ in snapshot.changes}
    changes = [(stored.get(before.id, before), after) for before, after in zip(snapshot.live, final, strict=True)]
    changes += [(before, settled(after, snapshot.forecast)) for before, after in snapshot.changes if not after.is_live]
    changes = [(before, _with_a_version(after)) for before, after in changes if after != before]
    saved = session_rows.save(connection, changes)
    problem = snapshot.state.problem
    write_promised(connection, snapshot.area, problem, problem.load_of(promised_to(final, now_s)), snapshot.released)
    if (due_s := _next_look_s(snapshot, final)) < snapshot.area.next_plan_s:
        areas.plan_by(connection, snapshot.area.id, due_s)
    return [(before, after) for (before, _), after in zip(changes, saved, strict=True)]


def _checked(snapshot: AreaSnapshot, live: Sequence[Session], stepped: Sequence[Session]) -> list[Session]:
    """Hold the controller's permissions to every kind of limit. It knows the fuses, but not a network."""
    now_s = snapshot.state.now_s
    problem = snapshot.state.problem
    problem = without_needs(problem, np.full(len(live), problem.edges_s[-1]))
    wanted = granted = permitted_to(stepped, now_s)
    if snapshot.is_whole:
        granted = _without_others_room(problem, wanted, held_by(live, now_s), permitted_to(live, now_s))
    if faults(problem, granted, may_resume=True):
        granted = cut_to_limits(problem, granted)
        check(problem, granted, may_resume=True)
    final = list(stepped)
    cut = np.flatnonzero(granted.differs_from(wanted)) if granted is not wanted else np.zeros(0, np.int64)
    for index, periods in zip(cut.tolist(), granted.take(cut).to_lists(), strict=True):
        session = with_permission(live[index], periods, now_s)
        final[index] = session._replace(
            permission=session.permission._replace(departs_from_plan=True, is_withheld=True)
        )
    return final


def _without_others_room(problem: Problem, wanted: Schedules, held: Schedules, before: Schedules) -> Schedules:
    """Let each session rise above what it had only where that breaks no limit, beside what chargers still hold."""
    if not len(held.above(wanted).session):
        return wanted
    kept = held.envelope(wanted.above(wanted.above(before)))
    rises = wanted.above(kept)
    around = problem.around(kept)
    if problem.feeder is None and not len(overloads(around, rises).row):
        return wanted
    lower = wanted.above(rises.above(cut_to_limits(around, rises)))
    least_kw = problem.sessions.min_power_kw[lower.session]
    most_kw = problem.sessions.max_power_kw[lower.session]
    return replace(lower, power_kw=lower.power_kw.clip(least_kw, most_kw)).only(lower.power_kw > least_kw - 1e-5)


def _with_a_version(session: Session) -> Session:
    return (
        session if session.permission.version else session._replace(permission=session.permission._replace(version=1))
    )


def _next_look_s(snapshot: AreaSnapshot, live: Sequence[Session]) -> int:
    """When time alone calls for a plan: a charger proves out of reach, a short car stays on, or one is tried again."""
    wait_s = patience_s(snapshot.area.settings)
    due_s = [session.holding.pending_s + wait_s for session in live if session.holding.pending_s is not None]
    due_s += [session.departs_s or 0 for session in live if session.plan.shortfall_kwh]
    due_s += [session.estimated.retry_s for session in live if session.estimated.retry_s]
    return min((at_s for at_s in due_s if at_s > snapshot.state.now_s), default=NEVER)
