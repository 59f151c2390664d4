"""Simulated chargers on real sockets to the service, with every frame from it held to the official schemas."""

import asyncio
import socket
from contextlib import contextmanager
from threading import Thread

import uvicorn
from ocpp.messages import Call, CallResult, validate_payload

from app.cli.serve import WEBSOCKETS
from app.simulation.cars import SimulatedCar
from app.simulation.charger import SimulatedCharger
from app.simulation.ocpp_client import ChargerClient
from tests.support.servers import wait_until


@contextmanager
def event_loop():
    """Yields a function that runs a coroutine on a loop in another thread."""
    loop = asyncio.new_event_loop()
    (thread := Thread(target=loop.run_forever, daemon=True)).start()
    try:
        yield lambda coroutine: asyncio.run_coroutine_threadsafe(coroutine, loop).result(120)
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@contextmanager
def serving(app):
    """Yields the address of the application's sockets, and a function that runs a coroutine on its loop."""
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, lifespan="off", **WEBSOCKETS))

    async def begin():
        return asyncio.create_task(server.serve([listener]))

    with socket.socket(proto=socket.IPPROTO_TCP) as listener, event_loop() as run:
        listener.bind(("127.0.0.1", 0))
        task = run(begin())
        wait_until(lambda: server.started)
        yield f"ws://127.0.0.1:{listener.getsockname()[1]}", run
        server.should_exit = True
        wait_until(task.done)


class Box:
    """One connected charger, for a test that does not use asyncio itself."""

    def __init__(self, bench, charger, key):
        self.bench, self.charger, self.key, self.calls = bench, charger, key, []
        self.connect()

    def connect(self, address=None):
        async def opened():
            client = await ChargerClient.open(address or self.bench.address, self.key, self.charger)
            client.on_call = lambda action, call: self.calls.append((action, call))
            return client

        self.client = self.bench.run(opened())
        self.bench.clients.append(self.client)

    def hang_up(self):
        self.bench.run(self.client.socket.close())

    @property
    def is_connected(self):
        return not self.client.listening.done()

    def call(self, action, payload):
        answer = self.bench.run(self.client.call((action, payload)))
        self.bench.run(validate_payload(CallResult("1", answer, action), self.charger.version))
        return answer

    def plug_in(self, car=None, connector=1, tag="tag"):
        return self.bench.run(self.client.plug_in(connector, car or SimulatedCar(30), tag, self.bench.now()))

    def report(self):
        for connector in list(self.charger.transactions):
            self.call(*self.charger.meter_values(connector, self.bench.now()))

    def profiles(self):
        """Each profile that it was sent, checked against the schema."""
        for action, call in self.calls:
            self.bench.run(validate_payload(Call("1", action, call), self.charger.version))
        return [
            call.get("csChargingProfiles") or call["chargingProfile"]
            for action, call in self.calls
            if action == "SetChargingProfile"
        ]

    def amps(self, later_s=0, connector=1):
        return amps_at(self.charger.offers(connector), self.bench.now() + later_s)


def amps_at(offers, at_s):
    return next((amps for start, end, amps in offers if start <= at_s < end), 0)


def most_held_a(chargers, now_s):
    """The highest sum of currents that may ever come if nothing more reaches the chargers.

    On each connector the car may stay, or another may plug in at any time from now on.
    """
    choices = [
        [charger.offers(connector, now_s), *([charger.offers(connector)] if connector in charger.transactions else [])]
        for charger in chargers
        for connector in range(1, charger.connectors + 1)
    ]
    instants = {max(start, now_s) for each in choices for offers in each for start, _, _ in offers}
    return max(sum(max(amps_at(offers, at_s) for offers in each) for each in choices) for at_s in instants)


class Bench:
    """The service in this process, on the site's clock."""

    def __init__(self, site, address, run):
        self.site, self.address, self.run, self.boxes, self.clients = site, address, run, [], []
        self.now = lambda: site.now

    def box(self, name="x", version="1.6", kind=SimulatedCharger, connectors=1, **settings):
        box = self.connected(kind(name, version, connectors=connectors), **settings)
        box.call(*box.charger.boot())
        for connector in range(1, connectors + 1):
            box.call(*box.charger.status(connector, "Available", self.now()))
        self.settle()
        return box

    def connected(self, charger, kind=Box, **settings):
        """Describe a charger and connect it. It has said nothing yet."""
        name = charger.id
        self.site.charger(name, **{"max_power_kw": 11.04, "control": "modulate"} | settings)
        key = self.site.send("POST", "/keys", {"role": "charger", "area": "a", "charger": name})["key"]
        self.boxes.append(box := kind(self, charger, key))
        return box

    def settle(self):
        """Let the workers plan, and the chargers hear of it, until nothing is left to do."""
        for _ in range(10):
            was_busy = self.run(self.site.client.app.state.hub.settle())
            self.pass_time(1)
            if not self.site.work() and not was_busy:
                break
        self.run(self.site.client.app.state.hub.settle())

    def pass_time(self, seconds):
        for box in self.boxes:
            box.charger.charge(self.now(), self.now() + seconds)
        self.site.wait(seconds=seconds)

    def play(self, minutes, step=5):
        for _ in range(minutes // step):
            self.pass_time(60 * step)
            for box in self.boxes:
                if box.is_connected:
                    box.report()
            self.settle()

    def link(self, name="x"):
        return self.site.send("GET", f"/chargers/{name}/link")
