"""The radial forms of a network: spanning trees, with all infeeds taken as one root."""

from collections.abc import Collection, Iterable

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from app.arrays import Floats, Ints, Mask, Phasors
from app.errors import RefusalError
from app.grid.network import NO_NODE, Network, Setup

Form = tuple[int, ...]  # the lines that are open, by pandapower index


class Forms:
    """The graph from which a network's radial forms are made.

    Edges are the branches that are closed or may be; those that cannot switch come first.
    """

    def __init__(self, network: Network, standing: Setup, switchable: Collection[int] | None) -> None:
        self.network, self.standing = network, network.open_lines(standing)
        ends = np.where(np.isin(network.ends, list(network.infeeds)), min(network.infeeds), network.ends)
        may_switch = np.array(
            [each.kind == "line" and (switchable is None or each.index in switchable) for each in network.branches],
            bool,
        )
        may_switch &= (network.ends != NO_NODE).all(axis=1)
        # Fixed branches side by side, such as twin transformers, count as one.
        joined = DisjointSet(range(network.nodes))
        fixed = [n for n in np.flatnonzero(network.carries(standing) & ~may_switch) if joined.merge(*ends[n])]
        self.branch: Ints = np.array([*fixed, *np.flatnonzero(may_switch)], np.int64)
        self.fixed, self.ends, self.root = len(fixed), ends[self.branch], min(network.infeeds)
        self.lines = np.array([network.branches[n].index for n in self.branch[self.fixed :]], np.int64)
        self._always_open = set(self.standing) - set(self.lines.tolist())
        self.resistance = np.array([(1 / network.branches[n].two_port[3]).real for n in self.branch])
        if len(self.lines) * network.nodes > 30_000_000:
            raise RefusalError("switchable_lines", "there are too many to search; name those that have a switch")

    def tree(self, preference: Iterable[int]) -> Mask:
        """Build a spanning tree, by edge: close the switchable lines in this order, unless one would make a loop."""
        joined, closed = DisjointSet(range(self.network.nodes)), np.zeros(len(self.branch), np.bool_)
        ends = self.ends.tolist()
        for edge in (*range(self.fixed), *(self.fixed + line for line in preference)):
            closed[edge] = joined.merge(*ends[edge])
        return closed

    def tree_like(self, form: Form) -> Mask:
        return self.tree(np.argsort(np.isin(self.lines, form), kind="stable").tolist())

    def form_of(self, tree: Mask) -> Form:
        return tuple(sorted(self._always_open.union(self.lines[~tree[self.fixed :]].tolist())))

    def loops_and_currents(self, tree: Mask, load_kva: Phasors) -> tuple[Floats, Phasors]:
        """Return the loop that each open edge would close, as -1, 0 or 1 by edge; and each edge's current at 1 pu."""
        around: dict[int, list[tuple[int, int, int]]] = {}
        for edge in np.flatnonzero(tree).tolist():
            one, other = self.ends[edge].tolist()
            around.setdefault(one, []).append((other, edge, 1))
            around.setdefault(other, []).append((one, edge, -1))
        order, above = [self.root], {self.root: (self.root, 0, 0)}
        for node in order:
            for below, edge, sign in around.get(node, ()):
                if below not in above:
                    above[below] = node, edge, sign
                    order.append(below)
        beneath, current = load_kva.conj() / 1000, np.zeros(len(tree), np.complex128)
        for node in order[:0:-1]:
            parent, edge, sign = above[node]
            current[edge], beneath[parent] = sign * beneath[node], beneath[parent] + beneath[node]
        loops = np.zeros(((~tree).sum(), len(tree)))
        for row, opened in enumerate(np.flatnonzero(~tree)):
            loops[row, opened] = 1
            for node, way in zip(self.ends[opened].tolist(), (1, -1), strict=True):
                while node != self.root:
                    node, edge, sign = above[node]
                    loops[row, edge] += way * sign
        return loops, current
