"""Run one function in several processes, and keep them running."""

import logging
import multiprocessing
import signal
import time
from collections.abc import Callable
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess

log = logging.getLogger(__name__)
STOPS = signal.SIGINT, signal.SIGTERM
LOOK_S, RESTART_S, STOPPING_S = 0.2, 1, 10


def supervise(run: Callable[[], None], count: int) -> None:
    """Keep so many forks running until SIGTERM or Ctrl-C, and then stop them. One that ends is replaced."""
    signals: list[int] = []
    for number in STOPS:
        signal.signal(number, lambda number, _: signals.append(number))
    children = [_started(run) for _ in range(count)]
    while not signals:
        wait([child.sentinel for child in children], LOOK_S)
        for index, child in enumerate(children):
            if not child.is_alive() and not signals:
                log.warning("an API process ended, and is replaced", extra={"exit_code": child.exitcode})
                time.sleep(RESTART_S)
                children[index] = _started(run)
    for child in children:
        child.terminate()
    for child in children:
        child.join(STOPPING_S)
        child.kill()


def _started(run: Callable[[], None]) -> BaseProcess:
    def begin() -> None:
        for number in STOPS:
            signal.signal(number, signal.SIG_DFL)
        run()

    child = multiprocessing.get_context("fork").Process(target=begin)
    child.start()
    return child
