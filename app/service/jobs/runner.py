"""Running one job, under a lease that the database holds."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from threading import Event, Thread

from sqlalchemy import Connection
from structlog.contextvars import bound_contextvars

from app.errors import RefusalError
from app.service.context import Service
from app.service.hosting.job import host_document
from app.service.networks.advice_job import make_advice
from app.service.planning.fleets import draw_document
from app.service.planning.problems import solve_document
from app.service.planning.step import compare_on_area, plan_area
from app.store import areas, jobs, sessions
from app.store.database import DATABASE_AWAY
from app.store.jobs import ADVICE, COMPARISON, FLEET, HOSTING, PLAN, PROBLEM, Job

log = logging.getLogger(__name__)
LEASE_S = 15
MOST_ATTEMPTS = 3
LONGEST_S = 1800  # for a job other than a plan: well above two solves at the longest time limit
SPARE_S = 60  # for a plan, beyond its solves and its sessions
CHILD_S = 10  # for each child of the area, which may have many cars
Watch = Callable[[float], AbstractContextManager[object]]  # stops what runs for longer than so many seconds

# What each kind of job does with its payload.
WORK: dict[str, Callable[[Service, Job, str], str]] = {
    PLAN: lambda service, job, _: plan_area(
        service, job.area_id or "", job.id, only_fallback=job.attempts >= MOST_ATTEMPTS
    ),
    PROBLEM: lambda _, __, payload: solve_document(payload).decode(),
    ADVICE: lambda service, job, payload: make_advice(service, job.area_id or "", payload),
    COMPARISON: lambda service, job, _: compare_on_area(service, job.area_id or ""),
    FLEET: lambda _, __, payload: draw_document(payload),
    HOSTING: lambda service, job, payload: host_document(
        service, job.area_id or "", payload, partial(_tell, service, job)
    ),
}


def run_job(service: Service, job_id: str, watch: Watch = nullcontext) -> None:
    """Claim a queued job, run it and store its outcome.

    A job that is not waiting is left alone, so an id may be delivered any number of times.
    """
    with bound_contextvars(job_id=job_id):
        try:
            _run(service, job_id, watch)
        except DATABASE_AWAY as error:
            log.warning("the job will be tried again: %s", error.orig)


def _run(service: Service, job_id: str, watch: Watch) -> None:
    with service.database.writing() as connection:
        if (job := jobs.claim(connection, job_id, service.wall_clock() + LEASE_S)) is None:
            return
        payload, allowed_s = jobs.payload_of(connection, job_id), _allowed_s(connection, job)
    with bound_contextvars(kind=job.kind, area=job.area_id):
        began = time.perf_counter()
        try:
            with _leased(service, job), watch(allowed_s):
                result = WORK[job.kind](service, job, payload)
        except RefusalError as refusal:
            finish(service, job, error=str(refusal))
        except DATABASE_AWAY:
            raise
        except Exception as error:
            log.exception("the job failed")
            finish(service, job, error=f"{type(error).__name__}; the worker's log has the details")
        else:
            finish(service, job, result=result)
        log.info("the job ended", extra={"seconds": round(time.perf_counter() - began, 3)})


def finish(service: Service, job: Job, result: str | None = None, error: str | None = None) -> None:
    """Store a job's result or error."""
    with service.database.writing() as connection:
        # A plan that failed before its snapshot must not be mistaken for one that is still to come.
        area = areas.lock(connection, job.area_id) if error and job.kind == PLAN and job.area_id else None
        if area is not None and area.queued_job_id == job.id:
            areas.change(connection, area.id, queued_job_id=None)
        status = "failed" if error else "succeeded"
        jobs.change_run(connection, job, status=status, result=result, error=error, payload=None, due_s=service.clock())
        jobs.drop_unless_awaited(connection, job.id)


def _tell(service: Service, job: Job, done: int, total: int) -> None:
    with service.database.writing() as connection:
        jobs.change_run(connection, job, progress=round(done / total, 3))


def _allowed_s(connection: Connection, job: Job) -> float:
    """Return how long the job may run. One rolling step may solve up to five times."""
    if job.kind != PLAN or (area := areas.find(connection, job.area_id or "")) is None:
        return LONGEST_S
    own_s = SPARE_S + 5 * area.settings.time_limit_s + sessions.count_live(connection, area.id) / 1000
    if children := areas.children_of(connection, area.id):  # it also plans those, and repairs each that it cuts
        return 2 * own_s + min(CHILD_S * len(children), LONGEST_S)
    return own_s


@contextmanager
def _leased(service: Service, job: Job) -> Iterator[None]:
    """Keep renewing the job's lease while the block runs."""
    done = Event()

    def renew() -> None:
        while not done.wait(LEASE_S / 5):
            try:
                with service.database.writing() as connection:
                    jobs.change_run(connection, job, due_s=service.wall_clock() + LEASE_S)
            except DATABASE_AWAY as error:
                log.warning("the lease was not renewed: %s", error.orig, extra={"job_id": job.id})

    thread = Thread(target=renew, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
