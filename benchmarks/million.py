"""A million plugged-in sessions in 2,000 areas, planned through Postgres and RQ while plug-ins and polls go on.

Every session is stored by the service's own event path, and is new to the planner. Requests are sent at fixed rates to
random areas, and each is timed from the moment that it was due. Last, pgbench runs a poll's query alone.
"""

import argparse
import json
import multiprocessing
import random
import re
import subprocess
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing, suppress
from functools import partial
from http.client import HTTPConnection
from itertools import count
from threading import Event, local

import numpy as np
import psutil

from app.service.context import Service
from app.service.jobs.warm_up import spare_the_collector, warm_placement
from app.store.database import Database
from benchmarks.filling import add_area, add_cars, plug_in
from tests.support.database_servers import postgres_program
from tests.support.servers import ADMIN_KEY, wait_until
from tests.support.stack import stack

POSTGRES = {"shared_buffers": "2GB", "max_wal_size": "8GB"}
FREE_CHARGERS = 25  # in each area, for the cars that arrive


def fill(url, cars, numbers):
    with closing(Database(url)) as database:
        for number in numbers:
            add_area(Service(database), f"area-{number}", cars, cars + FREE_CHARGERS)
            add_cars(Service(database), f"area-{number}", cars)


def send_at_rate(port, rate, requests, done):
    """Send (method, path, body) until `done`. Returns each one's status, and its seconds since it was due."""
    thread, began = local(), time.perf_counter()

    def send(due, *request):
        if due > getattr(thread, "used", -np.inf) + 3:  # the server closes a connection that is idle
            thread.connection = HTTPConnection("127.0.0.1", port)
        thread.connection.request(*request, {"Authorization": f"Bearer {ADMIN_KEY}"})
        (response := thread.connection.getresponse()).read()
        thread.used = time.perf_counter()
        return response.status, thread.used - due

    with ThreadPoolExecutor(16) as pool:
        sent = []
        for number, request in enumerate(requests):
            if done.wait(max((due := began + number / rate) - time.perf_counter(), 0)):
                break
            sent.append(pool.submit(send, due, *request))
    return [each.result() for each in sent]


def usage(pid):
    """The CPU seconds and the gigabytes of a process and its children. Shared memory counts once."""
    seconds = gigabytes = 0
    for process in (psutil.Process(pid), *psutil.Process(pid).children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            seconds += sum(process.cpu_times()[:4])
            gigabytes += process.memory_full_info().pss / 1e9
    return seconds, gigabytes


def polls_a_second(running, areas, cars):
    query = "SELECT * FROM sessions JOIN permissions USING (id) WHERE charger_id = 'area-' || :area || '-' || :car"
    script = f"\\set area random(0, {areas - 1})\n\\set car random(0, {cars - 1})\n"
    script += f"{query} AND plugged_in_s IS NOT NULL AND ended_s IS NULL"
    command = [postgres_program("pgbench"), "-n", "-M", "prepared", "-c", "8", "-T", "15", "-f", "-"]
    done = subprocess.run([*command, running.postgres.url], input=script, capture_output=True, text=True, check=True)
    return float(re.search(r"tps = ([\d.]+)", done.stdout)[1])


def plan_under_traffic(running, given):
    def ask(sql):
        with running.database.reading() as connection:
            return connection.exec_driver_sql(sql).scalar()

    api, admin = running.start_api(now_s=None)
    admin.get("/ready").raise_for_status()
    pick, done, order = random.Random(0), Event(), np.random.default_rng(0).permutation(given.areas)
    arrivals = (f"area-{area}-{given.cars + n}" for n in range(FREE_CHARGERS) for area in order)
    plug_ins = (("POST", f"/v1/chargers/{name}/events", json.dumps(plug_in(n))) for n, name in enumerate(arrivals))
    present = (f"area-{pick.randrange(given.areas)}-{pick.randrange(given.cars)}" for _ in count())
    polls = (("GET", f"/v1/chargers/{name}/schedule", None) for name in present)
    pids = {"Postgres": [running.postgres.pid], "the API": [api.pid]}
    pids["workers"] = [running.start_worker().pid for _ in range(given.workers)]
    wait_until(lambda: "the worker is ready" in running.logged())

    def used():
        return {name: np.sum([usage(pid) for pid in theirs], axis=0) for name, theirs in pids.items()}

    began, log_start, before = time.perf_counter(), ask("SELECT pg_current_wal_lsn()"), used()
    most = before
    with ThreadPoolExecutor() as pool:
        send = partial(pool.submit, send_at_rate, admin.base_url.port)
        traffic = {"plug-ins": send(given.plug_ins, plug_ins, done), "polls": send(given.polls, polls, done)}
        try:
            while ask("SELECT count(*) FROM plans") < given.areas:
                assert time.perf_counter() - began < 3600, "timed out"
                time.sleep(3)
                most = {name: np.maximum(most[name], now) for name, now in used().items()}
            seconds = time.perf_counter() - began
        finally:
            done.set()
    print(f"every area has a plan after {seconds:.0f} s")
    for name, (cpu_s, gigabytes) in most.items():
        print(f"{name}: {cpu_s - before[name][0]:.0f} CPU seconds, at most {gigabytes:.2f} GB")
    for name, results in traffic.items():
        statuses, waits_s = zip(*results.result(), strict=True)
        p50, p99 = 1000 * np.percentile(waits_s, [50, 99])
        print(f"{name}: {dict(Counter(statuses))}; p50 {p50:.0f} ms, p99 {p99:.0f} ms")
    size, logged = ask("SELECT pg_database_size('postgres')"), ask(f"SELECT pg_current_wal_lsn() - '{log_start}'")
    print(f"the database holds {size / 1e9:.2f} GB; {float(logged) / 1e9:.2f} GB went to its log")
    print(
        ask("SELECT count(*) FROM permissions WHERE plan::json ->> 'is_provisional' IS NULL"),
        "sessions are provisional, with the latest arrivals",
    )
    print(ask("SELECT max((brief::json ->> 'gap')::float) FROM plans"), "is the worst gap")
    print(ask("SELECT sum((brief::json ->> 'sessions_short')::int) FROM plans"), "sessions are short")
    print(ask("SELECT sum((brief::json ->> 'fallbacks')::int) FROM plans"), "plans are by the fallback", flush=True)
    for pid in pids["workers"]:
        psutil.Process(pid).terminate()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--areas", type=int, default=2000)
    parser.add_argument("--cars", type=int, default=500, help="in each area")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--plug-ins", type=float, default=10, help="a second")
    parser.add_argument("--polls", type=float, default=30, help="a second")
    given = parser.parse_args()
    warm_placement()
    spare_the_collector()
    with stack(**POSTGRES) as running:
        began = time.perf_counter()
        running.database.close()
        with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
            halves = [range(first, given.areas, 2) for first in range(2)]
            list(pool.map(partial(fill, running.postgres.url, given.cars), halves))
        print(f"{given.areas * given.cars:,} plug-ins were stored in {time.perf_counter() - began:.0f} s", flush=True)
        plan_under_traffic(running, given)
        print(f"Postgres alone answers {polls_a_second(running, given.areas, given.cars):,.0f} polls a second")


if __name__ == "__main__":
    main()
