"""The four promises, at random sites. `benchmarks/sites.py --explain SEED` shrinks a site that fails, and traces it."""

from dataclasses import replace
from functools import reduce

import pytest

from app.charging.session import Plan
from app.simulation.site.balancer import balanced
from app.simulation.site.generate import random_site, with_habits
from app.simulation.site.promises import calm, generous, safe, truthful
from app.simulation.site.promises.breach import Breach, Kind
from app.simulation.site.scenario import (
    HOUR_S,
    START_S,
    Circuit,
    Curtailment,
    MainMeter,
    Scenario,
    Spell,
    Stay,
    load_of,
)
from app.simulation.site.service import Record, Service
from app.simulation.site.shrink import shrunk
from app.simulation.site.trial import Figures, Verdict, breaches_if_reckless, tried
from app.simulation.site.world import World

pytestmark = pytest.mark.xdist_group("random_sites")

SEEDS = range(250)
RECKLESS_SEEDS = range(1000, 1030)

# Safety and the energy shown may fail nowhere. The other kinds are known to fail at a few sites, and may not spread:
# each has the share of the sites at which it may.
TOLERATED = {
    Kind.LESS_ENERGY: 0.12,
    Kind.KEPT_WAITING: 0.01,
    Kind.UNNOTICED: 0.01,
    Kind.FALSE_ALARM: 0.015,
    Kind.RESTLESS: 0.04,
    Kind.FLAPPING: 0.025,
    Kind.SHORT_TURN: 0.02,
}

END_S = START_S + 2 * HOUR_S
CAR = Stay("a", comes_s=START_S, leaves_s=END_S, needs_kwh=20)
SITE = Scenario(seed=0, stays=(CAR,), prices=(0.2,), limit_a=25)


@pytest.fixture(scope="module")
def verdicts() -> dict[int, Verdict]:
    """Every other site has chargers with habits."""
    return {seed: tried(with_habits(random_site(seed)) if seed % 2 else random_site(seed)) for seed in SEEDS}


@pytest.mark.parametrize("kind", Kind, ids=lambda kind: kind.name.lower())
def test_a_promise_breaks_at_no_more_sites_than_is_tolerated(verdicts: dict[int, Verdict], kind: Kind) -> None:
    found = {seed: str(each) for seed, verdict in verdicts.items() for each in verdict.breaches if each.kind is kind}
    assert len(found) <= TOLERATED.get(kind, 0) * len(SEEDS), found


def test_cars_get_as_much_as_from_a_balancer(verdicts: dict[int, Verdict]) -> None:
    ours, balancer = totals(verdicts)
    assert ours.energy_kwh >= 0.98 * balancer.energy_kwh


def test_energy_costs_less_than_from_a_balancer(verdicts: dict[int, Verdict]) -> None:
    ours, balancer = totals(verdicts)
    assert ours.price < balancer.price


def test_a_plan_that_ignores_limits_overloads_no_fuse() -> None:
    found = [f"seed {seed}: {breach}" for seed in RECKLESS_SEEDS for breach in breaches_if_reckless(random_site(seed))]
    assert not found, "\n".join(found)


def test_a_seed_always_plays_the_same(verdicts: dict[int, Verdict]) -> None:
    assert tried(random_site(SEEDS[0])) == verdicts[SEEDS[0]]


def test_a_frozen_meter_gives_no_room_where_an_old_report_hides_the_cars_step() -> None:
    seldom = replace(CAR, comes_s=START_S + 900, needs_kwh=2, reports_every_s=300, phases=1)
    second = replace(CAR, name="b", comes_s=START_S + 1215)
    meter = MainMeter(fault="frozen", fault_from_s=START_S + 1063)
    other_loads = ((START_S + 829, load_of([8, 8, 8])),)
    site = replace(SITE, stays=(seldom, second), limit_a=32, meter=meter, other_loads=other_loads)
    assert Kind.OVERLOAD not in kinds(*tried(site).breaches)


def test_a_guess_that_was_too_low_when_the_meter_froze_gives_no_room() -> None:
    late = replace(CAR, comes_s=START_S + 3554, leaves_s=START_S + 9747, needs_kwh=6.2, max_a=32)
    tapering = Stay("b", START_S + 2504, START_S + 7254, 8.1, max_a=32, reports="energy", takes_a=16, tapers_kwh=2.4)
    meter = MainMeter(fault="frozen", fault_from_s=START_S + 5668)
    stays = (late, replace(tapering, report_age_s=30))
    site = replace(SITE, stays=stays, limit_a=32, meter=meter, other_loads=((START_S, load_of([5, 5, 5])),))
    assert Kind.OVERLOAD not in kinds(*tried(site).breaches)


def test_a_cut_that_makes_up_for_a_lost_link_stands_until_the_next_poll() -> None:
    lost = replace(CAR, comes_s=START_S + 1580, needs_kwh=8.8, link_down=Spell(START_S + 1832, START_S + 2432))
    polling = replace(CAR, name="b", comes_s=START_S + 1011, needs_kwh=2.6, polls_every_s=60, phases=1)
    curtailment = Curtailment(START_S + 2000, Spell(START_S + 1800, START_S + 4500), limit_kw=11.2)
    site = replace(SITE, stays=(lost, polling), limit_a=32, meter=MainMeter(), curtailments=(curtailment,))
    assert Kind.OVERLOAD not in kinds(*tried(site).breaches)


# The checks themselves, on worlds that are steered by hand.


@pytest.mark.parametrize(("cut_after_s", "expected"), [(61, []), (62, [Kind.OVERLOAD])])
def test_an_overload_may_last_one_reading_and_one_profile(cut_after_s: int, expected: list[Kind]) -> None:
    oven_s = START_S + 600
    site = replace(SITE, meter=MainMeter(every_s=60), other_loads=((oven_s, load_of([15, 0, 0])),))
    world = steered(site, [(START_S, oven_s + cut_after_s, 16)])
    assert kinds(*safe.overloads(world)) == expected


@pytest.mark.parametrize(("amps", "expected"), [(10, []), (10.1, [Kind.HELD_TOO_MUCH])])
def test_an_offer_counts_against_a_circuit_though_the_car_sleeps(amps: float, expected: list[Kind]) -> None:
    asleep = replace(CAR, circuit="row", sleeps_until_s=END_S)
    world = steered(replace(SITE, stays=(asleep,), circuits=(Circuit("row", 10),)), [(START_S, END_S, amps)])
    assert kinds(*safe.held_too_much(world)) == expected


def test_a_car_that_is_never_planned_is_found_waiting() -> None:
    world = Service(SITE, lambda site, sessions, *_: {session.id: Plan() for session in sessions}).play().world
    found = kinds(*generous.less_energy(world, balanced(SITE)), *generous.kept_waiting(world))
    assert found == [Kind.LESS_ENERGY, Kind.KEPT_WAITING]


def test_a_blocked_charger_without_a_concern_is_found() -> None:
    blocked = replace(CAR, blocked=Spell(START_S + 600, END_S))
    record = Record(steered(replace(SITE, stays=(blocked,)), []), concerns=[], ended={}, restless=[])
    assert kinds(*truthful.unnoticed(record)) == [Kind.UNNOTICED]


def test_cars_that_swap_every_two_minutes_are_found_flapping_in_short_turns() -> None:
    turns = [(start_s, start_s + 120, 16.0) for start_s in range(START_S, END_S, 120)]
    world = steered(replace(SITE, stays=(CAR, replace(CAR, name="b"))), turns[::2], turns[1::2])
    assert kinds(*calm.flapping(world), *calm.short_turns(world)) == [Kind.FLAPPING, Kind.SHORT_TURN]


def test_shrinking_keeps_only_what_the_breach_needs() -> None:
    def judge(site: Scenario) -> list[Breach]:
        return [Breach(Kind.OVERLOAD, 0, "") for stay in site.stays if stay.least_a == 8]

    fussy = replace(CAR, name="b", least_a=8)
    site = replace(SITE, stays=(CAR, replace(fussy, follows_s=10, reports="energy")), limit_kw=11)
    assert shrunk(site, Kind.OVERLOAD, judge) == replace(SITE, stays=(fussy,))


def totals(verdicts: dict[int, Verdict]) -> tuple[Figures, Figures]:
    ours = reduce(Figures.plus, (verdict.ours for verdict in verdicts.values()))
    balancer = reduce(Figures.plus, (verdict.balancer for verdict in verdicts.values()))
    return ours, balancer


def steered(site: Scenario, *periods_a: list[tuple[int, int, float]]) -> World:
    world = World(site)
    for car, periods in zip(world.cars, periods_a, strict=True):
        world.hand(car, periods, START_S)
    world.advance(site.end_s)
    return world


def kinds(*breaches: Breach) -> list[Kind]:
    return [breach.kind for breach in breaches]
