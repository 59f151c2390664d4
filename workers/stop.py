"""The signal for a worker to stop."""

import os
import signal


class Stop:
    """A stop flag, which is due after SIGTERM or Ctrl-C, or once the process that started the worker is gone.

    A signal only sets a flag. An exception from its handler would land anywhere, and in the middle of a query the
    driver turns it into a lost connection, which a worker waits out.
    """

    def __init__(self, parent: int | None) -> None:
        self._parent, self._asked = parent, False
        signal.signal(signal.SIGTERM, self.ask)
        signal.signal(signal.SIGINT, self.ask)

    def ask(self, *_: object) -> None:
        self._asked = True

    @property
    def due(self) -> bool:
        return self._asked or self._parent not in (None, os.getppid())
