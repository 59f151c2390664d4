"""Monte Carlo fleets: one day's stays, drawn from distributions of plug-in time and distance (Su, 2020)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.special import ndtr, ndtri

from app.arrays import Floats, Ints, Mask
from app.forecast.local_time import DAY_S
from app.scheduling.domain.load import mean_kw
from app.scheduling.domain.problem import Sessions

Sampler = Callable[[np.random.Generator, int], Floats]


def uniform(low: float, high: float) -> Sampler:
    return lambda random, count: random.uniform(low, high, count)


def normal(mu: float, sigma: float, low: float = -np.inf, high: float = np.inf) -> Sampler:
    """Truncated to the range, so that nothing piles up at its ends."""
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
    willing: float  # the share that lets its charging be planned


@dataclass(frozen=True)
class Stays:
    """Times are seconds after local midnight. Every plug-in is within that day."""

    plug_in_s: Ints
    depart_s: Ints
    energy_kwh: Floats
    power_kw: Floats
    soc: Floats
    participates: Mask
    group: Ints  # its place in the fleet's list

    def __len__(self) -> int:
        return len(self.plug_in_s)

    def only(self, chosen: Mask | Ints) -> "Stays":
        return Stays(*(getattr(self, column.name)[chosen] for column in fields(self)))

    def from_hour(self, hour: float) -> "Stays":
        """The 24 hours that begin then: earlier plug-ins move to the next day."""
        moved_s = DAY_S * (self.plug_in_s < hour * 3600)
        return replace(self, plug_in_s=self.plug_in_s + moved_s, depart_s=self.depart_s + moved_s)

    def sessions(self, midnight_s: int = 0, control: str = "delay") -> Sessions:
        times_s = self.plug_in_s + midnight_s, self.depart_s + midnight_s
        sessions = Sessions.of(*times_s, self.energy_kwh, self.power_kw, control)
        return replace(sessions, participates=self.participates, soc=self.soc)

    def unmanaged_kw(self, slot_s: int) -> Floats:
        """By slot from midnight, where every day is like this one, so that late charging wraps round."""
        full_s = self.plug_in_s + np.rint(3600 * self.energy_kwh / self.power_kw).astype(np.int64)
        return daily_kw(self.plug_in_s, np.minimum(full_s, self.depart_s), self.power_kw, slot_s)


def daily_kw(start_s: Ints, end_s: Ints, power_kw: Floats, slot_s: int) -> Floats:
    """The mean load by slot from midnight, of periods that recur every day."""
    days = int(end_s.max(initial=0)) // DAY_S + 1
    return np.asarray(
        mean_kw(start_s, end_s, power_kw, np.arange(0, days * DAY_S + 1, slot_s)).reshape(days, -1).sum(axis=0)
    )


def draw(fleet: Sequence[Group], seed: int | Sequence[int], scale: float = 1) -> Stays:
    """`scale` multiplies the number of vehicles."""
    random = np.random.default_rng(seed)
    ends = np.rint(np.cumsum([0, *(group.vehicles * scale for group in fleet)])).astype(np.int64)
    kinds = (np.int64, np.int64, np.float64, np.float64, np.float64, np.bool_, np.int16)
    stays = Stays(*(np.empty(ends[-1], kind) for kind in kinds))
    for number, group in enumerate(fleet):
        drawn = (*_draw_group(group, random, int(ends[number + 1] - ends[number])), number)
        for column, values in zip(fields(stays), drawn, strict=True):
            getattr(stays, column.name)[ends[number] : ends[number + 1]] = values
    return stays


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
