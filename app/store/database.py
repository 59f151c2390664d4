"""Connections and transactions, alike on Postgres and SQLite."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any

from sqlalchemy import Connection, Engine, Insert, StaticPool, Table, create_engine, event, func, make_url, select
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import ArgumentError, InternalError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from app.errors import RefusalError
from app.store.postgres import LOCK_NOT_AVAILABLE, SETTING, end_frozen_transactions, postgres_engine
from app.store.vault import Vault

IN_MEMORY = "sqlite://"
SQLITE_LOCK_S = 60  # to wait for this process's turn to write, and again for the file's lock
DATABASE_AWAY = OperationalError, InternalError  # the second is how Postgres ends a transaction that stood still


class Database:
    def __init__(self, url: str, secret_key: str | None = None, old_secret_key: str | None = None) -> None:
        self.engine = postgres_engine(url) if re.match(r"postgres(ql)?(\+\w+)?://", url) else _sqlite_engine(url)
        self.engine.update_execution_options(vault=Vault(secret_key, old_secret_key))
        self.is_sqlite = self.engine.dialect.name == "sqlite"
        self._turn = Lock()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._connect() as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """Open one transaction. SQLite has no row locks, so there it takes the lock on the whole file."""
        with (
            self._in_turn() if self.is_sqlite else self._unblocking(),
            self._connect() as connection,
            connection.begin(),
        ):
            connection.exec_driver_sql("BEGIN IMMEDIATE" if self.is_sqlite else "BEGIN")
            yield connection

    def close(self) -> None:
        self.engine.dispose()

    def _connect(self) -> Connection:
        try:
            return self.engine.connect()
        except PoolTimeoutError:
            raise OperationalError(None, None, TimeoutError("every connection is in use")) from None

    @contextmanager
    def _in_turn(self) -> Iterator[None]:
        """Queue this process's writers, because SQLite makes a waiting one sleep and retry."""
        if not self._turn.acquire(timeout=SQLITE_LOCK_S):
            raise OperationalError(None, None, TimeoutError(f"other writes took over {SQLITE_LOCK_S} s"))
        try:
            yield
        finally:
            self._turn.release()

    @contextmanager
    def _unblocking(self) -> Iterator[None]:
        """End the transactions of frozen processes, when a wait for a lock times out."""
        try:
            yield
        except OperationalError as error:
            if getattr(error.orig, "sqlstate", None) == LOCK_NOT_AVAILABLE:
                with self.reading() as connection:
                    end_frozen_transactions(connection)
            raise


def is_disk_full(error: Exception) -> bool:
    """Whether the database gave a full disk as the reason for this error."""
    cause = getattr(error, "orig", None)
    return getattr(cause, "sqlstate", None) == "53100" or getattr(cause, "sqlite_errorname", None) == "SQLITE_FULL"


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


def _sqlite_engine(address: str) -> Engine:
    refusal = RefusalError(SETTING, "must be postgresql://user:password@host/name or sqlite:///path")
    try:
        url = make_url(address)
    except (ArgumentError, ValueError):
        raise refusal from None
    if url.get_backend_name() != "sqlite":
        raise refusal
    pool: dict[str, Any] = {"pool_size": 40} if url.database else {"poolclass": StaticPool}
    options = {"timeout": SQLITE_LOCK_S, "check_same_thread": False}
    engine = create_engine(url, hide_parameters=True, connect_args=options, **pool)

    @event.listens_for(engine, "connect")
    def _prepare(connection: Any, _: object) -> None:
        connection.isolation_level = None  # `writing` begins transactions itself
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA foreign_keys = ON")

    return engine
