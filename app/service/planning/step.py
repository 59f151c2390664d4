"""One rolling step for an area: take a snapshot, solve it without the lock, publish."""

from dataclasses import replace

import numpy as np
from pydantic_core import to_json
from sqlalchemy import Connection

from app.arrays import Mask
from app.charging.session import Session
from app.control.thresholds import MOST_TO_SHARE
from app.documents.live import Comparison
from app.errors import RefusalError
from app.scheduling.allocation.repair import cut_to_needs
from app.scheduling.domain.figures import shortfall_kwh
from app.scheduling.planner import Plan
from app.scheduling.rolling import repair_schedules, replan
from app.service.context import Service
from app.service.curtailments.releases import ease_release
from app.service.outlook.demand import planned_peak_kw
from app.service.outlook.usage import book_area
from app.service.planning.arrivals import expected_arrivals
from app.service.planning.problems import compare_solvers
from app.service.planning.report import area_plan, save_plan
from app.service.planning.tree import Coordinated, coordinate, report_to_parent, save_plan_in_tree
from app.service.queue import plan_soon
from app.service.steering.changes import apply_area_change
from app.service.steering.snapshot import AreaSnapshot, carried_over, snapshot_of_area
from app.service.steering.writer import write_plans
from app.store import areas, chargers, offers, sessions, shares
from app.store.areas import Area

CHANCE_OF_A_CAR = 0.5  # at a free charger, within the stays of those present
COMPARING_S = 5  # for each solver, since plans may be waiting for this worker


def plan_area(service: Service, area_id: str, job_id: str | None = None, *, only_fallback: bool = False) -> str:
    """Run one rolling step, and return the plan that is then in force, as JSON.

    `only_fallback` is for a job that has lost workers already.
    """
    snapshot, coordinated = take_snapshot(service, area_id, job_id), None
    with service.database.reading() as connection:
        children = offers.to_parent(connection, area_id)
    if children:
        coordinated = coordinate(service, _by_fallback(snapshot) if only_fallback else snapshot, children)
    if children or (not only_fallback and ease_release(service, snapshot)):
        snapshot = take_snapshot(service, area_id)
    if only_fallback:
        snapshot = _by_fallback(snapshot)
    plan = solve_snapshot(snapshot)
    document = publish(service, snapshot, plan, coordinated)
    if snapshot.area.parent_id is not None:
        report_to_parent(service, snapshot, plan.schedules, coordinated)
    return document


def _by_fallback(snapshot: AreaSnapshot) -> AreaSnapshot:
    search = replace(snapshot.state.search, known_failure="its worker stopped while running it")
    return replace(snapshot, state=replace(snapshot.state, search=search, expected=None))


def compare_on_area(service: Service, area_id: str) -> str:
    """Try every solver on what the area's cars still need, and publish nothing."""
    with service.database.reading() as connection:
        area = areas.find(connection, area_id)
        assert area is not None
        state = snapshot_of_area(connection, area, service.now_s()).state
    search = replace(state.search, time_limit_s=min(state.search.time_limit_s, COMPARING_S))
    return to_json(
        Comparison(objective=state.problem.objective.name, solvers=compare_solvers(state.problem, search))
    ).decode()


def take_snapshot(service: Service, area_id: str, job_id: str | None = None) -> AreaSnapshot:
    """Read the area under its lock. After a job's first snapshot, any further change queues another job."""
    with service.database.writing() as connection:
        area = _locked(connection, area_id)
        if shares.retire(connection, area_id, service.now_s()):
            area = apply_area_change(service, connection, area, may_break_limits=False, then_plan=False)
        if area.settings.demand_charge is not None:  # its peaks are worked out from every session that is not booked
            book_area(connection, area, service.now_s())
        waiting = None if area.queued_job_id == job_id else area.queued_job_id
        area = replace(area, snapshots=area.snapshots + 1, queued_job_id=waiting)
        areas.change(connection, area_id, snapshots=area.snapshots, queued_job_id=area.queued_job_id)
        snapshot = snapshot_of_area(connection, area, service.now_s())
    with service.database.reading() as connection:
        expected = (
            expected_arrivals(connection, area, snapshot.state.now_s) if snapshot.live or area.parent_id else None
        )
    return replace(snapshot, state=replace(snapshot.state, expected=expected))


def solve_snapshot(snapshot: AreaSnapshot) -> Plan:
    state, area = snapshot.state, snapshot.area
    # Time itself is news where a stay is unsure, there is a meter, a charger is silent or a car is off its plan.
    is_due = any(_is_off_its_plan(session, state.now_s) for session in snapshot.live)
    is_due = is_due or area.other_load != "{}" or state.problem.has_unsure_stays or state.unreachable is not None
    return replan(state, anything_new=is_due or area.revision != area.planned_revision)


def _is_off_its_plan(session: Session, now_s: int) -> bool:
    """Whether the car is due another try, or has been steered away from its plan."""
    return 0 < session.estimated.retry_s <= now_s or session.permission.departs_from_plan


def publish(service: Service, solved: AreaSnapshot, plan: Plan, coordinated: Coordinated | None = None) -> str:
    """Store a plan. A session that changed during the solve keeps its provisional schedule, or is placed again."""
    with service.database.writing() as connection:
        area, now_s = _locked(connection, solved.area.id), service.now_s()
        if area.published_snapshot > solved.area.snapshots:
            return areas.plan_of(connection, area.id) or ""
        if _marks(area) == _marks(solved.area) and now_s <= solved.state.hold_until_s:
            live = sessions.with_fresh_permissions(connection, area.id, solved.live)
            present = replace(solved, area=area, live=live)
            planned = np.ones(len(live), np.bool_)
        else:
            present = snapshot_of_area(connection, area, now_s)
            plan, planned = _merged(solved, plan, present)
            plan_soon(connection, area, now_s)
        steering = areas.steering_of(area)._replace(
            planned_s=now_s,
            peak_kw=planned_peak_kw(connection, area, present.state.problem, plan.schedules),
            coming_kwh=_coming_kwh(connection, solved),
        )
        changes = write_plans(connection, present, plan.schedules, planned, steering=steering)
        report = area_plan(present, plan, changes)
        if area.parent_id is None and coordinated is None:
            document = save_plan(connection, area.id, report)
        else:
            document = save_plan_in_tree(service, connection, present, plan.schedules, report, coordinated)
        areas.change(
            connection,
            area.id,
            published_snapshot=solved.area.snapshots,
            planned_revision=solved.area.revision,
            planned_edition=area.edition,
        )
        return document


def _coming_kwh(connection: Connection, solved: AreaSnapshot) -> float | None:
    """What the free chargers may yet be asked for, where the area has no history to expect cars from."""
    settings = solved.area.settings
    free = chargers.count(connection, solved.area.id) - len(solved.live) if len(solved.live) <= MOST_TO_SHARE else 0
    if free <= 0:
        return None
    is_unknown = settings.expect_arrivals and solved.state.expected is None
    return free * CHANCE_OF_A_CAR * settings.defaults.energy_kwh if is_unknown else 0


def _marks(area: Area) -> tuple[object, ...]:
    """All that shows whether a plan's problem still stands."""
    return area.revision, area.published_snapshot, area.other_load


def _locked(connection: Connection, area_id: str) -> Area:
    if (area := areas.lock(connection, area_id)) is None:
        raise RefusalError("area", "has been deleted", "missing")
    return area


def _merged(solved: AreaSnapshot, plan: Plan, present: AreaSnapshot) -> tuple[Plan, Mask]:
    """Carry a plan over to the area as it is now; and mark the sessions that have the schedule that it gave them."""
    state, now_s = present.state, present.state.now_s
    before = cut_to_needs(solved.state.problem, solved.state.published)
    rewrites_past = plan.schedules.between(0, now_s).differs_from(before.between(0, now_s))
    if solved.state.may_start_late is not None and now_s <= solved.state.hold_until_s:
        rewrites_past &= ~solved.state.may_start_late
    proposed, unchanged = carried_over(solved, plan.schedules, present, left_out=rewrites_past)
    planned_shortfall_kwh = state.planned_shortfall_kwh.copy()
    planned_shortfall_kwh[unchanged] = shortfall_kwh(state.problem.sessions.energy_kwh, proposed.energy_kwh)[unchanged]
    schedules = repair_schedules(replace(state, published=proposed, planned_shortfall_kwh=planned_shortfall_kwh))
    merged = replace(plan, problem=state.shown(schedules), schedules=schedules, solver_bound=None)
    return merged, unchanged & ~schedules.differs_from(proposed)
