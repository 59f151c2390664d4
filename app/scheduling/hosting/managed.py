"""The most cars that fit when their charging is planned within every limit, and a share of its energy is delivered.

The number is searched for under a network's linear limits, which tighten until its schedules pass the AC flow.
"""

from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Ints
from app.scheduling.allocation.state import empty_allocation, most_urgent_first, place, schedules_of
from app.scheduling.domain.check import SLACK_KW
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Schedules
from app.scheduling.hosting.draws import Draw, row_name, within_the_day
from app.scheduling.hosting.search import Binding, Count, Trial, most_that_fit
from app.scheduling.network.linear_limits import within_network

WITHIN = 0.01  # of the answer, to which it is found; a plan is not more exact
HEADROOM = 1.3  # times the guess, that are tried at first
FULL = 0.98  # of a limit's room, from which it counts as binding
HOUR_S = 3600


@dataclass
class _Search:
    """The search for at most so many `cars`. It is run again whenever the limits have tightened."""

    car: Ints  # by session: its number among the added cars, which is negative for the host's own
    delivered_share: float
    cars: int
    too_many: int = 0
    linear: Problem | None = None

    def attempt(self, linear: Problem, _: Schedules | None) -> Schedules:
        self.linear = linear
        cars, too_many = most_that_fit(self.trial, 0, self.cars, self.cars, WITHIN)
        if cars < self.cars:
            self.cars, self.too_many = cars, too_many
        return self.placed(self.cars)[1]

    def trial(self, added: int) -> Trial:
        problem, schedules = self.placed(added)
        lacking_kwh = (problem.reachable_kwh - schedules.energy_kwh)[problem.is_short(schedules)].sum()
        share = 1 - float(lacking_kwh / max(problem.reachable_kwh.sum(), 1e-9))
        return Trial(share >= self.delivered_share, share / self.delivered_share if share < 1 else None)

    def placed(self, added: int) -> tuple[Problem, Schedules]:
        assert self.linear is not None
        problem = self.linear.with_sessions(energy_kwh=self.linear.sessions.energy_kwh * (self.car < added))
        return problem, schedules_of(place(empty_allocation(problem), most_urgent_first(problem)))

    def binding(self) -> Binding:
        """Return the limit that is full for longest while cars that end up short are plugged in."""
        problem, schedules = self.placed(self.too_many)
        stays = Schedules.single(problem.opens_s, problem.closes_s, problem.sessions.max_power_kw)
        is_wanted = problem.mean_kw(problem.load_of(stays.of(problem.is_short(schedules)))) > 1e-6
        load_kw = problem.peak_kw(problem.load_of(schedules)) + SLACK_KW
        parts = (load_kw / (problem.limits.room_kw.clip(0) + SLACK_KW)).clip(0, 1) * is_wanted
        row = int(np.lexsort((parts.sum(axis=1), (parts >= FULL * parts.max()).sum(axis=1)))[-1])
        return Binding(row_name(problem.limits, row), int(problem.edges_s[parts[row].argmax()]))


def count_managed(draw: Draw, delivered_share: float, guess: int, most: int) -> Count:
    tried = min(max(round(HEADROOM * guess), 1), most)
    while True:
        problem, car = _problem(draw, tried)
        search = _Search(car - len(draw.host.own), delivered_share, tried)
        within_network(problem, search.attempt)
        if search.cars == most:
            return Count(most, None)
        if search.cars < tried:
            return Count(search.cars, search.binding(), not search.cars and not search.trial(0).fits)
        tried = min(2 * tried, most)


def _problem(draw: Draw, added: int) -> tuple[Problem, Ints]:
    """Make the problem of so many added cars, and return each session's car."""
    pieces, car = within_the_day(draw.with_added(added), draw.host.edges_s)
    problem = draw.problem(pieces, car)
    return (problem if problem.feeder is None else _by_the_hour(problem)), car


def _by_the_hour(problem: Problem) -> Problem:
    """Save power flows: take each hour at its heaviest slot, and round the stays to hours."""
    assert problem.feeder is not None
    per_hour, start_s, sessions = HOUR_S // int(np.diff(problem.edges_s)[0]), problem.edges_s[0], problem.sessions
    first = np.arange(0, problem.slots, per_hour)
    heaviest = first + problem.feeder.total_kw.reshape(-1, per_hour).argmax(axis=1)
    arrive, depart = (
        np.rint((each - start_s) / HOUR_S).astype(np.int64) for each in (sessions.arrive_s, sessions.depart_s)
    )
    arrive_s = start_s + HOUR_S * arrive.clip(max=len(first) - 1)
    depart_s = np.maximum(start_s + HOUR_S * depart, arrive_s + HOUR_S)
    return replace(
        problem,
        edges_s=problem.edges_s[::per_hour],
        base_load_kw=problem.base_load_kw[heaviest],
        limits=replace(problem.limits, room_kw=np.minimum.reduceat(problem.limits.room_kw, first, axis=1)),
        sessions=replace(sessions, arrive_s=arrive_s, not_before_s=arrive_s, depart_s=depart_s),
        feeder=problem.feeder.take(heaviest),
    )
