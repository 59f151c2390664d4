"""What chargers hold never exceeds a limit, whichever of them have heard the news."""

import random

import pytest

from app.simulation.cars import KW_PER_AMP, SimulatedCar
from tests.support.oracle import peak_kw, power_kw


def test_room_reaches_another_charger_only_when_the_first_has_polled(site):
    site.area(limit_kw=7, hold_minutes=0, time_limit_s=0.1, solver_options={"thorough": False})
    site.car("x", 14, 2, control="on_off")
    held = site.poll("x")
    site.charger("y", control="on_off")
    site.event("y", "plug_in", energy_kwh=14, departs_at=site.at(2), priority=1)
    site.area(limit_kw=7, hold_minutes=0, time_limit_s=1)
    site.plan()
    assert peak_kw([held, site.poll("y")]) == 7

    site.send("GET", "/chargers/x/schedule", headers=site.key("viewer"))
    site.plan()
    assert power_kw([site.poll("y")], site.now + 600) == 0

    site.poll("x")
    site.wait(seconds=2)
    site.work()
    assert power_kw([site.poll("y")], site.now + 600) == 7


def test_only_as_many_wait_for_held_room_as_it_would_serve(site):
    site.area(objective="cost", limit_kw=35, hold_minutes=0, time_limit_s=1)
    site.series("tariff", [9, 1, 2, 9])
    site.car("polls", 7, 3)
    site.poll("polls")
    for number in range(9):
        site.car(f"c{number}", 7, 3, control="on_off")
    site.event("polls", "update", participates=False, energy_kwh=7)
    site.series("tariff", [9, 1, 2, 1])
    for number in range(4, 9):
        site.event(f"c{number}", "update", departs_at=site.at(2))
    site.plan()
    waiting = [each for each in site.schedules() if "held by another charger" in each["reason"]]
    assert len(waiting) == 1


def test_a_silent_charger_keeps_its_room_and_others_are_planned_around_it(site, garage):
    lot = garage(limit_kw=7.36, objective="cost")
    site.series("tariff", [3, 1, 2, 3])
    lost = lot.plug_in("lost", SimulatedCar(7.36), {"energy_kwh": 7.36, "departs_at": site.at(4)})
    lost.is_online = False
    other = lot.plug_in("other", SimulatedCar(9), {"energy_kwh": 14, "departs_at": site.at(2.4)})
    lot.run(144, step=8)
    assert (lost.car.got_kwh, other.car.got_kwh, lot.most_kw) == pytest.approx((7.36, 9, 7.36), abs=0.1)


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
@pytest.mark.parametrize("seed", range(4))
def test_whatever_cars_and_links_do_what_chargers_hold_keeps_the_limit(site, garage, seed):
    pick, limit_kw = random.Random(seed), 18
    lot = garage(limit_kw=limit_kw, objective=pick.choice(["cost", "flatten"]), solver_options={"thorough": False})
    site.series("tariff", [pick.random() for _ in range(30)], step_minutes=30)
    for step in range(70):
        bay, action = pick.choice(lot.bays or [None]), pick.random()
        if bay is None or (action < 0.25 and len(lot.bays) < 6):
            car = SimulatedCar(pick.uniform(1, 12), pick.choice([10, 16, 32]), pick.choice([1, 3]), pick.choice([0, 3]))
            car.sleeps_until_s = site.now + pick.choice([0, 0, 1800])
            says = pick.choice(
                [{}, {"energy_kwh": pick.uniform(2, 20), "departs_at": site.at(step / 15 + pick.uniform(1, 3))}]
            )
            control = pick.choice(["delay", "on_off", "modulate"])
            lot.plug_in(
                f"c{step}",
                car,
                says | {"priority": pick.choice([0, 0, 1])},
                control=control,
                phases=3,
                max_power_kw=11.04,
            )
        elif action < 0.45:
            bay.is_online = not bay.is_online
        elif action < 0.55 and bay.is_online:
            lot.report(bay, participates=pick.random() < 0.5, min_energy_kwh=pick.choice([0, 3]))
        elif action < 0.62:
            lot.plug_out(bay)
        lot.run(4)
        phases = {each.name: 1 if each.car.phases == 1 and each.car.got_kwh else 3 for each in lot.bays}
        held = [(a, b, amps * KW_PER_AMP * phases[each.name]) for each in lot.bays for a, b, amps in each.offers]
        for at_s in {max(start, site.now) for start, _, _ in held}:
            assert sum(kw for start, end, kw in held if start <= at_s < end) <= limit_kw + 0.01, (step, at_s - site.now)
    assert 10 < lot.most_kw <= limit_kw + 0.01
