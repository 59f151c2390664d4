"""The worker without Redis: it reads the jobs table, and has a child process run each job."""

import logging
import multiprocessing
import signal
import time
from contextlib import closing, suppress
from multiprocessing.connection import Connection

from app.service.context import Service
from app.settings import read_settings
from app.store import jobs
from app.store.database import DATABASE_AWAY, Database
from workers import job
from workers.chores import POLL_S, Chores
from workers.stop import Stop

log = logging.getLogger(__name__)

RETIRE_AFTER_S = 60  # of work; a new child then gives back the memory of large jobs


def work(chores: Chores, stop: Stop) -> None:
    service, runner = chores.service, _Runner(chores.service)
    with closing(runner):
        while not stop.due:
            try:
                chores.do()
                with service.database.reading() as connection:
                    due = jobs.due(connection, service.clock(), limit=1)
            except DATABASE_AWAY as error:
                log.warning("the database did not answer: %s", error.orig)
                time.sleep(1)
                continue
            if not due or not runner.run(due[0][0], stop):
                time.sleep(chores.poll_s)


class _Runner:
    """A child that runs job after job, so that its caches stay warm.

    A job that crashes or hangs takes only that child with it. Its lease then puts the job back.
    """

    def __init__(self, service: Service) -> None:
        self._service, self._worked_s = service, 0.0
        self._child: tuple[multiprocessing.process.BaseProcess, Connection] | None = None

    def run(self, job_id: str, stop: Stop) -> bool:
        """Run a job, and return whether the child saw it through."""
        pipe, began, is_done = self._pipe(), time.monotonic(), False
        with suppress(EOFError, OSError):
            pipe.send(job_id)
            while not stop.due and not is_done:
                is_done = pipe.poll(POLL_S) and pipe.recv()
        self._worked_s += time.monotonic() - began
        if not is_done or self._worked_s > RETIRE_AFTER_S:
            self.close()
        return is_done

    def close(self) -> None:
        if self._child is not None:
            process, pipe = self._child
            process.kill()
            process.join()
            pipe.close()
        self._child, self._worked_s = None, 0.0

    def _pipe(self) -> Connection:
        if self._child is None:
            self._service.database.close()  # a connection must not cross a fork
            ours, theirs = multiprocessing.Pipe()
            process = multiprocessing.get_context("fork").Process(target=_serve, args=(theirs, ours))
            process.start()
            theirs.close()
            self._child = process, ours
        return self._child[1]


def _serve(pipe: Connection, parents: Connection) -> None:
    parents.close()  # so that the pipe ends when the worker does
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    with closing(Database(read_settings().database_url)) as database, suppress(EOFError, BrokenPipeError):
        while True:
            job.run_on(database, pipe.recv())
            pipe.send(True)
