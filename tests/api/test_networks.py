import numpy as np
import pytest

from tests.support.networks import as_json, example, pandapower, solved_by_pandapower
from tests.support.oracle import power_kw, seconds, spans

NOMINAL_KW, WEAK = 3715, (17, 32, 13)
BASE = [0.55] * 4 + [0.35] * 10 + [0.5] * 10  # fractions of the nominal load, from 17:00
TARIFF = [0.3] * 6 + [0.1] * 3 + [0.2] * 15


def upload(site, net, **more):
    return site.send("PUT", "/areas/a/network", {"pandapower": as_json(net), "min_voltage_pu": 0.95, **more})


@pytest.fixture
def site(site):
    site.area(objective="cost", slot_minutes=60)
    site.series("base_load_kw", [NOMINAL_KW * fraction for fraction in BASE])
    site.series("tariff", TARIFF)
    return site


def plug_in(site, cars=24):
    controls = ["delay", "on_off", "modulate"]
    return [
        site.car(f"c{n}", 50 + n, 14, max_power_kw=22, bus=WEAK[n % 3], control=controls[n // 3 % 3])
        for n in range(cars)
    ]


def lowest_pu(site, net, schedules, base=BASE):
    """Find the lowest voltage by pandapower, over every instant at which something starts."""
    instants = {start for each in schedules for start, _, _ in spans(each)} | {
        seconds(site.at(hour)) for hour in range(14)
    }
    loadings = {
        (
            base[(at_s - seconds(site.at(0))) // 3600],
            *(power_kw([each for each in schedules if int(each["charger"][1:]) % 3 == n], at_s) for n in range(3)),
        )
        for at_s in instants
    }
    return min(
        solved_by_pandapower(net, scale, dict(zip(WEAK, kw, strict=True))).res_bus.vm_pu.min()
        for scale, *kw in loadings
        if any(kw)
    )


def test_first_answers_and_the_workers_plan_hold_under_pandapower_where_unmanaged_charging_does_not(site):
    upload(site, net := example())
    answers = plug_in(site)
    assert 0.95 - 1e-5 < lowest_pu(site, net, answers) < 0.951
    plan = site.plan()
    assert 0.95 - 1e-5 < lowest_pu(site, net, site.schedules()) < 0.951
    assert solved_by_pandapower(net, BASE[0], dict.fromkeys(WEAK, 8 * 22)).res_bus.vm_pu.min() == pytest.approx(
        plan["unmanaged"]["min_voltage_pu"], abs=1e-5
    )
    assert (plan["status"], plan["unmanaged"]["min_voltage_pu"] < 0.94) == ("complete", True)
    assert set(plan["network"]["slots"]["min_voltage_bus"]) <= set(WEAK)
    assert site.plan()["schedules_changed"] == 0


def test_schedules_move_at_once_when_a_network_comes_or_its_load_rises(site):
    plug_in(site, 18)
    upload(site, net := example())
    assert lowest_pu(site, net, site.schedules()) > 0.95 - 1e-5
    site.series("base_load_kw", [NOMINAL_KW * 0.5] * 3, hours=6)
    assert lowest_pu(site, net, site.schedules(), BASE[:6] + [0.5] * 3 + BASE[9:]) > 0.95 - 1e-5
    assert not any(each["shortfall_kwh"] for each in site.schedules())


def test_where_base_load_breaks_a_limit_charging_waits_and_the_plan_names_the_bus(site):
    upload(site, example())
    site.series("base_load_kw", [NOMINAL_KW * 0.7])
    assert site.car("c", 7, 2, bus=17)["start_at"] == site.at(1)
    broken = site.plan()["network"]["broken_by_base_load"][0]
    assert broken == {"limit": "the lowest voltage at bus 17", "start": site.at(0), "end": site.at(1)}


def test_a_flow_that_does_not_converge_is_reported_and_gets_no_charging(site):
    upload(site, example())
    site.series("base_load_kw", [NOMINAL_KW * 9])
    assert site.car("c", 7, 2, bus=17)["start_at"] == site.at(1)
    network = site.plan()["network"]
    assert (network["converged"], network["slots"]["min_voltage_pu"][0]) == (False, None)


def test_a_bus_can_have_a_series_of_its_own(site):
    upload(site, net := example())
    site.send("POST", "/areas/a/network/loads", {"start": site.at(0), "step_minutes": 60, "buses": {"17": [180]}}, 204)
    net.load["scaling"] = np.where(net.load.bus == 17, 2, (NOMINAL_KW * BASE[0] - 180) / (NOMINAL_KW - 90))
    voltages = [bus["voltage_pu"] for bus in site.send("GET", "/areas/a/network")["buses"]]
    assert voltages == pytest.approx(solved_by_pandapower(net).res_bus.vm_pu.tolist(), abs=2e-6)


def test_a_charger_on_an_unknown_bus_is_refused_by_name(site):
    site.charger("lost", bus=99)
    assert "'lost' is on bus 99" in site.send("PUT", "/areas/a/network", as_json(example()), 422)["detail"]
    site.charger("lost", bus=3)
    site.send("PUT", "/areas/a/network", as_json(example()))
    for bus in (99, None):
        refused = site.send("PUT", "/chargers/new", {"area": "a", "max_power_kw": 7, "bus": bus}, 422)
        assert refused["errors"][0]["field"] == "bus"


def network_with_tap_and_capacitor():
    net = example()
    net.ext_grid["bus"] = high = pandapower.create_bus(net, 66)
    tap = {"tap_side": "lv", "tap_neutral": 0, "tap_pos": 0, "tap_min": -2, "tap_max": 2, "tap_step_percent": 1.25}
    pandapower.create_transformer_from_parameters(
        net, high, 0, 10, 66, 12.66, 0.3, 4, 5, 0.1, tap_changer_type="Ratio", **tap
    )
    pandapower.create_shunt(net, 29, -0.5, step=0, max_step=1)
    return net


def advice(site, kind, **request):
    return site.result(site.send("POST", f"/areas/a/network/advice/{kind}", request))


def test_schedules_rely_on_advice_only_while_the_operator_is_committed_to_it(site):
    upload(site, network_with_tap_and_capacitor(), min_voltage_pu=0.96)
    assert site.car("c", 7, 3, bus=17)["shortfall_kwh"] == 7
    made = advice(site, "volt_var")
    assert made["before"]["min_voltage_pu"] < 0.96 < made["after"]["min_voltage_pu"]
    assert site.plan()["status"] == "shortfall"
    site.send("PUT", "/areas/a/network/advice/volt_var/commitment", {"advice": "another"}, 409)
    site.send("PUT", "/areas/a/network/advice/volt_var/commitment", {"advice": made["id"]}, 204)
    assert (site.plan()["status"], site.send("GET", "/areas/a/network/advice/volt_var")["carried_out"]) == (
        "complete",
        True,
    )


def test_budgets_count_what_was_already_switched_today(site):
    upload(site, network_with_tap_and_capacitor(), tap_steps_per_day=2)
    assert advice(site, "volt_var", tap_steps_today={"0": 1})["steps"][0]["taps"] == {"0": 1}
    made = advice(site, "volt_var")
    assert (made["steps"][0]["taps"], made["steps"][0]["capacitors"]) == ({"0": 2}, {"0": 1})
    site.send("PUT", "/areas/a/network/advice/volt_var/commitment", {"advice": made["id"]}, 204)
    site.series("base_load_kw", [10] * 24)
    assert [step["taps"]["0"] for step in advice(site, "volt_var")["steps"][:8]] == [2] * 7 + [0]


def test_only_the_lines_that_may_switch_do(site):
    upload(site, example(), switchable_lines=[6, 8, 32, 34], line_switchings_per_day=1)
    made = advice(site, "reconfiguration", line_switchings_today={"8": 1})
    assert made["after"]["losses_kwh"] < 0.85 * made["before"]["losses_kwh"]
    assert all({33, 35, 36} < set(step["open_lines"]) for step in made["steps"])
    assert not any(8 in step["open_lines"] for step in made["steps"][:7])
    site.send("PUT", "/areas/a/network/advice/reconfiguration/commitment", {"advice": made["id"]}, 204)
    assert site.plan()["network"]["open_lines"][0] == made["steps"][0]["open_lines"]


def test_converters_even_out_the_transformers(site):
    net = example("create_cigre_network_lv")
    converters = [{"id": f"k{n}", "bus": int(net.trafo.lv_bus[n]), "transformer": n, "rating_kw": 80} for n in range(3)]
    site.series("base_load_kw", [500] * 24)
    upload(site, net, converters=converters, min_voltage_pu=0.9)
    made = advice(site, "balancing")
    assert made["after"]["max_loading_percent"] < made["before"]["max_loading_percent"]
    assert sum(made["steps"][0]["converters_kw"].values()) == pytest.approx(0, abs=1e-6)
    site.send("PUT", "/areas/a/network/advice/balancing/commitment", {"advice": made["id"]}, 204)
    assert site.plan()["network"]["max_loading_percent"] == pytest.approx(
        made["after"]["max_loading_percent"], abs=1e-2
    )
    assert advice(site, "balancing")["before"] == made["before"]
    site.send("DELETE", "/areas/a/network/advice/balancing/commitment", expect=204)
    assert site.plan()["network"]["max_loading_percent"] == pytest.approx(
        made["before"]["max_loading_percent"], abs=1e-2
    )
