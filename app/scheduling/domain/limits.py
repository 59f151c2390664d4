"""Limits as the rows of one matrix: `sum of weight * power <= room`, for each row and at every instant.

Solvers, placing and the check know only these rows. `limit_kinds.py` says where they come from.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from app.arrays import Floats, Ints, Records
from app.grid.network import NO_NODE
from app.scheduling.domain.load import Load
from app.scheduling.domain.schedules import Schedules

LINK = np.dtype([("row", "i8"), ("weight", "f8")])


class RowKey(NamedTuple):
    """What a row stands for, in messages and in the database."""

    kind: str
    name: str = ""

    def __str__(self) -> str:
        return f"{self.kind} {self.name}".strip()


AREA_KEY = RowKey("the area")


@dataclass(frozen=True)
class Limits:
    """The rows of a problem, and their weights for each place where sessions draw.

    Row 0 is the area. A bus of the network is a row too, with endless room, which only adds up the charging there.
    """

    keys: tuple[RowKey, ...]
    room_kw: Floats = field(repr=False)  # row by slot: the limit less the base load; infinite without a limit
    weights: sparse.csr_array  # place by row: what a kW at the place adds to the row
    node: Ints  # by row: the network's port for a bus, else NO_NODE

    @classmethod
    def area(cls, room_kw: Floats, places: int = 1) -> Self:
        """The area's row alone."""
        return cls((AREA_KEY,), room_kw[None, :], sparse.csr_array(np.ones((places, 1))), np.array([NO_NODE]))

    def __len__(self) -> int:
        return len(self.keys)

    def with_rows(self, keys: Sequence[RowKey], weights: Floats | sparse.coo_array, room_kw: Floats) -> "Limits":
        """A copy with further rows, whose `weights` are by place and new row."""
        wider = sparse.hstack([self.weights, sparse.csr_array(weights)], format="csr")
        node = np.append(self.node, np.full(len(keys), NO_NODE))
        return Limits((*self.keys, *keys), np.vstack([self.room_kw, room_kw]), wider, node)

    def with_area_room(self, room_kw: Floats) -> "Limits":
        return replace(self, room_kw=np.vstack([room_kw, self.room_kw[1:]]))

    def load_of(self, place: Ints, schedules: Schedules) -> Load:
        """The load on every row, from the schedules of sessions at these places."""
        row = place[schedules.session] if len(self) > 1 else np.zeros(len(schedules.session), np.int64)
        own = Load(row, schedules.start_s, schedules.end_s, schedules.power_kw)
        return own.spread(self.weights) if len(self) > 1 else own

    def least_by_place(self, room_kw: Floats) -> Floats:
        """The most power that each place could draw alone in each slot, given this room by row."""
        allowed_kw = room_kw[self.weights.indices] / self.weights.data[:, None]
        return np.asarray(np.minimum.reduceat(allowed_kw, self.weights.indptr[:-1]))

    @cached_property
    def links(self) -> Records:
        """The weights for the kernels: place `p` loads `links[weights.indptr[p] : weights.indptr[p + 1]]`."""
        links = np.zeros(self.weights.nnz, LINK)
        links["row"], links["weight"] = self.weights.indices, self.weights.data
        return links

    @cached_property
    def bus_rows(self) -> Ints:
        return np.flatnonzero(self.node != NO_NODE)

    @cached_property
    def bus_of(self) -> Ints:
        """For each place on a network, the position of its bus in `bus_rows`."""
        return np.asarray(self.weights[:, self.bus_rows] @ np.arange(len(self.bus_rows)), np.int64)
