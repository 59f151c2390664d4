"""What any worker does between jobs: run the steps and queue the plans that are due, put lost jobs back, and prune."""

import logging

from sqlalchemy import Connection

from app.service.context import Service
from app.service.curtailments.records import store_records
from app.service.hierarchy.handover import hand_over
from app.service.jobs.runner import MOST_ATTEMPTS, finish
from app.service.outlook.usage import book_ended_sessions
from app.service.queue import plan_at_once
from app.service.sites.attention import recount_concerns
from app.service.steering.reservations import outdated_links, update_reservations
from app.service.steering.writer import steer
from app.store import areas, jobs, meters, pruning, shares

log = logging.getLogger(__name__)
AFTER_CHILDREN_S = 15


def tick(service: Service) -> None:
    """Run the steps and queue the plans that are due, and put back the jobs whose lease has run out.

    An area that is locked is left for the next tick, so that it holds up no other.
    """
    with service.database.reading() as connection:
        due = areas.due_for_planning(connection, service.now_s())
        lapsed = jobs.lapsed(connection, service.wall_clock())
        unsteered = due_for_a_step(connection, service.now_s())
        unreserved = {turn.area_id for turn in outdated_links(service, connection)}
        handing_over = shares.parents_due(connection, service.now_s())
    for area_id in handing_over:
        hand_over(service, area_id)
    recount_concerns(service)
    for area_id in unreserved:
        with service.database.writing() as connection:
            if (area := areas.lock_if_free(connection, area_id)) is not None:
                update_reservations(service, connection, area)
    for area_id in unsteered:
        with service.database.writing() as connection:
            if (area := areas.lock_if_free(connection, area_id)) is not None:
                steer(connection, area, service.now_s())
                due.append(area_id)  # a step may call for a plan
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


def due_for_a_step(connection: Connection, now_s: int) -> set[str]:
    """Return the areas in which time alone has changed something: a meter is lost, a turn is over, or a cut overdue."""
    return {*meters.areas_with_a_lost_one(connection, now_s), *areas.due_for_a_step(connection, now_s)}


def prune(service: Service, keep_jobs_hours: float, keep_history_days: float) -> None:
    store_records(service)
    book_ended_sessions(service)
    now_s = service.now_s()
    with service.database.writing() as connection:
        rows = pruning.prune(
            connection, now_s, now_s - 3600 * keep_jobs_hours, now_s - round(86_400 * keep_history_days)
        )
    if rows:
        log.info("pruned", extra={"rows": rows})
