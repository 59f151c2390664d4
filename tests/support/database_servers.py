"""Postgres and Redis for one test run, from the programs that the machine has installed."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.servers import free_port, listening, running, wait_until

# Where Debian, Fedora and Homebrew keep the server's programs, apart from PATH.
POSTGRES_FOLDERS = "usr/lib/postgresql/*/bin", "usr/pgsql-*/bin", "opt/homebrew/opt/postgresql*/bin"
HOW_TO_INSTALL = "apt install postgresql redis-server, brew install postgresql redis, or conda-forge's builds"


def find_postgres():
    """The folder of Postgres's programs, or None."""
    folders = [each for pattern in POSTGRES_FOLDERS for each in sorted(Path("/").glob(pattern), reverse=True)]
    found = shutil.which("initdb", path=os.pathsep.join([os.environ["PATH"], *map(str, folders)]))
    return found and Path(found).resolve().parent


def postgres_program(name):
    return (find_postgres() or pytest.skip(f"this test starts its own Postgres: {HOW_TO_INSTALL}")) / name


class Postgres:
    def __init__(self, folder, settings):
        self.data, self.port, self.settings = folder / "data", free_port(), settings
        self.url = f"postgresql://postgres@127.0.0.1:{self.port}/postgres"
        self.user = "nobody" if os.geteuid() == 0 else None  # Postgres does not run as root
        if self.user:
            shutil.chown(folder, self.user)
        self._run("initdb", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync")

    @property
    def pid(self):
        return int((self.data / "postmaster.pid").read_text().split()[0])

    def start(self):
        settings = {"listen_addresses": "127.0.0.1", "port": self.port, "unix_socket_directories": "''"} | self.settings
        options = " ".join(f"-c {name}={value}" for name, value in settings.items())
        self._run("pg_ctl", "start", "--log", self.data / "log", "--options", options)

    def crash(self):
        self._run("pg_ctl", "stop", "--mode", "immediate")

    def _run(self, name, *arguments):
        command = [postgres_program(name), *arguments, "--pgdata", self.data]
        done = subprocess.run(command, user=self.user, cwd="/", capture_output=True, text=True, check=False)
        assert not done.returncode, done.stdout + done.stderr


@contextmanager
def postgres(**settings):
    with tempfile.TemporaryDirectory(prefix="valleyfill-pg-") as folder:
        server = Postgres(Path(folder), settings)
        server.start()
        try:
            yield server
        finally:
            server.crash()


@contextmanager
def redis(port):
    binary = shutil.which("redis-server") or shutil.which("valkey-server")
    binary = binary or pytest.skip(f"this test starts its own Redis: {HOW_TO_INSTALL}")
    with running(binary, "--bind", "127.0.0.1", "--port", port, "--save", "", stdout=subprocess.DEVNULL) as process:
        wait_until(lambda: listening(port))
        yield process
