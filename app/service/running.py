"""The worker's side of jobs: the planning clock, leases, and running one job."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, Thread

from sqlalchemy.exc import OperationalError

from app.errors import RefusalError
from app.service.advising import make_advice
from app.service.context import Service
from app.service.fleets import draw_document
from app.service.jobs import plan_at_once
from app.service.planning import compare_on_area, plan_area
from app.service.problems import solve_document
from app.store import areas, jobs
from app.store.jobs import ADVICE, COMPARISON, FLEET, PLAN, PROBLEM, Job

log = logging.getLogger(__name__)
LEASE_S = 15
MOST_ATTEMPTS = 3
AFTER_CHILDREN_S = 15


def tick(service: Service) -> None:
    """Queue a plan for each area at its slot boundary, and put back jobs whose lease ran out. Any worker may."""
    with service.database.reading() as connection:
        due, lapsed = areas.due_for_planning(connection, service.now_s()), jobs.lapsed(connection, service.clock())
    for area_id in due:
        with service.database.writing() as connection:
            area, now_s = areas.lock(connection, area_id), service.now_s()
            if area is not None and area.next_plan_s <= now_s:
                # A parent goes after its children, so that it has their new offers.
                plan_at_once(
                    connection, area, service.clock() + AFTER_CHILDREN_S * areas.has_children(connection, area_id)
                )
                areas.change(connection, area_id, next_plan_s=area.settings.next_boundary_s(now_s))
    for job in lapsed:
        log.warning("job %s lost its worker on attempt %d", job.id, job.attempts)
        if job.attempts >= MOST_ATTEMPTS:
            _finish(service, job, error=f"its worker stopped {job.attempts} times while running it")
            continue
        with service.database.writing() as connection:
            jobs.change_run(connection, job, status="queued", due_s=service.clock(), sent_s=None)


def run_job(service: Service, job_id: str) -> None:
    """Does nothing if the job is not waiting, so an id may be delivered any number of times."""
    with service.database.writing() as connection:
        job = jobs.claim(connection, job_id, service.clock() + LEASE_S)
        payload = "" if job is None or job.kind == PLAN else jobs.payload_of(connection, job_id)
    if job is None:
        return
    try:
        with _leased(service, job):
            result = WORK[job.kind](service, job.area_id or "", payload)
    except RefusalError as refusal:
        _finish(service, job, error=str(refusal))
    except OperationalError:
        raise  # the database is away; the lease runs out and the job is tried again
    except Exception as error:
        log.exception("job %s failed", job.id)
        _finish(service, job, error=f"{type(error).__name__}; the worker's log has the details")
    else:
        _finish(service, job, result=result)


# What each kind of job does with its area and its payload.
WORK: dict[str, Callable[[Service, str, str], str]] = {
    PLAN: lambda service, area_id, _: plan_area(service, area_id),
    PROBLEM: lambda _, __, payload: solve_document(payload).decode(),
    ADVICE: make_advice,
    COMPARISON: lambda service, area_id, _: compare_on_area(service, area_id),
    FLEET: lambda _, __, payload: draw_document(payload),
}


def _finish(service: Service, job: Job, result: str | None = None, error: str | None = None) -> None:
    with service.database.writing() as connection:
        # A plan that failed before its snapshot must not be mistaken for one that is still to come.
        area = areas.lock(connection, job.area_id) if error and job.kind == PLAN and job.area_id else None
        if area is not None and area.queued_job_id == job.id:
            areas.change(connection, area.id, queued_job_id=None)
        status = "failed" if error else "succeeded"
        jobs.change_run(connection, job, status=status, result=result, error=error, payload=None, due_s=service.clock())


@contextmanager
def _leased(service: Service, job: Job) -> Iterator[None]:
    done = Event()

    def renew() -> None:
        while not done.wait(LEASE_S / 5):
            try:
                with service.database.writing() as connection:
                    jobs.change_run(connection, job, due_s=service.clock() + LEASE_S)
            except OperationalError as error:
                log.warning("the lease of job %s was not renewed: %s", job.id, error.orig)

    thread = Thread(target=renew, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
