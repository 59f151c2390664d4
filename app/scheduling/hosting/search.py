"""Searching for the largest number of cars that fits."""

import math
from collections.abc import Callable
from typing import NamedTuple


class Trial(NamedTuple):
    fits: bool
    reach: float | None  # about by what factor the number could change for the cars just to fit


class Binding(NamedTuple):
    limit: str
    at_s: int


class Count(NamedTuple):
    """The most cars that fit in one draw."""

    cars: int
    binding: Binding | None  # None if no more were tried
    is_full: bool = False  # the host's own cars do not fit either


def most_that_fit(
    trial: Callable[[int], Trial], least: int, guess: int, most: int, within: float = 0
) -> tuple[int, int]:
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
