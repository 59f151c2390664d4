"""Queries on jobs. This table is the truth about them; a queue only carries their ids."""

from dataclasses import dataclass
from uuid import uuid4

from sqlalchemy import Connection, delete, exists, func, insert, or_, select, update

from app.documents.live import JobStatus
from app.store.areas import subtree
from app.store.tables import jobs

PLAN, PROBLEM, ADVICE, FLEET, COMPARISON, HOSTING = "plan", "problem", "advice", "fleet", "comparison", "hosting"


@dataclass(frozen=True)
class Job:
    id: str
    kind: str
    area_id: str | None
    status: JobStatus
    attempts: int
    result: str | None
    error: str | None
    progress: float | None = None


_COLUMNS = jobs.c["id", "kind", "area_id", "status", "attempts", "result", "error", "progress"]


def add(
    connection: Connection, kind: str, area_id: str | None, now_s: float, wait_s: float = 0, payload: str | None = None
) -> Job:
    job = Job(uuid4().hex, kind, area_id, "queued", 0, None, None)
    row = {"created_s": now_s, "due_s": now_s + wait_s, "payload": payload, "is_awaited": kind != PLAN}
    connection.execute(insert(jobs), vars(job) | row)
    return job


def find(connection: Connection, job_id: str) -> Job | None:
    row = connection.execute(select(*_COLUMNS).where(jobs.c.id == job_id)).first()
    return None if row is None else Job(*row)


def payload_of(connection: Connection, job_id: str) -> str:
    return connection.scalar(select(jobs.c.payload).where(jobs.c.id == job_id)) or ""


def make_due(connection: Connection, job_id: str, now_s: float) -> None:
    waiting = (jobs.c.id == job_id, jobs.c.status == "queued", jobs.c.due_s > now_s)
    connection.execute(update(jobs).where(*waiting).values(due_s=now_s))


def due(connection: Connection, now_s: float, limit: int, unsent_since_s: float | None = None) -> list[tuple[str, str]]:
    """List the (id, kind) of jobs to start, plans first. An area's plans run in order, on one worker at a time."""
    other = jobs.alias()
    is_ahead = or_(other.c.status == "running", (other.c.status == "queued") & (other.c.created_s < jobs.c.created_s))
    busy = exists().where(is_ahead, other.c.kind == PLAN, other.c.area_id == jobs.c.area_id)
    query = select(jobs.c.id, jobs.c.kind).where(
        jobs.c.status == "queued", jobs.c.due_s <= now_s, or_(jobs.c.kind != PLAN, ~busy)
    )
    if unsent_since_s is not None:
        query = query.where(or_(jobs.c.sent_s.is_(None), jobs.c.sent_s < unsent_since_s))
    rows = connection.execute(query.order_by(jobs.c.kind != PLAN, jobs.c.due_s).limit(limit))
    return [(job_id, kind) for job_id, kind in rows]


def any_unfinished(connection: Connection, now_s: float) -> bool:
    """Whether a job is running, or is due to start."""
    is_due = (jobs.c.status == "queued") & (jobs.c.due_s <= now_s)
    return bool(connection.scalar(select(exists().where(or_(jobs.c.status == "running", is_due)))))


def mark_sent(connection: Connection, job_id: str, now_s: float) -> None:
    connection.execute(update(jobs).where(jobs.c.id == job_id).values(sent_s=now_s))


def claim(connection: Connection, job_id: str, lease_until_s: float) -> Job | None:
    """Mark a queued job as running and return it, or return None if it is not queued.

    Of all who try, one gets the job. Its `attempts` then tells that run from any other.
    """
    taken = update(jobs).where(jobs.c.id == job_id, jobs.c.status == "queued")
    taken = taken.values(status="running", due_s=lease_until_s, attempts=jobs.c.attempts + 1)
    row = connection.execute(taken.returning(*_COLUMNS)).first()
    return None if row is None else Job(*row)


def lapsed(connection: Connection, now_s: float) -> list[Job]:
    """List the running jobs whose lease has run out. One that a frozen process has locked is left for later."""
    query = select(*_COLUMNS).where(jobs.c.status == "running", jobs.c.due_s < now_s)
    return [Job(*row) for row in connection.execute(query.with_for_update(skip_locked=True))]


def change_run(connection: Connection, job: Job, **columns: str | float | None) -> None:
    """Update a running job's columns, unless this run of it has been given up."""
    this_run = (jobs.c.id == job.id, jobs.c.status == "running", jobs.c.attempts == job.attempts)
    connection.execute(update(jobs).where(*this_run).values(**columns))


def keep_result(connection: Connection, job_id: str) -> None:
    connection.execute(update(jobs).where(jobs.c.id == job_id).values(is_awaited=True))


def drop_unless_awaited(connection: Connection, job_id: str) -> None:
    connection.execute(delete(jobs).where(jobs.c.id == job_id, jobs.c.status == "succeeded", ~jobs.c.is_awaited))


def count_waiting(connection: Connection, area_id: str | None) -> int:
    """Count an area's queued jobs besides plans, of which it has at most one waiting."""
    theirs = jobs.c.status == "queued", jobs.c.kind != PLAN, jobs.c.area_id.is_not_distinct_from(area_id)
    return connection.scalar(select(func.count()).select_from(jobs).where(*theirs)) or 0


def counts(connection: Connection, top: str | None) -> dict[str, tuple[int, float]]:
    """Return the number of jobs and their earliest `due_s`, by status."""
    query = select(jobs.c.status, func.count(), func.min(jobs.c.due_s)).group_by(jobs.c.status)
    if top is not None:
        query = query.where(jobs.c.area_id.in_(select(subtree(top))))
    return {status: (count, due_s) for status, count, due_s in connection.execute(query)}
