"""Networks as operators have them: generators, dead spurs, own limits, profiles and phases. All are made up."""

import json
import warnings
from copy import deepcopy

import pandas
import pytest

from tests.support.networks import as_json, pandapower
from tests.support.oracle import peak_kw, power_kw, seconds

pytestmark = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
ZERO = {"r0_ohm_per_km": 2.4, "x0_ohm_per_km": 0.3, "c0_nf_per_km": 0}
TRAFO_ZERO = {
    "vector_group": "Dyn",
    "vk0_percent": 4,
    "vkr0_percent": 1,
    "mag0_percent": 100,
    "mag0_rx": 0,
    "si0_hv_partial": 0.9,
}


def street(km=0.01, load_kw=10, zero=False):
    """A transformer of 100 kVA, and a cable through bus 2 to bus 3."""
    net = pandapower.create_empty_network()
    short_circuit = {"s_sc_max_mva": 1e4, "rx_max": 0.1, "x0x_max": 1, "r0x0_max": 0.1}
    pandapower.create_ext_grid(net, pandapower.create_bus(net, 10), **short_circuit)
    pandapower.create_buses(net, 3, 0.4)
    pandapower.create_transformer_from_parameters(
        net, 0, 1, 0.1, 10, 0.4, 1, 4, 0, 0, 150, **TRAFO_ZERO if zero else {}
    )
    for bus in (1, 2):
        pandapower.create_line_from_parameters(net, bus, bus + 1, km / 2, 0.6, 0.08, 0, 0.3, **ZERO if zero else {})
    if load_kw:
        pandapower.create_load(net, 3, load_kw / 1000)
    return net


def upload(site, net, expect=200, **more):
    return site.send("PUT", "/areas/a/network", {"pandapower": as_json(net), **more}, expect)


def most_kw(site, bus=3):
    """What a car that wants everything gets in its first hour."""
    site.car("greedy", 1000, 1, bus=bus, max_power_kw=300, control="modulate")
    site.plan()
    return peak_kw(site.schedules(), site.now, site.now + 3600)


@pytest.mark.parametrize(("sunshine_kw", "free_kw"), [(None, 30), (25, 55)])
def test_panels_in_the_file_make_room_only_when_a_series_says_that_they_produce(site, sunshine_kw, free_kw):
    site.area(limit_kw=40)
    pandapower.create_sgen(net := street(), 3, 0.06)
    upload(site, net)
    if sunshine_kw:
        site.series("generation_kw", [sunshine_kw])
    assert most_kw(site) == pytest.approx(free_kw)


def test_unsure_generation_counts_against_the_highest_voltage_alone(site):
    site.area()
    pandapower.create_sgen(net := street(0.6, 1), 3, 0.07)
    upload(site, net)
    assert 30 < most_kw(site) < 40
    assert site.plan()["network"]["broken_by_base_load"][0]["limit"] == "the highest voltage at bus 3"
    site.series("generation_kw", [5] * 25)
    assert site.plan()["network"]["broken_by_base_load"] == []


def test_base_load_counts_on_a_network_without_loads(site):
    site.area()
    assert "no loads" in upload(site, street(load_kw=0))["notes"][0]
    site.series("base_load_kw", [70])
    assert 25 < most_kw(site) < 30


def test_a_car_on_a_dead_spur_gets_nothing_and_is_told_why(site):
    site.area()
    pandapower.create_switch(net := street(), 2, 1, "l", closed=False)
    assert upload(site, net)["dead_buses"] == [3]
    assert "not supplied" in site.car("dark", 7, 9, bus=3)["reason"]
    site.car("lit", 7, 9, bus=2)
    assert "Nothing supplies bus 3" in " ".join(site.plan()["warnings"])
    assert [site.poll(name)["shortfall_kwh"] for name in ("dark", "lit")] == [7, 0]
    upload(site, street())
    assert site.poll("dark")["shortfall_kwh"] == 0


def _coupler(net):
    pandapower.create_switch(net, 3, pandapower.create_bus(net, 0.4), "b", in_ka=0.03)
    return 4


@pytest.mark.parametrize(
    ("change", "free_kw"),
    [
        (lambda net: net.trafo.insert(0, "max_loading_percent", 50.0), 39.5),
        (lambda net: pandapower.create_switch(net, 1, 0, "l", in_ka=0.05) and None, 24.4),
        (lambda net: net.bus.insert(0, "min_vm_pu", [0, 0, 0, 0.995]), 25),
        (_coupler, 20.7),
    ],
)
def test_an_elements_own_limit_holds(site, change, free_kw):
    site.area()
    bus = change(net := street()) or 3
    upload(site, net)
    assert most_kw(site, bus) == pytest.approx(free_kw, abs=0.6)
    upload(site, net, own_limits=False, max_loading_percent=500)
    assert site.plan()["figures"]["peak_kw"] > 95


def test_the_coordinates_of_pandapower_2_are_drawn(site):
    site.area()
    net = street()
    net["bus_geodata"] = pandas.DataFrame({"x": [0.0, 1, 2, 3], "y": 5.0})
    assert [(bus["x"], bus["y"]) for bus in upload(site, net)["buses"]] == [(x, 5) for x in range(4)]


def test_a_file_with_a_years_profiles_is_taken_and_they_are_used_when_asked_for(site):
    site.area(timezone="Europe/Berlin")
    net, times = street(), pandas.date_range("2016-01-01", "2016-12-31 23:45", freq="15min")
    net.load["profile"], factors = "home", 1 + 2 * ((times.hour == 18) & (times.weekday == 2))
    table = pandas.DataFrame({"time": times.strftime("%d.%m.%Y %H:%M"), "home_pload": factors, "home_qload": 1})
    net["profiles"] = {"load": table, "renewables": table}
    assert len(json.dumps(as_json(net))) > 2**20
    for use_profiles, first_hour_kw in ((False, 10), (True, 30)):  # it is a Wednesday, at 18:00
        upload(site, net, use_profiles=use_profiles)
        assert site.plan()["load"]["base_load_kw"][3:5] == [first_hour_kw, 10]
    assert upload(site, street(), 422, use_profiles=True)["errors"][0]["field"] == "use_profiles"


def solved_by_phase(net, cars):
    """`cars` are (bus, phase, kW)."""
    net = deepcopy(net)
    for bus, phase, kw in cars:
        pandapower.create_asymmetric_load(net, bus, **{f"p_{'abc'[phase]}_mw": kw / 1000})
    with warnings.catch_warnings(action="ignore"):
        pandapower.runpp_3ph(net, numba=False)
    return net


def test_one_phase_cars_keep_the_voltage_and_the_unbalance_under_runpp_3ph(site):
    site.area(solver="uncoordinated")
    net, phases = street(0.2, 3, zero=True), [0, 0, 0, 1, 2]
    pandapower.create_asymmetric_load(net, 2, 0.002, q_a_mvar=0.0005)
    assert upload(site, net)["by_phase"]
    for number, phase in enumerate(phases):
        site.car(str(number), 7, 9, bus=3, wiring=[f"L{phase + 1}"])
    plan, schedules = site.plan(), [site.poll(str(number)) for number in range(5)]
    assert (plan["status"], plan["unmanaged"]["min_voltage_pu"] < 0.9) == ("complete", True)
    for at_s in sorted({seconds(each["start_at"]) for each in schedules}, reverse=True):
        truth = solved_by_phase(
            net, [(3, phase, power_kw([each], at_s)) for phase, each in zip(phases, schedules, strict=True)]
        )
        voltages = truth.res_bus_3ph[["vm_a_pu", "vm_b_pu", "vm_c_pu"]].to_numpy()
        assert (voltages.min() >= 0.9, truth.res_bus_3ph.unbalance_percent.max() <= 2) == (True, True)
    state = site.send("GET", "/areas/a/network")
    assert state["buses"][3]["phase_voltages_pu"] == pytest.approx(voltages[3], abs=2e-4)
    assert state["buses"][3]["unbalance_percent"] == pytest.approx(truth.res_bus_3ph.unbalance_percent[3], abs=0.01)
    loadings = truth.res_trafo_3ph[["loading_a_percent", "loading_b_percent", "loading_c_percent"]].to_numpy()[0]
    assert max(state["branches"][-1]["phase_loadings_percent"]) == pytest.approx(loadings.max(), abs=0.05)


@pytest.mark.parametrize("charger", [{}, {"wiring": ["L2"]}, {"wiring": ["L3-L2"]}])
def test_zero_sequence_data_is_assumed_only_when_asked_for(site, charger):
    site.area(solver="uncoordinated")
    assert not upload(site, street(0.2, 1))["by_phase"]
    for name in "wxyz":
        site.car(name, 7, 9, bus=3, **charger)
    assert power_kw(site.schedules(), site.now) == 28
    assert "4 times" in upload(site, street(0.2, 1), by_phase=True)["notes"][0]
    assert 7 <= power_kw(site.schedules(), site.now) <= 21
