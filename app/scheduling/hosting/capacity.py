"""The most cars that fit in each of many draws, and a low percentile of those."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from app.scheduling.hosting.draws import Draw, Host, Pool, draw_cars
from app.scheduling.hosting.trials import Binding, Trial, binds_managed, binds_unmanaged, try_managed, try_unmanaged

FIRST_GUESS = 16
MANAGED_WITHIN = 0.02  # of the answer, to which it is found; a plan is not that exact
MANAGED_COST = 4  # how much longer a draw takes managed than unmanaged, to show progress by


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
    cars: int
    binding: Binding | None
    is_full: bool  # the host's own cars do not fit either


def hosting_capacity(
    host: Host, pool: Pool, question: Question, progress: Callable[[int, int], None]
) -> tuple[Capacity, Capacity]:
    """Return the capacity unmanaged and managed, over the same draws."""
    most, steps = question.max_cars, question.draws * (1 + MANAGED_COST)

    def drawn(number: int) -> Draw:
        return draw_cars(host, pool, most + 1, np.random.default_rng([question.seed, number]))

    try_as_asked = partial(try_managed, delivered_share=question.delivered_share)
    unmanaged: list[int] = []
    managed: list[int] = []
    too_many: list[int] = []
    for number in range(question.draws):
        draw = drawn(number)
        guess = int(np.median(unmanaged)) if unmanaged else FIRST_GUESS
        unmanaged.append(_most_that_fit(partial(try_unmanaged, draw), 0, guess, most, 0)[0])
        progress(number * (1 + MANAGED_COST) + 1, steps)
        guess = int(np.median(managed)) if managed else 4 * max(unmanaged[-1], FIRST_GUESS)
        fitting, failing = _most_that_fit(partial(try_as_asked, draw), unmanaged[-1], guess, most, MANAGED_WITHIN)
        managed.append(fitting)
        too_many.append(failing)
        progress((number + 1) * (1 + MANAGED_COST), steps)

    def at_percentile(
        found: list[int], failing: list[int], trial: Callable[[Draw, int], Trial], binds: Callable[[Draw, int], Binding]
    ) -> Capacity:
        rank = max(math.ceil(question.percentile / 100 * len(found)) - 1, 0)
        number = int(np.argsort(found, kind="stable")[rank])
        draw, cars = drawn(number), found[number]
        is_full = not cars and not trial(draw, 0).fits
        return Capacity(found, draw, cars, None if cars == most else binds(draw, failing[number]), is_full)

    return (
        at_percentile(unmanaged, [cars + 1 for cars in unmanaged], try_unmanaged, binds_unmanaged),
        at_percentile(managed, too_many, try_as_asked, binds_managed),
    )


def _most_that_fit(trial: Callable[[int], Trial], least: int, guess: int, most: int, within: float) -> tuple[int, int]:
    """Return a number that fits, or else `least`; and one that does not, which is at most `within` of it higher."""
    low, high, stride = least, most + 1, 0
    while high - low > max(within * low, 1):
        cars = min(max(guess, low + 1), high - 1)
        found = trial(cars)
        low, high = (cars, high) if found.fits else (low, cars)
        # Follow the trial's own estimate, but in ever longer strides until the answer is enclosed.
        stride = max(2 * stride, math.floor(within * cars), 1)
        estimate = cars if found.reach is None else math.floor(cars * found.reach)
        guess = max(estimate, cars + stride) if found.fits else min(estimate, cars - stride)
        if not low < guess < high:
            guess = most if high > most and found.fits else (low + high) // 2
    return low, high
