"""Small, seeded versions of the papers' cases, held to the order of the methods more than to their digits."""

import json
from functools import partial
from importlib import import_module

import pytest
from typer.testing import CliRunner

from app.cli.main import cli
from app.cli.study import STUDIES
from app.documents.fields import parse
from app.documents.network import NetworkDocument
from app.errors import RefusalError
from app.grid.advising import SWARMS
from app.grid.feeder import Feeder
from app.search.swarms import binary_swarm
from app.service.planning.fleets import shipped_fleet
from app.simulation import feeders


def ran(name, **inputs):
    """Run a study with a time limit that it never reaches, and return its figures by name and its result."""
    module = import_module(f"app.studies.{name}")
    if "time_limit_s" in module.Inputs.model_fields:
        inputs["time_limit_s"] = 600
    result = module.run(parse(module.Inputs, json.dumps(inputs)), lambda done, total: None)
    return {figure.name: figure.measured for figure in result.figures}, result


def smaller(name, fraction, **place):
    """A fraction of a shipped fleet, with these settings changed at each of its places."""
    fleet = shipped_fleet(name).model_dump(exclude_none=True)
    for each in fleet["types"]:
        each.update(count=round(each["count"] * fraction), places=[old | place for old in each["places"]])
    return fleet


def row(result, label, number=0):
    """One row of a result's table, by column."""
    table = result.tables[number]
    [cells] = [cells[1:] for cells in table.rows if cells[0] == label]
    return {name: float(cell.replace(",", "")) for name, cell in zip(table.headings[1:], cells, strict=True)}


def assert_same_energy_within_limits(result, unmanaged=None, number=0):
    energy, over = row(result, "energy, kWh", number), row(result, "most over a limit, kW", number)
    assert max(energy.values()) - min(energy.values()) < 0.2
    assert not any(kw for way, kw in over.items() if way != unmanaged)


@pytest.fixture(scope="module")
def java_bali():
    operators = [{"name": "west", "load": 2, "vehicles": 3}, {"name": "east", "load": 1, "vehicles": 1}]
    return ran("java_bali", sample=0.0005, cohorts=50, operators=operators)


@pytest.fixture(scope="module")
def bantul():
    return ran("bantul", fleet=smaller("nugraha", 0.1))


def test_java_bali_lowers_the_peak_with_each_step_and_proves_its_gap(java_bali):
    figures, _ = java_bali
    peaks = [figures[f"added_peak_{way}"] for way in ("uncoordinated", "fixed", "smart", "all_willing")]
    assert peaks == sorted(peaks, reverse=True)
    assert figures["deviation_smart_hindsight"] <= figures["deviation_smart"] < figures["deviation_smart_pso"]
    assert max(figures["gap_smart_hindsight"], figures["gap_all_willing_hindsight"]) < 2
    assert figures["largest_minute_step_all_willing"] < 1.5


def test_java_bali_charges_every_vehicle_by_the_solvers_that_it_names(java_bali):
    figures, result = java_bali
    means_mw = [mw.mean() for name, mw in result.charts[0].lines.items() if name != "no vehicles"]
    assert means_mw == pytest.approx([means_mw[0]] * 8, rel=1e-9)
    assert figures["unfinished_plans"] == 0
    assert len({figures[f"deviation_smart{way}"] for way in ("", "_pso", "_pso_everywhere")}) == 3


def test_java_bali_with_nobody_willing_changes_nothing():
    figures, _ = ran("java_bali", sample=0.0001, fleet=smaller("adianto-4", 1, willing=0))
    assert figures["added_peak_all_willing"] == pytest.approx(figures["added_peak_uncoordinated"])


def test_bantul_saves_less_at_equal_energy_and_both_solvers_agree(bantul):
    figures, result = bantul
    assert 0 < figures["saving_at_equal_energy_milp"] < figures["saving_milp"]
    assert figures["cost_auto"] == pytest.approx(figures["cost_milp"], rel=0.002)
    assert figures["peak_milp"] < figures["peak_uncoordinated"]
    energy = row(result, "energy, kWh")
    assert energy["milp"] == pytest.approx(energy["uncoordinated, equal energy"], abs=0.2)


def test_under_a_limit_the_milp_saves_what_neither_placing_nor_uncoordinated_charging_does(bantul):
    figures, result = bantul
    assert figures["limited_cost_milp"] < figures["limited_cost_placing"] < figures["limited_cost_uncoordinated"]
    assert figures["saving_over_placing_uncoordinated"] < 0 < 1 < figures["saving_over_placing_milp"]
    assert_same_energy_within_limits(result, number=1)


def test_volt_var_lifts_the_voltage_and_cuts_the_losses():
    base_kw = [76 * fraction for fraction in (0.45, 0.45, 0.7, 0.75, 1, 0.9)]
    small = {"network": {"pandapower": feeders.suyono(2), "capacitors": [0]}, "base_load_kw": base_kw}
    figures, result = ran("volt_var", penetrations_percent=[63], slot_minutes=30, **small)
    for way in ("bpso", "bgwo", "bpso_tariff_rule", "auto"):
        assert figures[f"deviation_{way}_63"] < min(figures["deviation_uncoordinated_63"], 10)
        assert figures[f"added_loss_{way}_63"] < figures["added_loss_uncoordinated_63"]
    assert_same_energy_within_limits(result, "uncoordinated")


def test_the_449_node_network_has_the_deviation_that_it_was_sized_for():
    network = NetworkDocument(pandapower=feeders.suyono(22)).network
    assert (network.nodes, Feeder.of(network, 1).flows().voltage_pu.min()) == (449, pytest.approx(1 - 0.0735, abs=1e-4))


def test_auckland_is_flatter_with_a_delay_and_flattest_with_a_search():
    figures, _ = ran(
        "auckland", city_vehicles=3000, base_load_mw=[12, 11, 19, 18, 22, 18], ga_vehicles=40, uptakes={"x": 9000}
    )
    assert figures["deviation_auto"] < figures["deviation_delayed"] < figures["deviation_free"]
    assert figures["deviation_ga"] < figures["deviation_free"]
    assert figures["national_peak_planned_x"] <= figures["national_peak_free_x"]


def test_the_market_raises_no_bill_and_auto_earns_the_higher_margin():
    evening = smaller("su-3", 0.03, plug_in_hour={"kind": "normal", "mu": 18, "sigma": 0.3})  # for few rolling steps
    figures, result = ran("market", fleet=evening, tariffs={"t": [0.18, 0.26, 0.26, 0.18]})
    assert max(figures["bills_t_ga"], figures["bills_t_auto"]) <= figures["bills_t_uncontrolled"] + 0.01
    assert figures["margin_t_auto"] > figures["margin_t_uncontrolled"]
    assert_same_energy_within_limits(result, "uncontrolled")


def test_planning_by_phase_hosts_the_most_one_phase_cars():
    figures, _ = ran("unbalance", most_cars=48, step=48, power_kw=9, energy_kwh=9)
    assert (figures["hosted_unmanaged"], figures["hosted_by_phase"]) == (0, 48)


def test_converters_track_their_set_points_hold_the_link_and_lower_the_peak():
    figures, _ = ran("feeder_balance")
    for case in (1, 2):
        assert figures[f"case_{case}_tracking_error"] < 0.5
        assert figures[f"case_{case}_link_settled"] == pytest.approx(800, abs=0.5)
        peaks = [figures[f"case_{case}_peak_{way}"] for way in ("all_feeders", "thesis", "without")]
        assert peaks == sorted(peaks)
    assert figures["case_2_export_thesis"] < figures["case_2_export_without"]


def test_a_converter_design_that_loses_the_link_is_refused():
    with pytest.raises(RefusalError, match="design"):
        ran("feeder_balance", design={"farad": 1e-5, "current_gains": [0.01, 100]})


def test_switching_cuts_the_losses_that_coordination_leaves(monkeypatch):
    monkeypatch.setitem(SWARMS, "bpso", partial(binary_swarm, iterations=1))  # the full 50 take half a minute
    figures, result = ran("reconfiguration", fleet=smaller("amin", 0.25))
    assert figures["losses_auto_switching"] < figures["losses_papers_switches"] < figures["losses_bpso"]
    assert figures["losses_bpso_switching"] < figures["losses_bpso"] < figures["losses_uncoordinated"]
    assert_same_energy_within_limits(result, "uncoordinated")


@pytest.mark.parametrize("name", STUDIES)
def test_written_inputs_are_read_back_unchanged(name, tmp_path):
    written = CliRunner().invoke(cli, ["study", name, "--write-inputs", "--seed", "7"]).stdout
    (tmp_path / "inputs.json").write_text(written)
    assert json.loads(written)["seed"] == 7
    assert (
        CliRunner().invoke(cli, ["study", name, "--write-inputs", "--inputs", str(tmp_path / "inputs.json")]).stdout
        == written
    )


def test_a_study_prints_published_beside_measured_as_json(tmp_path):
    (inputs := tmp_path / "inputs.json").write_text(json.dumps({"fleet": smaller("nugraha", 0.03)}))
    printed = CliRunner().invoke(cli, ["study", "bantul", "--inputs", str(inputs), "--json"]).stdout
    figures = json.loads(printed)["figures"]
    assert all(list(figure) == ["name", "unit", "published", "measured"] for figure in figures)
    assert {figure["published"] is None for figure in figures} == {True, False}
