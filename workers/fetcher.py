"""A worker's process for feeds. It runs beside the jobs, so that a source that hangs holds up no plan."""

import logging
import multiprocessing
import os
import signal
import time
from threading import Thread

from app.service.context import Service
from app.service.feeds.delivery import deliver_all
from app.service.feeds.fetch import LEASE_S, claim_source, fetch_source
from app.settings import read_settings
from app.store import clock, sources
from app.store.database import DATABASE_AWAY, Database
from app.store.sources import Source

log = logging.getLogger(__name__)
POLL_S, TEST_POLL_S = 0.5, 0.02
MOST_FETCHES = 32  # at once, each in a thread


class Fetcher:
    """A child process that fetches what is due. It is started once there is a feed, and again if it dies."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._child: multiprocessing.process.BaseProcess | None = None

    def keep_running(self) -> None:
        if self._child is not None and self._child.is_alive():
            return
        with self._database.reading() as connection:
            if not sources.any_exists(connection):
                return
        self._child = multiprocessing.get_context("fork").Process(target=_serve, args=(os.getpid(),))
        self._child.start()

    def close(self) -> None:
        if self._child is not None:
            self._child.kill()
            self._child.join()


def _serve(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    settings = read_settings()
    service = Service.following_test_clock(Database(settings.database_url, *settings.secret_keys))
    running: dict[Thread, float] = {}  # with when each began
    while os.getppid() == parent:
        # A thread that outlasts its lease can store nothing, and no longer counts.
        since_s = time.monotonic() - LEASE_S
        running = {thread: began for thread, began in running.items() if thread.is_alive() and began > since_s}
        try:
            with service.database.reading() as connection:
                poll_s = POLL_S if clock.read(connection) is None else TEST_POLL_S
                due = sources.due(connection, service.now_s(), service.wall_clock(), MOST_FETCHES - len(running))
            for source_id in due:
                if (source := claim_source(service, source_id)) is not None:
                    running[thread := Thread(target=_fetch, args=(service, source), daemon=True)] = time.monotonic()
                    thread.start()
            deliver_all(service)
        except DATABASE_AWAY as error:
            log.warning("the database did not answer: %s", error.orig)
            poll_s = 1
        time.sleep(poll_s)


def _fetch(service: Service, source: Source) -> None:
    try:
        fetch_source(service, source)
    except DATABASE_AWAY as error:
        log.warning("the feed will be fetched again: %s", error.orig)
