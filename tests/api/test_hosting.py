"""Hosting capacity, with pandapower as the oracle."""

import json
import warnings

import pytest

from app.simulation import feeders
from tests.api.test_real_networks import street
from tests.support.networks import as_json, pandapower
from tests.support.oracle import seconds
from tests.support.servers import valleyfill

pytestmark = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
DAY_S = 86_400


def fleet(power_kw=7, kwh=14, plug_in_hour=18):
    home = {"name": "home", "power_kw": power_kw, "plug_in_hour": plug_in_hour, "stay_hours": 10}
    return {"types": [{"name": "car", "count": 5, "battery_kwh": kwh, "efficiency": 1, "soc": 0, "places": [home]}]}


def hosting(site, **request):
    return site.result(site.send("POST", "/areas/a/hosting", {"draws": 3} | request, 202))


def worst_by_pandapower(net, cars):
    """The largest part of any limit that the cars use, at each instant at which one starts."""
    runs = [(seconds(car["start"]), round(60 * car["minutes"])) for car in cars]
    worst = 0
    for at_s in {start_s for start_s, _ in runs}:
        net.asymmetric_load.drop(net.asymmetric_load.index, inplace=True)
        for car, (start_s, length_s) in zip(cars, runs, strict=True):
            if (at_s - start_s) % DAY_S < length_s:
                each_mw = car["power_kw"] / 1000 / len(car["phases"])
                pandapower.create_asymmetric_load(
                    net, car["bus"], *(each_mw * (f"L{n}" in car["phases"]) for n in "123")
                )
        pandapower.runpp_3ph(net, numba=False)
        buses = net.res_bus_3ph
        lowest_pu = buses[["vm_a_pu", "vm_b_pu", "vm_c_pu"]].to_numpy().min()
        loading = max(net.res_line_3ph.loading_percent.max(), net.res_trafo_3ph.loading_percent.max())
        worst = max(worst, (1 - lowest_pu) / 0.1, loading / 100, buses.unbalance_percent.max() / 2)
    return worst


@pytest.mark.parametrize(("km", "binds"), [(0.02, "the loading of trafo 0 on L"), (0.3, "bus 3 (Far end)")])
def test_by_pandapower_the_unmanaged_answer_holds_and_one_more_car_does_not(site, km, binds):
    net = street(km, zero=True)
    net.bus.loc[3, "name"] = "Far end"
    site.area(slot_minutes=60)
    state = site.send("PUT", "/areas/a/network", {"pandapower": as_json(net)})
    assert [bus["name"] for bus in state["buses"]] == [None, None, None, "Far end"]
    found = hosting(site, fleet=fleet(3.7, plug_in_hour={"kind": "uniform", "low": 18, "high": 18.06}), max_cars=60)
    cars, answer = found["unmanaged_draw"], found["unmanaged"]
    assert (len(cars), binds in answer["binds"]) == (answer["cars"] + 1, True)
    with warnings.catch_warnings(action="ignore"):
        assert worst_by_pandapower(net, cars[:-1]) <= 1 < worst_by_pandapower(net, cars)
    assert found["managed"]["cars"] > 2 * answer["cars"] > 0


@pytest.mark.parametrize(("share", "managed"), [(1, 21), (0.8, 26)])
def test_managed_cars_fit_for_as_long_as_the_share_of_their_energy_is_delivered(site, share, managed):
    site.area(limit_kw=40, expected_fleet=fleet())
    site.series("base_load_kw", [10] * 24)
    site.send("PUT", "/areas/a/curtailments/passing", {"limit_kw": 0})
    found = hosting(site, delivered_share=share)
    assert (found["source"], found["unmanaged"]["cars"], found["managed"]["cars"]) == ("fleet", 4, managed)
    assert found["managed"]["binds"] == found["unmanaged"]["binds"] == "the area's limit"
    assert found["managed"]["curve"] == [{"cars": managed, "share": 1}]


def test_cars_come_from_the_areas_history_beside_its_own_and_a_seed_repeats_the_answer(site):
    site.area(limit_a=32)
    assert hosting(site, draws=1)["source"] == "assumed"
    site.car("own", 14, 8, wiring=["L1"])
    site.wait(9)
    site.event("own", "plug_out", delivered_kwh=14)
    found = hosting(site, draws=8, seed=1, percentile=100)
    assert (found["source"], found["own_cars"], found["unmanaged"]["binds"][:14]) == ("history", 1, "the limit of L")
    assert found["unmanaged"]["cars"] == found["unmanaged"]["curve"][-1]["cars"] <= 2
    assert hosting(site, draws=8, seed=1, percentile=100) == found


def test_a_question_without_an_answer_is_refused_and_a_job_tells_its_progress(site):
    site.area()
    assert "no limit_kw" in site.send("POST", "/areas/a/hosting", expect=422)["detail"]
    site.area(limit_kw=1000)
    assert site.send("POST", "/areas/a/hosting", {"name": "none"}, 422)["errors"][0]["field"] == "name"
    job = site.send("POST", "/areas/a/hosting", {"max_cars": 10, "draws": 2})
    assert (job["progress"], site.result(job)["managed"]["binds"]) == (None, None)
    assert site.send("GET", f"/jobs/{job['id']}")["progress"] == 1


def test_the_command_takes_a_network_and_a_file_of_base_load(tmp_path, database_url):
    (tmp_path / "street.json").write_text(json.dumps(feeders.street()))
    rows = [
        f"2026-01-{day}T{hour:02}:00:00Z,{peak_kw if hour == 18 else 30}"
        for day, peak_kw in ((13, 50), (14, 90), (15, 50))
        for hour in range(24)
    ]
    (tmp_path / "load.csv").write_text("\n".join(["time,load_kw", *rows]))
    (tmp_path / "fleet.json").write_text(json.dumps(fleet()))
    files = [f"{tmp_path}/street.json", "--base-load", f"{tmp_path}/load.csv", "--fleet", f"{tmp_path}/fleet.json"]
    run = valleyfill(
        "hosting", *files, "--limit-kw", "112", "--draws", "2", "--json", "--html", f"{tmp_path}/page.html"
    )
    assert run.returncode == 0, run.stderr
    assert json.loads(run.stdout)["unmanaged"]["cars"] == 3
    assert "Hosting capacity" in (tmp_path / "page.html").read_text()
