"""The sessions' side of the decomposition: in blocks, answering prices."""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Ints, Records, offsets_of, ranges, total_by
from app.scheduling.allocation.kernels.state import Allocation
from app.scheduling.domain.load import AREA
from app.scheduling.domain.problem import Problem
from app.scheduling.solvers.auto.kernels.pricing import FIRST_INSTANT, WHOLE_SLOT, WORK_ROWS, Market, answer_all

BLOCKS = 16
SAMPLE = 12_000  # sessions that answer each round; a larger fleet's prices are found on a sample of it
PENALTY = 20.0  # for energy that is not delivered, where prices span 1
NO_DRAW = np.zeros(0)


@dataclass(frozen=True)
class Prices:
    energy: Floats  # by slot, for each kW·s
    toll: Floats  # by row of a limit, for each kW

    def towards(self, other: "Prices", share: float) -> "Prices":
        return Prices(self.energy + share * (other.energy - self.energy), self.toll + share * (other.toll - self.toll))


@dataclass(frozen=True)
class Answers:
    value: float
    energy: Floats  # block by slot, kW·s
    held_kw: Floats  # block by slot


class Fleet:
    """Each block holds sessions that are under the same priced limits."""

    def __init__(self, problem: Problem, allocation: Allocation, most_rows: int) -> None:
        """Only the largest circuits get prices. Those beyond are held by placement alone."""
        self.sessions: Records = allocation.sessions.copy()
        self._slots, self._parent = allocation.slots, problem.circuits.parent
        self._work = np.zeros((WORK_ROWS, problem.slots))
        self._above, self._circuits = _above(self._parent), problem.circuits
        self.row_circuit, self.row_slot, self.all_priced = _binding_rows(problem, self.sessions, most_rows)
        self.row_free_kw = problem.free_kw[self.row_circuit, self.row_slot]
        self._headroom_kw = self._least_above(problem.free_kw)
        self._room_kw = self._least_above(np.maximum(problem.circuits.room_kw, 0))
        self._problem = problem
        self._form_blocks()

    def answer(self, prices: Prices) -> Answers:
        """Of the sample, scaled up to the fleet."""
        return self._answer(self._market(prices), self._sample, self._sample_weight, self._sample_block)

    def least_cost(self, prices: Prices, tolled: int) -> float:
        """What every session pays at the least, less what the limits' room is worth: the fleet's part of a bound."""
        market = self._market(prices)._replace(headroom_kw=self._room_kw, tolled=tolled)
        everyone = np.arange(len(self.sessions))
        value = self._answer(market, everyone, np.ones(len(everyone)), np.zeros(len(everyone), np.int64)).value
        # The mean of the promised charging is known for the area alone. Leaving it out elsewhere is safe.
        free_kw = np.maximum(self._problem.circuits.room_kw, 0)
        free_kw[AREA] = np.maximum(free_kw[AREA] - self._problem.promised_kw, 0)
        free_kw = self._problem.opening_free_kw if tolled == FIRST_INSTANT else free_kw
        return value - float(prices.toll @ free_kw[self.row_circuit, self.row_slot])

    def wish(self, prices: Prices, chosen: Ints, share: Floats, draw: Floats) -> None:
        """Add a share of these sessions' answers to a allocation's draws."""
        self._answer(self._market(prices), chosen, share, np.zeros(len(chosen), np.int64), draw)

    def levelled(self, price: Floats, level: Floats) -> Prices:
        """Tolls that raise the price of every slot on a circuit to at least that circuit's level."""
        has_row = np.zeros(self._headroom_kw.shape, np.bool_)
        has_row[self.row_circuit, self.row_slot] = True
        floor = np.where(has_row, level[:, None], -np.inf)
        above = [np.where(each[:, None] >= 0, floor[each], -np.inf) for each in self._above[1:]]
        paid = np.max([np.broadcast_to(price, floor.shape), *above], axis=0)
        toll = np.maximum(floor - paid, 0) * (self._slots["end"] - self._slots["start"])
        return Prices(price, toll[self.row_circuit, self.row_slot])

    def excess_kw(self, answers: Answers) -> Floats:
        """By row: what the answers hold, less the room."""
        return total_by(self.pair_row, self.pair_held_kw(answers), len(self.row_slot)) - self.row_free_kw

    def pair_held_kw(self, answers: Answers) -> Floats:
        """For each pair of a block and a row that it is under."""
        return np.asarray(answers.held_kw[self.pair_block, self.row_slot[self.pair_row]] * self._pair_weight)

    def _answer(self, market: Market, chosen: Ints, weight: Floats, block: Ints, draw: Floats = NO_DRAW) -> Answers:
        energy, held_kw = np.zeros((2, self.blocks, len(self._slots)))
        return Answers(answer_all(market, self.sessions, chosen, weight, block, energy, held_kw, draw), energy, held_kw)

    def _market(self, prices: Prices) -> Market:
        toll = np.zeros(self._headroom_kw.shape)
        toll[self.row_circuit, self.row_slot] = prices.toll
        toll = toll if len(toll) == 1 else self._circuits.weights @ toll
        unit = prices.energy + toll / (self._slots["end"] - self._slots["start"])
        ranking = np.argsort(unit, axis=1, kind="stable")
        return Market(self._slots, prices.energy, toll, ranking, self._headroom_kw, PENALTY, WHOLE_SLOT, self._work)

    def _least_above(self, room_kw: Floats) -> Floats:
        links = self._circuits.links
        return np.minimum.reduceat(room_kw[links["circuit"]] / links["weight"][:, None], self._circuits.first_link[:-1])

    def _form_blocks(self) -> None:
        """Sessions with like stays go together, which lets the master treat unlike ones differently."""
        sessions, priced = self.sessions, np.isin(np.arange(len(self._parent)), self.row_circuit)
        nearest = np.zeros(len(self._parent), np.int64)
        for level in self._above[::-1]:
            nearest = np.where((level >= 0) & priced[level], level, nearest)
        nearest[self._circuits.at_buses] = self._circuits.at_buses
        active = np.flatnonzero(sessions["stop"] > sessions["first"])
        circuit, slots = nearest[sessions["circuit"][active]], len(self._slots) + 1
        hours = (sessions["need"] / sessions["max_kw"])[active] / 3600
        key = (circuit * slots + sessions["stop"][active]) * slots + sessions["first"][active] + hours / (1 + hours)
        order = np.argsort(key, kind="stable")
        self.members = active[order]
        circuits, sizes = np.unique(circuit, return_counts=True)
        parts = np.clip(np.rint(sizes * BLOCKS / max(len(active), 1)), 1, sizes).astype(np.int64)
        place = np.arange(len(active)) - np.repeat(offsets_of(sizes)[:-1], sizes)
        self.block = np.repeat(offsets_of(parts)[:-1], sizes) + place * np.repeat(parts, sizes) // np.repeat(
            sizes, sizes
        )
        self.blocks = max(int(parts.sum()), 1)
        need = sessions["need"][self.members]
        self.block_need = total_by(self.block, need, self.blocks)
        block_circuit = np.repeat(circuits, parts)
        first_row = np.searchsorted(self.row_circuit, np.arange(len(self._parent) + 1))
        over = self._circuits.weights[block_circuit].tocoo()
        rows = np.diff(first_row)[over.col]
        self.pair_block, self._pair_weight = np.repeat(over.row, rows), np.repeat(over.data, rows)
        self.pair_row = ranges(first_row[over.col], rows)
        sizes = np.bincount(self.block)
        stride = np.clip(sizes // 100, 1, -(-len(active) // SAMPLE))[self.block]
        picked = (np.arange(len(active)) - offsets_of(sizes)[self.block]) % stride == stride // 2
        self.is_sampled = not picked.all()
        self._sample, self._sample_block = self.members[picked], self.block[picked]
        sampled_need = total_by(self._sample_block, need[picked], self.blocks)
        self._sample_weight = self.block_need[self._sample_block] / sampled_need[self._sample_block]


def _above(parent: Ints) -> list[Ints]:
    """For every circuit: itself, its parent, and so on, with -1 past the area."""
    levels = [np.arange(len(parent))]
    while (levels[-1] > 0).any():
        levels.append(np.where(levels[-1] >= 0, parent[levels[-1]], -1))
    return levels


def _binding_rows(problem: Problem, sessions: Records, most_rows: int) -> tuple[Ints, Ints, bool]:
    """The (circuit, slot) pairs whose sessions could together exceed the room, and whether all of them are priced."""
    circuits, width = len(problem.circuits), problem.slots + 1
    offset, power_kw = sessions["circuit"].astype(np.int64) * width, np.ascontiguousarray(sessions["max_kw"])
    changes = total_by(offset + sessions["first"], power_kw, circuits * width)
    changes -= total_by(offset + sessions["stop"], power_kw, circuits * width)
    own_kw = np.cumsum(changes.reshape(circuits, width), axis=1)[:, :-1]
    present_kw = problem.circuits.weights.T @ own_kw
    binds = present_kw > problem.free_kw + 1e-6
    largest = np.argsort(-np.where(binds, present_kw, 0).sum(axis=1), kind="stable")
    dropped = largest[1:][np.cumsum(binds[largest].sum(axis=1))[1:] > most_rows]
    all_priced = not binds[dropped].any()
    binds[dropped] = False
    circuit, slot = np.nonzero(binds)
    return circuit, slot, all_priced
