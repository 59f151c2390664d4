"""Simulated cars on chargers that poll, and the fuse above them, driven through the routes."""

from dataclasses import dataclass, field

from app.simulation.cars import KW_PER_AMP, SimulatedCar
from tests.support.oracle import seconds

PHASES = ["L1", "L2", "L3"]
MINUTE = 60


@dataclass
class Bay:
    """A car on a connector, and the schedule that its charger last fetched."""

    name: str
    car: SimulatedCar
    wiring: list
    connector: int = 1
    is_online: bool = True
    offers: list = field(default_factory=list)
    schedule: dict = field(default_factory=dict)

    @property
    def starts(self):
        return sum(
            start != end
            for (start, _, _), (_, end, _) in zip(self.car.drawn, [(0, 0, 0), *self.car.drawn], strict=False)
        )


class Garage:
    def __init__(self, site, **area):
        self.site, self.bays, self.most_kw, self.most_a = site, [], 0, 0
        self.other_a, self.has_meter = [0, 0, 0], False
        site.area(**area)

    def plug_in(self, name, car, says=None, connector=1, **charger):
        settings = self.site.charger(name, **{"max_power_kw": 7.36, "control": "on_off"} | charger)
        wiring = settings["wiring"] or PHASES[: 1 if settings["max_power_kw"] < 7.5 else 3]
        car.phases = min(car.phases, len(wiring))
        self.bays.append(bay := Bay(name, car, wiring, connector))
        self.report(bay, "plug_in", **says or {})
        self.poll(bay)
        return bay

    def plug_out(self, bay):
        self.bays.remove(bay)
        return self.report(bay, "plug_out", delivered_kwh=bay.car.got_kwh)

    def report(self, bay, kind="update", **fields):
        return self.site.event(bay.name, kind, session=f"{bay.connector}", connector=bay.connector, **fields)

    def poll(self, bay):
        bay.schedule = self.site.send("GET", f"/chargers/{bay.name}/schedule?connector={bay.connector}")
        bay.offers = [
            (seconds(each["start"]), seconds(each["end"]), each["current_a"]) for each in bay.schedule["periods"]
        ]

    def currents_a(self, at_s):
        """What each phase carries at an instant: the other load, and what each car would take of its offer."""
        total = list(self.other_a)
        for bay in self.bays:
            amps = bay.car.amps_at(next((amps for start, end, amps in bay.offers if start <= at_s < end), 0), at_s)
            for phase in bay.wiring[: bay.car.phases]:
                total[PHASES.index(phase)] += amps
        return total

    def run(self, minutes, step=4):
        """Every few minutes the chargers report and poll, the worker plans, and they poll again."""
        for _ in range(minutes // step):
            online = [bay for bay in self.bays if bay.is_online]
            if self.has_meter:
                self.site.send("POST", "/areas/a/readings", {"currents_a": self.currents_a(self.site.now - 1)})
            for length_s in (5, step * MINUTE - 5):
                self.site.work()
                for bay in online:
                    self.poll(bay)
                self._charge(length_s)
            for bay in online:
                self.report(bay, **bay.car.reading(len(bay.wiring)))

    def _charge(self, length_s):
        from_s, to_s = self.site.now, self.site.now + length_s
        for at_s in {from_s} | {start for bay in self.bays for start, _, _ in bay.offers if from_s < start < to_s}:
            currents = self.currents_a(at_s)
            self.most_kw, self.most_a = max(self.most_kw, sum(currents) * KW_PER_AMP), max(self.most_a, *currents)
        for bay in self.bays:
            bay.car.charge(bay.offers, from_s, to_s)
        self.site.wait(seconds=length_s)
