"""The Postgres engine: its address, its sessions' settings, and a timeout on every wait for the server."""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from select import POLLIN, poll
from threading import Lock
from typing import Any, TypeVar

import psycopg
from psycopg.abc import PQGen
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url, text
from sqlalchemy.exc import ArgumentError, DisconnectionError

from app.errors import RefusalError

SETTING = "VALLEYFILL_DATABASE_URL"
CONNECT_S = 3  # for each host
LOCK_S = 20  # to wait for a lock
SILENT_S = 30  # to wait for the server's next byte; above LOCK_S, since a server that waits for a lock is silent
STILL_S = 30  # that a transaction may stand still before the server ends it
LOCK_NOT_AVAILABLE = "55P03"
_SEVERAL_HOSTS = re.compile(r"(?P<before>[^/]*//(?:[^@]*@)?)(?P<hosts>[^/?@]*,[^/?@]*)(?P<after>(?:[/?][^@]*)?)")
_END_FROZEN = text("""
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE datname = current_database() AND application_name = 'valleyfill' AND xact_start IS NOT NULL
    AND wait_event_type = 'Client' AND state_change < now() - make_interval(secs => :seconds)
""")
Result = TypeVar("Result")


def postgres_engine(address: str) -> Engine:
    """Create a Postgres engine in autocommit: reads need no transaction, and a writer begins its own."""
    url, pool = _url(address), {"pool_size": 20, "max_overflow": 20, "pool_timeout": 5}
    # With the client's encoding given, text also comes back as text from an SQL_ASCII database.
    options = {"application_name": "valleyfill", "client_encoding": "utf8"}
    engine = create_engine(url, isolation_level="AUTOCOMMIT", hide_parameters=True, connect_args=options, **pool)
    event.listen(engine, "do_connect", _Connector().connect)

    @event.listens_for(engine, "connect")
    def _prepare(connection: Any, _: object) -> None:
        # Whoever gets an area's lock must see what its last holder wrote, which a stricter isolation would hide.
        # A process that freezes with that lock loses it, and those who wait for a lock give up.
        connection.execute(
            "SET default_transaction_isolation = 'read committed';"
            f"SET idle_in_transaction_session_timeout = '{STILL_S}s'; SET lock_timeout = '{LOCK_S}s'"
        )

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


def end_frozen_transactions(connection: Connection) -> None:
    """End the transactions of processes that have stood still for too long.

    Postgres's own timeout misses those that froze in or just after a pipeline, which is how many rows are written.
    """
    connection.execute(_END_FROZEN, {"seconds": STILL_S})


@contextmanager
def allowing_silence(connection: Connection, seconds: float) -> Iterator[None]:
    """Let the statements of this block run for so long. SQLite has no such limit."""
    driver = connection.connection.dbapi_connection
    if not isinstance(driver, _TimedConnection):
        yield
        return
    driver.silent_s = seconds
    try:
        yield
    finally:
        driver.silent_s = None


def _url(address: str) -> URL:
    """Parse an address, also one in libpq's form for several hosts, of which the one that takes writes is used."""
    options = {"connect_timeout": str(CONNECT_S)}
    escapes = "in a password write @ as %40 and % as %25, or leave it out and set PGPASSWORD"
    try:
        if several := _SEVERAL_HOSTS.fullmatch(address):
            parsed = conninfo_to_dict(f"postgresql://{several['hosts']}")
            hosts = str(parsed["host"])
            ports = str(parsed.get("port") or "," * hosts.count(","))
            if not re.fullmatch("[0-9,]*", ports):
                raise ValueError
            options |= {"host": hosts, "target_session_attrs": "read-write"}
            options |= {"port": ports} if ports.strip(",") else {}
            address = several["before"] + several["after"]
        url = make_url(address)
    except (ArgumentError, ValueError, psycopg.ProgrammingError):
        form = "must be postgresql://user:password@host:port/name, with commas between several hosts"
        raise RefusalError(SETTING, f"{form}; {escapes}") from None
    if "@" in (url.host or "") or re.search("@.*/", url.database or ""):
        raise RefusalError(SETTING, f"has a second @ before its host; {escapes}")
    return url.set(drivername="postgresql+psycopg", query={**options, **url.query})


class _SilenceError(psycopg.OperationalError):
    pass


class _TimedConnection(psycopg.Connection[Any]):
    """A connection that closes when its server falls silent.

    A frozen server enforces no timeout of its own, and its kernel still answers TCP keepalives.
    """

    silent_s: float | None = None

    def wait(self, gen: PQGen[Result], *arguments: Any, **named: Any) -> Result:
        try:
            return super().wait(_until_silent(gen, self.silent_s or SILENT_S), *arguments, **named)
        except _SilenceError:
            self.close()
            raise


def _until_silent(exchange: PQGen[Result], seconds: float) -> PQGen[Result]:
    """Pass on psycopg's exchange with the server, and raise once its socket has not been ready for so long."""
    heard_s = time.monotonic()
    try:
        awaited = next(exchange)
        while True:
            if ready := (yield awaited):
                awaited, heard_s = exchange.send(ready), time.monotonic()
            elif time.monotonic() - heard_s < seconds:
                awaited = exchange.send(ready)
            else:
                raise _SilenceError(f"Postgres has been silent for {seconds:g} s")
    except StopIteration as end:
        result: Result = end.value
        return result


class _Connector:
    """Opens connections. After a timeout one thread at a time tries, so that requests do not pile up behind it."""

    def __init__(self) -> None:
        self._has_timed_out, self._trying = False, Lock()

    def connect(self, _: object, __: object, arguments: list[Any], options: dict[str, Any]) -> _TimedConnection:
        is_trial = self._has_timed_out
        if is_trial and not self._trying.acquire(blocking=False):
            raise psycopg.OperationalError("Postgres did not answer the last attempt to connect")
        try:
            connection = _TimedConnection.connect(*arguments, **options)
        except psycopg.OperationalError as error:
            self._has_timed_out = isinstance(error, psycopg.errors.ConnectionTimeout)
            raise
        else:
            self._has_timed_out = False
            return connection
        finally:
            if is_trial:
                self._trying.release()
