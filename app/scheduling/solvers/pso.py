"""Particle swarm optimisation of start times, with Clerc's constriction (Adianto et al., 2022).

    v = k * (v + c1 * r1 * (own best - x) + c2 * r2 * (swarm's best - x)),   x = x + v
    k = 2 / |2 - f - sqrt(f² - 4 f)|,   f = c1 + c2

The paper prints k without its absolute value; it is 0.7298.
"""

from dataclasses import dataclass, field

from app.scheduling.domain.problem import Answer, Problem
from app.scheduling.solvers.population.starts import Starts
from app.scheduling.solvers.sizes import require_population
from app.search.budget import Budget
from app.search.swarms import particle_swarm


@dataclass(frozen=True)
class Options:
    particles: int = field(default=20, metadata={"range": (1, 10_000)})
    iterations: int = field(default=100, metadata={"range": (0, 1_000_000)})
    c1: float = field(default=2.05, metadata={"range": (0, 10)})
    c2: float = field(default=2.05, metadata={"range": (0, 10)})


def solve(problem: Problem, options: Options, budget: Budget) -> Answer:
    require_population("pso", problem, options.particles)
    starts = Starts(problem)
    best, convergence = particle_swarm(
        lambda positions: starts.fitness(positions.astype(int)),
        starts.count.astype(float) - 1e-9,
        budget,
        **vars(options),
    )
    return Answer(starts.schedules(best.astype(int)), convergence=convergence)
