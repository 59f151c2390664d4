"""A plain load balancer, as the oracle: equal currents, at once, to every car that is not known to be full.

It knows no prices and no departures. It reacts without delay and knows at once when its meter fails.
"""

from collections.abc import Sequence
from functools import reduce
from math import inf

from app.control.site import CHANNELS, MAIN, NO_LOAD, Load, higher
from app.control.thresholds import UNBALANCE_A
from app.scheduling.domain.schedules import NEVER
from app.simulation.site.scenario import KW_PER_AMP, MARGIN, SLOT_S, START_S, Scenario
from app.simulation.site.world import Car, World

Row = tuple[str, int]  # a fuse and a channel

LOOK_EVERY_S = 300  # at what the cars draw
SLACK_A = 1e-6


def balanced(scenario: Scenario) -> World:
    """Play a scenario under the balancer."""
    world = World(scenario)
    margin = NO_LOAD if scenario.meter is None else MARGIN
    looks = range(START_S, scenario.end_s, LOOK_EVERY_S)
    order = list(world.cars)
    for now_s in sorted({*looks, *scenario.site_changes_s(), *scenario.stay_changes_s()}):
        if now_s >= scenario.end_s:
            break
        world.advance(now_s)
        if now_s % SLOT_S == 0:  # where not all can charge, the car with the least energy goes next
            order.sort(key=lambda car: car.kwh_by(now_s))
        room = _room(scenario, _other_load(scenario, now_s), margin, now_s)
        present = [car for car in order if car.stay.comes_s <= now_s < car.stay.leaves_s]
        for car, amps in _shares(scenario, present, room, now_s).items():
            if amps != _held_a(car):
                world.hand(car, [(now_s, NEVER, amps)], now_s)
    world.advance(scenario.end_s)
    return world


def _other_load(scenario: Scenario, now_s: int) -> Load:
    """The true other load; or, once the meter has failed, the highest so far, on any phase that it may be on."""
    meter = scenario.meter
    other = scenario.other_at(now_s)
    if meter is None or meter.fault in (None, "unsigned") or now_s < meter.fault_from_s:
        return other
    highest = reduce(higher, (load for from_s, load in scenario.other_loads if from_s <= now_s), NO_LOAD)
    if meter.fault == "no_currents":
        total_a = other[0] / KW_PER_AMP
        return (other[0], *higher(highest[1:], [min(total_a, (total_a + 2 * UNBALANCE_A) / 3)] * 3))
    if meter.fault == "backwards":
        return (highest[0], *[max(highest[1:])] * 3)
    return highest


def _room(scenario: Scenario, other: Load, margin: Load, now_s: int) -> dict[Row, float]:
    limits = scenario.limits_at(now_s, now_s)
    room = {(fuse, channel): limit[channel] for fuse, limit in limits.items() for channel in CHANNELS}
    for channel in CHANNELS:
        room[MAIN, channel] -= other[channel] + margin[channel]
    return room


def _shares(scenario: Scenario, cars: Sequence[Car], room: dict[Row, float], now_s: int) -> dict[Car, float]:
    """Seat the cars in order at their least current, and raise them evenly. One that is cut off keeps what it has."""
    weights = {car: _weights(scenario, car) for car in cars}
    shares = dict.fromkeys(cars, 0.0)

    def give(car: Car, amps: float) -> None:
        shares[car] += amps
        for row, weight in weights[car].items():
            room[row] -= weight * amps

    def spare_a(car: Car) -> float:
        return min(room[row] / weight for row, weight in weights[car].items())

    for car in cars:
        if car.stay.link_down.covers(now_s):
            give(car, _held_a(car))
    rising = []
    for car in cars:
        least_a = car.stay.floor_a if car.stay.control == "modulate" else car.stay.max_a
        if _is_steered(car, now_s) and spare_a(car) >= least_a - SLACK_A:
            give(car, least_a)
            rising.append(car)
    while rising := [car for car in rising if min(spare_a(car), _most_a(car, now_s) - shares[car]) > SLACK_A]:
        totals: dict[Row, float] = {}
        for car in rising:
            for row, weight in weights[car].items():
                totals[row] = totals.get(row, 0.0) + weight
        by_rows_a = min((room[row] / weight for row, weight in totals.items()), default=inf)
        step_a = min(by_rows_a, *(_most_a(car, now_s) - shares[car] for car in rising))
        for car in rising:
            give(car, step_a)
    return shares


def _weights(scenario: Scenario, car: Car) -> dict[Row, float]:
    """What each ampere of a car's offer adds to a row. Only a charger that reports currents shows its car's phases."""
    stay = car.stay
    phases = car.flows[-1].phases if _is_seen(car) else stay.wiring
    weights = {(fuse, phase): 1.0 for fuse in scenario.fuses_above(stay) for phase in phases}
    weights[MAIN, 0] = KW_PER_AMP * len(phases)
    return weights


def _is_steered(car: Car, now_s: int) -> bool:
    stay = car.stay
    is_known_full = car.full_s <= now_s and (stay.reports != "nothing" or stay.states_need)
    return not (is_known_full or stay.blocked.covers(now_s) or stay.link_down.covers(now_s))


def _is_seen(car: Car) -> bool:
    stay = car.stay
    shows_phases = stay.reports == "currents" and not stay.shows_first_current_only
    is_waking = stay.wakes_on_one_phase and len(car.flows[-1].phases) < min(stay.phases, len(stay.wiring))
    return shows_phases and not is_waking and (car.got_kwh > 0 or car.flows[-1].amps > 0)


def _most_a(car: Car, now_s: int) -> float:
    return min(car.stay.most_a(now_s), car.stay.takes_a if _is_seen(car) else inf)


def _held_a(car: Car) -> float:
    return car.held_a[-1][2] if car.held_a and car.held_a[-1][1] == NEVER else 0.0
