"""Power flow by phase, with power-grid-model.

It gets the network per unit: every node at 1 kV, so that an ohm is 1 pu on 1 MVA.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from threading import Lock
from typing import Any

import numpy as np

from app.arrays import Floats, Ints, Mask, Phasors
from app.grid.network import NO_NODE, Branch, Network, Setup

VOLTS, HERTZ = 1000.0, 50
AMPS, PHASE_VA = 1e6 / math.sqrt(3) / VOLTS, 1e6 / 3  # in 1 pu
ROTATION = np.exp(2j * np.pi / 3 * np.arange(3))
STRAY = 1e-6  # admittance to earth that keeps an unearthed winding's equations solvable
WYE, EARTHED_WYE, DELTA = 0, 1, 2
OUTPUT = ["i_from", "i_to", "p_from", "p_to"]


@dataclass(frozen=True)
class PhaseFlows:
    """The results of power flows by phase, with one column for each loading."""

    voltage_pu: Floats  # phase by node
    loading_percent: Floats  # phase by branch
    unbalance_percent: Floats  # by node: the negative sequence over the positive
    losses_kw: Floats
    converged: Mask


class PhaseModel:
    """A network in one setup, with a load on each of some nodes."""

    def __init__(self, network: Network, setup: Setup, loaded: Ints) -> None:
        from power_grid_model import PowerGridModel, initialize_array

        self._network, self._lock, closed = network, Lock(), network.closed(setup)
        taps, steps = dict(setup.taps), dict(setup.steps)
        rows: dict[str, list[dict[str, Any]]] = {"node": [{"u_rated": VOLTS}] * network.nodes, "shunt": []}
        self._earths: list[complex] = []  # the admittance of each transformer's shunt
        self._numbers: dict[str, list[int]] = {}  # of the branches, by component
        for number, branch in enumerate(network.branches):
            if NO_NODE not in branch.nodes:
                component = "line" if branch.transformer is None else "transformer"
                ends = dict(
                    zip(
                        ("from_node", "to_node", "from_status", "to_status"),
                        (*branch.nodes, *closed[number]),
                        strict=True,
                    )
                )
                row = _line(branch) if branch.transformer is None else _transformer(branch, taps.get(branch.index))
                rows.setdefault(component, []).append(ends | row)
                self._numbers.setdefault(component, []).append(number)
                if branch.transformer is not None:
                    earth = _to_earth(branch, taps.get(branch.index)) * closed[number].all() + STRAY
                    rows["shunt"].append(_shunt(branch.nodes[1], 0, earth))
                    self._earths.append(earth)
        rows["shunt"] += [
            _shunt(each.node, each.step_admittance * steps.get(each.index, each.step), 0) for each in network.shunts
        ]
        rows["source"] = [
            {"node": node, "status": 1, "u_ref": abs(voltage), "u_ref_angle": np.angle(voltage), "sk": 1e15}
            for node, voltage in network.infeeds.items()
        ]
        rows["asym_load"] = [
            {"node": node, "status": 1, "type": 0, "p_specified": 0, "q_specified": 0} for node in loaded
        ]
        tables, first_id = {}, 0
        for component, found in rows.items():
            if found:
                table = tables[component] = initialize_array("input", component, len(found))
                table["id"], first_id = first_id + np.arange(len(found)), first_id + len(found)
                for column in found[0]:
                    table[column] = np.array([row[column] for row in found]).reshape(
                        -1, *[1] * (table[column].ndim - 1)
                    )
        self._model = PowerGridModel(tables, system_frequency=HERTZ)

    def solve(self, load_kva: Phasors) -> PhaseFlows:
        """Solve the power flow for `load_kva`, which is by loading, loaded node and phase."""
        network, count = self._network, len(load_kva)
        power = {"p_specified": 1000 * load_kva.real, "q_specified": 1000 * load_kva.imag}
        with self._lock:
            results = self._model.calculate_power_flow(
                symmetric=False,
                calculation_method="iterative_current",
                error_tolerance=2e-7,
                max_iterations=60,
                update_data={"asym_load": {name: np.ascontiguousarray(each) for name, each in power.items()}},
                output_component_types={
                    "node": ["u_pu", "u_angle"],
                    **{name: OUTPUT + ["q_to"] * (name != "line") for name in self._numbers},
                },
                continue_on_batch_error=True,
            )
            failed = [] if self._model.batch_error is None else self._model.batch_error.failed_scenarios
        converged = ~np.isin(np.arange(count), failed)

        def solved(component: str, name: str, otherwise: float = 0) -> Floats:
            return np.where(converged[:, None, None], results[component][name], otherwise)

        voltage_pu, angle = solved("node", "u_pu", 1), solved("node", "u_angle", 0)
        voltage = voltage_pu * np.cos(angle) + 1j * (voltage_pu * np.sin(angle))
        unbalance = 100 * abs(voltage @ ROTATION.conj()) / np.maximum(abs(voltage @ ROTATION), 1e-9)
        loading, losses_kw = np.zeros((count, len(network.branches), 3)), np.zeros(count)
        for component, numbers in self._numbers.items():
            near_a, far_a, far_w = (solved(component, name) for name in ("i_from", "i_to", "p_to"))
            if component == "transformer":  # the current through its shunt is its own too
                low = voltage[:, network.ends[numbers, 1]]
                current = ((far_w + 1j * solved(component, "q_to")) / PHASE_VA / low).conj()
                current += (low.mean(axis=2) * self._earths)[..., None]
                far_a, far_w = AMPS * abs(current), PHASE_VA * (low * current.conj()).real
            rated_a = AMPS * network.rated_current[numbers]
            loading[:, numbers] = 100 * np.maximum(near_a / rated_a[:, :1], far_a / rated_a[:, 1:])
            losses_kw += (solved(component, "p_from") + far_w).sum(axis=(1, 2)) / 1000
        return PhaseFlows(voltage_pu.T, loading.T, unbalance.T, losses_kw, converged)


@lru_cache(maxsize=64)
def phase_model(network: Network, setup: Setup, loaded: tuple[int, ...]) -> PhaseModel:
    return PhaseModel(network, setup, np.array(loaded, np.int64))


def _line(branch: Branch) -> dict[str, float]:
    series, shunt = -1 / branch.two_port[1], 2 * (branch.two_port[0] + branch.two_port[1])
    row = {"i_n": AMPS}
    for sequence, (ohm, siemens) in (("1", (series, shunt)), ("0", branch.zero or (series, shunt))):
        row |= {
            f"r{sequence}": ohm.real,
            f"x{sequence}": ohm.imag,
            f"c{sequence}": siemens.imag / (2 * math.pi * HERTZ),
        }
        row[f"tan{sequence}"] = siemens.real / siemens.imag if siemens.imag else 0.0
    return row


def _transformer(branch: Branch, position: int | None) -> dict[str, float]:
    """A transformer at one tap position. Unless it passes the zero sequence, a shunt stands for its earthing."""
    own = branch.transformer
    assert own is not None
    (rated, shift), volt_amperes = own.tapped(position), 1e6 * own.rating_mva * own.parallel
    clock, passes = round(shift / (math.pi / 6)) % 12, own.earthing is not None and own.earthing.passes
    windings = (DELTA, WYE) if clock % 2 else (EARTHED_WYE, EARTHED_WYE) if passes else (WYE, WYE)
    return {
        "u1": VOLTS * rated["hv"] / own.hv_base_kv,
        "u2": VOLTS * rated["lv"] / own.lv_base_kv,
        "sn": volt_amperes,
        "uk": abs(own.impedance),
        "pk": own.impedance.real * volt_amperes,
        "i0": abs(own.magnetising_mva) / own.rating_mva,
        "p0": 1e6 * own.magnetising_mva.real * own.parallel,
        "winding_from": windings[0],
        "winding_to": windings[1],
        "clock": clock,
        **dict.fromkeys(("tap_side", "tap_pos", "tap_min", "tap_max", "tap_nom", "tap_size"), 0),
    }


def _to_earth(branch: Branch, position: int | None) -> complex:
    own = branch.transformer
    if own is None or own.earthing is None or own.earthing.at_lv is None:
        return 0
    referred = (own.tapped(position)[0]["lv"] / own.lv_base_kv) ** 2
    return own.rating_mva * own.parallel / (own.earthing.at_lv * referred)


def _shunt(node: int, positive: complex, zero: complex) -> dict[str, float]:
    return {"node": node, "status": 1, "g1": positive.real, "b1": positive.imag, "g0": zero.real, "b0": zero.imag}
