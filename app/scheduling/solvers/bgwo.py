"""Binary grey wolf optimisation of which waiting cars start in each slot (Suyono et al., 2019)."""

from dataclasses import dataclass, field
from functools import partial

from app.scheduling.domain.problem import Answer, Problem
from app.scheduling.solvers.population.slot_by_slot import start_slot_by_slot
from app.scheduling.solvers.sizes import require_queue
from app.search.budget import Budget
from app.search.swarms import grey_wolves


@dataclass(frozen=True)
class Options:
    wolves: int = field(default=20, metadata={"range": (3, 10_000)})
    iterations: int = field(default=50, metadata={"range": (0, 100_000)})
    tariff_rule: bool = False
    fitness: str = field(default="objective", metadata={"choices": ("objective", "suyono")})


def solve(problem: Problem, options: Options, budget: Budget) -> Answer:
    require_queue("bgwo", problem, options.wolves)
    hunt = partial(grey_wolves, wolves=options.wolves, iterations=options.iterations)
    return start_slot_by_slot(problem, hunt, options.tariff_rule, options.fitness, budget)
