"""What both kinds of worker do each time they look for a job."""

import time

from app.service.context import Service
from app.service.jobs.periodic import prune, tick
from app.settings import Settings

POLL_S = 0.1  # between a worker's looks
PRUNE_EVERY_S = 60


class Chores:
    def __init__(self, service: Service, settings: Settings) -> None:
        self.service, self._settings, self._prune_at_s = service, settings, 0.0

    def do(self) -> None:
        tick(self.service)
        if time.monotonic() >= self._prune_at_s:
            self._prune_at_s = time.monotonic() + PRUNE_EVERY_S
            prune(self.service, self._settings.keep_jobs_hours, self._settings.keep_history_days)
