"""Real API and worker processes, and databases for them, all on loopback."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

import httpx2
from sqlalchemy import create_engine, make_url

from tests.support.oracle import seconds, stamp

BIN = Path(sys.executable).parent
ADMIN_KEY = "admin-key-for-tests"
START_S = seconds("2026-01-14T17:00:00Z")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return result


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def environment(**settings):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("VALLEYFILL_")}
    return inherited | {f"VALLEYFILL_{name.upper()}": str(value) for name, value in settings.items()}


@contextmanager
def running(*command, **options):
    with subprocess.Popen([str(word) for word in command], **options) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(15)
            except subprocess.TimeoutExpired:
                process.kill()


@contextmanager
def new_database(server_url):
    url, name = make_url(server_url).set(drivername="postgresql+psycopg"), f"valleyfill_test_{uuid4().hex}"
    engine = create_engine(url, isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
    engine.dispose()
    try:
        yield url.set(database=name).render_as_string(hide_password=False)
    finally:
        with engine.connect() as connection:
            connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
        engine.dispose()


def client(port):
    headers = {"Authorization": f"Bearer {ADMIN_KEY}"}
    return httpx2.Client(base_url=f"http://127.0.0.1:{port}", headers=headers, timeout=150, trust_env=False)


@contextmanager
def api(env, *arguments, port=None, now_s=START_S, **options):
    """Serve on a test clock, or with None on real time. Yields the process and a client with the admin key."""
    arguments += () if now_s is None else ("--test-clock", stamp(now_s))
    port = port or free_port()
    with (
        running(BIN / "valleyfill", "serve", "--port", port, *arguments, env=env, **options) as process,
        client(port) as admin,
    ):
        wait_until(lambda: listening(port) or process.poll() is not None)
        assert process.poll() is None
        yield process, admin


def move_clock(client, seconds_after_start):
    client.put("/v1/clock", json={"now": stamp(START_S + seconds_after_start)}).raise_for_status()


def valleyfill(*arguments, env=None, **options):
    command = [BIN / "valleyfill", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=env or environment(), check=False, **options)
