"""The worker without Redis: it reads the jobs table."""

import logging
import multiprocessing
import os
import signal
import time

from sqlalchemy.exc import OperationalError

from app.service.context import Service
from app.service.running import tick
from app.store import jobs
from workers import job

log = logging.getLogger(__name__)


def work(service: Service, parent: int | None) -> None:
    """Until stopped, or until the process that started it is gone."""
    while parent in (None, os.getppid()):
        try:
            tick(service)
            with service.database.reading() as connection:
                due = jobs.due(connection, service.clock(), limit=1)
        except OperationalError as error:
            log.warning("the database did not answer: %s", error.orig)
            time.sleep(1)
            continue
        if not due or not _run_forked(service, due[0][0], parent):
            time.sleep(job.POLL_S)


def _run_forked(service: Service, job_id: str, parent: int | None) -> bool:
    """A job that crashes or hangs takes only its own process with it. Its lease then puts it back."""
    service.database.close()  # a connection must not cross a fork
    child = multiprocessing.get_context("fork").Process(target=_run, args=(job_id,))
    child.start()
    deadline = time.monotonic() + job.TIMEOUT_S
    try:
        while child.is_alive() and time.monotonic() < deadline and parent in (None, os.getppid()):
            child.join(0.5)
    finally:
        child.kill()
        child.join()
    return child.exitcode == 0


def _run(job_id: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    job.run(job_id)
