from itertools import product

import numpy as np
import pytest

from app.documents.assembly import network_of
from app.grid import volt_var
from app.grid.advising import SWARMS, Hours, plan_switches
from app.grid.balancing import set_points_kw
from app.grid.feeder import Feeder
from app.grid.network import Setup
from app.search.budget import Budget
from tests.support.networks import as_json, example

DEVICES = [volt_var.Device("tap", 0, -1, 1, 0, 3, 2), volt_var.Device("capacitor", 0, 0, 1, 0, 1, 0)]
NEW_DAY = np.array([False, False, True, False, False])


def keeps_budgets(plan):
    moves = abs(np.diff(plan, axis=0, prepend=[[0, 0]]))
    return (moves[:2].sum(axis=0) <= [1, 1]).all() and (moves[2:].sum(axis=0) <= [3, 1]).all()


@pytest.mark.parametrize("seed", range(4))
def test_dynamic_programming_finds_the_best_plan_within_the_budgets_and_no_swarm_beats_it(seed):
    table = np.random.default_rng(seed).random((3, 2, 5))

    def cost(positions):
        return table[positions[0] + 1, positions[1]]

    plans = filter(keeps_budgets, map(np.array, product(product((-1, 0, 1), (0, 1)), repeat=5)))
    best = min(volt_var.total_cost(cost, plan) for plan in plans)
    plan = volt_var.by_dynamic_programming(cost, DEVICES, NEW_DAY, Budget(0, 60))
    assert (keeps_budgets(plan), volt_var.total_cost(cost, plan)) == (True, pytest.approx(best))
    for search in SWARMS.values():
        plan = volt_var.by_swarm(cost, DEVICES, NEW_DAY, search, Budget(0, 60))
        assert keeps_budgets(plan)
        assert best - 1e-9 <= volt_var.total_cost(cost, plan)


@pytest.mark.parametrize("name", ["case33bw", "mv_oberrhein", "create_cigre_network_mv"])
def test_reconfiguration_is_radial_and_the_default_is_no_worse_than_the_swarm(name):
    network = network_of(as_json(example(name)), 0.9, 1.1, 200)
    feeder, losses_kw = Feeder.of(network, 1), {}
    for method in ("auto", "bpso"):
        [form] = plan_switches(Hours(feeder, np.array([0]), np.array([False])), method, Budget(0, 60))
        closed = network.closed(Setup(form)).all(axis=1).sum()
        assert (network.unsupplied_buses(Setup(form)), closed) == ([], network.nodes - len(network.infeeds))
        losses_kw[method] = feeder.with_setups([Setup(form)]).flows().losses_kw[0]
    assert losses_kw["auto"] <= losses_kw["bpso"] + 1e-9
    assert losses_kw["bpso"] <= feeder.flows().losses_kw[0]


def test_set_points_add_up_to_zero_even_when_a_converter_saturates():
    load_kw, rating_kva = np.array([[200, 400, -30], [100, 100, 60], [0, 50, 0.0]]), np.array([250, 250, 125.0])
    fed_kw = set_points_kw(load_kw, rating_kva, np.full(3, 80.0))
    assert pytest.approx(np.array([[120, 120, 60], [320, 460 / 3, 230 / 3], [12, 12, 6]])) == (load_kw - fed_kw).T
    assert fed_kw.sum(axis=0) == pytest.approx(0, abs=1e-9)
