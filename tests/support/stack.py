"""The real stack on loopback: Postgres, Redis, API processes and RQ workers, each of which can be stopped."""

import os
import signal
import subprocess
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from app.store.database import Database
from app.store.schema import migrate
from tests.support import servers
from tests.support.database_servers import postgres, postgres_program, redis
from tests.support.servers import ADMIN_KEY, BIN


class Stack:
    def __init__(self, exits, settings):
        self.exits, self.postgres, self.redis_port = (
            exits,
            exits.enter_context(postgres(**settings)),
            servers.free_port(),
        )
        self.folder = Path(exits.enter_context(TemporaryDirectory(prefix="valleyfill-stack-")))
        self.log = exits.enter_context((self.folder / "log").open("a"))
        self.database = exits.enter_context(closing(Database(self.postgres.url)))
        migrate(self.database)
        urls = {"database_url": self.postgres.url, "redis_url": f"redis://127.0.0.1:{self.redis_port}"}
        self.env = servers.environment(admin_key=ADMIN_KEY, **urls)
        self.start_redis()

    def start_redis(self):
        self.redis = self.exits.enter_context(redis(self.redis_port))

    def start_api(self, port=None, now_s=None):
        """The process, and a client with the admin key."""
        return self.exits.enter_context(servers.api(self.env, port=port, now_s=now_s, stdout=self.log, stderr=self.log))

    def start_worker(self, *command):
        options = {"env": self.env, "stdout": self.log, "stderr": self.log}
        return self.exits.enter_context(servers.running(*command or [BIN / "valleyfill-worker"], **options))

    def run_tool(self, name, *arguments):
        """One of Postgres's own programs."""
        subprocess.run([postgres_program(name), *arguments], check=True, capture_output=True)

    @contextmanager
    def postgres_crashed(self):
        self.postgres.crash()
        try:
            yield
        finally:
            self.postgres.start()

    @contextmanager
    def postgres_frozen(self):
        """The server and each of its children stand still, while their sockets stay open."""
        server = psutil.Process(self.postgres.pid)
        with frozen([server.pid]), frozen([child.pid for child in server.children()]):
            yield

    def logged(self):
        return (self.folder / "log").read_text()


def send_signal(pids, number):
    for pid in pids:
        with suppress(ProcessLookupError):
            os.kill(pid, number)


@contextmanager
def frozen(pids):
    send_signal(pids, signal.SIGSTOP)
    try:
        yield
    finally:
        send_signal(pids, signal.SIGCONT)


@contextmanager
def stack(**postgres_settings):
    with ExitStack() as exits:
        yield Stack(exits, postgres_settings)
