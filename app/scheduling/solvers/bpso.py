"""Binary particle swarm optimisation of which waiting cars start in each slot (Suyono et al., 2019).

The paper gives c1 and c2. The inertia and the velocity's limit are those of Amin et al. (2020).
"""

from dataclasses import dataclass, field
from functools import partial

from app.scheduling.domain.problem import Answer, Problem
from app.scheduling.solvers.population.slot_by_slot import start_slot_by_slot
from app.scheduling.solvers.sizes import require_queue
from app.search.budget import Budget
from app.search.swarms import binary_swarm


@dataclass(frozen=True)
class Options:
    particles: int = field(default=20, metadata={"range": (1, 10_000)})
    iterations: int = field(default=50, metadata={"range": (0, 100_000)})
    c1: float = field(default=1.4, metadata={"range": (0, 10)})
    c2: float = field(default=1.8, metadata={"range": (0, 10)})
    first_inertia: float = field(default=0.9, metadata={"range": (0, 2)})
    last_inertia: float = field(default=0.4, metadata={"range": (0, 2)})
    max_velocity: float = field(default=4.0, metadata={"range": (0, 100)})
    tariff_rule: bool = False
    fitness: str = field(default="objective", metadata={"choices": ("objective", "suyono")})


def solve(problem: Problem, options: Options, budget: Budget) -> Answer:
    require_queue("bpso", problem, options.particles)
    swarm = {name: value for name, value in vars(options).items() if name not in ("tariff_rule", "fitness")}
    return start_slot_by_slot(problem, partial(binary_swarm, **swarm), options.tariff_rule, options.fitness, budget)
