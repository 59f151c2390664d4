"""A parent over 200 and over 2,000 feeders on Postgres: its page beside polls, and a round of its plans."""

import argparse
import time

import numpy as np

from app.documents.area import AreaSettings
from app.documents.fields import stamp
from app.service.access.rules import ADMIN
from app.service.context import Service
from app.service.jobs.runner import run_job
from app.service.jobs.warm_up import spare_the_collector, warm_solvers
from app.service.planning.step import plan_area
from app.service.sites.areas import put_area
from app.simulation.replay import SteppedClock
from app.store import jobs
from benchmarks.filling import add_area, add_cars
from benchmarks.fleets import HOME_KW
from tests.support.stack import stack

HOMES, CARS, TURNS = 20, 2, 9
PAGE = "/areas/top/children?limit=10000", "/areas/top/plan?children=6", "/areas/top/attention"


def work(service):
    """Run jobs until none is due, and return how many there were."""
    count = 0
    while True:
        with service.database.reading() as connection:
            due = jobs.due(connection, service.clock(), 10_000)
        if not due:
            return count
        for job_id, _ in due:
            run_job(service, job_id)
        count += len(due)


def seconds_of(call, turns=TURNS):
    taken = []
    for _ in range(turns):
        began = time.perf_counter()
        call()
        taken.append(time.perf_counter() - began)
    return float(np.median(taken))


def measure(children):
    with stack() as running:
        clock = SteppedClock(int(time.time()))
        service = Service(running.database, clock)
        limit_kw = children * (HOMES * float(HOME_KW.max()) + 1)
        put_area(service, ADMIN, "top", AreaSettings(timezone="UTC", limit_kw=limit_kw))
        for number in range(children):
            add_area(service, f"f{number}", HOMES, CARS, parent="top")
        work(service)
        for number in range(children):
            add_cars(service, f"f{number}", CARS)
        clock.now_s += 2
        work(service)
        clock.now_s += 10
        found = {"a first round: the parent, and the children after it": seconds_of(lambda: work(service), 1)}
        found["the parent's plan, with nothing new"] = seconds_of(lambda: plan_area(service, "top"), 1)
        work(service)
        _, client = running.start_api(now_s=clock.now_s)

        def get(path):
            return lambda: client.get(f"/v1{path}", timeout=600).raise_for_status()

        found |= {path: seconds_of(get(path)) for path in PAGE}
        found["flexibility"] = seconds_of(get("/areas/top/flexibility"), 3)
        found["a poll"] = seconds_of(get("/chargers/f0-0/schedule"), 200)
        span = {"start": stamp(clock.now_s + 4 * 3600), "end": stamp(clock.now_s + 10 * 3600)}
        order = span | {"limit_kw": 0.3 * children, "applies_to": "charging"}
        found["ordering a curtailment"] = seconds_of(
            lambda: client.put("/v1/areas/top/curtailments/cut", json=order, timeout=600).raise_for_status(), 1
        )
        found["the parent's plan, which cuts every child"] = seconds_of(lambda: plan_area(service, "top"), 1)
        return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--children", type=int, nargs=2, default=[200, 2000])
    sizes = parser.parse_args().children
    warm_solvers()
    spare_the_collector()
    few, many = map(measure, sizes)
    print(f"{'ms':55} {sizes[0]:9,} {sizes[1]:9,}  growth  in polls")
    for name, seconds in many.items():
        growth, polls = seconds / few[name], seconds / many["a poll"]
        print(f"{name:55} {1000 * few[name]:9.1f} {1000 * seconds:9.1f} {growth:6.1f}x {polls:9.0f}")


if __name__ == "__main__":
    main()
