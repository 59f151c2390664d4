"""A genetic algorithm on start times (Su, 2020, chapters 2 and 3).

The thesis gives the population and the two rates, and names no operators. These are the plain ones: tournaments of
two, uniform crossover, a mutation that redraws one start, and the best member carried over.
"""

from dataclasses import dataclass, field

import numpy as np

from app.scheduling.domain.problem import Answer, Problem
from app.scheduling.solvers.population.starts import Starts
from app.scheduling.solvers.sizes import require_population
from app.search.budget import Budget


@dataclass(frozen=True)
class Options:
    population: int = field(default=300, metadata={"range": (2, 10_000)})
    crossover: float = field(default=0.8, metadata={"range": (0, 1)})  # the chance that a child has two parents
    mutation: float = field(default=0.1, metadata={"range": (0, 1)})  # the chance that a child mutates
    generations: int = field(default=300, metadata={"range": (0, 1_000_000)})
    patience: int = field(default=50, metadata={"range": (1, 1_000_000)})  # generations without a gain that end it


def solve(problem: Problem, options: Options, budget: Budget) -> Answer:
    require_population("ga", problem, options.population)
    starts, random, size = Starts(problem), budget.random, options.population
    members = random.integers(starts.count, size=(size, len(starts.count)))
    fitness = starts.fitness(members)
    convergence = [float(fitness.min())]
    for _ in range(options.generations if members.size else 0):
        stalled = len(convergence) > options.patience and convergence[-1 - options.patience] <= convergence[-1]
        if stalled or budget.is_spent():
            break
        one, other = random.integers(size, size=(2, 2, size))
        mothers, fathers = members[np.where(fitness[one] <= fitness[other], one, other)]
        crossed = random.integers(2, size=members.shape, dtype=np.bool_) & (
            random.random((size, 1)) < options.crossover
        )
        children = np.where(crossed, fathers, mothers)
        mutants = np.flatnonzero(random.random(size) < options.mutation)
        genes = random.integers(members.shape[1], size=len(mutants))
        children[mutants, genes] = random.integers(starts.count[genes])
        children[0] = members[fitness.argmin()]
        members, fitness = children, starts.fitness(children)
        convergence.append(float(fitness.min()))
    return Answer(starts.schedules(members[fitness.argmin()]), convergence=tuple(convergence))
