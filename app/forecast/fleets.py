"""Monte Carlo fleets: one day's stays, drawn from distributions of plug-in time and distance (Su, 2020)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from app.arrays import Floats, Ints, Mask, offsets_of
from app.forecast.local_time import DAY_S
from app.scheduling.domain.load import mean_kw
from app.scheduling.domain.sessions import Sessions

Sampler = Callable[[np.random.Generator, int], Floats]


def uniform(low: float, high: float) -> Sampler:
    return lambda random, count: random.uniform(low, high, count)


def normal(mu: float, sigma: float, low: float = -np.inf, high: float = np.inf) -> Sampler:
    """Make a sampler of a normal distribution, truncated to the range so that nothing piles up at its ends."""
    lowest, highest = np.clip(ndtr((np.array([low, high]) - mu) / sigma), 1e-15, 1 - 1e-15)
    return lambda random, count: np.clip(mu + sigma * ndtri(random.uniform(lowest, highest, count)), low, high)


def lognormal(mu: float, sigma: float, low: float = 0, high: float = np.inf) -> Sampler:
    logarithm = normal(mu, sigma, np.log(max(low, 1e-300)), np.log(max(high, 1e-300)))
    return lambda random, count: np.exp(logarithm(random, count))


@dataclass(frozen=True)
class Group:
    """The vehicles of one type that charge at one place."""

    name: str
    vehicles: float
    battery_kwh: float
    efficiency: float
    target_soc: float
    soc: Sampler
    power_kw: float
    plug_in_hour: Sampler
    departure_hour: Sampler | None
    stay_hours: Sampler | None
    stays_until_full: bool
    willing: float  # the fraction that lets its charging be planned


def draw(fleet: Sequence[Group], seed: int | Sequence[int], scale: float = 1) -> Sessions:
    """Draw one day's `delay` sessions, group after group, for `scale` times the fleet's vehicles.

    Times are seconds after local midnight, and every plug-in is within that day.
    """
    random, ends = np.random.default_rng(seed), offsets_of(group_sizes(fleet, scale))
    columns: list[Any] = [np.empty(ends[-1], kind) for kind in (int, int, float, float, float, bool)]
    for group, first, stop in zip(fleet, ends, ends[1:], strict=False):
        for column, values in zip(columns, _draw_group(group, random, int(stop - first)), strict=True):
            column[first:stop] = values
    return Sessions.of(*columns[:4], soc=columns[4], participates=columns[5])


def group_sizes(fleet: Sequence[Group], scale: float = 1) -> Ints:
    """Return how many sessions `draw` gives each group."""
    return np.asarray(np.diff(np.rint(np.cumsum([0, *(group.vehicles * scale for group in fleet)]))), np.int64)


def from_hour(day: Sessions, hour: float) -> Sessions:
    """Shift a drawn day to the 24 hours that begin at this hour: earlier plug-ins move to the next day."""
    return day.later(DAY_S * (day.arrive_s < hour * 3600))


def unmanaged_daily_kw(day: Sessions, slot_s: int) -> Floats:
    """Return the load by slot from midnight if nobody waits. Late charging wraps, as if every day were alike."""
    full_s = np.minimum(day.arrive_s + np.rint(3600 * day.energy_kwh / day.max_power_kw).astype(np.int64), day.depart_s)
    days = int(full_s.max(initial=0)) // DAY_S + 1
    load_kw = mean_kw(day.arrive_s, full_s, day.max_power_kw, np.arange(0, days * DAY_S + 1, slot_s))
    return np.asarray(load_kw.reshape(days, -1).sum(axis=0))


def _draw_group(group: Group, random: np.random.Generator, count: int) -> tuple[Floats | Mask | float, ...]:
    plug_in_s = np.floor(3600 * group.plug_in_hour(random, count)) % DAY_S
    soc = np.clip(group.soc(random, count), 0, 1)
    energy_kwh = np.maximum(group.target_soc - soc, 0) * group.battery_kwh / group.efficiency
    stay_s = need_s = np.ceil(3600 * energy_kwh / group.power_kw)
    if group.departure_hour is not None:
        stay_s = (np.floor(3600 * group.departure_hour(random, count)) - plug_in_s - 1) % DAY_S + 1
    elif group.stay_hours is not None:
        stay_s = np.floor(3600 * group.stay_hours(random, count))
    stay_s = np.clip(np.maximum(stay_s, need_s * group.stays_until_full), 60, 7 * DAY_S)
    return plug_in_s, plug_in_s + stay_s, energy_kwh, group.power_kw, soc, random.random(count) < group.willing
