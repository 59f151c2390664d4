"""Every solver keeps each phase's limit, by an independent sum of phasors."""

import cmath
import random

import pytest

from app.scheduling.solvers import SOLVERS
from tests.support.oracle import power_kw, spans
from tests.support.problems import car, priced, solved

VOLTS = {f"L{n + 1}": cmath.rect(230, -n * 2 * cmath.pi / 3) for n in range(3)}
WIRINGS = [None, ["L1"], ["L2"], ["L3", "L1"], ["L1-L2"], ["L3-L2"], ["L3-L1"]]


def current_a(phase, wiring, kw):
    """At a power factor of 1, the current is in step with the voltage that drives it."""
    if "-" not in wiring[0]:
        return 1000 * kw / len(wiring) * (phase in wiring) / VOLTS[phase].conjugate()
    if phase not in (ends := wiring[0].split("-")):
        return 0
    return 1000 * kw / (VOLTS[phase] - VOLTS[ends[ends[0] == phase]]).conjugate()


@pytest.mark.parametrize("solver", SOLVERS)
def test_no_phase_is_overloaded_and_each_is_well_used(solver):
    pick = random.Random(1)
    cars = [
        car(
            str(n),
            12,
            0,
            4,
            pick.choice([3.7, 7]),
            wiring=WIRINGS[n % 7],
            control=pick.choice(["on_off", "modulate"]),
            circuit=pick.choice([None, "row"]),
        )
        for n in range(12)
    ]
    row = {"id": "row", "limit_a": 25, "base_load_kw": 2.07}
    plan = solved(priced([3, 1, 2, 4], *cars, limit_a=45, base_load_kw=3.45, circuits=[row]), solver=solver)
    for circuits, other_kw, limit_a in (((None, "row"), 3.45, 45), (("row",), 2.07, 25)):
        highest_a = max(
            abs(
                current_a(phase, list(VOLTS), other_kw)
                + sum(
                    current_a(phase, each["wiring"] or list(VOLTS), power_kw([schedule], at_s))
                    for each, schedule in zip(cars, plan["schedules"], strict=True)
                    if each["circuit"] in circuits
                )
            )
            for phase in VOLTS
            for at_s in {start for schedule in plan["schedules"] for start, _, _ in spans(schedule)}
        )
        assert 0.85 * limit_a < highest_a < limit_a + 0.01
