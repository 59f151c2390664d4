"""The limits that charging is under."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from app.arrays import Floats, Ints, Records, offsets_of, ranges
from app.scheduling.domain.load import AREA, Load
from app.scheduling.domain.schedules import Schedules

LINK = np.dtype([("circuit", "i8"), ("weight", "f8")])
NO_BUS = -1


@dataclass(frozen=True)
class Circuits:
    """Circuit 0 is the area, with parent -1.

    With a network, the chargers of one circuit at one bus are a circuit of their own, without a limit. A limit of
    the network is a further circuit, which each of those loads by its own weight.
    """

    names: tuple[str, ...]
    parent: Ints
    node: Ints  # in the network, or NO_BUS
    first_link: Ints  # a kW on circuit c loads links[first_link[c]:first_link[c + 1]]
    links: Records
    room_kw: Floats = field(repr=False)  # circuit by slot: the limit less the base load; infinite without a limit

    @classmethod
    def tree(cls, names: tuple[str, ...], parent: list[int], room_kw: Floats, node: list[int] | None = None) -> Self:
        links, first_link = [], [0]
        for circuit in range(len(names)):
            while circuit >= 0:
                links.append((circuit, 1.0))
                circuit = parent[circuit]
            first_link.append(len(links))
        nodes = np.array(node or [NO_BUS] * len(names))
        return cls(names, np.array(parent), nodes, np.array(first_link), np.array(links, LINK), room_kw)

    @classmethod
    def area(cls, room_kw: Floats) -> Self:
        return cls.tree(("the area",), [-1], room_kw[None, :])

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def weights(self) -> sparse.csr_array:
        """What a kW on the row's circuit adds to the column's."""
        links = self.links["weight"].copy(), self.links["circuit"].copy(), self.first_link
        return sparse.csr_array(links, shape=(len(self), len(self)))

    @cached_property
    def at_buses(self) -> Ints:
        return np.flatnonzero(self.node != NO_BUS)

    def load_of(self, circuit: Ints, schedules: Schedules) -> Load:
        """The schedules' load on the circuit of each session and on every limit above it."""
        own = Load(circuit[schedules.session], schedules.start_s, schedules.end_s, schedules.power_kw)
        return own if len(self.links) == 1 else self.spread(own)

    def spread(self, own: Load, from_circuit: int = AREA) -> Load:
        """The load on the circuits, from that number on, that its own circuits link to."""
        count = np.diff(self.first_link)[own.circuit]
        links = self.links[ranges(self.first_link[own.circuit], count)]
        each = own.only(np.repeat(np.arange(len(count)), count))
        load = Load(links["circuit"].copy(), each.start_s, each.end_s, each.power_kw * links["weight"])
        return load.only(load.circuit >= from_circuit) if from_circuit else load

    def with_limits(self, names: list[str], weights: Floats, room_kw: Floats, over: Ints) -> "Circuits":
        """With further limits, whose `weights` are by limit and by circuit of `over`."""
        count, (limit, column) = len(self), np.nonzero(weights)
        own = np.arange(count, count + len(names))
        owner = np.concatenate([np.repeat(np.arange(count), np.diff(self.first_link)), over[column], own])
        links = np.zeros(len(owner), LINK)
        links["circuit"] = np.concatenate([self.links["circuit"], count + limit, own])
        links["weight"] = np.concatenate([self.links["weight"], weights[limit, column], np.ones(len(own))])
        return replace(
            self,
            names=(*self.names, *names),
            parent=np.append(self.parent, np.full(len(own), AREA)),
            node=np.append(self.node, np.full(len(own), NO_BUS)),
            first_link=offsets_of(np.bincount(owner)),
            links=links[np.argsort(owner, kind="stable")],
            room_kw=np.vstack([self.room_kw, room_kw]),
        )
