"""The most cars that fit in each of many draws, and a low percentile of those."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.scheduling.hosting.draws import Draw, Host, Pool, draw_cars
from app.scheduling.hosting.managed import count_managed
from app.scheduling.hosting.search import Count
from app.scheduling.hosting.unmanaged import count_unmanaged

FIRST_GUESS = 16
MANAGED_GAIN = 4  # times the unmanaged answer, as a first guess


@dataclass(frozen=True)
class Question:
    seed: int
    draws: int
    percentile: float
    delivered_share: float
    max_cars: int


@dataclass(frozen=True)
class Capacity:
    by_draw: list[int]
    draw: Draw  # the one at the percentile
    count: Count  # of that draw


def hosting_capacity(
    host: Host, pool: Pool, question: Question, progress: Callable[[int, int], None]
) -> tuple[Capacity, Capacity]:
    """Return the capacity unmanaged and managed, over the same draws."""
    most = question.max_cars

    def drawn(number: int) -> Draw:
        return draw_cars(host, pool, most + 1, np.random.default_rng([question.seed, number]))

    unmanaged: list[Count] = []
    managed: list[Count] = []
    for number in range(question.draws):
        draw = drawn(number)
        at_once = count_unmanaged(draw, _median(unmanaged, FIRST_GUESS), most)
        guess = _median(managed, MANAGED_GAIN * max(at_once.cars, FIRST_GUESS))
        planned = count_managed(draw, question.delivered_share, guess, most)
        unmanaged.append(at_once)
        managed.append(max(planned, at_once, key=lambda count: count.cars))  # charging at once is a plan too
        progress(number + 1, question.draws)

    def at_percentile(counts: list[Count]) -> Capacity:
        by_draw = [count.cars for count in counts]
        rank = max(math.ceil(question.percentile / 100 * len(counts)) - 1, 0)
        number = int(np.argsort(by_draw, kind="stable")[rank])
        return Capacity(by_draw, drawn(number), counts[number])

    return at_percentile(unmanaged), at_percentile(managed)


def _median(counts: list[Count], otherwise: int) -> int:
    return int(np.median([count.cars for count in counts])) if counts else otherwise
