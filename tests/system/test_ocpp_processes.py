"""Chargers on two API processes over one Postgres, of which one is killed."""

from types import SimpleNamespace

from app.simulation.cars import SimulatedCar
from app.simulation.charger import SimulatedCharger
from tests.support import servers
from tests.support.back_office import BackOffice
from tests.support.ocpp_bench import Box, event_loop, most_held_a
from tests.support.servers import START_S, wait_until
from tests.support.stack import stack


def test_only_the_newest_socket_sends_and_a_killed_process_leaves_safe_profiles_and_its_outbox():
    with stack() as running, event_loop() as run:
        (first, one), (_, other) = (running.start_api(now_s=START_S) for _ in range(2))
        running.start_worker()
        addresses = [str(client.base_url).replace("http", "ws") for client in (one, other)]
        bench = SimpleNamespace(address=addresses[0], run=run, clients=[], now=lambda: START_S)

        def set_limit(limit_a):
            other.put(
                "/v1/areas/a", json={"timezone": "UTC", "limit_a": limit_a, "solver": "uncoordinated"}
            ).raise_for_status()

        set_limit(20)
        key = one.post("/v1/keys", json={"role": "charger", "area": "a"}).json()["key"]
        office = BackOffice(run)
        office.is_away = True
        wallbox = {"area": "a", "max_power_kw": 11.04, "control": "modulate"}
        one.put("/v1/chargers/x", json=wallbox)
        one.put("/v1/chargers/y", json=wallbox | {"upstream": office.address})
        x, y = (Box(bench, SimulatedCharger(name, version), key) for name, version in (("x", "1.6"), ("y", "2.0.1")))
        for box in (x, y):
            box.call(*box.charger.boot())
        wait_until(lambda: all(("TxDefaultProfile", 0) in box.charger.profiles for box in (x, y)))
        x.plug_in(SimulatedCar(40))
        wait_until(lambda: x.amps() == 16)

        old = x.client
        x.connect(addresses[1])
        wait_until(old.listening.done)
        set_limit(14)
        wait_until(lambda: x.amps() == 14 and most_held_a([x.charger, y.charger], START_S) <= 14)
        assert one.post("/v1/chargers/x/commands", json={"type": "unlock"}).json() == {"status": "Accepted"}

        y.plug_in(SimulatedCar(40))
        first.kill()
        wait_until(lambda: not y.is_connected)
        assert most_held_a([x.charger, y.charger], START_S) <= 14
        assert len(other.get("/v1/areas/a/schedules").json()["items"]) == 2

        office.is_away = False
        y.connect(addresses[1])
        wait_until(lambda: other.get("/v1/chargers/y/link").json()["upstream"]["waiting"] == 0)
        assert [each["eventType"] for each in office.got("TransactionEvent")] == ["Started"]
        x.call(*x.charger.stop(1, START_S))
        servers.move_clock(other, 300)
        bench.now = lambda: START_S + 300
        wait_until(lambda: y.amps(200) == 14)
        for client in bench.clients:
            run(client.socket.close())
        office.close()
        assert key not in running.logged()
        assert office.address["password"] not in running.logged()
