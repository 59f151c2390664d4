"""A smaller network with the same flows. Most buses of a mapped low-voltage feeder are mere bends in a cable."""

from collections import defaultdict
from dataclasses import replace
from functools import lru_cache

import numpy as np

from app.arrays import Ints
from app.grid.network import NO_NODE, Branch, Network

LOW_VOLTAGE_KV = 1  # up to which a cable's capacitance is too small for its place to matter


@lru_cache(maxsize=32)
def reduced(network: Network, needed: frozenset[int]) -> tuple[Network, Ints]:
    """Drop the dead ends that feed nothing, and join lines in series. Also return the nodes that are left.

    A joined line has the name and the rating of its weakest part. The `needed` nodes stay, and so does any whose
    limits are narrower than a neighbour's.
    """
    branches, at_node = dict(enumerate(network.branches)), defaultdict(set)
    fixed = {*needed, *network.infeeds, *(shunt.node for shunt in network.shunts)}
    fixed |= set(np.flatnonzero(network.nominal_kv > LOW_VOLTAGE_KV).tolist())
    lowest, highest = network.lowest_pu.tolist(), network.highest_pu.tolist()
    for number, branch in branches.items():
        for node, other in (branch.nodes, branch.nodes[::-1]):
            at_node[node].add(number)
            is_plain = branch.kind == "line" and all(branch.closed) and other not in (NO_NODE, node)
            if not is_plain or lowest[node] > lowest[other] or highest[node] < highest[other]:
                fixed.add(node)
    gone, waiting = set(), list(range(network.nodes))
    while waiting:
        if (node := waiting.pop()) in fixed or not 0 < len(numbers := sorted(at_node[node])) <= 2:
            continue
        others = [sum(branches[number].nodes) - node for number in numbers]
        if len(set(others)) < len(others):
            continue
        parts = [branches.pop(number) for number in numbers]
        for number, other in zip(numbers, others, strict=True):
            at_node[other].discard(number)
        if len(parts) == 2:
            branches[numbers[0]] = _in_series(parts, (others[0], others[1]), network.max_loading_percent)
            for other in others:
                at_node[other].add(numbers[0])
        gone.add(node)
        at_node[node].clear()
        waiting += others
    kept = np.array([node for node in range(network.nodes) if node not in gone], np.int64)
    return _on_nodes(network, kept, list(branches.values())), kept


def _in_series(parts: list[Branch], nodes: tuple[int, int], most_percent: float) -> Branch:
    weakest = min(parts, key=lambda part: part.rated_current[0] * min(part.most_percent, most_percent))
    series = 1 / sum(-1 / part.two_port[1] for part in parts)
    own = series + sum(part.two_port[0] + part.two_port[1] for part in parts)
    impedances, admittances = zip(*(part.zero or (0j, 0j) for part in parts), strict=True)
    return replace(
        weakest, nodes=nodes, two_port=(own, -series, -series, own), zero=(sum(impedances), sum(admittances))
    )


def _on_nodes(network: Network, kept: Ints, branches: list[Branch]) -> Network:
    new = {node: number for number, node in enumerate(kept.tolist())} | {NO_NODE: NO_NODE}
    powers = (
        getattr(network, name).reshape(-1, network.nodes)[:, kept].ravel() for name in ("loads", "generation", "fixed")
    )
    return replace(
        network,
        node_of={bus: new[node] for bus, node in network.node_of.items() if node in new},
        branches=tuple(replace(each, nodes=(new[each.nodes[0]], new[each.nodes[1]])) for each in branches),
        shunts=tuple(replace(each, node=new[each.node]) for each in network.shunts),
        infeeds={new[node]: voltage for node, voltage in network.infeeds.items()},
        nominal_kv=network.nominal_kv[kept],
        loads=next(powers),
        generation=next(powers),
        fixed=next(powers),
        lowest_pu=network.lowest_pu[kept],
        highest_pu=network.highest_pu[kept],
    )
