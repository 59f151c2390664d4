"""The sessions' side of the decomposition: in blocks, each session answers prices with its cheapest schedule."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.arrays import Floats, Ints, Records, offsets_of, ranges, total_by
from app.scheduling.allocation.kernels.state import Allocation
from app.scheduling.domain.problem import Problem
from app.scheduling.solvers.auto.kernels.pricing import (
    FIRST_INSTANT,
    SLOT_MEAN,
    WHOLE_SLOT,
    WORK_ROWS,
    Market,
    answer_all,
)

BLOCKS = 16
SAMPLE = 12_000  # sessions that answer each round; a larger fleet's prices are found on a sample of it
PENALTY = 20.0  # for energy that is not delivered, where prices span 1
NO_DRAW = np.zeros(0)


@dataclass(frozen=True)
class Prices:
    """The dual values of the master problem."""

    energy: Floats  # by slot, for each kW·s: a first row for the objective's own price, and one for each load cost
    limit: Floats  # by priced cell, for each kW

    def towards(self, other: "Prices", fraction: float) -> "Prices":
        energy, limit = other.energy - self.energy, other.limit - self.limit
        return Prices(self.energy + fraction * energy, self.limit + fraction * limit)


@dataclass(frozen=True)
class Answers:
    """What the sessions choose at some prices, added up by block."""

    cost: float
    energy: Floats  # block by slot, kW·s
    held_kw: Floats  # block by slot


class Subproblems:
    """The sessions in blocks with equal weights, and the cells (a row in a slot) that could bind and get a price."""

    def __init__(self, problem: Problem, allocation: Allocation, most_cells: int, *, by_means: bool) -> None:
        """Only the largest rows get prices. The others are kept by placing alone.

        `by_means`, a limit holds for each slot's mean alone, which is all that a bound for any start can ask.
        """
        self.sessions: Records = allocation.sessions.copy()
        self._problem, self._slots, self._work = problem, allocation.slots, np.zeros((WORK_ROWS, problem.slots))
        self._seconds = problem.slot_hours * 3600
        self.cell_row, self.cell_slot, self.all_priced = _binding_cells(problem, most_cells)
        room_kw, self._by_means = problem.limits.room_kw.clip(0), by_means
        free_kw = (room_kw - problem.promised_kw).clip(0) if by_means else problem.free_kw
        self.cell_free_kw = free_kw[self.cell_row, self.cell_slot]
        self._headroom_kw = problem.limits.least_by_place(room_kw if by_means else free_kw)
        self._form_blocks()

    def answer(self, prices: Prices) -> Answers:
        """The answers of the sample, scaled up to the fleet."""
        return self._answer(self._market(prices), self._sample, self._sample_weight, self._sample_block)

    def least_cost(self, prices: Prices, charged_for: int) -> float:
        """What every session pays at the least, less what the limits' room is worth: the sessions' part of a bound."""
        problem, everyone = self._problem, np.arange(len(self.sessions))
        room_kw = np.maximum(problem.limits.room_kw, 0)
        market = self._market(prices)
        market = market._replace(headroom_kw=problem.limits.least_by_place(room_kw), charged_for=charged_for)
        sessions = self.sessions
        if np.isfinite(sessions["max_bill"]).any():  # whole seconds let a plan pass its bill caps by a hair
            sessions = sessions.copy()
            sessions["max_bill"] += 2 * sessions["max_kw"] * abs(problem.driver_price).max()
        sums = np.zeros((2, 1, problem.slots))
        cost = answer_all(market, sessions, everyone, np.ones(len(everyone)), 0 * everyone, sums[0], sums[1], NO_DRAW)
        free_kw = problem.opening_free_kw if charged_for == FIRST_INSTANT else (room_kw - problem.promised_kw).clip(0)
        return cost - float(prices.limit @ free_kw[self.cell_row, self.cell_slot])

    def wish(self, prices: Prices, chosen: Ints, fraction: Floats, draw: Floats) -> None:
        """Add a fraction of these sessions' answers to an allocation's draws."""
        self._answer(self._market(prices), chosen, fraction, np.zeros(len(chosen), np.int64), draw)

    def levelled(self, energy: Floats, level: Floats) -> Prices:
        """Limit prices that raise the whole price of every slot on each row to at least that row's level."""
        floor = np.full(self._problem.free_kw.shape, -np.inf)
        floor[self.cell_row, self.cell_slot] = level[self.cell_row]
        paid = np.tile(energy.sum(axis=0), (len(floor), 1))
        inner, outer = self._nested_rows
        np.maximum.at(paid, inner, floor[outer])
        return Prices(energy, (np.maximum(floor - paid, 0) * self._seconds)[self.cell_row, self.cell_slot])

    def excess_kw(self, answers: Answers) -> Floats:
        """What the answers hold in each priced cell, less its room."""
        return total_by(self.pair_cell, self.pair_held_kw(answers), len(self.cell_slot)) - self.cell_free_kw

    def pair_held_kw(self, answers: Answers) -> Floats:
        """What each block holds in each priced cell that it loads."""
        return np.asarray(answers.held_kw[self.pair_block, self.cell_slot[self.pair_cell]] * self._pair_weight)

    @cached_property
    def _nested_rows(self) -> tuple[Ints, Ints]:
        """Pairs of an inner row and an outer one that takes the whole power of every place on it."""
        weights = self._problem.limits.weights
        loads, in_full = (weights > 0).astype(np.int64), (weights == 1).astype(np.int64)
        shared, places = (loads.T @ in_full).tocoo(), loads.sum(axis=0)
        inner, outer = shared.row, shared.col
        is_nested = (shared.data == places[inner]) & ((places[outer] > places[inner]) | (outer < inner))
        return inner[is_nested], outer[is_nested]

    def _answer(self, market: Market, chosen: Ints, weight: Floats, block: Ints, draw: Floats = NO_DRAW) -> Answers:
        energy, held_kw = np.zeros((2, self.blocks, len(self._slots)))
        cost = answer_all(market, self.sessions, chosen, weight, block, energy, held_kw, draw)
        return Answers(cost, energy, energy / self._seconds if self._by_means else held_kw)

    def _market(self, prices: Prices) -> Market:
        by_row, price = np.zeros(self._problem.free_kw.shape), prices.energy.sum(axis=0)
        by_row[self.cell_row, self.cell_slot] = prices.limit
        by_place = self._problem.limits.weights @ by_row
        ranking = np.argsort(price + by_place / self._seconds, axis=1, kind="stable")
        charged_for = SLOT_MEAN if self._by_means else WHOLE_SLOT
        return Market(self._slots, price, by_place, ranking, self._headroom_kw, PENALTY, charged_for, self._work)

    def _form_blocks(self) -> None:
        """Group sessions with equal weights and like stays, which lets the master treat unlike ones differently."""
        sessions, weights, slots = self.sessions, self._problem.limits.weights, len(self._slots) + 1
        # Places differ on the priced rows exactly if they differ in a sum with unrelated coefficients.
        marks = np.random.default_rng(0).random(weights.shape[1]) * np.isin(np.arange(weights.shape[1]), self.cell_row)
        _, example, kind_of = np.unique(weights @ marks, return_index=True, return_inverse=True)
        active = np.flatnonzero(sessions["stop"] > sessions["first"])
        kind, hours = kind_of[sessions["place"][active]], (sessions["need"] / sessions["max_kw"])[active] / 3600
        key = (kind * slots + sessions["stop"][active]) * slots + sessions["first"][active] + hours / (1 + hours)
        self.members = active[np.argsort(key, kind="stable")]
        kinds, sizes = np.unique(kind, return_counts=True)
        parts = np.clip(np.rint(sizes * BLOCKS / max(len(active), 1)), 1, sizes).astype(np.int64)
        rank = np.arange(len(active)) - np.repeat(offsets_of(sizes)[:-1], sizes)
        self.block = np.repeat(offsets_of(parts)[:-1], sizes) + rank * np.repeat(parts, sizes) // np.repeat(
            sizes, sizes
        )
        self.blocks = max(int(parts.sum()), 1)
        need = sessions["need"][self.members]
        self.block_need = total_by(self.block, need, self.blocks)

        first_cell = np.searchsorted(self.cell_row, np.arange(weights.shape[1] + 1))
        loaded = weights[np.repeat(example[kinds], parts)].tocoo()
        cells = np.diff(first_cell)[loaded.col]
        self.pair_block, self._pair_weight = np.repeat(loaded.row, cells), np.repeat(loaded.data, cells)
        self.pair_cell = ranges(first_cell[loaded.col], cells)

        sizes = np.bincount(self.block)
        stride = np.clip(sizes // 100, 1, -(-len(active) // SAMPLE))[self.block]
        picked = (np.arange(len(active)) - offsets_of(sizes)[self.block]) % stride == stride // 2
        self.is_sampled = not picked.all()
        self._sample, self._sample_block = self.members[picked], self.block[picked]
        sampled_need = total_by(self._sample_block, need[picked], self.blocks)
        self._sample_weight = self.block_need[self._sample_block] / sampled_need[self._sample_block]


def _binding_cells(problem: Problem, most_cells: int) -> tuple[Ints, Ints, bool]:
    """The row and slot of each cell whose sessions could together exceed its room; and whether none was left out."""
    connected_kw = problem.limits.weights.T @ problem.connected_kw
    binds = connected_kw > problem.free_kw + 1e-6
    largest = np.argsort(-np.where(binds, connected_kw, 0).sum(axis=1), kind="stable")
    dropped = largest[1:][np.cumsum(binds[largest].sum(axis=1))[1:] > most_cells]
    all_priced = not binds[dropped].any()
    binds[dropped] = False
    row, slot = np.nonzero(binds)
    return row, slot, all_priced
