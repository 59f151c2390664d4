"""Whenever the service or a link dies, what the chargers then hold keeps the limit, also for cars that come later."""

import random

import pytest

from app.simulation.cars import SimulatedCar
from tests.support.ocpp_bench import amps_at, most_held_a


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
@pytest.mark.parametrize(("seed", "limit_a"), [(0, 32), (1, 32), (2, 40), (3, 20)])
def test_after_every_profile_the_chargers_hold_no_more_than_the_limit(bench, seed, limit_a):
    pick, worst = random.Random(seed), []
    bench.site.area(limit_a=limit_a, objective="cost", solver_options={"thorough": False})
    bench.site.series("tariff", [pick.random() for _ in range(60)], step_minutes=20)
    boxes = [bench.box(str(n), pick.choice(["1.6", "2.0.1"]), connectors=1 + (n == 0)) for n in range(3)]

    def watch(box):
        """Each profile that arrives is an instant at which everything might die."""
        box.client.on_call = lambda *_: worst.append(most_held_a([each.charger for each in boxes], bench.now()))

    for box in boxes:
        watch(box)
    for _ in range(32):
        box, action = pick.choice(boxes), pick.random()
        connector = pick.randint(1, box.charger.connectors)
        if action < 0.12 and box.is_connected:
            box.hang_up()
        elif not box.is_connected and action < 0.5:
            box.connect()
            watch(box)
            box.call("Heartbeat", {})
        elif box.is_connected and connector not in box.charger.transactions:
            box.plug_in(SimulatedCar(pick.uniform(5, 40), 16), connector)
            bench.site.event(
                box.charger.id, "update", session=str(box.charger.transactions[connector].id), participates=action < 0.5
            )
        elif box.is_connected and action > 0.85:
            box.call(*box.charger.stop(connector, bench.now()))
        bench.settle()
        bench.play(minutes := pick.choice([1, 5, 9]), minutes)
        worst.append(most_held_a([each.charger for each in boxes], bench.now()))
    assert 15 < max(worst) <= limit_a + 1e-6
    later = [amps_at(box.charger.offers(1, bench.now()), bench.now() + 7200) for box in boxes]
    assert later == [limit_a // 4 if limit_a >= 24 else 0] * 3


def test_a_charger_that_stays_away_keeps_its_safe_current_and_the_others_get_the_rest(bench):
    bench.site.area(limit_a=20, solver="uncoordinated", defaults={"energy_kwh": 80})
    away, here = bench.box("x"), bench.box("y")
    here.plug_in(SimulatedCar(80))
    bench.settle()
    assert here.amps() == 16
    away.hang_up()
    bench.play(60, step=10)
    assert here.amps() == 10
    away.connect()
    away.call("Heartbeat", {})
    bench.play(20, step=10)
    assert here.amps() == 16


def test_a_meters_cut_reaches_the_charger_with_no_worker(bench):
    bench.site.area(limit_a=25, solver="uncoordinated")
    bench.site.send("POST", "/areas/a/readings", {"currents_a": [2, 2, 2]})
    box = bench.box()
    box.plug_in()
    bench.settle()
    bench.play(1, step=1)
    assert box.amps() == 16
    bench.site.send("POST", "/areas/a/readings", {"currents_a": [18, 32, 18]})
    bench.run(bench.site.client.app.state.hub.settle())
    assert (box.amps(), box.amps(7200)) == (8, 8)


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
@pytest.mark.parametrize("where", ["a", "top"])
def test_a_curtailment_reaches_the_chargers_and_what_they_hold_for_an_outage(bench, where):
    bench.site.area("top")
    bench.site.area(limit_a=40, solver="uncoordinated", parent="top" if where == "top" else None)
    boxes = [bench.box(name) for name in "xy"]
    boxes[0].plug_in(SimulatedCar(80))
    bench.settle()
    assert boxes[0].amps() == 16
    bench.site.send("PUT", f"/areas/{where}/curtailments/14a", {"limit_kw": 8.4, "applies_to": "charging"})
    bench.settle()
    assert 6 <= boxes[0].amps() <= most_held_a([box.charger for box in boxes], bench.now()) <= 8.4 / 0.69
