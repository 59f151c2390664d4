"""Queueing work: an area's next plan, and other jobs."""

from sqlalchemy import Connection

from app.errors import RefusalError
from app.service.context import Service
from app.store import areas, jobs
from app.store.areas import Area
from app.store.jobs import PLAN, Job

MOST_WAITING = 200  # jobs other than plans, for one area
PLAN_DELAY_S = 1.0  # a plan waits this long after a change, so that a burst of them makes one job
REPLAN_S = 60  # measurements alone call for a plan no more often than this


def queue_plan(
    connection: Connection, area: Area, now_s: float, wait_s: float = PLAN_DELAY_S, /, **columns: str | int | None
) -> None:
    """Count a change to the locked area, and see that a plan will follow."""
    job_id = area.queued_job_id or jobs.add(connection, PLAN, area.id, now_s, wait_s).id
    areas.change(connection, area.id, revision=area.revision + 1, queued_job_id=job_id, **columns)


def plan_soon(connection: Connection, area: Area, now_s: int) -> None:
    """Count a measurement that the locked area's plan no longer fits, and have it planned once it has had its time."""
    due_s = min(max(now_s, areas.steering_of(area).planned_s + REPLAN_S), now_s + REPLAN_S)
    areas.change(connection, area.id, revision=area.revision + 1)
    areas.plan_by(connection, area.id, due_s)


def plan_at_once(connection: Connection, area: Area, now_s: float) -> Job:
    """Make the locked area's next plan job due now, queueing one if there is none, and return it."""
    job = None if area.queued_job_id is None else jobs.find(connection, area.queued_job_id)
    if job is not None and job.status in ("queued", "running"):
        jobs.make_due(connection, job.id, now_s)
        return job
    job = jobs.add(connection, PLAN, area.id, now_s)
    areas.change(connection, area.id, queued_job_id=job.id)
    return job


def submit(service: Service, connection: Connection, kind: str, area_id: str | None, payload: str) -> Job:
    """Queue a job, unless too many are already waiting for the area."""
    if jobs.count_waiting(connection, area_id) >= MOST_WAITING:
        raise RefusalError(
            "job", f"{MOST_WAITING} jobs are already waiting for a worker; send it again later", "too_many"
        )
    return jobs.add(connection, kind, area_id, service.clock(), payload=payload)
