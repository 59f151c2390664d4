"""The real API and worker, with short leases and with traps that a file in the stack's folder arms.

Importing this warms the solvers, so that a fork server that has it loaded restarts a process in a moment.
"""

import gc
import os
import signal
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
from structlog.contextvars import get_contextvars

import app.api.main  # noqa: F401  (loaded once, for every fork)
from app.cli.serve import serve
from app.scheduling.domain.problem import Answer
from app.scheduling.domain.schedules import Schedules
from app.scheduling.solvers import auto
from app.service.feeds import fetch
from app.service.jobs import runner as running
from app.service.jobs.warm_up import warm_solvers
from app.store import postgres, promises
from tests.support.oracle import stamp
from workers import chores, fetcher, job, main, queued

warm_solvers()
running.LEASE_S, fetch.LEASE_S, fetch.TIMEOUT_S = 1.5, 2, 0.5
postgres.LOCK_S, postgres.STILL_S, postgres.SILENT_S, postgres.CONNECT_S = 0.8, 1, 2, 2
queued.RESEND_S, queued.RETRY_S, queued.ANSWER_S = 0.5, 0.2, 0.5
chores.TEST_POLL_S, fetcher.TEST_POLL_S = 0.1, 0.3  # idle workers would take most of the processor


def run(env, folder, port, now_s):
    """The API on this port, or else a worker."""
    gc.freeze()  # so that no fork copies or scans what has been imported
    os.environ.clear()
    os.environ.update(env)
    with (folder / "log").open("a") as log:
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)
    if port is not None:
        return serve(port=port, test_clock=stamp(now_s))
    auto.solve, promises.clear = _solving(auto.solve, folder), _publishing(promises.clear, folder)
    job.run_job = _leaving_traps(job.run_job, folder)
    return main.work()


def _sprung(folder: Path, trap):
    """One job of the trap's area takes it, and leaves the ids of its worker and itself."""
    with suppress(FileNotFoundError):
        (folder / f"{trap} {get_contextvars().get('area')}").unlink()
        (folder / f"trapped {os.getpid()}").touch()
        (folder / "springing").write_text(f"{os.getppid()} {os.getpid()}")
        (folder / "springing").rename(folder / "sprung")
        return True
    return False


def _leaving_traps(run_job, folder):
    def run_and_leave(*arguments):
        run_job(*arguments)
        (folder / f"trapped {os.getpid()}").unlink(missing_ok=True)

    return run_and_leave


def _is_spoiled(folder, how):
    """Every job of the area is, for as long as the file is there."""
    return (folder / f"{how} {get_contextvars().get('area')}").exists()


def _stand_still(folder):
    while (folder / "sprung").exists():
        time.sleep(0.02)


def _solving(solve, folder):
    def trapped(problem, options, budget):
        if _is_spoiled(folder, "crash"):
            os._exit(1)
        if _sprung(folder, "solve"):
            _stand_still(folder)
        if _is_spoiled(folder, "raise"):
            raise ZeroDivisionError
        if _is_spoiled(folder, "hang"):
            signal.setitimer(signal.ITIMER_REAL, 0.3)  # brings the watchdog forward, for this job alone
            time.sleep(3600)
        if _is_spoiled(folder, "overload"):
            count, power_kw = len(problem.sessions), problem.sessions.max_power_kw
            at_once = Schedules(count, np.arange(count), problem.opens_s, problem.opens_s + 60, power_kw)
            return Answer(at_once.of(problem.reachable_kwh > 1))
        return solve(problem, options, budget)

    return trapped


def _publishing(clear, folder):
    def trapped(connection, area_id):
        """The new schedules are written by now, and the load that they promise is not."""
        if _sprung(folder, "publish"):
            _stand_still(folder)
        clear(connection, area_id)

    return trapped
