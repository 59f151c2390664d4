"""The most energy that a small modulating fleet can get under several limits, by one linear program.

Where phases or circuits overlap, a car gains only if several others move at once, which no local move finds.
"""

import highspy
import numpy as np
from scipy import sparse

from app.arrays import ranges
from app.scheduling.allocation.kernels.moves import book_wishes
from app.scheduling.allocation.kernels.state import Allocation
from app.scheduling.allocation.state import empty_allocation, most_urgent_first, place
from app.scheduling.domain.problem import Problem
from app.search.budget import Budget

MOST_ENTRIES = 1_500_000  # of the program's matrix
ROUNDINGS = 4  # that close the slots in which a session would be under its least power
COST = 0.002  # the weight of a kWh's price, which spans about 1, beside that of delivering it


def suits(problem: Problem) -> bool:
    sessions, links = problem.sessions, np.diff(problem.limits.weights.indptr)[problem.sessions.place]
    modulates = (sessions.min_power_kw < sessions.max_power_kw) | (problem.reachable_kwh == 0)
    slots = np.searchsorted(problem.edges_s, problem.closes_s) - problem.slot_at(problem.opens_s)
    is_small = slots @ links <= MOST_ENTRIES and np.isinf(sessions.max_bill).all()
    return bool(len(problem.limits) > 1 and is_small and modulates.mean() > 0.7)


def fullest_allocation(problem: Problem, budget: Budget) -> Allocation:
    """Maximise the weighted energy, subject to energy <= need, and weight * power <= room on each row and slot."""
    allocation = empty_allocation(problem)
    sessions, slots = allocation.sessions, allocation.slots
    lengths = sessions["stop"] - sessions["first"]
    owner, slot = np.repeat(np.arange(len(sessions)), lengths), ranges(sessions["first"], lengths)
    hours = (
        np.minimum(sessions["closes"][owner], slots["end"][slot])
        - np.maximum(sessions["opens"][owner], slots["start"][slot])
    ) / 3600
    loads = problem.limits.weights[sessions["place"][owner]].tocoo()
    cell = loads.col.astype(np.int64) * problem.slots + slot[loads.row]
    binds = (problem.limits.weights.T @ problem.connected_kw > problem.free_kw).ravel()
    kept, number = binds[cell], np.cumsum(binds) - 1
    rows = np.append(owner, len(sessions) + number[cell[kept]]), np.append(np.arange(len(owner)), loads.row[kept])
    upper = np.append(sessions["need"] / 3600, problem.free_kw.ravel()[binds])
    matrix = sparse.csc_array((np.append(hours, loads.data[kept]), rows), (len(upper), len(owner)))
    price = (
        slots["price"][slot] + (allocation.lateness if len(allocation.lateness) else 0) + 0.05 * slot / problem.slots
    )
    most_kw, least_kw = sessions["max_kw"][owner], sessions["min_kw"][owner]

    highs, nothing = highspy.Highs(), np.zeros(0, np.int32)  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("time_limit", max(budget.left_s / 2, 0.05))
    highs.addRows(
        len(upper), np.full(len(upper), -np.inf), upper, 0, np.zeros(len(upper), np.int32), nothing, np.zeros(0)
    )
    cost = (COST * price - sessions["weight"][owner]) * hours
    highs.addCols(
        len(owner), cost, np.zeros(len(owner)), most_kw, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    )
    for _ in range(ROUNDINGS):
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            budget.cut_short = True
            break
        power_kw = np.array(highs.getSolution().col_value)
        allocation.draw[:] = np.where(power_kw > 1e-6, power_kw * hours * 3600, 0)
        thin = np.flatnonzero((power_kw > 1e-6) & (power_kw < least_kw - 1e-6)).astype(np.int32)
        if not len(thin):
            break
        highs.changeColsBounds(len(thin), thin, np.zeros(len(thin)), np.zeros(len(thin)))
    allocation.draw[sessions["one_period"][owner]] = 0  # the program lets them pause, so they are placed afterwards
    order = most_urgent_first(problem)
    is_thin = (
        np.bincount(owner, (allocation.draw > 0) & (allocation.draw < least_kw * hours * 3600 - 1e-3), len(sessions))
        > 0
    )
    book_wishes(allocation, order[np.argsort(is_thin[order], kind="stable")])
    return place(allocation, order)
