"""The `valleyfill-worker` command."""

import logging
import os
import signal
import sys
from contextlib import closing
from typing import Annotated

import typer

from app.errors import RefusalError

log = logging.getLogger("workers")
cli = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


@cli.command()
def work(parent: Annotated[int | None, typer.Option(hidden=True)] = None) -> None:
    """Run one worker: through RQ when VALLEYFILL_REDIS_URL is set, else straight from the database."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # the compiler would swallow a KeyboardInterrupt

    from app.logs import start_logging
    from app.service.context import Service
    from app.service.jobs.warm_up import spare_the_collector, warm_solvers
    from app.settings import read_settings
    from app.store.database import Database
    from app.store.schema import require_current
    from workers import embedded, job, queued
    from workers.chores import Chores
    from workers.fetcher import Fetcher
    from workers.stop import Stop

    settings = read_settings()
    start_logging(settings.log_level)
    service = Service.following_test_clock(Database(settings.database_url, *settings.secret_keys))
    require_current(service.database)
    redis = None if settings.redis_url is None else queued.connect(settings.redis_url)
    warm_solvers()  # jobs run in a fork of this process
    spare_the_collector()
    os.register_at_fork(before=service.database.close)  # a connection must not cross a fork
    with closing(Fetcher(service.database)) as fetcher, closing(job.PROCESS):
        chores, stop = Chores(service, settings, fetcher), Stop(parent)
        log.info("the worker is ready")
        if redis is not None:
            queued.work(chores, stop, redis)
        else:
            embedded.work(chores, stop)


def main() -> None:
    try:
        cli()
    except RefusalError as refusal:
        print(f"valleyfill-worker: {refusal}", file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
