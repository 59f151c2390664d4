"""Compile the planner ahead of its first use, and show how far that is."""

import signal
import sys
from typing import Never

from numba.core import event
from tqdm import tqdm

from app.service.jobs.warm_up import warm_solvers


class _Progress(event.Listener):  # type: ignore[misc]
    """Counts the functions that numba compiles. It shows nothing when they all load from the cache."""

    def __init__(self) -> None:
        self.bar: tqdm[Never] | None = None

    def on_start(self, _: object) -> None:
        if self.bar is None:
            shape = "Compiling the planner, only this once. It takes about a minute: {elapsed}, {n} functions"
            self.bar = tqdm(bar_format=shape, miniters=1, mininterval=0.2 if sys.stderr.isatty() else 10)

    def on_end(self, _: object) -> None:
        assert self.bar is not None
        self.bar.update()


def compile_planner() -> None:
    progress = _Progress()
    on_interrupt = signal.signal(signal.SIGINT, signal.SIG_DFL)  # the compiler would swallow a KeyboardInterrupt
    try:
        with event.install_listener("numba:compile", progress):
            warm_solvers()
    finally:
        signal.signal(signal.SIGINT, on_interrupt)
        if progress.bar is not None:
            progress.bar.close()


if __name__ == "__main__":
    compile_planner()
