"""The simulated cars, chargers and meter of the sample. A recording keeps their state, so that a test can go on."""

from contextlib import contextmanager
from dataclasses import asdict, dataclass

from app.ocpp.hub import Hub
from app.simulation.cars import SimulatedCar
from app.simulation.charger import SimulatedCharger, Transaction
from tests.support.garage import PHASES, Bay
from tests.support.ocpp_bench import Bench, amps_at, serving
from tests.support.oracle import seconds
from tests.support.servers import wait_until


@dataclass
class Fuse:
    """An area's meter, and the cars beneath it on chargers that poll. Each charger follows what it last fetched."""

    area: str
    limit_a: float
    other_a: list
    bays: list

    @classmethod
    def restored(cls, state):
        bays = [Bay(**bay | {"car": SimulatedCar(**bay["car"])}) for bay in state["bays"]]
        return cls(**state | {"bays": bays})

    def state(self):
        return asdict(self)

    def currents_a(self, at_s):
        total = list(self.other_a)
        for bay in self.bays:
            for phase in bay.wiring[: bay.car.phases]:
                total[PHASES.index(phase)] += bay.car.amps_at(amps_at(bay.offers, at_s), at_s)
        return total

    def read(self, site):
        site.send("POST", f"/areas/{self.area}/readings", {"currents_a": self.currents_a(site.now - 1)})

    def poll(self, site):
        for bay in self._online():
            periods = site.poll(bay.name)["periods"]
            bay.offers = [(seconds(each["start"]), seconds(each["end"]), each["current_a"]) for each in periods]

    def report(self, site):
        for bay in self._online():
            site.event(bay.name, "update", id=f"at-{site.now}", session="tonight", **bay.car.reading(len(bay.wiring)))

    def charge(self, from_s, to_s):
        """Returns the highest current that any phase carried."""
        starts = {start for bay in self.bays for start, _, _ in bay.offers if from_s < start < to_s}
        most_a = max(max(self.currents_a(at_s)) for at_s in {from_s} | starts)
        for bay in self.bays:
            bay.car.charge(bay.offers, from_s, to_s)
        return most_a

    def _online(self):
        return [bay for bay in self.bays if bay.is_online]


@contextmanager
def ocpp_bench(site):
    """On leaving, every charger hangs up and the service stores its link."""
    hub = Hub(site.service)
    site.client.app.state.hub = hub
    with serving(site.client.app) as (address, run):
        bench = Bench(site, address, run)
        try:
            yield bench
        finally:
            for each in bench.clients:
                run(hub.settle())
                run(each.socket.close())
                wait_until(lambda name=each.charger.id: name not in hub.sockets)
            wait_until(lambda: not hub.threads[0].borrowed_tokens)
            run(hub.close())


def charger_state(charger):
    return asdict(charger) | {"profiles": list(charger.profiles.items())}


def restored_charger(state):
    transactions = {
        int(connector): Transaction(**each | {"car": SimulatedCar(**each["car"])})
        for connector, each in state["transactions"].items()
    }
    profiles = {tuple(place): profile for place, profile in state["profiles"]}
    return SimulatedCharger(**state | {"transactions": transactions, "profiles": profiles})
