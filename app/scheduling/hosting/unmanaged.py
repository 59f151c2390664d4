"""The most cars that fit when each charges at full power from its plug-in."""

from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Floats, Ints
from app.grid.excess import TOLERANCE_PU, excess_pu, limit_name
from app.scheduling.domain.check import SLACK_KW
from app.scheduling.domain.flows import bus_peak_kw, loaded
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Schedules, seconds_for
from app.scheduling.domain.sessions import Sessions
from app.scheduling.hosting.draws import Draw, row_name, within_the_day
from app.scheduling.hosting.search import Binding, Count, Trial, most_that_fit

MOST_FACTOR = 10  # by which one trial's estimate may change the number


@dataclass(frozen=True)
class _Use:
    """The part of each limit's room that charging takes, by limit and instant: first the rows, then the network's."""

    problem: Problem
    instants_s: Ints
    parts: Floats

    @property
    def worst(self) -> float:
        return float(self.parts.max(initial=0))

    def binding(self) -> Binding:
        problem, rows = self.problem, len(self.problem.limits)
        limit, instant = map(int, np.unravel_index(self.parts.argmax(), self.parts.shape))
        if limit < rows or problem.feeder is None:
            name = row_name(problem.limits, limit)
        elif np.isinf(self.worst):
            name = "the power flow, which does not converge"
        else:
            name = limit_name(problem.feeder.network, limit - rows)
        return Binding(name, int(self.instants_s[instant]))


def count_unmanaged(draw: Draw, guess: int, most: int) -> Count:
    def trial(added: int) -> Trial:
        worst = _use(draw, added).worst
        return Trial(worst <= 1, 1 / float(np.clip(worst, 1 / MOST_FACTOR, MOST_FACTOR)))

    if (own := _use(draw, 0)).worst > 1:
        return Count(0, own.binding(), is_full=True)
    cars = most_that_fit(trial, 0, guess, most)[0]
    return Count(cars, None if cars == most else _use(draw, cars + 1).binding())


def at_once(cars: Sessions) -> Sessions:
    """The stays, cut to the time that charging at full power takes."""
    return replace(cars, depart_s=cars.arrive_s + seconds_for(cars.energy_kwh, cars.max_power_kw).clip(1))


def _use(draw: Draw, added: int) -> _Use:
    """Load rises only where a car starts or a slot begins, so those instants are all that is tried."""
    runs, car = within_the_day(at_once(draw.with_added(added)), draw.host.edges_s)
    problem, schedules = draw.problem(runs, car), Schedules.single(runs.arrive_s, runs.depart_s, runs.max_power_kw)
    edges_s = np.union1d(runs.arrive_s, problem.edges_s)
    slots = problem.slot_at(edges_s[:-1])
    load_kw = problem.load_of(schedules).peak_kw(edges_s, len(problem.limits))
    parts = load_kw / (problem.limits.room_kw[:, slots].clip(0) + SLACK_KW)
    if problem.feeder is not None:
        idle = np.nan_to_num(excess_pu(problem.feeder), posinf=0)[:, slots]
        excess = excess_pu(loaded(problem, bus_peak_kw(problem, schedules, edges_s), slots), as_drawn=True)
        # As in a plan, a limit that the other load breaks by itself must get no worse.
        parts = np.vstack([parts, (excess - idle) / (np.maximum(-idle, 0) + TOLERANCE_PU)])
    return _Use(problem, edges_s[:-1], parts)
