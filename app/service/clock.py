"""The test clock: time stands still for the API and its workers, until the admin moves it forward."""

from app.documents.fields import stamp
from app.errors import RefusalError
from app.service.access.rules import require_role
from app.service.context import Service
from app.service.jobs.periodic import due_for_a_step, tick
from app.store import areas, clock, feeds, jobs, sources
from app.store.database import Database
from app.store.keys import Key


def service_on(database: Database, stopped_at_s: int | None) -> Service:
    """Create the service for a starting API process, with the clock stopped at this time or else on real time."""
    with database.writing() as connection:
        clock.reset(connection, stopped_at_s)
    return Service(database) if stopped_at_s is None else Service.following_test_clock(database)


def move_clock(service: Service, key: Key, now_s: int) -> None:
    """Move the test clock forward, and queue the plans that are then due."""
    require_role(key, ("admin",))
    with service.database.writing() as connection:
        if not clock.advance(connection, now_s):
            if (stopped_s := clock.read(connection)) is None:
                raise RefusalError(
                    "now", "a server without --test-clock has put this database on real time", "conflict"
                )
            raise RefusalError("now", f"the clock is at {stamp(stopped_s)}, and moves only forward", "conflict")
    tick(service)


def is_idle(service: Service) -> bool:
    """Whether no fetch or job is due or running, and no area is about to get one."""
    now_s = service.now_s()
    with service.database.reading() as connection:
        # In this order, since each of these leads to a later one, and never the reverse.
        if sources.any_unfinished(connection, now_s) or feeds.behind(connection):
            return False
        due = due_for_a_step(connection, now_s) or areas.due_for_planning(connection, now_s)
        return not due and not jobs.any_unfinished(connection, now_s)
