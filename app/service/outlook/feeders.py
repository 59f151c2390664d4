"""An area's network over its slots: base load on the buses, and the settings that the operator has taken on."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from app.arrays import Floats, Ints
from app.documents.advice import Step
from app.documents.fields import seconds_of
from app.grid.feeder import Feeder
from app.grid.network import Network, Setup
from app.store.networks import StoredNetwork

DEFAULT_KVAR_PER_KW = 0.33  # a power factor of 0.95, at a bus that has no load in the file


def feeder_of(
    stored: StoredNetwork,
    edges_s: Ints,
    zone: str,
    load_kw: Floats,
    generation_kw: Floats,
    bus_kw: Mapping[int, Floats],
) -> Feeder:
    """Spread an area's load and generation over its network, with the committed advice applied.

    Where `load_kw` is NaN, the loads are as in the file. `generation_kw` has the least and the most in each slot.
    """
    network, profiles, by_node = stored.document.network, stored.document.profiles, dict[int, Floats]()
    for bus, kw in bus_kw.items():
        by_node[network.node_of[bus]] = by_node.get(network.node_of[bus], 0) + kw
    nodes, own_kw = np.array(list(by_node), np.int64), np.array(list(by_node.values())).reshape(-1, len(load_kw))
    shapes = sparse.csr_array(network.loads[:, None]) if profiles is None else profiles.shapes
    factors = np.ones((1, len(load_kw))) if profiles is None else profiles.on_slots(edges_s, zone)
    others = sparse.diags_array(1.0 - np.isin(np.arange(len(network.loads)) % network.nodes, nodes)) @ shapes
    left_kw = np.maximum(load_kw - own_kw.sum(axis=0), 0) if len(nodes) else load_kw
    feeder = Feeder.unloaded(network, *generation_kw).with_base_load(sparse.csr_array(others), factors, left_kw)
    return as_carried_out(feeder.with_shapes(_per_kw(network, nodes), own_kw), stored, edges_s)


def as_carried_out(feeder: Feeder, stored: StoredNetwork, edges_s: Ints) -> Feeder:
    """Apply the committed advice to the feeder. A step counts for the whole of the slot in which it begins."""
    settings: list[Step] = [{"start": ""}] * feeder.slots
    for steps in stored.carried_out.values():
        latest = np.searchsorted([seconds_of(step["start"]) for step in steps], edges_s[1:]) - 1
        settings = [each | steps[index] if index >= 0 else each for each, index in zip(settings, latest, strict=True)]
    return with_steps(feeder, stored, settings) if stored.carried_out else feeder


def with_steps(feeder: Feeder, stored: StoredNetwork, by_slot: Sequence[Step]) -> Feeder:
    """Apply each slot's step on top of the setup that the feeder has there."""
    setups = [_changed(feeder.setups[number], step) for number, step in zip(feeder.setup_of, by_slot, strict=True)]
    converters = stored.document.converters
    fed_kw = np.array(
        [[step.get("converters_kw", {}).get(each.id, 0) for step in by_slot] for each in converters], float
    )
    nodes = np.array([feeder.network.node_of[each.bus] for each in converters], np.int64)
    return feeder.with_setups(setups).with_loads(nodes, -fed_kw.reshape(-1, feeder.slots))


def _changed(setup: Setup, step: Step) -> Setup:
    def pairs(present: tuple[tuple[int, int], ...], new: Mapping[str, int]) -> tuple[tuple[int, int], ...]:
        return tuple(sorted((dict(present) | {int(index): value for index, value in new.items()}).items()))

    open_lines = tuple(step["open_lines"]) if "open_lines" in step else setup.open_lines
    return Setup(open_lines, pairs(setup.taps, step.get("taps", {})), pairs(setup.steps, step.get("capacitors", {})))


def _per_kw(network: Network, nodes: Ints) -> sparse.csr_array:
    """Return a kW at each of these nodes by port, with the power factor and the phases of the file's load there."""
    kva = network.loads.reshape(-1, network.nodes)[:, nodes]
    total_kw, usual = kva.real.sum(axis=0), np.eye(len(kva), 1) * complex(1, DEFAULT_KVAR_PER_KW)
    kind, column = np.indices(kva.shape).reshape(2, -1)
    values = np.where(total_kw > 0, kva / np.maximum(total_kw, 1e-9), usual).ravel()
    return sparse.csr_array(
        (values, (kind * network.nodes + nodes[column], column)), shape=(len(network.loads), len(nodes))
    )
