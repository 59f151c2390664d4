"""A very large fleet's day, split into the stays whose night is planned and the load of all the others."""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Ints
from app.forecast.fleets import Stays, daily_kw
from app.forecast.local_time import DAY_S
from app.scheduling.crowds import Crowd
from app.scheduling.domain.load import mean_kw

MORNING_HOUR, SLOT_S, SLOTS = 7, 1800, 48  # the day runs from one morning's departures to the next


@dataclass(frozen=True)
class Night:
    crowd: Crowd
    others_kw: Floats  # by minute

    def charging_kw(self, start_s: Ints) -> Floats:
        """Of the whole fleet by minute, if the crowd starts then."""
        end_s = start_s + self.crowd.full_s - self.crowd.arrive_s
        return self.others_kw + mean_kw(start_s, end_s, self.crowd.power_kw, np.arange(0, DAY_S + 1, 60))


def night_of(stays: Stays, from_hour: float) -> Night:
    """The planned stays are the willing ones that plug in from that hour on and can wait at least one slot."""
    arrive_s = (stays.plug_in_s - 3600 * MORNING_HOUR) % DAY_S
    depart_s = arrive_s + stays.depart_s - stays.plug_in_s
    full_s = np.minimum(arrive_s + np.rint(3600 * stays.energy_kwh / stays.power_kw).astype(np.int64), depart_s)
    np.minimum(depart_s, DAY_S, out=depart_s)
    planned = stays.participates & (arrive_s >= 3600 * ((from_hour - MORNING_HOUR) % 24))
    planned &= (full_s > arrive_s) & (full_s + SLOT_S <= depart_s)
    crowd = Crowd(arrive_s[planned], full_s[planned], depart_s[planned], stays.power_kw[planned], SLOT_S, SLOTS)
    return Night(crowd, daily_kw(arrive_s[~planned], full_s[~planned], stays.power_kw[~planned], 60))


def joined(nights: list[Night]) -> Night:
    names = ("arrive_s", "full_s", "depart_s", "power_kw")
    columns = {name: np.concatenate([getattr(night.crowd, name) for night in nights]) for name in names}
    return Night(Crowd(**columns, slot_s=SLOT_S, slots=SLOTS), np.sum([night.others_kw for night in nights], axis=0))


def half_hours(by_minute_kw: Floats) -> Floats:
    return np.asarray(by_minute_kw.reshape(SLOTS, -1).mean(axis=1))
