"""Trying a number of added cars: each charging at once, or all as a plan has them."""

from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Floats, Ints
from app.grid.excess import TOLERANCE_PU, excess_pu, limit_name
from app.scheduling.domain.check import SLACK_KW
from app.scheduling.domain.flows import bus_peak_kw, loaded
from app.scheduling.domain.limits import AREA_KEY
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Schedules, seconds_for
from app.scheduling.domain.sessions import Sessions
from app.scheduling.hosting.draws import Draw, within_the_day
from app.scheduling.planner import place_simply

FULL = 0.95  # of a limit's room, from which it counts as binding a plan
NO_FLOW = "the power flow, which does not converge"


@dataclass(frozen=True)
class Binding:
    limit: str
    at_s: int


@dataclass(frozen=True)
class Trial:
    """`reach` is about by what factor the cars' number could change for them just to fit."""

    fits: bool
    reach: float | None


@dataclass(frozen=True)
class _Use:
    """The part of each limit's room that charging takes, by limit and instant. Above 1 the limit is broken."""

    problem: Problem
    instants_s: Ints
    rows: Floats
    network: Floats

    def binding(self, limit: int, instant: int) -> Binding:
        at_s = int(self.instants_s[instant])
        if limit < len(self.rows):
            key = self.problem.limits.keys[limit]
            return Binding("the area's limit" if key == AREA_KEY else f"the limit of {key}", at_s)
        assert self.problem.feeder is not None
        if np.isinf(self.network[:, instant]).all():
            return Binding(NO_FLOW, at_s)
        return Binding(limit_name(self.problem.feeder.network, limit - len(self.rows)), at_s)

    @property
    def table(self) -> Floats:
        return np.vstack([self.rows, self.network])


def at_once(cars: Sessions) -> Sessions:
    """The stays, cut to the time that charging at full power takes."""
    return replace(cars, depart_s=cars.arrive_s + seconds_for(cars.energy_kwh, cars.max_power_kw).clip(1))


def try_unmanaged(draw: Draw, added: int) -> Trial:
    most = float(_unmanaged_use(draw, added).table.max(initial=0))
    return Trial(most <= 1, 1 / min(max(most, 0.1), 10))


def binds_unmanaged(draw: Draw, added: int) -> Binding:
    """Return the limit that is broken worst."""
    use = _unmanaged_use(draw, added)
    limit, instant = np.unravel_index(use.table.argmax(), use.table.shape)
    return use.binding(int(limit), int(instant))


def try_managed(draw: Draw, added: int, delivered_share: float) -> Trial:
    """Place the cars within every limit, as the service does at a plug-in. They fit if that delivers the share."""
    problem, schedules = _managed(draw, added)
    lacking_kwh = (problem.reachable_kwh - schedules.energy_kwh)[problem.is_short(schedules)].sum()
    share = 1 - float(lacking_kwh / max(problem.reachable_kwh.sum(), 1e-9))
    return Trial(share >= delivered_share, share / delivered_share if share < 1 else None)


def binds_managed(draw: Draw, added: int) -> Binding:
    """Return the limit that is full for longest while cars that end up short are plugged in."""
    problem, schedules = _managed(draw, added)
    short = Schedules.single(problem.opens_s, problem.closes_s, problem.sessions.max_power_kw).of(
        problem.is_short(schedules)
    )
    use = _use(problem, schedules, problem.edges_s, as_drawn=False)
    table = use.table.clip(0, 1) * (short.mean_kw(problem.edges_s) > 1e-6)
    limit = int(np.lexsort((table.sum(axis=1), (table >= FULL * table.max()).sum(axis=1)))[-1])
    return use.binding(limit, int(table[limit].argmax()))


def _unmanaged_use(draw: Draw, added: int) -> _Use:
    """Load rises only where a car starts or a slot begins, so those instants are all that is tried."""
    runs, car = within_the_day(at_once(draw.with_added(added)), draw.host.edges_s)
    problem = draw.problem(runs, car)
    schedules = Schedules.single(runs.arrive_s, runs.depart_s, runs.max_power_kw)
    return _use(problem, schedules, np.union1d(runs.arrive_s, problem.edges_s), as_drawn=True)


def _managed(draw: Draw, added: int) -> tuple[Problem, Schedules]:
    problem = draw.problem(*within_the_day(draw.with_added(added), draw.host.edges_s))
    return problem, place_simply(problem)


def _use(problem: Problem, schedules: Schedules, edges_s: Ints, *, as_drawn: bool) -> _Use:
    """Measure the highest charging between each two edges against the room that the other load leaves."""
    slots = problem.slot_at(edges_s[:-1])
    load_kw = problem.load_of(schedules).peak_kw(edges_s, len(problem.limits))
    room_kw = problem.limits.room_kw[:, slots].clip(0)
    rows = load_kw / (room_kw + SLACK_KW) if as_drawn else (load_kw + SLACK_KW) / (room_kw + SLACK_KW)
    if problem.feeder is None:
        return _Use(problem, edges_s[:-1], rows, np.zeros((0, len(slots))))
    idle = excess_pu(problem.feeder)[:, slots]
    excess = excess_pu(loaded(problem, bus_peak_kw(problem, schedules, edges_s), slots), as_drawn=as_drawn)
    # As in a plan, a limit that the other load breaks by itself must get no worse.
    idle = np.where(np.isinf(idle), 0, idle)
    return _Use(problem, edges_s[:-1], rows, (excess - idle) / (np.maximum(-idle, 0) + TOLERANCE_PU))
