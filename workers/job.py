"""Run one job under a watchdog, in the process that was forked for it."""

import faulthandler
import signal
from collections.abc import Iterator
from contextlib import closing, contextmanager

from app.service.context import Service
from app.service.jobs.runner import run_job
from app.settings import read_settings
from app.store.database import Database


def run(job_id: str) -> None:
    with closing(Database(read_settings().database_url)) as database:
        run_on(database, job_id)


def run_on(database: Database, job_id: str) -> None:
    run_job(Service.following_test_clock(database), job_id, _watched)


@contextmanager
def _watched(seconds: float) -> Iterator[None]:
    """Interrupt the block if it runs for longer than so many seconds.

    A solver that hangs gets an exception, and the fallback plans. In native code, the process ends instead.
    """

    def interrupt(*_: object) -> None:
        raise TimeoutError("it ran far past its time limit")

    signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, seconds, seconds / 2)
    faulthandler.dump_traceback_later(2.4 * seconds, exit=True)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        faulthandler.cancel_dump_traceback_later()
