import random

import pytest

from app.scheduling.solvers import SOLVERS
from tests.support.networks import as_json, example, solved_by_pandapower
from tests.support.oracle import energy_kwh, power_kw, spans
from tests.support.problems import START, car, priced, solved

SHARES = [0.8, 0.7, 0.45, 0.4, 0.4, 0.6]


def low_voltage(objective):
    """Made up: cars at the far ends of a village network, more than its cables and its transformer can take at once."""
    net, pick = example("create_kerber_landnetz_kabel_1"), random.Random(2)
    net.load["p_mw"] = 0.008
    buses, controls = net.load.bus.tolist()[-4:], ["delay", "on_off", "modulate"]
    cars = [
        car(str(n), 18, pick.uniform(0, 1), 6, 11, bus=pick.choice(buses), control=controls[n % 3]) for n in range(12)
    ]
    network = {"pandapower": as_json(net), "min_voltage_pu": 0.96}
    base_kw = [1000 * net.load.p_mw.sum() * share for share in SHARES]
    return net, priced([3, 3, 1, 2, 2, 3], *cars, objective=objective, network=network, base_load_kw=base_kw)


def at_buses(problem, plan, measure):
    pairs = list(zip(problem["sessions"], plan["schedules"], strict=True))
    return {
        bus: measure([each for car, each in pairs if car["bus"] == bus]) for bus in {car["bus"] for car, _ in pairs}
    }


@pytest.mark.parametrize("objective", ["cost", "losses"])
@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_keeps_voltages_and_loadings_at_every_instant(solver, objective):
    net, problem = low_voltage(objective)
    plan = solved(problem, solver=solver, solver_options={"nodes": 1, "gap": 0.05} if solver == "milp" else {})
    assert plan["unmanaged"]["max_loading_percent"] > 150
    assert plan["figures"]["energy_kwh"] > 0.9 * 12 * 18
    for at_s in {start for each in plan["schedules"] for start, _, _ in spans(each)} | {
        START + 3600 * n for n in range(6)
    }:
        truth = solved_by_pandapower(
            net,
            SHARES[(at_s - START) // 3600],
            at_buses(problem, plan, lambda theirs, at_s=at_s: power_kw(theirs, at_s)),
        )
        assert truth.res_bus.vm_pu.min() > 0.96 - 1e-5
        assert max(truth.res_line.loading_percent.max(), truth.res_trafo.loading_percent.max()) < 100.01


def test_losses_are_pandapowers_and_lower_than_under_other_objectives():
    net, problem = low_voltage("losses")
    plan, losses_kwh = solved(problem, solver_options={"thorough": False}), 0
    for hour, share in enumerate(SHARES):
        span = START + 3600 * hour, START + 3600 * (hour + 1)
        truth = solved_by_pandapower(
            net,
            share,
            at_buses(problem, plan, lambda theirs, span=span: sum(energy_kwh(each, *span) for each in theirs)),
        )
        losses_kwh += 1000 * (truth.res_line.pl_mw.sum() + truth.res_trafo.pl_mw.sum())
    assert plan["objective"]["value"] == pytest.approx(losses_kwh, rel=1e-5)
    assert all(losses_kwh < solved(problem, objective=other)["network"]["losses_kwh"] for other in ("cost", "flatten"))


@pytest.mark.parametrize("solver", ["bpso", "bgwo"])
def test_suyonos_fitness_lessens_losses(solver):
    problem = low_voltage("cost")[1]
    problem["network"] |= {"min_voltage_pu": 0.5, "max_loading_percent": 1000}
    by_cost, by_suyono = (
        solved(problem, solver=solver),
        solved(problem, solver=solver, solver_options={"fitness": "suyono"}),
    )
    assert by_suyono["network"]["losses_kwh"] < by_cost["network"]["losses_kwh"]


def test_lines_are_switched_together_with_the_charging():
    cars = [car(str(n), 150, leaves=2, max_power_kw=150, bus=17) for n in range(2)]
    network = {"pandapower": as_json(example()), "min_voltage_pu": 0.92}
    problem = priced([1, 1], *cars, objective="losses", network=network)
    assert solved(problem)["status"] == "shortfall"
    plan = solved(problem, network=network | {"reconfigure": True})
    assert (plan["status"], [len(lines) for lines in plan["network"]["open_lines"]]) == ("complete", [5, 5])
