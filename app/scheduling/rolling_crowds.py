"""The rolling step of a parent and its children, where each child is a crowd held in memory."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Floats, Mask
from app.scheduling.crowds import Cells, flattened, slot_means
from app.scheduling.domain.limits import Circuits
from app.scheduling.domain.problem import Problem, Search, Sessions
from app.scheduling.hierarchy.cohorts import Cohorts, summarised
from app.scheduling.hierarchy.coordination import Offer, coordinate


@dataclass(frozen=True)
class Child:
    """`cells` become known one slot at a time. The rest is what the child forecast before the first slot."""

    cells: Cells
    expected: Cells
    load_kw: Floats  # by slot: base load, and the charging that is not planned


def roll(children: Sequence[Child], slot_s: int, search: Search, progress: Callable[[], None]) -> list[Floats]:
    """Each child's mix. At each boundary the children offer, the parent divides, and each starts what is due.

    A session is first planned at the boundary after its plug-in, so it must be able to wait one slot.
    """
    mixes, slots = [np.zeros(child.cells.allowed.shape) for child in children], len(children[0].load_kw)
    for slot in range(slots):
        waiting = [
            (child.cells.first < slot) & (slot - child.cells.first <= child.cells.most_delay) & (mix.sum(axis=1) < 1)
            for child, mix in zip(children, mixes, strict=True)
        ]
        if any(each.any() for each in waiting):
            _step(children, mixes, waiting, slot, slot_s, search)
        progress()
    return mixes


def _step(
    children: Sequence[Child], mixes: list[Floats], waiting: list[Mask], slot: int, slot_s: int, search: Search
) -> None:
    states = list(zip(children, mixes, waiting, strict=True))
    flexible = [_flexible(child, mix, chosen, slot) for child, mix, chosen in states]
    offers = [
        _offer(child.load_kw[slot:], slot_means(child.cells.load_kw(mix))[slot:], cells, slot_s)
        for (child, mix, _), cells in zip(states, flexible, strict=True)
    ]
    nothing, left = np.zeros(0, np.int64), len(offers[0].base_load_kw)
    unlimited, nobody = Circuits.area(np.full(left, np.inf)), Sessions.of(nothing, nothing, np.zeros(0), np.zeros(0))
    system = Problem(slot_s * (slot + np.arange(left + 1)), "peak_valley", np.zeros(left), unlimited, nobody)
    shares = coordinate(system, offers, [], search)[1]
    for (child, mix, chosen), cells, offer, share in zip(states, flexible, offers, shares, strict=True):
        followed = flattened(cells, np.append(np.zeros(slot), offer.peak_kw - share.load_kw))
        rows, due = np.flatnonzero(chosen), slot - child.cells.first[chosen]
        mix[rows, due] = (1 - mix[rows].sum(axis=1)) * followed[np.arange(len(rows)), due]


def _flexible(child: Child, mix: Floats, waiting: Mask, slot: int) -> Cells:
    """What still waits, and then what is expected to come."""
    present = child.cells.only(waiting).times(1 - mix[waiting].sum(axis=1))
    cells = Cells.joined([present, child.expected.only(child.expected.first >= slot)])
    return replace(cells, least_delay=np.maximum(slot - cells.first, 1))


def _offer(base_load_kw: Floats, started_kw: Floats, cells: Cells, slot_s: int) -> Offer:
    opens_s, closes_s = (cells.first + cells.least_delay) * slot_s, (cells.last + cells.most_delay + 1) * slot_s
    energy_kwh = slot_means(cells.profile_kw).sum(axis=1) * slot_s / 3600
    cohorts = Cohorts(opens_s, closes_s, energy_kwh, cells.power_kw, np.zeros(len(opens_s), np.bool_), cells.sessions)
    return Offer(
        base_load_kw, started_kw, base_load_kw + started_kw, np.full(len(started_kw), np.inf), summarised(cohorts)
    )
