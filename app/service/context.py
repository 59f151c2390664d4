"""What every use case is given."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from app.store.database import Database


@dataclass(frozen=True)
class Service:
    database: Database
    clock: Callable[[], float] = time.time

    def now_s(self) -> int:
        return int(self.clock())
