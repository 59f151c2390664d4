"""Plug-ins, batches and polls over HTTP on Postgres, beside a bare route; and rolling steps at two sizes.

One API process, no worker, and a key of the role charger. The kinds of work take turns, so that drift hits all alike.
"""

import argparse
import json
import sys
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection

import numpy as np
from sqlalchemy import select

from app.service.context import Service
from app.service.jobs.warm_up import spare_the_collector, warm_solvers
from app.service.planning.step import plan_area
from app.store.tables import permissions
from benchmarks.filling import add_area, add_cars, plug_in
from tests.support import servers
from tests.support.stack import stack

ROUNDS, REQUESTS, BATCH = 10, 200, 1000


def timed(port, requests, status, clients):
    """The seconds that all of (method, path, body, headers) took, and those of each."""

    def send(theirs):
        connection, seconds = HTTPConnection("127.0.0.1", port), []
        for method, path, body, headers in theirs:
            began = time.perf_counter()
            connection.request(method, path, body, {"Content-Type": "application/json", **headers})
            response = connection.getresponse()
            text = response.read()
            seconds.append(time.perf_counter() - began)
            assert (response.status, b'"error":{' in text) == (status, False), text[:500]
        connection.close()
        return seconds

    began = time.perf_counter()
    with ThreadPoolExecutor(clients) as pool:
        each = np.concatenate(list(pool.map(send, (requests[first::clients] for first in range(clients)))))
    return time.perf_counter() - began, each


def over_http(running, service, clients):
    _, admin = running.start_api(now_s=None)
    port, bare_port = admin.base_url.port, servers.free_port()
    running.start_worker(sys.executable, "-m", "uvicorn", "benchmarks.bare:app", "--no-access-log", "--port", bare_port)
    servers.wait_until(lambda: servers.listening(bare_port))

    def area(name, plugged, more):
        add_area(service, name, plugged + more, plugged + more)
        add_cars(service, name, plugged)
        key = admin.post("/v1/keys", json={"role": "charger", "area": name}).json()["key"]
        return name, {"Authorization": f"Bearer {key}"}

    def plug_ins(name, key, first):
        numbers = range(first, first + REQUESTS)
        return [("POST", f"/v1/chargers/{name}-{n}/events", json.dumps(plug_in(n)).encode(), key) for n in numbers]

    crowded, batched = area("crowded", 10_000, (ROUNDS + 1) * REQUESTS), area("batched", 0, (ROUNDS + 1) * BATCH)
    paths = [f"/v1/chargers/crowded-{n}/schedule" for n in range(REQUESTS)]
    polls = [("GET", path, None, {"If-None-Match": admin.get(path).headers["ETag"], **crowded[1]}) for path in paths]
    runs = defaultdict(list)
    for turn in range(ROUNDS + 1):
        few = plug_ins(*area(f"few-{turn}", 100, REQUESTS), 100)
        batch = [plug_in(n) | {"charger": f"batched-{n}"} for n in range(turn * BATCH, (turn + 1) * BATCH)]
        work = {
            "bare route": (bare_port, [("POST", "/rows", body, {}) for _, _, body, _ in few], 201),
            "plug-in, 100 there": (port, few, 201),
            "plug-in, 10,000 there": (port, plug_ins(*crowded, 10_000 + turn * REQUESTS), 201),
            "batch of 1,000": (
                port,
                [("POST", "/v1/areas/batched/events", json.dumps(batch).encode(), batched[1])],
                200,
            ),
            "unchanged poll": (port, polls, 304),
        }
        for name, arguments in work.items():
            runs[name].append(timed(*arguments, clients))
    print(f"{clients} clients           a second  of bare   p50 ms   p99 ms")
    rates = {}
    for name, (_, *turns) in runs.items():  # the first turn warms up
        seconds = np.concatenate([each for _, each in turns])
        rates[name] = len(seconds) * (BATCH if "batch" in name else 1) / sum(total for total, _ in turns)
        p50, p99 = 1000 * np.percentile(seconds, [50, 99])
        print(
            f"{name:22} {rates[name]:7.0f} {rates[name] / rates['bare route']:7.2f}x {p50:8.1f} {p99:8.1f}", flush=True
        )


def rolling_steps(service, sizes):
    """One step in which every session is new, and one after a hundredth more have come."""
    warm_solvers()
    spare_the_collector()

    def tokens():
        with service.database.reading() as connection:
            return set(connection.execute(select(permissions.c.id, permissions.c.token)))

    for cars in sizes:
        add_area(service, area := f"step-{cars}", cars, cars + cars // 100)
        for first, stop in ((0, cars), (cars, cars + cars // 100)):
            add_cars(service, area, stop, first)
            before, began = tokens(), time.perf_counter()
            solve_s = json.loads(plan_area(service, area))["solve_seconds"]
            seconds = time.perf_counter() - began
            print(
                f"rolling step, {stop - first:,} of {stop:,} sessions new: {seconds:.2f} s,",
                f"{seconds / solve_s:.1f}x its solve of {solve_s:.2f} s; {len(tokens() - before):,} sessions written",
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clients", type=int, nargs="*", default=[1, 4, 16])
    parser.add_argument("--steps", type=int, nargs="*", default=[10_000, 100_000])
    given = parser.parse_args()
    for clients in given.clients:
        with stack() as running:
            over_http(running, Service(running.database), clients)
    with stack() as running:
        rolling_steps(Service(running.database), given.steps)


if __name__ == "__main__":
    main()
