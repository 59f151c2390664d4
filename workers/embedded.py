"""The worker without Redis: it takes its jobs straight from the jobs table."""

import logging
import time

from app.store import jobs
from app.store.database import DATABASE_AWAY
from workers import job
from workers.chores import Chores
from workers.stop import Stop

log = logging.getLogger(__name__)


def work(chores: Chores, stop: Stop) -> None:
    service = chores.service
    while not stop.due:
        try:
            chores.do()
            with service.database.reading() as connection:
                due = jobs.due(connection, service.clock(), limit=1)
        except DATABASE_AWAY as error:
            log.warning("the database did not answer: %s", error.orig)
            time.sleep(1)
            continue
        if not due or not job.PROCESS.run(due[0][0], lambda: stop.due):
            time.sleep(chores.poll_s)
