"""The worker without Redis: it reads the jobs table."""

import logging
import multiprocessing
import signal
import time

from app.service.context import Service
from app.store import jobs
from app.store.database import DATABASE_AWAY
from workers import job
from workers.chores import POLL_S, Chores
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
        if not due or not _run_forked(service, due[0][0], stop):
            time.sleep(chores.poll_s)


def _run_forked(service: Service, job_id: str, stop: Stop) -> bool:
    """Run a job in a forked process, and return whether that ended cleanly.

    A job that crashes or hangs takes only its own process with it. Its lease then puts it back.
    """
    service.database.close()  # a connection must not cross a fork
    child = multiprocessing.get_context("fork").Process(target=_run, args=(job_id,))
    child.start()
    try:
        while child.is_alive() and not stop.due:
            child.join(POLL_S)
    finally:
        child.kill()
        child.join()
    return child.exitcode == 0


def _run(job_id: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    job.run(job_id)
