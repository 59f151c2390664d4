import numpy as np
import pytest

from app.documents.assembly import network_of
from app.documents.fields import FieldError
from app.grid.feeder import Feeder
from app.grid.network import Setup
from tests.support.networks import as_json, example, pandapower, solved_by_pandapower


def irregular():
    """A made-up network with two infeeds, a mesh, open ends, fused buses, shunts and both kinds of tap."""
    net = example("create_cigre_network_mv", with_der="pv_wind")
    net.switch.loc[net.switch.name == "S2", "closed"] = True
    net.trafo[["tap_side", "tap_changer_type"]] = [["hv", "Ratio"], ["lv", "Ideal"]]
    net.trafo[["tap_neutral", "tap_pos", "tap_step_percent", "tap_step_degree"]] = [
        [0, 3, -1.5, 10],
        [1, -1, np.nan, 2],
    ]
    net.trafo[["pfe_kw", "i0_percent", "parallel", "df"]] = [[20, 0.3, 2, 0.9], [5, 0.01, 1, 1]]
    net.line.loc[3, ["parallel", "df", "g_us_per_km"]] = 2, 0.8, 5
    twin, beyond, dead = (pandapower.create_bus(net, 20, index=index) for index in (70, 90, 80))
    pandapower.create_switch(net, 5, twin, "b")
    pandapower.create_switch(net, twin, beyond, "b", z_ohm=0.5)
    pandapower.create_load(net, beyond, 0.3, 0.1, scaling=0.5)
    pandapower.create_load(net, twin, 9, in_service=False)
    pandapower.create_line(net, twin, dead, 3, "NA2XS2Y 1x185 RM/25 12/20 kV")
    net.bus.loc[dead, "in_service"] = False
    pandapower.create_shunt(net, 9, -0.4, 0.002, vn_kv=21, step=2, max_step=3)
    pandapower.create_ext_grid(net, 14, vm_pu=1.0, va_degree=-31)
    return net


def every_element():
    """A made-up network with the rarer elements, and a spur that is switched off."""
    net = example("example_multivoltage")
    net.trafo3w[["tap_side", "tap_changer_type", "tap_neutral", "tap_pos", "tap_step_percent"]] = (
        "mv",
        "Ratio",
        0,
        2,
        1.2,
    )
    net.trafo3w[["tap_at_star_point", "tap_step_degree"]] = True, 0.0
    net.trafo.loc[1, ["tap_neutral", "tap_pos"]] = np.nan, 2
    pandapower.create_ward(net, 40, 0.2, 0.1, 0.05, -0.1)
    pandapower.create_storage(net, 41, 0.3, 1, 0.05)
    pandapower.create_storage(net, 42, -0.2, 1)
    pandapower.create_asymmetric_sgen(net, 48, 0.004, 0, 0.001)
    pandapower.create_asymmetric_load(net, 49, 0.003, 0.001, q_b_mvar=0.001, type="delta")
    spur = pandapower.create_line(net, 41, end := pandapower.create_bus(net, 10), 1, "NA2XS2Y 1x185 RM/25 12/20 kV")
    pandapower.create_switch(net, 41, spur, "l", closed=False)
    pandapower.create_load(net, end, 5)
    pandapower.control.ConstControl(net, "load", "p_mw", 0)
    return net


NETWORKS = {
    "every_element": every_element,
    "storage": lambda: example("create_cigre_network_mv", with_der="all"),
    "generator": lambda: example("example_simple"),
    "case33bw": example,
    "cigre_mv": lambda: example("create_cigre_network_mv", with_der="pv_wind"),
    "cigre_lv": lambda: example("create_cigre_network_lv"),
    "oberrhein": lambda: example("mv_oberrhein"),
    "kerber": lambda: example("create_kerber_dorfnetz"),
    "irregular": irregular,
}


def nameplate_kw(network, slots):
    return np.full(slots, network.generation.real.sum())


@pytest.mark.parametrize("name", NETWORKS)
def test_the_flow_agrees_with_pandapower(name):
    net = NETWORKS[name]()
    network, scales = network_of(as_json(net), 0.9, 1.1, 100), np.array([0.2, 1.0])
    flows = Feeder.of(network, 2, scales * network.load_kva.real.sum(), nameplate_kw(network, 2)).flows()
    for slot, scale in enumerate(scales):
        truth = solved_by_pandapower(net, scale)
        voltages = flows.voltage_pu[list(network.node_of.values()), slot]
        assert voltages == pytest.approx(truth.res_bus.vm_pu[list(network.node_of)].to_numpy(), abs=1e-6)
        for branch, loading in zip(network.branches, flows.loading_percent[:, slot], strict=True):
            if branch.kind in ("line", "trafo"):
                assert loading == pytest.approx(
                    np.nan_to_num(truth[f"res_{branch.kind}"].loading_percent[branch.index]), abs=1e-3
                )
        windings = flows.loading_percent[[each.kind == "trafo3w" for each in network.branches], slot]
        assert windings.max(initial=0) == pytest.approx(truth.res_trafo3w.loading_percent.sum(), abs=1e-3)
        if len(windings):  # pandapower counts an extended ward's losses as its load
            continue
        losses_mw = truth.res_line.pl_mw.sum() + truth.res_trafo.pl_mw.sum()
        assert flows.losses_kw[slot] == pytest.approx(1000 * losses_mw, rel=2e-4 if name == "irregular" else 1e-6)


def test_a_setup_is_the_same_as_changing_the_file():
    net = example("mv_oberrhein")
    pandapower.create_shunt(net, 103, -0.5, step=0, max_step=2)
    network = network_of(as_json(net), 0.9, 1.1, 100)
    flows = (
        Feeder.of(network, 1, None, nameplate_kw(network, 1))
        .with_setups([Setup(taps=((114, 3),), steps=((0, 2),))])
        .flows()
    )
    net.trafo.loc[114, "tap_pos"], net.shunt.loc[0, "step"] = 3, 2
    truth = solved_by_pandapower(net).res_bus.vm_pu[list(network.node_of)].to_numpy()
    assert flows.voltage_pu[list(network.node_of.values()), 0] == pytest.approx(truth, abs=1e-6)


def test_a_flow_that_does_not_converge_is_reported_beside_those_that_do():
    network = network_of(as_json(example()), 0.9, 1.1, 100)
    assert Feeder.of(network, 3, np.array([3715, 40_000, 11_000.0])).flows().converged.tolist() == [True, False, True]


def _changed_network(change):
    net = example()
    change(net)
    return as_json(net)


@pytest.mark.parametrize(
    ("change", "field"),
    [
        (lambda net: pandapower.create_dcline(net, 5, 9, 0.1, 1, 0, 1, 1), "dcline[0]"),
        (lambda net: pandapower.create_motor(net, 5, 0.1, 0.9), "motor[0]"),
        (lambda net: pandapower.create_load(net, 5, 0.1, const_z_p_percent=50), "load[32].const_z_p_percent"),
        (lambda net: net.line.replace({"to_bus": {17: 99}}, inplace=True), "line[16]"),
        (lambda net: net.line.replace({"length_km": {1: -1}}, inplace=True), "line[0].length_km"),
        (lambda net: net.ext_grid.drop(0, inplace=True), "ext_grid"),
    ],
)
def test_what_cannot_be_modelled_is_refused_by_name(change, field):
    with pytest.raises(FieldError) as refusal:
        network_of(_changed_network(change), 0.9, 1.1, 100)
    assert refusal.value.field == f"pandapower.{field}"


def test_a_file_that_a_table_names_is_not_opened(tmp_path):
    document = as_json(example())
    (tmp_path / "bus.json").write_text(document["_object"]["bus"]["_object"])
    document["_object"]["bus"]["_object"] = str(tmp_path / "bus.json")
    with pytest.raises(FieldError, match="not a table"):
        network_of(document, 0.9, 1.1, 100)
