"""Queue jobs, and read their status and results."""

from sqlalchemy import Connection

from app.documents.fields import as_text, parse
from app.documents.fleet import FleetRequest
from app.documents.problem import ProblemDocument
from app.errors import RefusalError
from app.service.access.rules import OPERATE, VIEW, reach_area, require_reach, require_role
from app.service.context import Service
from app.service.planning.fleets import size_draw
from app.store import areas, jobs
from app.store.areas import Area
from app.store.jobs import COMPARISON, FLEET, PLAN, PROBLEM, Job
from app.store.keys import Key

MOST_WAITING = 200  # jobs other than plans, for one area
PLAN_DELAY_S = 1.0  # a plan waits this long after a change, so that a burst of them makes one job


def queue_plan(
    connection: Connection, area: Area, now_s: float, wait_s: float = PLAN_DELAY_S, /, **columns: str | int | None
) -> None:
    """Count a change to the locked area, and see that a plan will follow."""
    job_id = area.queued_job_id or jobs.add(connection, PLAN, area.id, now_s, wait_s).id
    areas.change(connection, area.id, revision=area.revision + 1, queued_job_id=job_id, **columns)


def plan_at_once(connection: Connection, area: Area, now_s: float) -> Job:
    """Make the locked area's next plan job due now, queueing one if there is none, and return it."""
    job = None if area.queued_job_id is None else jobs.find(connection, area.queued_job_id)
    if job is not None and job.status in ("queued", "running"):
        jobs.make_due(connection, job.id, now_s)
        return job
    job = jobs.add(connection, PLAN, area.id, now_s)
    areas.change(connection, area.id, queued_job_id=job.id)
    return job


def request_plan(service: Service, key: Key, area_id: str) -> Job:
    with service.database.writing() as connection:
        job = plan_at_once(connection, reach_area(connection, key, OPERATE, area_id, lock=True), service.clock())
        jobs.keep_result(connection, job.id)
        return job


def request_comparison(service: Service, key: Key, area_id: str) -> Job:
    with service.database.writing() as connection:
        return submit(service, connection, COMPARISON, reach_area(connection, key, OPERATE, area_id).id, "")


def submit_problem(service: Service, key: Key, body: bytes) -> Job:
    require_role(key, OPERATE)
    text = as_text(body)
    parse(ProblemDocument, text).search()
    with service.database.writing() as connection:
        return submit(service, connection, PROBLEM, key.area_id, text)


def submit_fleet(service: Service, key: Key, request: FleetRequest) -> Job:
    require_role(key, OPERATE)
    size_draw(request)
    with service.database.writing() as connection:
        return submit(service, connection, FLEET, key.area_id, request.model_dump_json())


def submit(service: Service, connection: Connection, kind: str, area_id: str | None, payload: str) -> Job:
    """Queue a job, unless too many are already waiting for the area."""
    if jobs.count_waiting(connection, area_id) >= MOST_WAITING:
        raise RefusalError(
            "job", f"{MOST_WAITING} jobs are already waiting for a worker; send it again later", "too_many"
        )
    return jobs.add(connection, kind, area_id, service.clock(), payload=payload)


def read_job(service: Service, key: Key, job_id: str) -> Job:
    require_role(key, VIEW)
    with service.database.reading() as connection:
        job = jobs.find(connection, job_id)
        if job is None:
            raise RefusalError("job", "there is no job with this id; old ones are pruned", "missing")
        require_reach(connection, key, job.area_id)
        return job
