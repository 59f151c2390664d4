"""The networks of the studies and of the demo, as pandapower writes them."""

import json
import math
import warnings
from collections.abc import Callable
from functools import cache, wraps
from typing import Any

Net = Any  # pandapower's own
KVAR_PER_KW = math.tan(math.acos(0.9))

# Amin et al. (2020), Table 1, by branch of the 33-bus feeder; from the 15th on, X repeats R as it is printed.
AMIN_R_OHM = (
    *(0.0922, 0.4930, 0.3660, 0.3811, 0.8190, 0.1872, 1.7114, 1.0300, 1.0440, 0.1966, 0.3744, 1.4680, 0.5416, 0.5910),
    *(0.7460, 1.2890, 0.7320, 0.1640, 1.5042, 0.4095, 0.7089, 0.4512, 0.8980, 0.8960, 0.2031, 0.2842, 1.0589, 0.8043),
    *(0.5074, 0.9745, 0.3105, 0.3411),
)
AMIN_X_OHM = (0.0470, 0.2512, 0.1864, 0.1941, 0.7070, 0.6188, 0.2351, 0.74, 0.74, 0.0651, 0.1298, 1.1549, 0.7129, 0.526)
AMIN_KW = (
    *(40, 45, 60, 30, 60, 100, 100, 60, 60, 40, 60, 30, 60, 60, 60, 60),
    *(45, 45, 45, 45, 45, 45, 100, 100, 30, 30, 30, 60, 100, 82.5, 100, 30),
)


def _written(build: Callable[..., Net]) -> Callable[..., dict[str, Any]]:
    """Make a network builder return cached pandapower JSON. It gets the module, which takes seconds to import."""

    @cache
    @wraps(build)
    def written(*arguments: int) -> dict[str, Any]:
        with warnings.catch_warnings(action="ignore"):
            import pandapower.networks

            net = build(pandapower, *arguments)
            document: dict[str, Any] = json.loads(pandapower.to_json(net))
        used = [
            name for name in ("bus", "line", "trafo", "load", "asymmetric_load", "shunt", "ext_grid") if len(net[name])
        ]
        return document | {"_object": {name: document["_object"][name] for name in ("version", "f_hz", *used)}}

    return written


@_written
def baran_wu(pp: Any) -> Net:
    """The 33-bus feeder of Baran and Wu (1989). The lines' ratings and two idle capacitors are made up."""
    net = pp.networks.case33bw()
    net.bus["geo"] = None  # its places were generated, and cross each other
    net.line["max_i_ka"] = [0.3] * 5 + [0.16] * (len(net.line) - 5)
    for bus in (13, 29):
        pp.create_shunt(net, bus, -0.2, step=0, max_step=3)
    return net


@_written
def amin(pp: Any) -> Net:
    """The 33-bus feeder of Amin et al. (2020), Table 1, with the ties of Baran and Wu."""
    net = pp.networks.case33bw()
    net.line.loc[:31, "r_ohm_per_km"] = AMIN_R_OHM
    net.line.loc[:31, "x_ohm_per_km"] = AMIN_X_OHM + AMIN_R_OHM[len(AMIN_X_OHM) :]
    net.load["p_mw"] = [kw / 1000 for kw in AMIN_KW]
    net.load["q_mvar"] = net.load["p_mw"] * KVAR_PER_KW
    return net


@_written
def bantul(pp: Any) -> Net:
    """A made-up Bantul feeder: 35 buses at 20 kV behind the published 60 MVA, with the published 8,123 kW."""
    net = _substation(pp, 150, 20, 60, 35)
    parents = [{19: 5, 23: 9, 27: 13, 30: 16}.get(bus, bus - 1) for bus in range(2, 36)]
    pp.create_lines_from_parameters(net, parents, range(2, 36), 0.6, 0.134, 0.316, 0, 0.585)
    pp.create_loads(net, range(2, 36), 8.123 / 34, 8.123 / 34 * KVAR_PER_KW)
    return net


@_written
def suyono(pp: Any, streets: int) -> Net:
    """A made-up network in the shape that Suyono et al. (2019) publish.

    It has 31 buses at up to 23 kV, a tap changer, five capacitors, and streets of 19 homes. With the paper's 22
    streets, the lengths give its deviation of 7.35% without cars.
    """
    net = _substation(pp, 132, 23, streets / 11, 30, tap_step_percent=5 / 8, tap_min=-8, tap_max=8)
    parents = [{16: 9, 19: 7, 23: 4, 28: 2}.get(bus, bus - 1) for bus in range(2, 31)]
    pp.create_lines_from_parameters(net, parents, range(2, 31), 2.5 * 22 / streets, 0.55, 0.4, 0, 0.01 * streets)
    for bus in (4, 14, 16, 20, 27):
        pp.create_shunt(net, bus, -0.05 * streets / 22, step=0, max_step=1)
    for street in range(streets):
        homes = pp.create_buses(net, 19, 0.415).tolist()
        pp.create_transformer_from_parameters(net, 30 - street % 22, homes[0], 0.1, 23, 0.415, 1.2, 4, 0, 0)
        feeding = [homes[{10: 2, 15: 5}.get(home, home - 1)] for home in range(1, 19)]
        pp.create_lines_from_parameters(net, feeding, homes[1:], 0.0268, 0.87, 0.28, 0, 0.18)
        pp.create_loads(net, homes, 0.002, 0.00097)
    return net


@_written
def european(pp: Any) -> Net:
    """The IEEE European low-voltage test feeder: 55 homes on one phase each, at its minute of peak load."""
    net = pp.networks.ieee_european_lv_asymmetric()
    net.line["geo"] = None
    return net


@_written
def street(pp: Any) -> Net:
    """A made-up street behind 160 kVA: eight cabinets with names, in two branches."""
    net = pp.create_empty_network()
    pp.create_ext_grid(net, pp.create_bus(net, 11, name="Ring main"))
    station = pp.create_bus(net, 0.4, name="Station")
    pp.create_transformer_from_parameters(net, 0, station, 0.16, 11, 0.4, 1.2, 4, 0, 0, name="Station transformer")
    for road in ("Mill Lane", "Quay Road"):
        last = station
        for number in range(1, 5):
            bus = pp.create_bus(net, 0.4, name=f"{road} {number}")
            pp.create_line_from_parameters(net, last, bus, 0.11, 0.32, 0.08, 0, 0.2, name=f"Cable to {road} {number}")
            pp.create_load(net, bus, 0.009, 0.003)
            last = bus
    return net


@_written
def stations(pp: Any, feeders: int) -> Net:
    """Su's 250 kVA transformers side by side. Transformer `n` feeds bus `n + 1`."""
    net = pp.create_empty_network()
    pp.create_ext_grid(net, pp.create_bus(net, 11))
    for bus in pp.create_buses(net, feeders, 0.4):
        pp.create_transformer_from_parameters(net, 0, bus, 0.25, 11, 0.4, 1.1, 4, 0, 0)
    return net


def _substation(pp: Any, high_kv: float, low_kv: float, mva: float, buses: int, **tap: float) -> Net:
    net = pp.create_empty_network()
    pp.create_ext_grid(net, pp.create_bus(net, high_kv))
    pp.create_buses(net, buses, low_kv)
    changer = {"tap_changer_type": "Ratio", "tap_side": "lv", "tap_neutral": 0, "tap_pos": 0, **tap} if tap else {}
    pp.create_transformer_from_parameters(net, 0, 1, mva, high_kv, low_kv, 0.4, 6 if tap else 12, 0, 0, **changer)
    return net
