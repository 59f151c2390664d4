"""The test clock's time, which every process on the database reads."""

from sqlalchemy import Connection, delete, insert, select, update

from app.store.database import lock_layout
from app.store.statement import Statement
from app.store.tables import test_clock

_NOW = Statement(select(test_clock.c.now_s))


def read(connection: Connection) -> int | None:
    """Return the test clock's time, or None if the service runs on real time."""
    return next((int(now_s) for (now_s,) in _NOW.read(connection, {})), None)


def reset(connection: Connection, now_s: int | None) -> None:
    """Stop the clock at this time, or with None go back to real time."""
    lock_layout(connection)
    connection.execute(delete(test_clock))
    if now_s is not None:
        connection.execute(insert(test_clock), {"now_s": now_s})


def advance(connection: Connection, now_s: int) -> bool:
    """Move the clock to this time, unless that is earlier. Returns whether it did."""
    return bool(connection.execute(update(test_clock).where(test_clock.c.now_s <= now_s).values(now_s=now_s)).rowcount)
