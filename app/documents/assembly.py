"""Build a network from the tables of a pandapower file."""

import cmath
import json
import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from app.arrays import Phasors
from app.documents import elements as rows
from app.documents.elements import elements_of, tables_of
from app.documents.fields import FieldError
from app.grid.flow import equations
from app.grid.network import NO_NODE, Branch, Network, Setup, Shunt, Tap, Transformer, TwoPort

ROOT_3 = math.sqrt(3)


def network_of(
    document: dict[str, Any], min_voltage_pu: float, max_voltage_pu: float, max_loading_percent: float
) -> Network:
    parts = _Parts(tables_of(document))
    network = Network(
        node_of=parts.node_of,
        branches=(*parts.lines(), *parts.transformers(), *parts.impedant_switches()),
        shunts=tuple(parts.shunts()),
        infeeds=parts.infeeds(),
        load_kva=parts.injections("load"),
        generation_kva=parts.injections("sgen"),
        min_voltage_pu=min_voltage_pu,
        max_voltage_pu=max_voltage_pu,
        max_loading_percent=max_loading_percent,
        places=parts.places(),
    )
    if dark := network.unsupplied_buses(Setup()):
        others = f" (and {len(dark) - 1} more)" if len(dark) > 1 else ""
        raise FieldError(f"pandapower.bus[{dark[0]}]", f"is not supplied{others}; connect it, or put it out of service")
    try:
        with np.errstate(all="raise", under="ignore"):
            is_sound = bool((abs(equations(network, Setup()).unloaded) > 0.01).all())
    except (RuntimeError, FloatingPointError):
        is_sound = False
    if not is_sound:
        raise FieldError("pandapower", "has no power flow even without load; check its impedances and voltages")
    return network


class _Parts:
    def __init__(self, tables: dict[str, Any]) -> None:
        self.tables, self.buses = tables, elements_of(tables, "bus", rows.Bus)
        self.switches = elements_of(tables, "switch", rows.Switch)
        self.opened = {(each.et, each.element, each.bus) for each in self.switches.values() if not each.closed}
        live = [index for index, bus in self.buses.items() if bus.in_service]
        fused, self.node_of = DisjointSet(live), dict[int, int]()
        for index, switch in self.switches.items():
            self.require_buses("switch", index, switch.bus, *([switch.element] if switch.et == "b" else []))
            if (
                switch.et == "b"
                and switch.closed
                and not switch.z_ohm
                and switch.bus in fused
                and switch.element in fused
            ):
                fused.merge(switch.bus, switch.element)
        number = {leader: node for node, leader in enumerate(dict.fromkeys(fused[bus] for bus in live))}
        self.node_of, self.nodes = {bus: number[fused[bus]] for bus in live}, len(number)

    def require_buses(self, table: str, index: int, *buses: int) -> tuple[int, ...]:
        """Return the nodes of an element's buses, or refuse a bus that does not exist."""
        if unknown := [bus for bus in buses if bus not in self.buses]:
            raise FieldError(f"pandapower.{table}[{index}]", f"is on bus {unknown[0]}, which does not exist")
        return tuple(self.node_of.get(bus, NO_NODE) for bus in buses)

    def lines(self) -> Iterator[Branch]:
        hertz = self.tables.get("f_hz", 50)
        if type(hertz) not in (int, float) or not 1 <= hertz <= 1000:
            raise FieldError("pandapower.f_hz", "must be a frequency")
        for index, line in elements_of(self.tables, "line", rows.Line).items():
            buses = line.from_bus, line.to_bus
            one, other = self.require_buses("line", index, *buses)
            kv = self.buses[line.from_bus].vn_kv
            ohm = complex(line.r_ohm_per_km, line.x_ohm_per_km) * line.length_km / line.parallel
            if abs(ohm) < 1e-12:
                raise FieldError(f"pandapower.line[{index}]", "has no impedance; use a switch between its buses")
            siemens = complex(line.g_us_per_km * 1e-6, 2e-9 * math.pi * hertz * line.c_nf_per_km) * line.length_km
            near, far = (line.in_service and ("l", index, bus) not in self.opened for bus in buses)
            rated = (line.max_i_ka or math.inf) * line.df * line.parallel * ROOT_3
            ratings = rated * kv, rated * self.buses[line.to_bus].vn_kv
            yield Branch(
                "line",
                index,
                buses,
                (one, other),
                (near, far),
                _pi(kv**2 / ohm, siemens * line.parallel * kv**2),
                ratings,
            )

    def transformers(self) -> Iterator[Branch]:
        for index, trafo in elements_of(self.tables, "trafo", rows.Trafo).items():
            buses = trafo.hv_bus, trafo.lv_bus
            high, low = self.require_buses("trafo", index, *buses)
            if trafo.vkr_percent > trafo.vk_percent:
                raise FieldError(f"pandapower.trafo[{index}].vkr_percent", "must not be above vk_percent")
            hv_base_kv, lv_base_kv = (self.buses[bus].vn_kv for bus in buses)
            iron_mw, open_mva = trafo.pfe_kw / 1000, trafo.i0_percent / 100 * trafo.sn_mva
            transformer = Transformer(
                rating_mva=trafo.sn_mva,
                hv_kv=trafo.vn_hv_kv,
                lv_kv=trafo.vn_lv_kv,
                hv_base_kv=hv_base_kv,
                lv_base_kv=lv_base_kv,
                impedance=complex(trafo.vkr_percent, math.sqrt(trafo.vk_percent**2 - trafo.vkr_percent**2)) / 100,
                magnetising_mva=complex(iron_mw, -math.sqrt(max(open_mva**2 - iron_mw**2, 0))),
                hv_fraction=complex(trafo.leakage_resistance_ratio_hv, trafo.leakage_reactance_ratio_hv),
                shift_degree=trafo.shift_degree,
                parallel=trafo.parallel,
                tap=_tap(trafo, index),
            )
            near, far = (
                trafo.in_service and NO_NODE not in (high, low) and ("t", index, bus) not in self.opened
                for bus in buses
            )
            mva = trafo.sn_mva * trafo.parallel * trafo.df
            ratings = mva * hv_base_kv / trafo.vn_hv_kv, mva * lv_base_kv / trafo.vn_lv_kv
            yield Branch("trafo", index, buses, (high, low), (near, far), transformer.two_port(), ratings, transformer)

    def impedant_switches(self) -> Iterator[Branch]:
        for index, switch in self.switches.items():
            if switch.et == "b" and switch.closed and switch.z_ohm:
                one, other = self.require_buses("switch", index, switch.bus, switch.element)
                ohm = max(switch.z_ohm, 1e-9) * (2 + 1j) / math.sqrt(5)  # pandapower's ratio of R to X
                two_port = _pi(self.buses[switch.bus].vn_kv ** 2 / ohm, 0)
                yield Branch(
                    "switch", index, (switch.bus, switch.element), (one, other), (True, True), two_port, (math.inf,) * 2
                )

    def shunts(self) -> Iterator[Shunt]:
        for index, shunt in elements_of(self.tables, "shunt", rows.ShuntRow).items():
            [node] = self.require_buses("shunt", index, shunt.bus)
            if shunt.in_service and node != NO_NODE:
                ratio = self.buses[shunt.bus].vn_kv / (shunt.vn_kv or self.buses[shunt.bus].vn_kv)
                yield Shunt(
                    index,
                    node,
                    complex(shunt.p_mw, -shunt.q_mvar) * ratio**2,
                    shunt.step,
                    max(shunt.max_step, shunt.step),
                )

    def infeeds(self) -> dict[int, complex]:
        held = {}
        for index, infeed in elements_of(self.tables, "ext_grid", rows.Infeed).items():
            [node] = self.require_buses("ext_grid", index, infeed.bus)
            if infeed.in_service and node != NO_NODE:
                held[node] = cmath.rect(infeed.vm_pu, math.radians(infeed.va_degree))
        if not held:
            raise FieldError("pandapower.ext_grid", "the network needs an external grid in service")
        return held

    def injections(self, table: str) -> Phasors:
        kva = np.zeros(self.nodes, np.complex128)
        for index, each in elements_of(self.tables, table, rows.Injection).items():
            [node] = self.require_buses(table, index, each.bus)
            if each.in_service and node != NO_NODE:
                kva[node] += 1000 * each.scaling * complex(each.p_mw, each.q_mvar)
        return kva

    def places(self) -> dict[int, tuple[float, float]]:
        found = {}
        for bus in self.node_of:
            with suppress(KeyError, TypeError, ValueError, OverflowError, RecursionError):  # a drawing can do without
                x, y = map(float, json.loads(self.buses[bus].geo)["coordinates"])
                if math.isfinite(x + y):
                    found[bus] = x, y
        return found


def _pi(series: complex, shunt: complex) -> TwoPort:
    return series + shunt / 2, -series, -series, series + shunt / 2


def _tap(trafo: rows.Trafo, index: int) -> Tap | None:
    """Read a transformer's tap changer. As in pandapower, a tap position counts only where its type is given."""
    old_type = None if trafo.tap_phase_shifter is None else "Ideal" if trafo.tap_phase_shifter else "Ratio"
    if (kind := trafo.tap_changer_type or old_type) is None or trafo.tap_side is None or trafo.tap_pos is None:
        return None
    ends = [each for each in (trafo.tap_min, trafo.tap_pos, trafo.tap_max) if each is not None]
    if max(abs((each - trafo.tap_neutral) * trafo.tap_step_percent) for each in ends) >= 90:
        raise FieldError(f"pandapower.trafo[{index}].tap_step_percent", "takes the ratio too far")
    lowest, highest = (None if each is None else round(each) for each in (trafo.tap_min, trafo.tap_max))
    step = trafo.tap_step_percent, trafo.tap_step_degree
    return Tap(trafo.tap_side, trafo.tap_pos, trafo.tap_neutral, lowest, highest, *step, shifts_only=kind == "Ideal")
