"""What any worker does between jobs: queue the plans that are due, put lost jobs back, and prune."""

import logging

from app.service.bills.usage import book_ended_sessions
from app.service.context import Service
from app.service.jobs.queue import plan_at_once
from app.service.jobs.runner import MOST_ATTEMPTS, finish
from app.service.links.fail_safe import misreserved, update_reservations
from app.service.meters.readings import notice_lost_meters
from app.store import areas, jobs, meters, pruning

log = logging.getLogger(__name__)
AFTER_CHILDREN_S = 15


def tick(service: Service) -> None:
    """Queue the plans that are due, and put back the jobs whose lease has run out.

    An area that is locked is left for the next tick, so that it holds up no other.
    """
    with service.database.reading() as connection:
        due, lapsed = areas.due_for_planning(connection, service.now_s()), jobs.lapsed(connection, service.wall_clock())
        silent = meters.areas_with_a_lost_one(connection, service.now_s())
        unreserved = {area_id for area_id, _ in misreserved(service, connection)}
    for area_id in unreserved:
        with service.database.writing() as connection:
            if (area := areas.lock_if_free(connection, area_id)) is not None:
                update_reservations(service, connection, area)
    for area_id in silent:
        with service.database.writing() as connection:
            if (area := areas.lock_if_free(connection, area_id)) is not None:
                notice_lost_meters(service, connection, area)
                plan_at_once(connection, areas.find(connection, area_id) or area, service.clock())
    for area_id in due:
        with service.database.writing() as connection:
            area, now_s = areas.lock_if_free(connection, area_id), service.now_s()
            if area is not None and area.next_plan_s <= now_s:
                # A parent goes after its children, so that it has their new offers.
                wait_s = AFTER_CHILDREN_S * areas.has_children(connection, area_id)
                plan_at_once(connection, area, service.clock() + wait_s)
                areas.change(connection, area_id, next_plan_s=area.settings.next_boundary_s(now_s))
    for job in lapsed:
        log.warning("the job lost its worker", extra={"job_id": job.id, "attempt": job.attempts})
        if job.attempts >= MOST_ATTEMPTS:
            finish(service, job, error=f"its worker stopped {job.attempts} times while running it")
            continue
        with service.database.writing() as connection:
            jobs.change_run(connection, job, status="queued", due_s=service.clock(), sent_s=None)


def prune(service: Service, keep_jobs_hours: float, keep_history_days: float) -> None:
    book_ended_sessions(service)
    now_s = service.now_s()
    with service.database.writing() as connection:
        rows = pruning.prune(connection, now_s - 3600 * keep_jobs_hours, now_s - round(86_400 * keep_history_days))
    if rows:
        log.info("pruned", extra={"rows": rows})
