"""One rolling step for 200 areas of 500 sessions, through Postgres and RQ, with one worker and with two.

Every session is new and provisional, so this is the heaviest step that those areas can have.
"""

import argparse
import time

from sqlalchemy import func, select

from app.service.context import Service
from app.store.tables import permissions, plans
from benchmarks.filling import add_area, add_cars
from tests.support.servers import wait_until
from tests.support.stack import stack


def step_s(areas, cars, workers):
    with stack() as running:
        service = Service(running.database)
        for number in range(areas):
            add_area(service, f"area-{number}", cars, cars)
            add_cars(service, f"area-{number}", cars)

        def ask(query):
            with running.database.reading() as connection:
                return connection.scalar(query)

        for _ in range(workers):
            running.start_worker()
        wait_until(lambda: "the worker is ready" in running.logged())
        began = time.perf_counter()
        while ask(select(func.count()).select_from(plans)) < areas:
            assert time.perf_counter() - began < 3600, "timed out"
            time.sleep(0.25)
        seconds = time.perf_counter() - began
        assert not ask(
            select(func.count()).select_from(permissions).where(~permissions.c.plan.contains('"is_provisional":false'))
        )
        return seconds, ask(select(func.pg_database_size(func.current_database())))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--areas", type=int, default=200)
    parser.add_argument("--cars", type=int, default=500)
    parser.add_argument("--workers", type=int, nargs="+", default=[1, 2])
    given, alone_s = parser.parse_args(), None
    for workers in given.workers:
        seconds, size = step_s(given.areas, given.cars, workers)
        alone_s = alone_s or seconds
        print(
            f"{workers} worker(s): {seconds:.1f} s, {alone_s / seconds:.2f}x; the database holds {size / 1e6:.0f} MB",
            flush=True,
        )


if __name__ == "__main__":
    main()
