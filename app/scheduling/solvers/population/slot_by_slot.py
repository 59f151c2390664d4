"""Deciding slot by slot which of the waiting cars start (Suyono et al., 2019).

A car that has started is never stopped. A choice is evaluated by the whole plan that it leads to, with each car that
goes on waiting spread evenly over its later starts. By the present slot alone, waiting would always win.
"""

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.errors import RefusalError
from app.scheduling.domain.problem import Answer, Problem
from app.scheduling.solvers.population.fitness import suyono_fitness
from app.scheduling.solvers.population.starts import Starts
from app.search.budget import Budget
from app.search.swarms import BitFitness, BitSearch

LONG_S, SHORT_S = 60 * 300, 12 * 300  # the tariff rule's 60 and 12 slots of five minutes
CACHED_VALUES = 16_000  # a swarm is evaluated in parts of about this many values, which fit the processor's cache


def start_slot_by_slot(problem: Problem, search: BitSearch, tariff_rule: bool, fitness: str, budget: Budget) -> Answer:
    if fitness == "suyono" and problem.feeder is None:
        raise RefusalError("solver_options.fitness", "suyono needs a network")
    starts = Starts(problem, suyono_fitness(problem) if fitness == "suyono" and len(problem.sessions) else None)
    sessions, last = len(starts.count), starts.first + starts.count - 1
    coming = _released(starts) if tariff_rule else starts.first.copy()  # each car's next start, or the one it took
    waits = np.ones(sessions, np.bool_)
    taken_kw = np.zeros(starts.free_kw.shape)
    (channels, limits), spread = starts.weights(np.arange(sessions)), starts.own_loads(coming, last)
    mean_kw, held_kw = channels @ spread[0], limits @ spread[1]
    convergence = []
    for slot in range(problem.slots):
        due = np.flatnonzero(waits & (starts.slot[coming] == slot))
        if not len(due):
            continue
        (channels, limits), forced = starts.weights(due), coming[due] == last[due]
        before, now = starts.own_loads(coming[due], last[due]), starts.own_loads(coming[due], coming[due])
        later = starts.own_loads(np.minimum(coming[due] + 1, last[due]), last[due])
        mean_kw, held_kw = mean_kw + channels @ (later[0] - before[0]), held_kw + limits @ (later[1] - before[1])
        gain = now[0] - later[0], now[1] - later[1]
        go = forced.copy()
        if not forced.all():
            fitness_of = _fitness(starts, due[~forced], (mean_kw, held_kw), (gain[0][~forced], gain[1][~forced]))
            go[~forced] = search(fitness_of, int((~forced).sum()), budget)[0]
        for row in sorted(np.flatnonzero(go), key=lambda row: last[due[row]] - coming[due[row]]):
            with_it_kw = taken_kw + np.outer(limits[:, row], now[1][row])
            go[row] = forced[row] or (with_it_kw <= starts.free_kw + 1e-9).all()
            taken_kw = with_it_kw if go[row] else taken_kw
        mean_kw, held_kw = mean_kw + channels[:, go] @ gain[0][go], held_kw + limits[:, go] @ gain[1][go]
        waits[due[go]] = False
        coming[due[~go]] += 1
        convergence.append(float(starts.evaluate(mean_kw[None], held_kw[None])[0]))
    return Answer(starts.schedules(coming - starts.first), convergence=tuple(convergence))


def _fitness(starts: Starts, cars: Ints, waiting: tuple[Floats, Floats], gain: tuple[Floats, Floats]) -> BitFitness:
    """Make the fitness of starting some of these cars, given the loads if all wait and what each start changes."""
    weights, changed = starts.weights(cars), np.flatnonzero(gain[0].any(axis=0) | gain[1].any(axis=0))
    slots = slice(changed.min(initial=starts.problem.slots), changed.max(initial=0) + 1)

    def fitness(swarm: Mask) -> Floats:
        loads, starting = [np.repeat(load_kw[None], len(swarm), axis=0) for load_kw in waiting], swarm.any(axis=0)
        for load_kw, weight, gain_kw in zip(loads, weights, gain, strict=True):
            load_kw[..., slots] += np.tensordot(
                swarm[:, None, starting] * weight[:, starting], gain_kw[starting, slots], 1
            )
        return np.asarray(starts.evaluate(*loads) - 1e-9 * swarm.sum(axis=1))  # in a tie, start

    together = max(CACHED_VALUES // waiting[0].size, 1)
    return lambda swarm: np.concatenate([fitness(swarm[at : at + together]) for at in range(0, len(swarm), together)])


def _released(starts: Starts) -> Ints:
    """Return each car's first start under the tariff rule.

    A long need joins the queue at once, a short one at the lowest price, and the rest at the middle price.
    """
    price = starts.problem.driver_price[starts.slot]
    if not len(price):
        return starts.first.copy()
    lowest, highest = (extreme.reduceat(price, starts.first)[starts.owner] for extreme in (np.minimum, np.maximum))
    duration_s = starts.runs.end_s - starts.runs.start_s
    levels = np.unique(starts.problem.driver_price)
    middle = np.maximum(levels[(len(levels) - 1) // 2], lowest)
    open_to = price <= np.select([duration_s > LONG_S, duration_s < SHORT_S], [highest, lowest], middle)
    return np.minimum.reduceat(np.where(open_to, np.arange(len(price)), len(price)), starts.first)
