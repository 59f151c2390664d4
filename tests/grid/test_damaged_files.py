import json
import os
import random
from copy import deepcopy

import numpy as np
import pytest

from app.documents.advice import AreaNetwork
from app.documents.fields import parse
from app.errors import RefusalError
from app.service.planning.problems import solve_document
from tests.support.networks import as_json, example
from tests.support.problems import car, priced

TRIES = 30 * int(os.environ.get("VALLEYFILL_TEST_EXAMPLES", "4"))
JUNK = [None, True, False, 0, -1, 1e-300, 1e300, 10**30, 99, 0.5, float("nan"), float("inf"), "", "x\0", [], {}, [[1]]]


def damaged(network, pick):
    """Make a network file in which one value, row, column or table is junk, there twice, or gone."""
    tables = deepcopy(network["_object"])
    name = pick.choice([name for name in tables if name in ("f_hz", "sn_mva") or '"data":[[' in str(tables[name])])
    if not isinstance(tables[name], dict) or pick.random() < 0.05:
        tables[name] = pick.choice(JUNK)
        return network | {"_object": tables}
    holder = table = json.loads(tables[name]["_object"])
    place = pick.choice(["data"] * 8 + ["columns", "index"])
    while isinstance(holder[place], list) and pick.random() < 0.95:
        holder, place = holder[place], pick.randrange(len(holder[place]))
    if pick.random() < 0.05:
        del holder[place]
    else:
        holder[place] = pick.choice([*JUNK, holder[0] if isinstance(holder, list) else None])
    tables[name]["_object"] = json.dumps(table)
    return network | {"_object": tables}


def test_a_damaged_network_is_refused_or_planned_on():
    whole, pick, refused = as_json(example("create_cigre_network_mv", with_der="pv_wind")), random.Random(0), 0
    for _ in range(TRIES):
        network = {"pandapower": damaged(whole, pick)}
        try:
            bus = max(parse(AreaNetwork, network).network.node_of)
        except RefusalError:
            refused += 1
            continue
        problem = priced([1, 2], car("a", 7, bus=bus), network=network, solver="uncoordinated")
        plan = json.loads(solve_document(json.dumps(problem)), parse_constant=pytest.fail)
        assert plan["solver"] == "uncoordinated"
        assert not plan["network"]["converged"] or np.isfinite(plan["network"]["losses_kwh"])
    assert 0 < refused < TRIES
