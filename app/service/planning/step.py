"""One rolling step for an area: take a snapshot, solve it without the lock, publish."""

from dataclasses import dataclass, replace

import numpy as np
from pydantic_core import to_json
from sqlalchemy import Connection

from app.documents.circuits import Place
from app.documents.coordination import OfferDocument
from app.documents.live import AreaPlan, Comparison
from app.scheduling.domain.check import check
from app.scheduling.domain.figures import shortfall_kwh
from app.scheduling.domain.objectives import objective_value
from app.scheduling.domain.schedules import Schedules
from app.scheduling.hierarchy.offers import offer_of
from app.scheduling.planner import Plan
from app.scheduling.rolling import Snapshot, repair_schedules, replan
from app.service.context import Service
from app.service.hierarchy.offers import make_offer
from app.service.hierarchy.shares import coordinate_children
from app.service.jobs.queue import queue_plan
from app.service.planning.arrivals import expected_arrivals
from app.service.planning.forecast import Forecast, forecast_at
from app.service.planning.problems import compare_solvers
from app.service.planning.report import area_plan, brief_of
from app.service.planning.snapshot import continued, moment_of, on_own_load, revised, save_promised
from app.service.sites.areas import apply_area_change
from app.store import areas, exchange, promises, sessions
from app.store.areas import Area
from app.store.sessions import Session

COMPARING_S = 5  # for each solver, since plans may be waiting for this worker
PUBLISHED_COLUMNS = (
    "periods",
    "planned_shortfall_kwh",
    "bill",
    "saving",
    "reason",
    "provisional",
    "version",
    "revision",
)


@dataclass(frozen=True)
class AreaSnapshot:
    area: Area
    live: list[Session]
    forecast: Forecast
    moment: Snapshot
    circuits: dict[Place, int]


def plan_area(service: Service, area_id: str, job_id: str | None = None, *, only_fallback: bool = False) -> str:
    """Returns the plan in force afterwards, as JSON. `only_fallback` is for a job that has lost workers already."""
    snapshot, coordinated = take_snapshot(service, area_id, job_id), None
    area, is_news = snapshot.area, any(session.provisional for session in snapshot.live)
    with service.database.reading() as connection:
        children = exchange.offers_to(connection, area_id)
    if children:
        own = snapshot.moment.problem
        offer = _offer(snapshot, snapshot.moment.published)
        coordinated = coordinate_children(service, area, snapshot.forecast, own, offer, children)
        snapshot = take_snapshot(service, area_id)
    if only_fallback:
        search = replace(snapshot.moment.search, known_failure="its worker stopped while running it")
        snapshot = replace(snapshot, moment=replace(snapshot.moment, search=search, expected=None))
    plan = solve_snapshot(snapshot)
    document = publish(service, snapshot, plan, None if coordinated is None else coordinated.report)
    if area.parent_id is not None:
        offer = _offer(snapshot, plan.schedules) if coordinated is None else coordinated.offer
        make_offer(service, area, offer, has_cars=bool(snapshot.live or children), is_news=is_news)
    return document


def compare_on_area(service: Service, area_id: str) -> str:
    with service.database.reading() as connection:
        area = areas.find(connection, area_id)
        assert area is not None
        moment = _snapshot(connection, area, service.now_s()).moment
    search = replace(moment.search, time_limit_s=min(moment.search.time_limit_s, COMPARING_S))
    return to_json(
        Comparison(objective=moment.problem.objective, solvers=compare_solvers(moment.problem, search))
    ).decode()


def take_snapshot(service: Service, area_id: str, job_id: str | None = None) -> AreaSnapshot:
    """From a job's first snapshot on, further news calls for a further job."""
    with service.database.writing() as connection:
        area = _locked(connection, area_id)
        if exchange.retire_shares(connection, area_id, service.now_s()):
            area = apply_area_change(service, connection, area, may_break_limits=False, then_plan=False)
        waiting = None if area.queued_job_id == job_id else area.queued_job_id
        area = replace(area, snapshots=area.snapshots + 1, queued_job_id=waiting)
        areas.change(connection, area_id, snapshots=area.snapshots, queued_job_id=area.queued_job_id)
        snapshot = _snapshot(connection, area, service.now_s())
    with service.database.reading() as connection:
        expected = (
            expected_arrivals(connection, area, snapshot.moment.now_s) if snapshot.live or area.parent_id else None
        )
    return replace(snapshot, moment=replace(snapshot.moment, expected=expected))


def solve_snapshot(snapshot: AreaSnapshot) -> Plan:
    return replan(snapshot.moment, anything_new=snapshot.area.revision != snapshot.area.planned_revision)


def publish(service: Service, solved: AreaSnapshot, plan: Plan, with_children: AreaPlan | None = None) -> str:
    """One transaction. What changed during the solve keeps its provisional schedule, or is placed again."""
    with service.database.writing() as connection:
        area, now_s = _locked(connection, solved.area.id), service.now_s()
        if area.published_snapshot > solved.area.snapshots:
            return areas.plan_of(connection, area.id) or ""
        undisturbed = (area.revision, area.published_snapshot) == (solved.area.revision, solved.area.published_snapshot)
        if undisturbed and now_s <= solved.moment.hold_until_s:
            present, planned = solved, np.ones(len(solved.live), np.bool_)
        else:
            present = _snapshot(connection, area, now_s)
            plan, planned = _merged(solved, plan, present)
            queue_plan(connection, area, service.clock())
        check(present.moment.problem, plan.schedules, may_resume=True)
        after = _with_schedules(present, plan.schedules, planned)
        changed = [(old, new) for old, new in zip(present.live, after, strict=True) if new is not old]
        sessions.change(connection, [new for _, new in changed], PUBLISHED_COLUMNS)
        promises.clear(connection, area.id)
        save_promised(connection, area, present.circuits, present.moment.problem.load_of(plan.schedules), now_s)
        moved = sum(new.version != old.version for old, new in changed)
        report = area_plan(present.area, present.forecast, present.moment, plan, after, moved, with_children)
        brief, document = brief_of(report, areas.brief_of(connection, area.id)), to_json(report).decode()
        areas.save_plan(connection, area.id, brief, document)
        areas.change(
            connection,
            area.id,
            published_snapshot=solved.area.snapshots,
            planned_revision=solved.area.revision,
            planned_edition=area.edition,
        )
        return document


def _offer(snapshot: AreaSnapshot, schedules: Schedules) -> OfferDocument:
    moment, settings = snapshot.moment, snapshot.area.settings
    problem = on_own_load(moment.problem, snapshot.forecast, own_room=True)
    problem = problem.until(max(moment.horizon_s, int(schedules.end_s.max(initial=0))))
    is_held_back = bool((snapshot.forecast.room_kw < snapshot.forecast.own_room_kw).any())
    offer = offer_of(problem, schedules, moment.hold_until_s, moment.expected, is_held_back=is_held_back)
    return OfferDocument.of(offer, moment.now_s // settings.slot_s * settings.slot_s, settings.slot_minutes)


def _locked(connection: Connection, area_id: str) -> Area:
    area = areas.lock(connection, area_id)
    assert area is not None  # areas are never deleted
    return area


def _snapshot(connection: Connection, area: Area, now_s: int) -> AreaSnapshot:
    live, forecast = sessions.live_in(connection, area.id), forecast_at(connection, area, now_s)
    return AreaSnapshot(area, live, forecast, *moment_of(area, forecast, live, now_s))


def _merged(solved: AreaSnapshot, plan: Plan, present: AreaSnapshot) -> tuple[Plan, np.ndarray]:
    """The plan carried over to the area as it is now, and which sessions have the schedule that it gave them."""
    moment, now_s = present.moment, present.moment.now_s
    rewrites_past = plan.schedules.between(0, now_s).differs_from(solved.moment.published.between(0, now_s))
    usable = {
        (session.id, session.revision): index for index, session in enumerate(solved.live) if not rewrites_past[index]
    }
    source = np.array([usable.get((session.id, session.revision), -1) for session in present.live], np.int64)
    unchanged = np.flatnonzero(source >= 0)
    proposed = moment.published.replacing(unchanged, plan.schedules.take(source[unchanged]).between(now_s))
    planned_shortfall_kwh = moment.planned_shortfall_kwh.copy()
    planned_shortfall_kwh[unchanged] = shortfall_kwh(moment.problem.sessions.energy_kwh, proposed.energy_kwh)[unchanged]
    schedules = repair_schedules(replace(moment, published=proposed, planned_shortfall_kwh=planned_shortfall_kwh))
    shown = moment.problem.until(max(moment.horizon_s, int(schedules.end_s.max(initial=0))))
    merged = replace(plan, problem=shown, schedules=schedules, loss=objective_value(shown, schedules), bound=None)
    return merged, (source >= 0) & ~schedules.differs_from(proposed)


def _with_schedules(present: AreaSnapshot, schedules: Schedules, planned: np.ndarray) -> list[Session]:
    """The live sessions after publishing; one that does not change is the same object."""
    moment, after = present.moment, list(present.live)
    short_kwh = np.round(shortfall_kwh(moment.problem.sessions.energy_kwh, schedules.energy_kwh), 4)
    planned_shortfall_kwh = np.where(
        planned & (abs(short_kwh - moment.planned_shortfall_kwh) > 1e-3), short_kwh, moment.planned_shortfall_kwh
    )
    provisional = np.array([session.provisional for session in after], np.bool_)
    repriced = present.area.edition != present.area.planned_edition
    moved = schedules.differs_from(moment.published)
    touched = np.flatnonzero(
        moved | (provisional & planned) | (planned_shortfall_kwh != moment.planned_shortfall_kwh) | repriced
    )
    for index, future in zip(touched.tolist(), schedules.take(touched).to_lists(), strict=True):
        before = after[index]
        session = before._replace(
            periods=continued(before.periods, future, moment.now_s),
            provisional=not planned[index] and (before.provisional or bool(moved[index])),
            planned_shortfall_kwh=float(planned_shortfall_kwh[index]),
        )
        after[index] = revised(before, session, present.area.settings, present.forecast, moment.now_s)
    return after
