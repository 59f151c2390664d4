"""An area's own sessions as an offer to its parent."""

import numpy as np

from app.arrays import Floats, Mask, total_by
from app.scheduling.domain.figures import charging_kw
from app.scheduling.domain.load import AREA
from app.scheduling.domain.problem import Problem, Sessions
from app.scheduling.domain.schedules import Schedules, joined
from app.scheduling.hierarchy.cohorts import LEAST_SESSIONS, Cohorts, summarised, together
from app.scheduling.hierarchy.coordination import Offer
from app.scheduling.network.linear_limits import most_charging_kw


def offer_of(
    problem: Problem, schedules: Schedules, hold_until_s: int, expected: Sessions | None, *, is_held_back: bool = False
) -> Offer:
    """Only the energy that the area can deliver is offered, under the most that its circuits and network let through.

    An area that `is_held_back` by its share offers its whole need, or it would never get its room back.
    Charging that too few sessions make up is passed off as base load, since it would show those sessions.
    """
    sessions = problem.sessions
    is_fixed: Mask = ~sessions.participates | (sessions.one_period & (schedules.first_start_s <= hold_until_s))
    flexible_kwh = schedules.of(~is_fixed).between(hold_until_s).energy_kwh
    if is_held_back:
        flexible_kwh += (problem.reachable_kwh - schedules.energy_kwh) * (problem.is_short(schedules) & ~is_fixed)
    if np.count_nonzero(flexible_kwh) < LEAST_SESSIONS:
        is_fixed[:], flexible_kwh = True, 0 * flexible_kwh
    fixed = joined([schedules.of(is_fixed), schedules.of(~is_fixed).between(0, hold_until_s)])
    opens_s = np.maximum(problem.opens_s, hold_until_s)
    parts = [
        Cohorts(
            opens_s,
            problem.closes_s,
            flexible_kwh,
            sessions.max_power_kw,
            ~sessions.one_period,
            np.ones(len(sessions), int),
        )
    ]
    if (
        expected is not None
        and len(coming := np.flatnonzero(expected.arrive_s < problem.edges_s[-1])) >= LEAST_SESSIONS
    ):
        cars = expected.take(coming)
        closes_s = np.minimum(cars.depart_s, problem.edges_s[-1])
        energy_kwh = cars.energy_kwh * (closes_s - cars.arrive_s) / (cars.depart_s - cars.arrive_s)
        parts.append(
            Cohorts(cars.arrive_s, closes_s, energy_kwh, cars.max_power_kw, ~cars.one_period, np.ones(len(cars), int))
        )
    fixed_kw, base_kw = charging_kw(problem, fixed), problem.base_load_kw
    peak_kw = base_kw + problem.load_of(fixed).peak_kw(problem.edges_s, len(problem.circuits))[AREA].clip(0)
    if np.count_nonzero(fixed.period_count) < LEAST_SESSIONS:
        base_kw, fixed_kw = base_kw + fixed_kw, 0 * fixed_kw
    limit_kw = problem.base_load_kw + _most_kw(problem, schedules)
    return Offer(base_kw, fixed_kw, peak_kw, limit_kw, together([summarised(part) for part in parts]))


def _most_kw(problem: Problem, schedules: Schedules) -> Floats:
    """By slot, where a limit of the area keeps the present sessions from all charging at once; else infinite."""
    circuits, sessions, width = problem.circuits, problem.sessions, problem.slots + 1
    power_kw, cells = sessions.max_power_kw * (problem.reachable_kwh > 0), len(circuits) * width
    first = np.minimum(np.searchsorted(problem.edges_s, problem.opens_s, "right") - 1, problem.slots)
    changes = total_by(sessions.circuit * width + first, power_kw, cells)
    changes -= total_by(sessions.circuit * width + np.searchsorted(problem.edges_s, problem.closes_s), power_kw, cells)
    most_kw = np.cumsum(changes.reshape(-1, width), axis=1)[:, :-1]
    present_kw = most_kw.sum(axis=0)
    for circuit in np.argsort(-np.diff(circuits.first_link), kind="stable")[:-1]:  # the deepest first
        most_kw[circuits.parent[circuit]] += np.minimum(most_kw[circuit], circuits.room_kw[circuit])
    through_kw = most_kw[AREA]
    if problem.feeder is not None:
        planned_kw = problem.load_of(schedules).peak_kw(problem.edges_s, len(circuits))[AREA]
        through_kw = np.minimum(through_kw, np.maximum(most_charging_kw(problem), planned_kw))
    binding_kw = np.where(through_kw < present_kw - 1e-6, through_kw, np.inf)
    return np.asarray(np.minimum(binding_kw, np.maximum(circuits.room_kw[AREA], 0)))
