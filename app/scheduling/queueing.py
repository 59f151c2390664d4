"""Slot by slot, which of the waiting cars start (Suyono et al., 2019). A car that has started is never stopped.

A choice is judged by the whole plan that it leads to, with each car that goes on waiting spread evenly over its
later starts. Judged by the present slot alone, waiting would always win.
"""

import numpy as np

from app.arrays import Floats, Ints, Mask, ranges
from app.errors import RefusalError
from app.scheduling.measures import suyono_measure
from app.scheduling.objectives import tariff
from app.scheduling.problem import Answer, Problem
from app.scheduling.starts import Starts
from app.search.budget import Budget
from app.search.swarms import BitSearch

LONG_S, SHORT_S = 60 * 300, 12 * 300  # the tariff rule's 60 and 12 slots of five minutes


def start_slot_by_slot(problem: Problem, search: BitSearch, tariff_rule: bool, fitness: str, budget: Budget) -> Answer:
    if fitness == "suyono" and problem.feeder is None:
        raise RefusalError("solver_options.fitness", "suyono needs a network")
    starts = Starts(problem, suyono_measure(problem) if fitness == "suyono" and len(problem.sessions) else None)
    sessions, last = len(starts.count), starts.first + starts.count - 1
    coming = _released(starts) if tariff_rule else starts.first.copy()  # each car's next start, or the one it took
    waits = np.ones(sessions, np.bool_)
    taken_kw = np.zeros(starts.free_kw.shape)
    mean_kw, held_kw = (load[0] for load in _spread(starts, coming, last, np.zeros(sessions, np.int64), 1))
    convergence = []
    for slot in range(problem.slots):
        due = np.flatnonzero(waits & (starts.slot[coming] == slot))
        if not len(due):
            continue
        rows, forced = np.arange(len(due)), coming[due] == last[due]
        before = _spread(starts, coming[due], last[due], rows, len(due))
        now = starts.loads(coming[due], rows, len(due))
        later = _spread(starts, np.minimum(coming[due] + 1, last[due]), last[due], rows, len(due))
        mean_kw, held_kw = mean_kw + (later[0] - before[0]).sum(axis=0), held_kw + (later[1] - before[1]).sum(axis=0)
        gain = now[0] - later[0], now[1] - later[1]
        go = forced.copy()
        if not forced.all():
            go[~forced] = _choose(starts, (mean_kw, held_kw), (gain[0][~forced], gain[1][~forced]), search, budget)
        for row in sorted(np.flatnonzero(go), key=lambda row: last[due[row]] - coming[due[row]]):
            go[row] = forced[row] or (taken_kw + now[1][row] <= starts.free_kw + 1e-9).all()
            taken_kw += go[row] * now[1][row]
        mean_kw, held_kw = mean_kw + gain[0][go].sum(axis=0), held_kw + gain[1][go].sum(axis=0)
        waits[due[go]] = False
        coming[due[~go]] += 1
        convergence.append(float(starts.judge(mean_kw[None], held_kw[None])[0]))
    return Answer(starts.schedules(coming - starts.first), convergence=tuple(convergence))


def _choose(
    starts: Starts, waiting: tuple[Floats, Floats], gain: tuple[Floats, Floats], search: BitSearch, budget: Budget
) -> Mask:
    def fitness(swarm: Mask) -> Floats:
        bits = swarm.astype(np.float64)
        judged = starts.judge(waiting[0] + np.tensordot(bits, gain[0], 1), waiting[1] + np.tensordot(bits, gain[1], 1))
        return np.asarray(judged - 1e-9 * bits.sum(axis=1))  # in a tie, start

    return search(fitness, len(gain[0]), budget)[0]


def _spread(starts: Starts, first: Ints, last: Ints, row: Ints, rows: int) -> tuple[Floats, Floats]:
    """The loads of cars that are equally likely to take each start from `first` to `last`."""
    count = last - first + 1
    return starts.loads(ranges(first, count), np.repeat(row, count), rows, np.repeat(1 / count, count))


def _released(starts: Starts) -> Ints:
    """The tariff rule: a long need joins the queue at once, a short one at the lowest price, the rest at the middle."""
    price = tariff(starts.problem)[starts.slot]
    if not len(price):
        return starts.first.copy()
    lowest, highest = (extreme.reduceat(price, starts.first)[starts.owner] for extreme in (np.minimum, np.maximum))
    duration_s = starts.runs.end_s - starts.runs.start_s
    levels = np.unique(tariff(starts.problem))
    middle = np.maximum(levels[(len(levels) - 1) // 2], lowest)
    open_to = price <= np.select([duration_s > LONG_S, duration_s < SHORT_S], [highest, lowest], middle)
    return np.minimum.reduceat(np.where(open_to, np.arange(len(price)), len(price)), starts.first)
