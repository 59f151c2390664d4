"""The master LP: the best mix of each block's answers so far."""

from typing import Any

import highspy
import numpy as np

from app.arrays import Floats, Ints
from app.scheduling.solvers.auto.master_objective import LoadCost, MasterObjective
from app.scheduling.solvers.auto.subproblems import PENALTY, Answers, Prices, Subproblems

# New columns leave the last basis feasible, which suits the primal simplex (4). More threads would hang a fork.
HIGHS_OPTIONS: dict[str, int | str] = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "simplex_strategy": 4,
    "simplex_scale_strategy": 0,
}


class Master:
    """The restricted master problem, to which each round adds columns.

    Its rows: each block's weights add up to at most 1; the load costs' rows; the power held in each priced cell is at
    most its room. A weight that is left over is energy not delivered. Power is in `unit_kw`, to keep numbers near 1.
    """

    def __init__(self, fleet: Subproblems, objective: MasterObjective, seconds: Floats) -> None:
        self._fleet, self._objective, self._seconds = fleet, objective, seconds
        self._unit_kw = max(float(fleet.block_need.sum() / seconds.sum()) / fleet.blocks, 1e-3)
        self._unit_cost = self._unit_kw * float(seconds.max())
        self._columns: list[tuple[int, Ints]] = []  # the round, and the blocks that it added
        self._energies: list[Floats] = []  # of those columns, by slot
        self._duals: Floats | None = None
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for option, value in HIGHS_OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self._add_rows(np.full(fleet.blocks, -np.inf), np.ones(fleet.blocks))
        first_rows = np.array([self._add_load_cost(each) for each in objective.load_costs], np.int64)
        self._load_rows = first_rows[:, None] + np.arange(len(seconds))
        self._first_cell, self._first_answer = self._highs.getNumRow(), self._highs.getNumCol()
        self._add_rows(np.full(len(fleet.cell_slot), -np.inf), fleet.cell_free_kw / self._unit_kw)

    @property
    def is_solved(self) -> bool:
        return self._duals is not None

    def offer(self, answers: Answers, round_number: int) -> int:
        """Add the answers that could improve the mix, and count them."""
        fleet = self._fleet
        cost = answers.energy @ (self._objective.price - PENALTY) / self._unit_cost
        table = np.eye(fleet.blocks, self._first_cell + len(fleet.cell_slot))
        table[:, self._load_rows] = (answers.energy / self._seconds / self._unit_kw)[:, None]
        table[fleet.pair_block, self._first_cell + fleet.pair_cell] = fleet.pair_held_kw(answers) / self._unit_kw
        useful = np.arange(fleet.blocks) if self._duals is None else np.flatnonzero(cost - table @ self._duals < -1e-7)
        if len(useful):
            column, row = np.nonzero(table[useful])
            starts = np.searchsorted(column, np.arange(len(useful))).astype(np.int32)
            entries: tuple[Any, ...] = starts, row.astype(np.int32), table[useful[column], row]
            bounds = np.zeros(len(useful)), np.zeros(len(useful)) + np.inf
            self._highs.addCols(len(useful), cost[useful], *bounds, len(row), *entries)
            self._columns.append((round_number, useful))
            self._energies.append(answers.energy[useful])
        return len(useful)

    def solve(self, seconds_left: float) -> tuple[float, Prices] | None:
        """The mix's cost, and the prices at which it is the best. None if HiGHS did not finish."""
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + max(seconds_left, 0.05))
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        self._duals = np.array((solution := self._highs.getSolution()).row_dual)
        self._weights = np.array(solution.col_value[self._first_answer :])
        per_kw = -self._duals * self._unit_cost / self._unit_kw
        energy = np.vstack([self._objective.price, per_kw[self._load_rows] / self._seconds])
        cost = self._highs.getObjectiveValue() * self._unit_cost + PENALTY * float(self._fleet.block_need.sum())
        return cost, Prices(energy, np.maximum(per_kw[self._first_cell :], 0))

    def mix(self, rounds: int) -> Floats:
        """The weight of each answer in the last mix, by round and block."""
        mix, position = np.zeros((rounds, self._fleet.blocks)), 0
        for round_number, blocks in self._columns:
            if position < len(self._weights):
                mix[round_number, blocks] = self._weights[position : position + len(blocks)]
            position += len(blocks)
        return np.where(mix > 1e-9, mix, 0.0)

    def charging_kw(self) -> Floats:
        """The last mix's charging by slot."""
        return np.asarray(self._weights @ np.vstack(self._energies)[: len(self._weights)] / self._seconds)

    def _add_rows(self, lower: Floats, upper: Floats) -> None:
        nothing = np.zeros(0, np.int32)
        self._highs.addRows(len(lower), lower, upper, 0, np.zeros(len(lower), np.int32), nothing, np.zeros(0))

    def _add_load_cost(self, load_cost: LoadCost) -> int:
        """Add its rows and variables, and return the number of its first row."""
        first_row, matrix, centre = self._highs.getNumRow(), load_cost.matrix, np.zeros(load_cost.matrix.shape[0])
        centre[: len(self._seconds)] = load_cost.centre_kw / self._unit_kw
        self._add_rows(centre, centre)
        cost = load_cost.cost * load_cost.unit / self._objective.unit * self._unit_kw / self._unit_cost
        bounds = load_cost.lower / self._unit_kw, load_cost.upper / self._unit_kw
        entries = matrix.indptr[:-1], matrix.indices + first_row, -matrix.data
        self._highs.addCols(len(cost), cost, *bounds, matrix.nnz, *entries)
        return first_row
