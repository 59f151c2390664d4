"""Build a network from the tables of a pandapower file."""

import cmath
import json
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from app.arrays import Floats, Phasors
from app.documents import elements as rows
from app.documents.branches import UNRATED, ZERO_SEQUENCE, branches_of, pi_model
from app.documents.elements import elements_of, rows_of, tables_of
from app.documents.fields import FieldError
from app.documents.topology import Topology
from app.grid.flow import equations
from app.grid.network import WARD, Branch, Network, Setup, Shunt
from app.grid.ports import BETWEEN, FIRST_CAR, between_phases

NOT_BY_PHASE = "gen", "trafo3w", "impedance", "xward"
NAMED, LONGEST_NAME = ("bus", "line", "trafo", "trafo3w", "switch", "impedance"), 128


def network_of(
    document: dict[str, Any],
    min_voltage_pu: float,
    max_voltage_pu: float,
    max_loading_percent: float,
    *,
    by_phase: bool | None = None,
    own_limits: bool = True,
) -> Network:
    """Build the network, without the buses that nothing supplies. By default it is by phase if it has the data."""
    tables = tables_of(document)
    is_by_phase, notes = _choose_phases(tables, by_phase)
    network = _assembled(grid := Topology(tables), is_by_phase)
    if dark := network.unsupplied_buses(Setup()):
        network = _assembled(grid := Topology(tables, set(dark)), is_by_phase)
        notes.append(f"Nothing supplies bus {dark[0]}" + f" and {len(dark) - 1} more" * (len(dark) > 1) + ".")
    if any(row.get("in_service", True) for row in rows_of(tables, "controller").values()):
        notes.append("Controllers are not run: taps and set-points stay as the file has them.")
    if network.load_kva.real.sum() <= 0:
        notes.append("There are no loads, so base load is put at the far ends of the lowest voltage level.")
    if not own_limits:
        network = replace(network, branches=tuple(replace(each, most_percent=math.inf) for each in network.branches))
    inside = np.arange(network.nodes) >= grid.bus_nodes
    network = replace(
        network,
        lowest_pu=np.where(inside, 0, np.maximum(network.lowest_pu * own_limits, min_voltage_pu)),
        highest_pu=np.where(inside, 10, np.minimum(network.highest_pu if own_limits else 10, max_voltage_pu)),
        min_voltage_pu=min_voltage_pu,
        max_voltage_pu=max_voltage_pu,
        max_loading_percent=max_loading_percent,
        notes=tuple(notes),
        names=_names(tables),
    )
    try:
        with np.errstate(all="raise", under="ignore"):
            is_sound = bool((abs(equations(network, Setup()).unloaded) > 0.01).all())
    except (RuntimeError, FloatingPointError):
        is_sound = False
    if not is_sound:
        raise FieldError("pandapower", "has no power flow even without load; check its impedances and voltages")
    return network


def _choose_phases(tables: dict[str, Any], wanted: bool | None) -> tuple[bool, list[str]]:
    """Decide whether the flow is by phase, and say what that assumes."""
    if wanted is False:
        return False, []
    lines = [each for each in elements_of(tables, "line", rows.Line).values() if each.in_service]
    trafos = [each for each in elements_of(tables, "trafo", rows.Trafo).values() if each.in_service]
    known = [bool(each.r0_ohm_per_km or each.x0_ohm_per_km) for each in lines]
    known += [bool(each.vector_group) and each.vk0_percent is not None for each in trafos]
    others = [
        f"{name}[{index}]"
        for name in NOT_BY_PHASE
        for index, row in rows_of(tables, name).items()
        if row.get("in_service", True)
    ]
    if wanted and others:
        raise FieldError(
            f"pandapower.{others[0][:40]}", "has no model by phase; put it out of service, or leave by_phase out"
        )
    if known and all(known):
        return not others, [f"The flow is balanced, since {name[:40]} has no model by phase." for name in others[:1]]
    if wanted:
        return True, [
            f"Lines without zero-sequence data have {ZERO_SEQUENCE} times their own impedance there, and such "
            "transformers are earthed on their low side, through their own impedance."
        ]
    partly = "The flow is balanced, since some lines or transformers lack zero-sequence data. by_phase assumes it."
    return False, [partly] * any(known[: len(lines)])


def _assembled(grid: Topology, by_phase: bool) -> Network:
    branches, shunts, regulated = list(branches_of(grid)), list(_shunts(grid)), {}
    wards = [*grid.live("ward", rows.Ward), *(extended := grid.live("xward", rows.ExtendedWard))]
    for index, ward, node in extended:
        inner, ohm = grid.add_node(ward.bus), complex(ward.r_ohm, ward.x_ohm) or 1e-6j
        ports, regulated[inner] = pi_model(grid.buses[ward.bus].vn_kv ** 2 / ohm), ward.vm_pu
        branches.append(Branch("xward", index, (ward.bus, ward.bus), (node, inner), (True, True), ports, UNRATED))
    shunts += [Shunt(WARD, node, complex(each.pz_mw, -each.qz_mvar), 1, 1) for _, each, node in wards]
    generators = grid.live("gen", rows.Generator)
    regulated |= {node: each.vm_pu for _, each, node in generators}
    infeeds = {node: complex(each.vm_pu) for _, each, node in generators if each.slack}
    infeeds |= {
        node: cmath.rect(each.vm_pu, math.radians(each.va_degree))
        for _, each, node in grid.live("ext_grid", rows.Infeed)
    }
    if not infeeds:
        raise FieldError("pandapower.ext_grid", "the network needs an external grid in service")
    loads, generation, fixed = _powers(grid)
    for _, each, node in wards:
        fixed[0, node] += 1000 * complex(each.ps_mw, each.qs_mvar)
    loads, generation, fixed = (each.ravel() if by_phase else each.sum(axis=0) for each in (loads, generation, fixed))
    nominal_kv, lowest_pu, highest_pu = _voltages(grid)
    return Network(
        grid.node_of,
        tuple(branches),
        tuple(shunts),
        infeeds,
        nominal_kv,
        loads,
        generation,
        fixed,
        lowest_pu=lowest_pu,
        highest_pu=highest_pu,
        by_phase=by_phase,
        regulated=regulated,
        hosts=tuple(grid.hosts),
        dead_buses=frozenset(grid.buses.keys() - grid.node_of.keys()),
        places=_places(grid),
    )


def _powers(grid: Topology) -> Phasors:
    """Return the loads, the generation and the fixed load, each by kind of port and node.

    A storage counts as fixed load while it charges, and as generation while it feeds in.
    """
    loads, generation, fixed = powers = np.zeros((3, FIRST_CAR, grid.nodes), np.complex128)
    for table, kva in (("load", loads), ("sgen", generation), ("gen", generation), ("storage", fixed)):
        for _, each, node in grid.live(table, rows.Injection):
            power = 1000 * each.scaling * complex(each.p_mw, each.q_mvar)
            if kva is fixed and power.real < 0:
                generation[0, node] -= power
            else:
                kva[0, node] += power
    delta = np.array([between_phases(*pair) for pair in BETWEEN.values()])
    for table, kva in (("asymmetric_load", loads), ("asymmetric_sgen", generation)):
        for _, row, node in grid.live(table, rows.UnevenInjection):
            mva = np.array([row.p_a_mw, row.p_b_mw, row.p_c_mw]) + 1j * np.array(
                [row.q_a_mvar, row.q_b_mvar, row.q_c_mvar]
            )
            kva[1:, node] += 1000 * row.scaling * (mva @ delta if row.type == "delta" else mva)
    return powers


def _voltages(grid: Topology) -> tuple[Floats, Floats, Floats]:
    """Return each node's nominal kV, and the narrowest limits among its buses."""
    nominal_kv, lowest_pu, highest_pu = np.zeros(grid.nodes), np.zeros(grid.nodes), np.full(grid.nodes, np.inf)
    for bus, node in grid.node_of.items():
        own = grid.buses[bus]
        nominal_kv[node] = own.vn_kv
        if own.min_vm_pu < own.max_vm_pu:  # equal ones pin a voltage for an optimal power flow, and are no limit
            lowest_pu[node], highest_pu[node] = (
                max(lowest_pu[node], own.min_vm_pu),
                min(highest_pu[node], own.max_vm_pu),
            )
    nominal_kv[grid.bus_nodes :] = np.inf
    return nominal_kv, lowest_pu, highest_pu


def _shunts(grid: Topology) -> Iterator[Shunt]:
    for index, shunt, node in grid.live("shunt", rows.ShuntRow):
        ratio = grid.buses[shunt.bus].vn_kv / (shunt.vn_kv or grid.buses[shunt.bus].vn_kv)
        yield Shunt(
            index, node, complex(shunt.p_mw, -shunt.q_mvar) * ratio**2, shunt.step, max(shunt.max_step, shunt.step)
        )


def _places(grid: Topology) -> dict[int, tuple[float, float]]:
    """Read the buses' coordinates, which pandapower 2 keeps in a table of their own."""
    found, older = {}, dict[Any, dict[str, Any]]()
    with suppress(FieldError):  # a drawing can do without
        older = rows_of(grid.tables, "bus_geodata")
    for bus in grid.node_of:
        with suppress(KeyError, TypeError, ValueError, OverflowError, RecursionError):
            geo = grid.buses[bus].geo
            x, y = map(float, json.loads(geo)["coordinates"] if geo else (older[bus]["x"], older[bus]["y"]))
            if math.isfinite(x + y):
                found[bus] = x, y
    return found


def _names(tables: dict[str, Any]) -> dict[tuple[str, int], str]:
    """Read the names of buses and branches, as printable text. One that only repeats the index is none."""
    names = {}
    for table in NAMED:
        for index, row in rows_of(tables, table).items():
            given = row.get("name")
            text = str(given)[:LONGEST_NAME] if type(given) in (str, int) else ""
            name = "".join(filter(str.isprintable, text)).strip()
            if name not in ("", str(index)):
                names[table, index] = name
    return names
