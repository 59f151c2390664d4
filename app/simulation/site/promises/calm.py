"""Promise 4: with nothing new, nothing changes, and turns last a quarter of an hour."""

from collections.abc import Iterator
from itertools import groupby, pairwise

from app.control.thresholds import TURN_S
from app.simulation.site.promises.breach import Breach, Kind
from app.simulation.site.scenario import Spell, clock
from app.simulation.site.service import Record
from app.simulation.site.world import Car, World

SETTLING_S = 300  # for the service to hear of a change and answer it
MOST_REVERSALS = 3  # of an offer within a turn: it may be tried, taken back, and given again
LEAST_STEP_A = 2  # a smaller change is a new plan's fine tuning
HANDOVER_S = 120  # two polls: from one car's stop to the start of the car that takes its room
SHORT_KWH = 0.5  # cars that leave with less to go did not have to take turns


def restless(record: Record) -> Iterator[Breach]:
    """Find a permission that changes when a step is repeated at the same second."""
    for at_s, name in record.restless[:1]:
        yield Breach(Kind.RESTLESS, at_s, name)


def flapping(world: World) -> Iterator[Breach]:
    """Find an offer that reverses more than three times in a quarter-hour, with no news from `SETTLING_S` before.

    A car that draws nothing is tried again and again, which is news to the others.
    """
    news_s = _news_s(world)
    for car in world.cars:
        steps = [
            (after.at_s, after.offer_a > before.offer_a)
            for before, after in pairwise(car.flows)
            if abs(after.offer_a - before.offer_a) >= LEAST_STEP_A and (before.amps or after.amps)
        ]
        reversals_s = [at_s for (_, rose), (at_s, rises) in pairwise(steps) if rose != rises]
        for first_s, last_s in zip(reversals_s, reversals_s[MOST_REVERSALS:], strict=False):
            if last_s - first_s < TURN_S and not any(first_s - SETTLING_S <= at_s <= last_s for at_s in news_s):
                yield Breach(Kind.FLAPPING, first_s, f"{car.stay.name}, until {clock(last_s)}")
                return


def short_turns(world: World) -> Iterator[Breach]:
    """Find a car that left short, and had to hand its room to another less than a quarter-hour after it got it.

    A turn may lose `HANDOVER_S` to the polls at its start. News from `SETTLING_S` before its end excuses it.
    """
    news_s = _news_s(world)
    runs = {car: list(_runs(car)) for car in world.cars}
    for car in world.cars:
        if car.stay.needs_kwh - car.got_kwh < SHORT_KWH:
            continue
        starts_s = [run.start_s for other in world.cars if other is not car for run in runs[other]]
        for start_s, end_s in runs[car]:
            is_short = end_s - start_s < TURN_S - HANDOVER_S and car.flow_at(end_s - 1).amps > 0
            is_handed_over = any(end_s <= at_s <= end_s + HANDOVER_S for at_s in starts_s)
            if is_short and is_handed_over and not any(end_s - SETTLING_S <= at_s <= end_s for at_s in news_s):
                yield Breach(Kind.SHORT_TURN, start_s, f"{car.stay.name} has {end_s - start_s} s")
                return


def _runs(car: Car) -> Iterator[Spell]:
    for is_offered, group in groupby(pairwise(car.flows), key=lambda span: span[0].offer_a > 0):
        if is_offered:
            run = list(group)
            yield Spell(run[0][0].at_s, run[-1][1].at_s)


def _news_s(world: World) -> set[int]:
    """The times at which something changed that was not the service's doing."""
    scenario = world.scenario
    instants = scenario.site_changes_s() | scenario.stay_changes_s()
    if scenario.meter is not None:
        instants.add(scenario.meter.fault_from_s)
    for car in world.cars:
        instants.add(car.full_s)
        for before, after in pairwise(car.flows):
            is_following = after.amps in (0, after.offer_a) or after.offer_a != before.offer_a
            if not is_following or (after.offer_a and not after.amps):
                instants.add(after.at_s)
        instants.update((car.stay.sleeps_until_s, car.stay.one_phase_from_s))
    return instants
