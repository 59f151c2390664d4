import json

import numpy as np
import pytest
from typer.testing import CliRunner

from app.cli.main import cli
from app.documents.fields import parse
from app.documents.fleet import FleetDocument
from app.errors import RefusalError
from app.forecast.fleets import draw, unmanaged_daily_kw
from app.importers.options import ReadOptions
from app.importers.sessions import read_sessions
from app.service.planning.fleets import shipped_fleet, shipped_names
from tests.support.oracle import assert_keeps_the_rules
from tests.support.problems import solved

HOME = {"name": "home", "power_kw": 7, "plug_in_hour": {"kind": "normal", "mu": 18, "sigma": 1}, "departure_hour": 7}
DISTANCE = {"kind": "lognormal", "mu": 3, "sigma": 0.5}
CARS = {"name": "car", "count": 50_000, "battery_kwh": 60, "range_km": 300, "distance_km": DISTANCE, "places": [HOME]}


def printed(*arguments):
    return CliRunner().invoke(cli, ["fleet", *arguments], catch_exceptions=False).stdout


def test_a_draw_follows_its_description_and_its_seed():
    fleet = parse(FleetDocument, {"types": [CARS | {"places": [HOME | {"willing": 0.8}]}]}).fleet()
    stays = draw(fleet, 1)
    assert np.median(stays.arrive_s) == pytest.approx(18 * 3600, abs=60)
    assert set(stays.depart_s % 86_400) == {7 * 3600}
    assert stays.energy_kwh.mean() == pytest.approx(np.exp(3 + 0.125) * 60 / 300 / 0.9, rel=0.01)
    assert stays.participates.mean() == pytest.approx(0.8, abs=0.01)
    assert unmanaged_daily_kw(stays, 900).sum() / 4 == pytest.approx(stays.energy_kwh.sum(), rel=1e-4)
    assert [(draw(fleet, seed).energy_kwh == stays.energy_kwh).all() for seed in (1, 2)] == [True, False]


@pytest.mark.parametrize("name", shipped_names())
def test_every_shipped_fleet_has_time_to_charge(name):
    fleet = shipped_fleet(name)
    stays = draw(fleet.fleet(), 0, 2000 / fleet.vehicles)
    assert len(stays) >= 1999
    assert (stays.energy_kwh <= stays.max_power_kw * (stays.depart_s - stays.arrive_s) / 3600 + 1e-9).all()


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"range_km": None}, "types[0].range_km"),
        ({"distance_km": {"kind": "normal", "mu": 3}}, "types[0].distance_km.sigma"),
        ({"places": [HOME | {"stay_hours": 3}]}, "types[0].places[0].stay_hours"),
    ],
)
def test_a_bad_description_is_refused_by_field(change, field):
    with pytest.raises(RefusalError) as refusal:
        parse(FleetDocument, {"types": [CARS | change]})
    assert refusal.value.field == field


def test_the_command_gives_bands_and_sessions_for_solve_and_replay():
    bands = list(json.loads(printed("amin", "--json", "--days", "30"))["percentiles_kw"].values())
    assert (np.diff(bands, axis=0) >= 0).all()
    assert max(np.subtract(bands[-1], bands[0])) > 0
    problem = json.loads(printed("amin", "--output", "problem", "--vehicles", "20"))
    assert_keeps_the_rules(problem, solved(problem | {"solver": "uncoordinated"}))
    history = read_sessions(printed("amin", "--output", "sessions", "--days", "2").encode(), ReadOptions())
    assert (len(history.ids), history.skipped) == (160, [])


def test_a_job_draws_a_fleet(site):
    load = site.result(site.send("POST", "/fleets", {"name": "suyono", "days": 5}))
    assert (load["vehicles"], sum(load["mean_kw"]) / 4) == (264, pytest.approx(load["energy_kwh"], abs=0.1))


def test_an_area_without_history_expects_its_described_fleet(site):
    site.area(expected_fleet={"types": [CARS | {"count": 40, "places": [HOME | {"plug_in_hour": 20}]}]})
    site.series("base_load_kw", [50] * 4 + [10] * 20)
    site.car("c", 14, leaves=14)
    assert sum(site.plan()["expected_charging_kw"]) / 4 == pytest.approx(40 * 5.06, rel=0.05)
