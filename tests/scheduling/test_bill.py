"""The objective `bill`, and a price on the peak, for every solver. The problems are made up."""

import json

import numpy as np
import pytest

from app.service.planning.problems import solve_document
from tests.support.oracle import seconds, stamp

START = seconds("2026-01-14T00:00:00Z")


def car(kwh, came, leaves, control, **more):
    times = {"plugged_in_at": stamp(START + 3600 * came), "departs_at": stamp(START + 3600 * leaves)}
    return {"energy_kwh": kwh, "max_power_kw": 8, "control": control, **times, **more}


def solved(cars, tariff, **fields):
    sessions = [{"id": str(number), **each} for number, each in enumerate(cars)]
    problem = {"start": stamp(START), "slot_minutes": 60, "slots": len(tariff), "objective": "bill", "tariff": tariff}
    plan = json.loads(solve_document(json.dumps(problem | {"sessions": sessions} | fields)))
    assert (plan["status"], plan["solver"]) == ("complete", fields.get("solver", "auto")), plan["warnings"]
    return plan


@pytest.mark.parametrize("solver", ["auto", "milp", "ga", "pso"])
def test_the_sun_is_used_and_cars_take_turns_under_a_demand_charge(solver):
    fields = {
        "base_load_kw": [1, 1, -8, 1],
        "export_price": 0.05,
        "demand_charge": {"price_per_kw": 3, "peak_so_far_kw": 4},
    }
    plan = solved([car(8, 0, 4, "delay")] * 3, [0.1, 0.2, 0.4, 0.3], solver=solver, **fields)
    parts = [plan["figures"][name] for name in ("import_cost", "export_income", "demand_charge", "bill")]
    assert parts == pytest.approx([0.9 + 1.8 + 0.3, 0, 15, 18])
    assert plan["objective"]["value"] == pytest.approx(18)
    assert plan["unmanaged"]["bill"] == pytest.approx(2.5 + 0.2 + 0.3 - 0.4 + 63)


@pytest.mark.parametrize("control", ["delay", "on_off", "modulate"])
def test_where_export_pays_more_than_import_costs_the_sun_is_sold(control):
    plan = solved([car(8, 0, 3, control)], [0.1, 0.2, 0.1], base_load_kw=[-8, 0, -6], export_price=0.5)
    assert (plan["load"]["charging_kw"], plan["objective"]["value"], plan["objective"]["gap"]) == ([0, 8, 0], -5.4, 0)


@pytest.mark.parametrize("objective", ["cost", "margin"])
def test_cost_and_margin_take_a_price_on_the_peak(objective):
    fields = {"objective": objective, "wholesale_price": [0.05, 0.06]}
    cars, tariff = [car(8, 0, 2, "modulate")] * 2, [0.1, 0.11 if objective == "cost" else 0.1]
    assert solved(cars, tariff, **fields)["figures"]["peak_kw"] == 16
    figures = solved(cars, tariff, demand_charge={"price_per_kw": 1}, **fields)["figures"]
    assert (figures["peak_kw"], figures["cost"]) == pytest.approx((8, 8 * sum(tariff)), abs=0.01)


@pytest.mark.parametrize("seed", range(16))
def test_auto_is_close_to_milp_and_its_bound_is_under_it(seed):
    random, control = np.random.default_rng(seed), ("modulate", "delay", "on_off", "modulate")[seed % 4]
    least = {"min_power_kw": 2} if seed % 4 == 3 else {}
    cars = [
        car(round(random.uniform(2, 20), 2), int(random.integers(3)), int(random.integers(6, 9)), control, **least)
        for _ in range(3)
    ]
    fields = {
        "base_load_kw": random.uniform(-15, 8, 8).round(1).tolist(),
        "export_price": random.uniform(0, 0.1 if seed < 10 else 0.6, 8).round(3).tolist(),
        "demand_charge": {"price_per_kw": float(random.choice([0, 0.1, 5])), "peak_so_far_kw": 5},
    }
    tariff = random.uniform(0.1, 0.4, 8).round(3).tolist()
    auto, milp = (solved(cars, tariff, solver=solver, **fields)["objective"] for solver in ("auto", "milp"))
    assert auto["bound"] <= milp["value"] + 1e-3
    assert auto["value"] <= milp["value"] + (0.3 if control == "on_off" else 0.03)
