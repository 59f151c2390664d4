"""First come, first served: each session charges as early as the limits allow."""

from dataclasses import dataclass

from app.scheduling.allocation.placing import place_in_turn
from app.scheduling.domain.problem import Answer, Problem
from app.search.budget import Budget


@dataclass(frozen=True)
class Options:
    pass


def solve(problem: Problem, options: Options, budget: Budget) -> Answer:
    return Answer(place_in_turn(problem, earliest=True))
