"""The worker with Redis. RQ carries only the ids of jobs; one that Redis loses is sent again."""

import logging
import time
from contextlib import suppress
from types import FrameType

from redis import Redis
from redis.exceptions import RedisError
from rq import Queue, SimpleWorker
from rq.job import Job
from rq.serializers import JSONSerializer
from rq.suspension import is_suspended
from rq.worker import WorkerStatus

from app.errors import RefusalError
from app.store import jobs
from app.store.database import DATABASE_AWAY
from workers import job
from workers.chores import Chores
from workers.stop import Stop

log = logging.getLogger(__name__)
QUEUES = ("valleyfill-plans", "valleyfill-problems")  # in order of priority
RESEND_S = 10
RETRY_S = 1.0  # after Redis or the database has failed
BUSY_CHORES_S = 1.0  # between two rounds of chores, while jobs follow each other
ANSWER_S = 5.0  # for any command; none of them blocks


def connect(url: str) -> Redis:
    try:
        return Redis.from_url(url, socket_connect_timeout=3, socket_timeout=ANSWER_S)
    except ValueError:
        raise RefusalError("VALLEYFILL_REDIS_URL", "must be redis://host:port/number, rediss:// or unix://") from None


class ClockedWorker(SimpleWorker):
    """An RQ worker that forks no process for each job, and also runs the planning clock whenever it looks for a job."""

    chores: Chores
    stop: Stop
    _chores_at_s = 0.0

    @property
    def connection_timeout(self) -> int:
        """The least socket timeout. RQ's own is 415 s, for a blocking read that this worker never makes."""
        return 0

    def dequeue_job_and_maintain_ttl(
        self, timeout: int | None, max_idle_time: int | None = None
    ) -> tuple[Job, Queue] | None:
        """Wait for the next job, doing the chores meanwhile. Return None to end RQ's loop.

        This replaces RQ's own method, which cannot be left while Redis is away.
        """
        while not self.stop.due:
            try:
                if time.monotonic() < self._chores_at_s and (found := self._dequeue()):
                    return found
                self.chores.do()
                self._send_due_jobs()
                self._chores_at_s = time.monotonic() + BUSY_CHORES_S
                if found := self._dequeue():
                    return found
            except (*DATABASE_AWAY, RedisError) as error:
                log.warning("no job was taken: %s", getattr(error, "orig", error))
                time.sleep(RETRY_S)
            time.sleep(self.chores.poll_s)
        return None

    def subscribe(self) -> None:
        """Take no commands through Redis: RQ's thread for them can hold up the worker's end by a minute."""

    def request_stop(self, signum: int, frame: FrameType | None) -> None:
        """Let the first signal only set a flag, where RQ's own handler raises. A second one cuts the job off."""
        if self.stop.due:
            job.PROCESS.kill()
        self.stop.ask()

    def check_for_suspension(self, burst: bool) -> None:
        """Wait while `rq suspend` is in force, but unlike RQ's own, only until the stop is due."""
        while not self.stop.due and is_suspended(self.connection, self):
            time.sleep(1)

    def _dequeue(self) -> tuple[Job, Queue] | None:
        self.set_state(WorkerStatus.IDLE)
        self.heartbeat()
        return Queue.dequeue_any(self.queues, timeout=None, connection=self.connection, serializer=self.serializer)

    def _send_due_jobs(self) -> None:
        now_s, wall_s = self.chores.service.clock(), self.chores.service.wall_clock()
        # While ids are still waiting in Redis, a job that has not started is no sign of a lost one.
        patience_s = 30 * RESEND_S if any(len(queue) for queue in self.queues) else RESEND_S
        with self.chores.service.database.reading() as connection:
            due = jobs.due(connection, now_s, limit=100, unsent_since_s=wall_s - patience_s)
        for job_id, kind in due:
            self.queues[kind != jobs.PLAN].enqueue(job.run, job_id, job_timeout=-1, result_ttl=0, failure_ttl=3600)
            with self.chores.service.database.writing() as connection:
                jobs.mark_sent(connection, job_id, wall_s)


def work(chores: Chores, stop: Stop, redis: Redis) -> None:
    """Run RQ's loop until the stop is due, starting it again whenever a failure of Redis ends it."""
    while not stop.due:
        try:
            worker = ClockedWorker(QUEUES, connection=redis, serializer=JSONSerializer)
            worker.chores, worker.stop = chores, stop
            worker.work(logging_level="WARNING")
        except RedisError as error:
            log.warning("Redis did not answer: %s", error)
        if not stop.due:
            with suppress(*DATABASE_AWAY):
                chores.do()  # a lost meter or charger must be noticed without Redis too
            time.sleep(RETRY_S)
