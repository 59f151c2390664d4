"""Two API processes and three workers under traffic, and the faults that can be done to them."""

import multiprocessing
import random
import signal
import time
from contextlib import ExitStack, contextmanager
from functools import partial

from redis import Redis

from app.documents.fields import seconds_of
from app.store import areas
from tests.support import losses, servers
from tests.support.servers import START_S, wait_until
from tests.support.stack import frozen, send_signal, stack
from tests.support.traffic import AREAS, Traffic

FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(["tests.support.fault_hooks"])


def _run(*arguments):
    from tests.support.fault_hooks import run

    run(*arguments)


def start(running, port=None, now_s=START_S):
    """The API on this port, or else a worker."""
    process = FORKS.Process(target=_run, args=(running.env, running.folder, port, now_s))
    process.start()
    running.exits.callback(lambda: (process.kill(), process.join()))
    return process


class Cluster:
    def __init__(self, running, seed):
        self.stack, self.pick, self.sprung = running, random.Random(seed), running.folder / "sprung"
        self.apis = {port: start(running, port) for port in (servers.free_port(), servers.free_port())}
        self.workers = [start(running) for _ in range(3)]
        wait_until(lambda: all(map(servers.listening, self.apis)))
        self.traffic = running.exits.enter_context(Traffic(list(self.apis), running.database, seed))

    def suffer(self, fault):
        """Returns the seconds from the fault's end until every area has a new plan."""
        try:
            FAULTS[fault](self, self.pick.choice(AREAS))
            ended_s = time.monotonic()
            self.traffic.audit(self.stack.database)
            self.planned_anew(*AREAS)
            self.traffic.audit(self.stack.database)
            assert not self.ended(), self.ended()
        except AssertionError:
            print(
                fault,
                *[line[:400] for line in self.stack.logged().splitlines() if '"answered"' not in line][-40:],
                sep="\n",
            )
            raise
        return time.monotonic() - ended_s

    def ended(self):
        """The exit codes of the processes that have ended by themselves."""
        processes = {f"API {port}": each for port, each in self.apis.items()} | dict(enumerate(self.workers))
        return {name: process.exitcode for name, process in processes.items() if not process.is_alive()}

    def brief(self, area):
        with self.stack.database.reading() as connection:
            return areas.brief_of(connection, area) or {"made_at": "2000-01-01T00:00:00Z", "fallbacks": 0}

    def planned_anew(self, *names):
        since_s = self.traffic.now_s + 1
        wait_until(lambda: all(seconds_of(self.brief(area)["made_at"]) >= since_s for area in names), 60)

    def answered_anew(self, *names):
        before = {area: len(self.traffic.answered[area]) for area in names}
        wait_until(lambda: all(len(self.traffic.answered[area]) >= count + 2 for area, count in before.items()), 60)

    @contextmanager
    def trap(self, name, area):
        """Yields the ids of the worker and of the job's process, which stands in the trap until the block ends."""
        (self.stack.folder / f"{name} {area}").touch()
        wait_until(self.sprung.exists, 60)
        try:
            yield [int(pid) for pid in self.sprung.read_text().split()]
        finally:
            self.sprung.unlink()

    def kill_api(self, _):
        port = self.pick.choice(list(self.apis))
        time.sleep(self.pick.uniform(0, 0.1))
        self.apis[port].kill()
        self.answered_anew(*AREAS)
        with self.traffic.clock_lock:  # a server that starts sets the clock
            self.apis[port] = start(self.stack, port, self.traffic.now_s)
            wait_until(lambda: servers.listening(port))

    def kill_worker(self, area, place):
        with self.trap(place, area) as pids:
            send_signal(pids, signal.SIGKILL)
        self.workers = [start(self.stack) if worker.pid in pids else worker for worker in self.workers]

    def pause_worker(self, area, place):
        with ExitStack() as paused:
            with self.trap(place, area) as pids:
                paused.enter_context(frozen(pids))
            self.planned_anew(*AREAS)
        wait_until(lambda: not (self.stack.folder / f"trapped {pids[1]}").exists(), 60)

    def kill_all_workers(self, _):
        for worker in self.workers:
            worker.kill()
        self.answered_anew(*AREAS)
        self.traffic.audit(self.stack.database)
        self.workers = [start(self.stack) for _ in self.workers]

    def spoil_solver(self, area, how):
        """Every solve of the area goes wrong, until the fallback has planned it. The other areas are planned too."""
        fallbacks, trap = self.brief(area)["fallbacks"], self.stack.folder / f"{how} {area}"
        trap.touch()
        self.planned_anew(*set(AREAS) - {area})
        wait_until(lambda: self.brief(area)["fallbacks"] > fallbacks, 60)
        trap.unlink()

    def flush_redis(self, _):
        with Redis.from_url(self.stack.env["VALLEYFILL_REDIS_URL"]) as redis:
            for _ in range(20):
                redis.flushall()
                time.sleep(0.02)

    def restart_redis(self, _):
        self.stack.redis.kill()
        self.answered_anew(*AREAS)
        self.traffic.audit(self.stack.database)
        self.stack.start_redis()

    def restart_postgres(self, _):
        before = len(self.traffic.refusals_s)
        with self.stack.postgres_crashed():
            wait_until(lambda: len(self.traffic.refusals_s) >= before + 10, 60)

    def freeze_postgres(self, _):
        """A request is refused, not left hanging, and the process still shows that it is up."""
        url = f"http://127.0.0.1:{self.pick.choice(list(self.apis))}"
        with self.stack.postgres_frozen():
            answer = self.traffic.client.get(f"{url}/ready")
            assert (answer.status_code, self.traffic.client.get(f"{url}/health").status_code) == (503, 200)
        self.traffic.refusals_s.append(answer.elapsed.total_seconds())

    def freeze_redis(self, _):
        """Plug-ins are answered, and the workers go on with what needs no Redis."""
        with frozen([self.stack.redis.pid]):
            self.answered_anew(*AREAS)
            losses.lose_meter(self.traffic)
            self.traffic.audit(self.stack.database)


FAULTS = {
    "API killed": Cluster.kill_api,
    "worker killed in mid-solve": partial(Cluster.kill_worker, place="solve"),
    "worker killed in mid-publish": partial(Cluster.kill_worker, place="publish"),
    "worker paused in mid-solve": partial(Cluster.pause_worker, place="solve"),
    "worker paused in mid-publish": partial(Cluster.pause_worker, place="publish"),
    "all workers killed": Cluster.kill_all_workers,
    "solver raises": partial(Cluster.spoil_solver, how="raise"),
    "solver hangs": partial(Cluster.spoil_solver, how="hang"),
    "solver breaks a limit": partial(Cluster.spoil_solver, how="overload"),
    "solver crashes on one area": partial(Cluster.spoil_solver, how="crash"),
    "Redis flushed": Cluster.flush_redis,
    "Redis restarted": Cluster.restart_redis,
    "Postgres restarted": Cluster.restart_postgres,
    "Redis frozen": Cluster.freeze_redis,
    "Postgres frozen": Cluster.freeze_postgres,
    "charger lost": lambda cluster, _: losses.lose_charger(cluster.traffic),
    "meter lost": lambda cluster, _: losses.lose_meter(cluster.traffic),
    "feed lost": lambda cluster, _: losses.lose_feed(cluster.traffic, hangs=cluster.pick.random() < 0.5),
}


@contextmanager
def cluster(seed):
    with stack() as running:
        started = Cluster(running, seed)
        started.planned_anew(*AREAS)
        yield started
