"""Promise 2: never worse than a load balancer."""

from collections.abc import Iterator

from app.control.site import CHANNELS, MAIN, NO_LOAD, higher
from app.control.thresholds import MOST_START_WAIT_S
from app.scheduling.domain.schedules import NEVER
from app.simulation.site.promises.breach import Breach, Kind
from app.simulation.site.scenario import HOUR_S, MARGIN, Stay
from app.simulation.site.world import Car, World, add

LEAST_SHARE = 0.9  # of the balancer's energy at one site, where a surprise may come after a car has waited
NOT_WORTH_TELLING_KWH = 1.0
PATIENCE_S = 600  # for a fall of the other load to be believed, a plan to be made, and room to be handed over
LACKS_KWH = 0.5  # a car with less to go may be left


def less_energy(world: World, oracle: World) -> Iterator[Breach]:
    """Find a site whose cars got under 90% of the balancer's energy, and over 1 kWh less."""
    got_kwh = world.energy_kwh()
    due_kwh = oracle.energy_kwh()
    if got_kwh < min(LEAST_SHARE * due_kwh, due_kwh - NOT_WORTH_TELLING_KWH):
        yield Breach(Kind.LESS_ENERGY, world.scenario.end_s, f"{got_kwh:.1f} kWh against {due_kwh:.1f}")


def kept_waiting(world: World) -> Iterator[Breach]:
    """Find a car that left short, and had no offer for `PATIENCE_S` with room to start and no cheaper hour ahead.

    Room is counted on all its charger's terminals, beside the others' offers on all of theirs, the margin, and the
    highest other load of the last `MOST_START_WAIT_S`. Nothing is asked once the meter has failed, or of a car whose
    charger reports nothing and has offered what it stated.
    """
    for car in world.cars:
        stay = car.stay
        if stay.needs_kwh - car.got_kwh < LACKS_KWH or (stay.reports == "nothing" and stay.states_need):
            continue
        since_s = NEVER
        for moment, end_s in world.spans():
            is_due = _is_due_an_offer(world, car, moment.at_s)
            since_s = min(since_s, moment.at_s) if is_due else NEVER
            if end_s - since_s > PATIENCE_S:
                yield Breach(Kind.KEPT_WAITING, since_s, f"{stay.name} ends with {car.got_kwh:.1f} of {stay.needs_kwh}")
                break


def _is_due_an_offer(world: World, car: Car, at_s: int) -> bool:
    scenario = world.scenario
    stay = car.stay
    meter = scenario.meter
    if not stay.comes_s <= at_s < stay.leaves_s or car.flow_at(at_s).offer_a:
        return False
    if stay.blocked.covers(at_s) or any(each.link_down.covers(at_s) for each in scenario.stays):
        return False
    if meter is not None and meter.fault is not None and at_s + PATIENCE_S >= meter.fault_from_s:
        return False
    price = scenario.price_at(at_s)
    later_hours = range((at_s // HOUR_S + 1) * HOUR_S, stay.leaves_s, HOUR_S)
    if any(scenario.price_at(hour_s) < price for hour_s in later_hours):
        return False
    return _has_room(world, stay, at_s)


def _has_room(world: World, stay: Stay, at_s: int) -> bool:
    scenario = world.scenario
    other = scenario.other_at(at_s - MOST_START_WAIT_S)
    for from_s, load in scenario.other_loads:
        if at_s - MOST_START_WAIT_S < from_s <= at_s:
            other = higher(other, load)
    margin = NO_LOAD if scenario.meter is None else MARGIN
    noise_a = 0.0 if scenario.meter is None else 2 * scenario.meter.noise_a
    start_a = max(stay.least_a, stay.floor_a) if stay.control == "modulate" else stay.max_a
    limits = scenario.limits_at(at_s, at_s)
    for fuse in scenario.fuses_above(stay):
        load = [other[c] + margin[c] + noise_a for c in CHANNELS] if fuse == MAIN else list(NO_LOAD)
        add(load, start_a, stay.wiring)
        for each, flow in zip(scenario.stays, world.moment_at(at_s).flows, strict=True):
            if fuse in scenario.fuses_above(each):
                add(load, flow.offer_a, each.wiring)
        if any(load[channel] > limits[fuse][channel] for channel in (0, *stay.wiring)):
            return False
    return True
