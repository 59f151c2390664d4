"""Connections and transactions, alike on Postgres and SQLite."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from select import POLLIN, poll
from threading import Lock
from typing import Any

from sqlalchemy import (
    URL,
    Connection,
    Engine,
    Insert,
    StaticPool,
    Table,
    create_engine,
    event,
    func,
    make_url,
    select,
    text,
)
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import ArgumentError, DisconnectionError, InternalError, OperationalError

from app.errors import RefusalError

IN_MEMORY = "sqlite://"
STILL_S, LOCK_S = 30, 20
DATABASE_AWAY = OperationalError, InternalError  # the second is how Postgres ends a transaction that stood still
LOCK_NOT_AVAILABLE = "55P03"
_END_FROZEN = text("""
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE datname = current_database() AND application_name = 'valleyfill' AND xact_start IS NOT NULL
    AND wait_event_type = 'Client' AND state_change < now() - make_interval(secs => :seconds)
""")


class Database:
    def __init__(self, url: str) -> None:
        self.engine = _engine(url)
        self.is_sqlite = self.engine.dialect.name == "sqlite"
        self._turn = Lock()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self.engine.connect() as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """Open one transaction. SQLite has no row locks, so there it takes the lock on the whole file."""
        # Threads queue for their turn, because SQLite makes a waiting writer sleep and retry.
        with self._turn if self.is_sqlite else self._unblocking(), self.engine.begin() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE" if self.is_sqlite else "BEGIN")
            yield connection

    @contextmanager
    def _unblocking(self) -> Iterator[None]:
        """End the transactions of frozen processes, when a wait for a lock times out.

        Postgres's own timeout misses those that froze in or just after a pipeline, which is how many rows are written.
        """
        try:
            yield
        except OperationalError as error:
            if getattr(error.orig, "sqlstate", None) == LOCK_NOT_AVAILABLE:
                with self.reading() as connection:
                    connection.execute(_END_FROZEN, {"seconds": STILL_S})
            raise

    def close(self) -> None:
        self.engine.dispose()


def lock_layout(connection: Connection) -> None:
    """Serialise changes to the schema, to the tree of areas and to where chargers belong."""
    if connection.dialect.name == "postgresql":
        connection.execute(select(func.pg_advisory_xact_lock(0x76616C6C6579)))


def upsert(connection: Connection, table: Table, *columns: str) -> Insert:
    """Build an insert that replaces the row with the same primary key, or only these columns of it."""
    return _upsert(connection.dialect.name, table, columns)


@cache
def _upsert(dialect: str, table: Table, columns: tuple[str, ...]) -> Insert:
    insert = postgresql.insert(table) if dialect == "postgresql" else sqlite.insert(table)
    replaced = {name: insert.excluded[name] for name in columns or table.c.keys() if not table.c[name].primary_key}
    return insert.on_conflict_do_update(index_elements=list(table.primary_key), set_=replaced)


def _engine(address: str) -> Engine:
    refusal = RefusalError("VALLEYFILL_DATABASE_URL", "must be postgresql://user:password@host/name or sqlite:///path")
    try:
        url = make_url(address)
    except (ArgumentError, ValueError):
        raise refusal from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return _postgres(url.set(drivername="postgresql+psycopg"))
    if url.get_backend_name() != "sqlite":
        raise refusal
    pool: dict[str, Any] = {"pool_size": 40} if url.database else {"poolclass": StaticPool}
    engine = create_engine(url, hide_parameters=True, connect_args={"timeout": 60, "check_same_thread": False}, **pool)

    @event.listens_for(engine, "connect")
    def _prepare(connection: Any, _: object) -> None:
        connection.isolation_level = None  # `writing` begins transactions itself
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA foreign_keys = ON")

    return engine


def _postgres(url: URL) -> Engine:
    """Create a Postgres engine in autocommit: reads need no transaction, and `writing` begins its own."""
    pool = {"pool_size": 20, "max_overflow": 20, "pool_timeout": 5}
    options = {"connect_timeout": 3, "application_name": "valleyfill"}
    engine = create_engine(url, isolation_level="AUTOCOMMIT", hide_parameters=True, connect_args=options, **pool)

    @event.listens_for(engine, "connect")
    def _prepare(connection: Any, _: object) -> None:
        # A process that freezes with an area's lock loses it, and those who wait for a lock give up.
        connection.execute(f"SET idle_in_transaction_session_timeout = '{STILL_S}s'; SET lock_timeout = '{LOCK_S}s'")

    @event.listens_for(engine, "checkout")
    def _still_open(connection: Any, *_: object) -> None:
        """Discard a connection that the server has closed.

        Only then has an idle connection something to read, which saves a ping.
        """
        watch = poll()
        watch.register(connection.fileno(), POLLIN)
        if watch.poll(0):
            raise DisconnectionError

    return engine
