"""What both kinds of worker do each time they look for a job."""

import time

from app.service.context import Service
from app.service.jobs.periodic import prune, tick
from app.settings import Settings
from app.store import clock
from workers.fetcher import Fetcher

POLL_S = 0.1  # between a worker's looks
TEST_POLL_S = 0.01  # on a test clock, where someone waits for each job
PRUNE_EVERY_S = 60


class Chores:
    """A worker's periodic work: queue due plans, keep the fetcher running, prune, and choose how often to poll."""

    def __init__(self, service: Service, settings: Settings, fetcher: Fetcher) -> None:
        self.service, self._settings, self._prune_at_s = service, settings, 0.0
        self._fetcher, self.poll_s = fetcher, POLL_S

    def do(self) -> None:
        with self.service.database.reading() as connection:
            self.poll_s = POLL_S if clock.read(connection) is None else TEST_POLL_S
        tick(self.service)
        self._fetcher.keep_running()
        if time.monotonic() >= self._prune_at_s:
            self._prune_at_s = time.monotonic() + PRUNE_EVERY_S
            prune(self.service, self._settings.keep_jobs_hours, self._settings.keep_history_days)
