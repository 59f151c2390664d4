"""The master LP: the best mix of each block's answers so far."""

import highspy
import numpy as np
from scipy import sparse

from app.arrays import Floats
from app.scheduling.solvers.auto.master_objective import MasterObjective
from app.scheduling.solvers.auto.subproblems import PENALTY, Answers, Fleet, Prices

# New columns leave the last basis feasible, which suits the primal simplex (4). More threads would hang a fork.
HIGHS_OPTIONS: dict[str, int | str] = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "simplex_strategy": 4,
    "simplex_scale_strategy": 0,
}


class Master:
    """Rows: each block's shares add up to at most 1; the goal's rows; each limit's held power is at most its room.

    A share that is left over is energy not delivered. Power is in units of `unit_kw`, to keep the numbers near 1.
    """

    def __init__(self, fleet: Fleet, goal: MasterObjective, seconds: Floats) -> None:
        self._fleet, self._goal, self._seconds = fleet, goal, seconds
        self._unit_kw = max(float(fleet.block_need.sum() / seconds.sum()) / fleet.blocks, 1e-3)
        self._unit_cost = self._unit_kw * float(seconds.max())
        self._columns: list[tuple[int, np.ndarray]] = []  # the round, and the blocks that it added
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for option, value in HIGHS_OPTIONS.items():
            self._highs.setOptionValue(option, value)
        shape = goal.shape
        self._goal_rows = 0 if shape is None else shape.matrix.shape[0]
        self._goal_columns = 0 if shape is None else len(shape.cost)
        centre = np.zeros(self._goal_rows)
        self._add_rows(np.full(fleet.blocks, -np.inf), np.ones(fleet.blocks))
        if shape is not None:
            centre[: len(seconds)] = shape.centre_kw / self._unit_kw
            self._add_rows(centre, centre)
            matrix = sparse.vstack([sparse.csc_array((fleet.blocks, len(shape.cost))), -shape.matrix], format="csc")
            bounds = shape.lower / self._unit_kw, shape.upper / self._unit_kw
            self._add_columns(shape.cost * self._unit_kw / self._unit_cost, *bounds, matrix)
        self._add_rows(np.full(len(fleet.row_slot), -np.inf), fleet.row_free_kw / self._unit_kw)
        self._duals: Floats | None = None

    @property
    def is_solved(self) -> bool:
        return self._duals is not None

    def offer(self, answers: Answers, round_number: int) -> int:
        """Add the answers that could improve the mix, and count them."""
        fleet, slots = self._fleet, len(self._seconds)
        price = self._goal.first_price if self._goal.shape is None else 0
        cost = (answers.energy * (price - PENALTY)).sum(axis=1) / self._unit_cost
        table = np.zeros((fleet.blocks, fleet.blocks + self._goal_rows + len(fleet.row_slot)))
        table[:, : fleet.blocks] = np.eye(fleet.blocks)
        if self._goal_rows:
            table[:, fleet.blocks : fleet.blocks + slots] = answers.energy / self._seconds / self._unit_kw
        table[fleet.pair_block, fleet.blocks + self._goal_rows + fleet.pair_row] = (
            fleet.pair_held_kw(answers) / self._unit_kw
        )
        useful = np.arange(fleet.blocks) if self._duals is None else np.flatnonzero(cost - table @ self._duals < -1e-7)
        if len(useful):
            self._add_columns(cost[useful], np.zeros(len(useful)), np.full(len(useful), np.inf), table[useful].T)
            self._columns.append((round_number, useful))
        return len(useful)

    def solve(self, seconds_left: float) -> tuple[float, Prices] | None:
        """The mix's cost, and the prices at which it is the best. None if HiGHS did not finish."""
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + max(seconds_left, 0.05))
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution, blocks = self._highs.getSolution(), self._fleet.blocks
        self._duals, self._shares = np.array(solution.row_dual), np.array(solution.col_value)[self._goal_columns :]
        per_kw = -self._duals[blocks:] * self._unit_cost / self._unit_kw
        energy = per_kw[: len(self._seconds)] / self._seconds if self._goal_rows else self._goal.first_price
        cost = self._highs.getObjectiveValue() * self._unit_cost + PENALTY * float(self._fleet.block_need.sum())
        return cost, Prices(energy, np.maximum(per_kw[self._goal_rows :], 0))

    def mix(self, rounds: int) -> Floats:
        """Round by block: the share of each answer in the last mix."""
        mix, position = np.zeros((rounds, self._fleet.blocks)), 0
        for round_number, blocks in self._columns if self.is_solved else ():
            if position < len(self._shares):
                mix[round_number, blocks] = self._shares[position : position + len(blocks)]
            position += len(blocks)
        return np.where(mix > 1e-9, mix, 0.0)

    def _add_rows(self, lower: Floats, upper: Floats) -> None:
        nothing = np.zeros(0, np.int32)
        self._highs.addRows(len(lower), lower, upper, 0, np.zeros(len(lower), np.int32), nothing, np.zeros(0))

    def _add_columns(self, cost: Floats, lower: Floats, upper: Floats, matrix: Floats | sparse.csc_array) -> None:
        columns = sparse.csc_array(matrix)
        self._highs.addCols(
            len(cost), cost, lower, upper, columns.nnz, columns.indptr[:-1], columns.indices, columns.data
        )
