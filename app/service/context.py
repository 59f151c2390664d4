"""What every use case is given: the database and the time."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from app.store import clock
from app.store.database import Database


@dataclass(frozen=True)
class Service:
    """The database and the clocks that a use case works with.

    `clock` is the time of the cars and the plans. `wall_clock` is for leases and rates, which concern processes.
    """

    database: Database
    clock: Callable[[], float] = time.time
    wall_clock: Callable[[], float] = time.time

    @classmethod
    def following_test_clock(cls, database: Database) -> Self:
        """A service on the database's test clock while there is one, and else on real time."""

        def now_s() -> float:
            with database.reading() as connection:
                stopped_s = clock.read(connection)
            return time.time() if stopped_s is None else stopped_s

        return cls(database, now_s)

    def now_s(self) -> int:
        return int(self.clock())
