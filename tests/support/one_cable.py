"""A network of one cable, written as pandapower would write it, since importing that takes seconds."""

import json


def _table(**columns):
    rows = list(zip(*columns.values(), strict=True))
    table = {"columns": list(columns), "index": list(range(len(rows))), "data": rows}
    return {"_class": "DataFrame", "_object": json.dumps(table)}


def one_cable(most_a):
    """Bus 1 hangs on the grid by a cable that carries this current."""
    tables = {
        "f_hz": 50,
        "sn_mva": 1,
        "bus": _table(vn_kv=[0.4, 0.4]),
        "ext_grid": _table(bus=[0], vm_pu=[1]),
        "line": _table(
            from_bus=[0],
            to_bus=[1],
            length_km=[0.01],
            r_ohm_per_km=[0.2],
            x_ohm_per_km=[0.08],
            max_i_ka=[most_a / 1000],
        ),
    }
    return {"pandapower": {"_class": "pandapowerNet", "_object": tables}}
