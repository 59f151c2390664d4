"""Run jobs under a watchdog, in a child process that stays for job after job, with its connections and caches.

A job that crashes or hangs takes only that child with it. Its lease then puts the job back.
"""

import faulthandler
import multiprocessing
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from multiprocessing.connection import Connection

from app.service.context import Service
from app.service.jobs.runner import run_job
from app.settings import read_settings
from app.store.database import Database

RETIRE_AFTER_S = 60  # of work; a new child then gives back the memory of large jobs
LOOK_S = 0.1  # between two looks at whether to give a job up


class JobProcess:
    """The child, which is forked when a job needs one."""

    def __init__(self) -> None:
        self._child: tuple[multiprocessing.process.BaseProcess, Connection] | None = None
        self._worked_s = 0.0

    def run(self, job_id: str, gives_up: Callable[[], bool] = lambda: False) -> bool:
        """Run a job, and return whether the child saw it through."""
        pipe, began, is_done = self._pipe(), time.monotonic(), False
        with suppress(EOFError, OSError):
            pipe.send(job_id)
            while not gives_up() and not is_done:
                is_done = pipe.poll(LOOK_S) and pipe.recv()
        self._worked_s += time.monotonic() - began
        if not is_done or self._worked_s > RETIRE_AFTER_S:
            self.close()
        return is_done

    def kill(self) -> None:
        if self._child is not None:
            self._child[0].kill()

    def close(self) -> None:
        if self._child is not None:
            (process, pipe), self._child = self._child, None
            process.kill()
            process.join()
            pipe.close()
        self._worked_s = 0.0

    def _pipe(self) -> Connection:
        if self._child is not None and not self._child[0].is_alive():
            self.close()
        if self._child is None:
            ours, theirs = multiprocessing.Pipe()
            process = multiprocessing.get_context("fork").Process(target=_serve, args=(theirs, ours))
            process.start()
            theirs.close()
            self._child = process, ours
        return self._child[1]


PROCESS = JobProcess()


def run(job_id: str) -> None:
    """Run a job. Entries in Redis name this function."""
    PROCESS.run(job_id)


def _serve(pipe: Connection, parents: Connection) -> None:
    parents.close()  # so that the pipe ends when the worker does
    for number in (signal.SIGINT, signal.SIGTERM):  # Ctrl-C reaches the whole group, and the worker decides
        signal.signal(number, signal.SIG_IGN)
    with closing(Database(read_settings().database_url)) as database, suppress(EOFError, OSError):
        while True:
            run_job(Service.following_test_clock(database), pipe.recv(), _watched)
            pipe.send(True)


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
