"""Split a country's vehicles into cohorts to plan and a load that is fixed, over the 24 hours from 07:00."""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.forecast.fleets import from_hour, unmanaged_daily_kw
from app.forecast.local_time import DAY_S
from app.scheduling.domain.cohorts import StaggeredFleet
from app.scheduling.domain.limits import Limits
from app.scheduling.domain.objectives import OBJECTIVES
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import seconds_for
from app.scheduling.domain.sessions import Sessions

MORNING_HOUR, SLOT_S, SLOTS = 7, 1800, 48
EDGES_S = SLOT_S * np.arange(SLOTS + 1)


@dataclass(frozen=True)
class Night:
    """The vehicles that are planned, and the load of all the others. Times are seconds from the first morning."""

    fleet: StaggeredFleet
    others_kw: Floats  # by minute

    def charging_kw(self, start_s: Ints) -> Floats:
        """The charging of all vehicles by minute, each planned one on its own run, if the cohorts start then."""
        return self.others_kw + self.fleet.schedules(start_s).mean_kw(np.arange(0, DAY_S + 1, 60))


def night_of(day: Sessions, first_hour: float, cohorts: int) -> Night:
    """Split a drawn day. Planned are the willing vehicles that plug in from that hour on and can wait a slot."""
    day = from_hour(day, MORNING_HOUR).later(-3600 * MORNING_HOUR)
    full_s, depart_s = day.arrive_s + seconds_for(day.energy_kwh, day.max_power_kw), np.minimum(day.depart_s, DAY_S)
    planned = day.participates & (day.arrive_s >= 3600 * ((first_hour - MORNING_HOUR) % 24))
    planned &= (full_s > day.arrive_s) & (full_s + SLOT_S <= depart_s)

    def only(chosen: Mask, depart_s: Ints) -> Sessions:
        return Sessions.of(day.arrive_s[chosen], depart_s[chosen], day.energy_kwh[chosen], day.max_power_kw[chosen])

    fleet = StaggeredFleet.of(only(planned, depart_s), SLOT_S, cohorts)
    return Night(fleet, unmanaged_daily_kw(only(~planned, day.depart_s), 60))


def problem_of(cohorts: Sessions, load_kw: Floats) -> Problem:
    """The problem of planning these cohorts on top of this load for the least peak less valley, with no limit."""
    return Problem(EDGES_S, OBJECTIVES["peak_valley"], load_kw, Limits.area(np.full(SLOTS, np.inf)), cohorts)


def half_hours(by_minute_kw: Floats) -> Floats:
    return np.asarray(by_minute_kw.reshape(SLOTS, -1).mean(axis=1))
