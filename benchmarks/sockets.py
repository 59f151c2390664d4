"""One API process on Postgres holds many OCPP chargers: its memory, how fast a meter's cut arrives, and a reconnect.

Every charger has a car and sends meter values each minute. The chargers run in this process, on the same machine.
With --upstream, the same chargers are then each given a back office, and the cuts are timed again.
"""

import argparse
import asyncio
import multiprocessing
import random
import re
import resource
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from app.simulation.cars import SimulatedCar
from app.simulation.charger import SimulatedCharger
from app.simulation.ocpp_client import ChargerClient
from tests.support.back_office import BackOffice
from tests.support.ocpp_bench import amps_at, event_loop
from tests.support.stack import stack

AMPS_EACH, CUT_A = 17, 24
BOTH_PROFILES = {("TxDefaultProfile", 0), ("TxProfile", 1)}


def memory_gb(pid):
    return int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 2**20


def cpu_s(pid):
    return sum(map(int, Path(f"/proc/{pid}/stat").read_text().split()[13:15])) / 100


def amps_now(clients):
    return sum(amps_at(each.charger.offers(1), time.time()) for each in clients if each.charger.transactions)


async def until(condition, step_s=0.2):
    began = time.perf_counter()
    while not condition():
        await asyncio.sleep(step_s)
    return time.perf_counter() - began


async def report(client, offset_s):
    await asyncio.sleep(offset_s)
    until_s = client.charger.transactions[1].started_s
    with suppress(ConnectionError):
        while True:
            client.charger.charge(until_s, until_s := int(time.time()))
            await client.call(client.charger.meter_values(1, until_s))
            await asyncio.sleep(60)


def be_back_office(pipe):
    """Send its address, and then on each request the number of meter values that it has got."""
    with event_loop() as run:
        office = BackOffice(run, checks_schemas=False)
        pipe.send(office.address)
        while pipe.recv():
            pipe.send(len(office.got("MeterValues", "TransactionEvent")))


async def measure(given, office, process, admin):
    address, size, pick = str(admin.base_url).replace("http", "ws"), given.area_size, random.Random(0)
    names, limit_a = [f"a{n}" for n in range(given.chargers // size)], AMPS_EACH * size

    def send(method, path, body=None):
        return admin.request(method, f"/v1{path}", json=body).raise_for_status().json()

    def describe(name, n, **more):
        send("PUT", f"/chargers/{name}-{n}", {"area": name, "max_power_kw": 11.04, "control": "modulate", **more})

    def upstreams():
        return [link["upstream"] for name in names for link in send("GET", f"/areas/{name}/links")["items"]]

    keys = {}
    for name in names:
        area = {"timezone": "UTC", "limit_a": limit_a, "solver": "uncoordinated", "meter": {"timeout_s": 3600}}
        send("PUT", f"/areas/{name}", area | {"defaults": {"energy_kwh": 60}})
        keys[name] = send("POST", "/keys", {"role": "charger", "area": name})["key"]
        for n in range(size):
            describe(name, n)

    async def join(name, n):
        client = await ChargerClient.open(
            address, keys[name], SimulatedCharger(f"{name}-{n}", ("1.6", "2.0.1")[n % 2], connectors=1)
        )
        await client.call(client.charger.boot())
        await client.plug_in(1, SimulatedCar(80, 16), f"tag-{name}-{n}", int(time.time()))
        return client

    began = time.perf_counter()
    by_area = {name: await asyncio.gather(*(join(name, n) for n in range(size))) for name in names}
    clients = [client for each in by_area.values() for client in each]
    await until(lambda: all(set(client.charger.profiles) == BOTH_PROFILES for client in clients))
    print(
        f"{len(clients):,} chargers booted, started and hold both profiles after {time.perf_counter() - began:.0f} s",
        flush=True,
    )

    reporting = [asyncio.create_task(report(client, pick.uniform(0, 60))) for client in clients]
    await asyncio.sleep(65)  # until every charger has reported once

    async def time_cuts():
        """Raise each area's other load in turn, and return the 99th percentile of the time until its cars fit."""
        waits_s, began, before_s = [], time.perf_counter(), cpu_s(process.pid)
        for name in names * given.rounds:
            await asyncio.sleep(given.seconds / len(names))
            cars_a, asked = amps_now(by_area[name]), time.perf_counter()
            other_a = limit_a - cars_a + CUT_A + pick.random()
            await asyncio.to_thread(send, "POST", f"/areas/{name}/readings", {"currents_a": [other_a + cars_a] * 3})
            await until(lambda name=name, other_a=other_a: amps_now(by_area[name]) + other_a <= limit_a, 0.01)
            waits_s.append(time.perf_counter() - asked)
        p50, p99 = np.percentile(waits_s, [50, 99])
        load = (cpu_s(process.pid) - before_s) / (time.perf_counter() - began)
        print(f"{len(waits_s)} cuts, from the reading to the last charger: p50 {p50:.2f} s, p99 {p99:.2f} s")
        print(f"the API process used {load:.0%} of a core, and at most {memory_gb(process.pid):.2f} GB", flush=True)
        return p99

    alone_s = await time_cuts()
    if office is not None:
        upstream = office.recv()
        for name in names:
            for n in range(size):
                await asyncio.to_thread(describe, name, n, upstream=upstream)
        while any(each["status"] != "connected" for each in await asyncio.to_thread(upstreams)):
            await asyncio.sleep(5)
        await asyncio.sleep(65)
        print("each charger has a back office", flush=True)
        ratio = await time_cuts() / alone_s
        office.send(True)
        waiting = sum(each["waiting"] for each in await asyncio.to_thread(upstreams))
        print(f"p99 is {ratio:.2f} times that without; {office.recv():,} readings delivered, and {waiting} waiting")

    for task in reporting:
        task.cancel()
    for client in clients:
        client.socket.transport.abort()
    if office is not None:
        return

    async def come_back(name, charger):
        """While it was away, its car left and another came."""
        now_s = int(time.time())
        client = await ChargerClient.open(address, keys[name], charger)
        await client.call(charger.stop(1, now_s))
        await client.plug_in(1, SimulatedCar(80, 16), f"next-{charger.id}", now_s)
        return client

    began = time.perf_counter()
    back = await asyncio.gather(*(come_back(name, each.charger) for name in names for each in by_area[name]))
    seconds = time.perf_counter() - began
    drivers = [each["driver"] for name in names for each in send("GET", f"/areas/{name}/schedules?limit=1000")["items"]]
    lost = len({f"next-{client.charger.id}" for client in back} - set(drivers))
    print(f"all reconnected at once, each with a stop and a start: {seconds:.0f} s, {lost} lost")
    print(f"{len(drivers):,} are live, and the most memory was {memory_gb(process.pid):.2f} GB")
    for client in back:
        client.socket.transport.abort()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chargers", type=int, default=2000)
    parser.add_argument("--area-size", type=int, default=20)
    parser.add_argument("--seconds", type=float, default=70, help="over which the cuts, one in each area, are spread")
    parser.add_argument("--rounds", type=int, default=2, help="of those cuts")
    parser.add_argument("--upstream", action="store_true", help="compare with a back office, in place of the reconnect")
    given = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    office = None
    if given.upstream:
        office, theirs = multiprocessing.Pipe()
        multiprocessing.Process(target=be_back_office, args=[theirs], daemon=True).start()
    with stack() as running:
        running.start_worker()
        asyncio.run(measure(given, office, *running.start_api()))


if __name__ == "__main__":
    main()
