"""Play a site under the service and under the balancer, and judge it by the four promises."""

from typing import NamedTuple

from app.simulation.site.balancer import balanced
from app.simulation.site.planner import all_at_once, cheapest_slots
from app.simulation.site.promises import calm, generous, safe, truthful
from app.simulation.site.promises.breach import Breach
from app.simulation.site.scenario import HOUR_S, START_S, Scenario, clock
from app.simulation.site.service import Service
from app.simulation.site.world import World


class Figures(NamedTuple):
    """What the cars of one or more sites got."""

    energy_kwh: float = 0
    cost: float = 0
    starts: int = 0

    @property
    def price(self) -> float:
        return self.cost / self.energy_kwh

    def plus(self, other: "Figures") -> "Figures":
        return Figures(self.energy_kwh + other.energy_kwh, self.cost + other.cost, self.starts + other.starts)


class Verdict(NamedTuple):
    breaches: list[Breach]
    ours: Figures
    balancer: Figures
    hours: float
    cars: int


def tried(scenario: Scenario) -> Verdict:
    """Play a site with the plain planner, and hold it to all four promises."""
    record = Service(scenario, cheapest_slots).play()
    world = record.world
    oracle = balanced(scenario)
    breaches = [
        *safe.overloads(world),
        *safe.held_too_much(world),
        *generous.less_energy(world, oracle),
        *generous.kept_waiting(world),
        *truthful.unnoticed(record),
        *truthful.false_alarms(record),
        *truthful.wrong_energy(record),
        *calm.restless(record),
        *calm.flapping(world),
        *calm.short_turns(world),
    ]
    hours = (scenario.end_s - START_S) / HOUR_S
    return Verdict(breaches, _figures(world), _figures(oracle), hours, len(scenario.stays))


def breaches_of(scenario: Scenario) -> list[Breach]:
    return tried(scenario).breaches


def breaches_if_reckless(scenario: Scenario) -> list[Breach]:
    """Play a metered site with a planner that ignores limits, and hold it to the first promise."""
    if scenario.meter is None:
        return []
    world = Service(scenario, all_at_once).play().world
    return [*safe.overloads(world), *safe.held_too_much(world)]


def trace(world: World, from_s: int, to_s: int) -> str:
    """Return a line for each change in a span: the other load, the fuse's currents, and each car's offer and draw."""
    lines = []
    for moment, end_s in world.spans():
        if end_s > from_s and moment.at_s <= to_s:
            flows = zip(world.scenario.stays, moment.flows, strict=True)
            cars = [f"{stay.name} {flow.amps:.1f}/{flow.offer_a:.1f} A x{len(flow.phases)}" for stay, flow in flows]
            other = " ".join(f"{amps:.1f}" for amps in moment.other[1:])
            whole = " ".join(f"{amps:.1f}" for amps in moment.whole[1:])
            lines.append(" | ".join([clock(moment.at_s), f"other {other}", f"fuse {whole}", *cars]))
    return "\n".join(lines)


def _figures(world: World) -> Figures:
    return Figures(world.energy_kwh(), world.cost(), world.starts())
