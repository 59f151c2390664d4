"""Commands that run and look after the service."""

import os
import resource
import signal
import socket
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.processes import STOPS, supervise
from app.errors import RefusalError

if TYPE_CHECKING:
    from fastapi import FastAPI

# Some chargers never answer a ping, so pings only keep the path open.
WEBSOCKETS: dict[str, Any] = {
    "ws_ping_interval": 30,
    "ws_ping_timeout": None,
    "ws_max_size": 2**22,
    "ws_per_message_deflate": False,
}


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535)] = 8000,
    worker: Annotated[bool, typer.Option(help="Without Redis, also run a worker.")] = True,
    test_clock: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="For tests: stop the clock at this time, until PUT /v1/clock moves it."),
    ] = None,
    processes: Annotated[int, typer.Option(min=1, max=256, help="API processes that share the port.")] = 1,
) -> None:
    """Run the API. With no settings this is a complete system, on SQLite."""
    from app.api.main import create_app
    from app.documents.clock import Clock
    from app.documents.fields import parse
    from app.logs import start_logging
    from app.service.access.keys import create_admin_key
    from app.service.access.secrets import encrypt_stored_secrets
    from app.service.clock import service_on
    from app.service.jobs.warm_up import warm_placement
    from app.settings import read_settings
    from app.store.database import Database
    from app.store.schema import require_current

    try:
        stopped_at_s = None if test_clock is None else int(parse(Clock, {"now": test_clock}).now)
    except RefusalError as refusal:
        raise RefusalError("--test-clock", refusal.message) from None
    with suppress(ValueError):  # each OCPP charger takes a file descriptor, and the usual soft limit is 1024
        most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (65_536 if most == resource.RLIM_INFINITY else most, most))
    settings = read_settings()
    start_logging(settings.log_level)
    with closing(Database(settings.database_url, *settings.secret_keys)) as database, _bound(host, port) as listener:
        require_current(database)
        encrypt_stored_secrets(database)
        service = service_on(database, stopped_at_s)
        admin_key = settings.admin_key.get_secret_value() if settings.admin_key else None
        if admin_key is None and (first_key := create_admin_key(service, only_first=True)):
            print(f"Admin key (shown only this once): {first_key}", flush=True)
        with ExitStack() as children:
            _end_on_signal(children)
            if worker and settings.redis_url is None:
                children.enter_context(_embedded_worker())
            warm_placement()
            shown_host = f"[{host}]" if ":" in host else host
            print(f"Valleyfill is at http://{shown_host}:{listener.getsockname()[1]}", flush=True)
            new_app = partial(
                create_app,
                service,
                admin_key,
                settings.requests_per_minute,
                has_test_clock=test_clock is not None,
                cors_origins=settings.cors_origins,
                root_path=settings.root_path,
            )
            if processes == 1:
                return _answer(new_app, listener)
            database.close()  # a connection must not cross a fork
            return supervise(partial(_answer, new_app, listener, os.getpid()), processes)


def _answer(new_app: Callable[[], "FastAPI"], listener: socket.socket, parent: int | None = None) -> None:
    """Answer requests until a signal comes, or the supervising process is gone."""
    import uvicorn

    from app.service.jobs.warm_up import spare_the_collector

    app = new_app()  # in this process, since each has its own name for the sockets that it holds
    spare_the_collector()

    async def end_with_parent() -> None:
        server.should_exit |= parent not in (None, os.getppid())

    watch: dict[str, Any] = {"callback_notify": end_with_parent, "timeout_notify": 1}
    config = uvicorn.Config(app, log_config=None, access_log=False, timeout_graceful_shutdown=5, **WEBSOCKETS, **watch)
    server = uvicorn.Server(config)
    # uvicorn raises the signal again once it has stopped; the worker must still be stopped after that.
    for number in STOPS:
        signal.signal(number, server.handle_exit)
    server.run([listener])


def migrate() -> None:
    """Bring the database up to date."""
    from app.settings import read_settings
    from app.store import schema
    from app.store.database import Database

    with closing(Database(read_settings().database_url)) as database:
        schema.migrate(database)
    print("The database is up to date.")


def admin_key() -> None:
    """Make and print a new admin key, for when the first one is lost."""
    from app.service.access.keys import create_admin_key
    from app.service.context import Service
    from app.settings import read_settings
    from app.store.database import Database
    from app.store.schema import require_current

    with closing(Database(read_settings().database_url)) as database:
        require_current(database)
        print(create_admin_key(Service(database), only_first=False))


@contextmanager
def _bound(host: str, port: int) -> Iterator[socket.socket]:
    """Bind the socket first, so that a port in use is reported before anything starts. uvicorn listens later."""
    # asyncio turns Nagle's algorithm off only for sockets that name their protocol.
    with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, proto=socket.IPPROTO_TCP) as listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            listener.bind((host, port))
        except OSError as error:
            raise RefusalError("--host and --port", f"cannot listen on {host}:{port}: {error.strerror}") from None
        yield listener


def _end_on_signal(children: ExitStack) -> None:
    """Exit at once on a signal during start-up, without an exception, which the compiler would swallow."""

    def end(*_: object) -> None:
        children.close()
        os._exit(0)

    for number in STOPS:
        signal.signal(number, end)


@contextmanager
def _embedded_worker() -> Iterator[None]:
    # -P keeps a folder named `app` or `workers` in the working directory from being imported.
    with subprocess.Popen([sys.executable, "-P", "-m", "workers.main", "--parent", str(os.getpid())]) as child:
        try:
            yield
        finally:
            child.terminate()
            try:
                child.wait(5)
            except subprocess.TimeoutExpired:
                child.kill()
