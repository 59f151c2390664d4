"""pandapower as the source of networks and as the oracle for power flows."""

import json
import random
import warnings
from copy import deepcopy
from functools import cache

with warnings.catch_warnings(action="ignore"):
    import pandapower
    import pandapower.networks


@cache
def _built(name, **options):
    random.seed(0)  # pandapower draws a Kerber network's cables from the global generator
    with warnings.catch_warnings(action="ignore"):
        return getattr(pandapower.networks, name)(**options)


def example(name="case33bw", **options):
    return deepcopy(_built(name, **options))


def as_json(net):
    with warnings.catch_warnings(action="ignore"):
        return json.loads(pandapower.to_json(net))


def solved_by_pandapower(net, scale=1.0, charging_kw=None):
    net = deepcopy(net)
    net.load["scaling"] *= scale
    net.asymmetric_load["scaling"] *= scale
    with warnings.catch_warnings(action="ignore"):
        for bus, kw in (charging_kw or {}).items():
            pandapower.create_load(net, bus, kw / 1000)
        pandapower.runpp(net, numba=False, tolerance_mva=1e-9)
    return net
