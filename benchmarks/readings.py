"""Meter readings over HTTP on Postgres, from the usual number of meters and from ten times as many.

Each area has ten cars and room to spare, so that a reading moves no schedule. Then one meter's history is posted, a
reading every 10 s, for some days and for ten times as many.
"""

import argparse
import json
import time

import numpy as np

from app.documents.fields import stamp
from app.documents.meter import MOST_READINGS
from app.service.context import Service
from benchmarks.filling import add_area, add_cars
from benchmarks.load import timed
from benchmarks.sockets import memory_gb
from tests.support.servers import ADMIN_KEY
from tests.support.stack import stack

CARS, ROUNDS, STEP_S = 10, 4, 10
KEY = {"Authorization": f"Bearer {ADMIN_KEY}"}


def measure(meters, days):
    with stack() as running:
        service, (api, admin) = Service(running.database), running.start_api(now_s=None)
        for number in range(meters):
            add_area(service, f"area-{number}", 10 * CARS, CARS)
            add_cars(service, f"area-{number}", CARS)
        readings = [("POST", f"/v1/areas/area-{n}/readings", b'{"power_kw": 50}', KEY) for n in range(meters)]
        status = admin.post(readings[0][1], content=readings[0][2]).raise_for_status().status_code
        timed(admin.base_url.port, readings * 2, status, 4)  # an area's first two readings set its meter up
        seconds, each = timed(admin.base_url.port, readings * ROUNDS, status, 4)
        print(
            f"{meters:,} meters: {len(each) / seconds:.0f} readings a second,",
            f"p99 {1000 * np.percentile(each, 99):.0f} ms, {memory_gb(api.pid):.2f} GB",
        )
        times_s = range(int(time.time()) - days * 86_400, int(time.time()) - 900, STEP_S)
        past = [{"at": stamp(at_s), "power_kw": 40 + at_s % 17} for at_s in times_s]
        lists = (json.dumps(past[first : first + MOST_READINGS]) for first in range(0, len(past), MOST_READINGS))
        seconds, _ = timed(admin.base_url.port, [("POST", readings[0][1], body, KEY) for body in lists], status, 1)
        print(f"{days} days, {len(past):,} readings: {seconds:.1f} s, {memory_gb(api.pid):.2f} GB", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--meters", type=int, default=100)
    parser.add_argument("--days", type=int, default=3)
    given = parser.parse_args()
    for factor in (1, 10):
        measure(factor * given.meters, factor * given.days)


if __name__ == "__main__":
    main()
