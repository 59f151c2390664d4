"""Summing up an area's own sessions as an offer to its parent."""

from dataclasses import replace

import numpy as np

from app.arrays import Floats, Mask
from app.scheduling.domain.cohorts import LEAST_VEHICLES, summarised
from app.scheduling.domain.load import AREA
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Schedules, joined
from app.scheduling.domain.sessions import Sessions
from app.scheduling.hierarchy.coordination import Offer
from app.scheduling.network.linear_limits import most_charging_kw


def offer_of(
    problem: Problem, schedules: Schedules, hold_until_s: int, expected: Sessions | None, *, is_held_back: bool = False
) -> Offer:
    """Offer the energy that the area can deliver, under the most that its own limits let through.

    An area that `is_held_back` by its share offers its whole need, or it would never get its room back.
    Charging that too few vehicles make up is passed off as base load, since it would show them.
    """
    sessions, edges_s = problem.sessions, problem.edges_s
    is_fixed: Mask = ~sessions.participates | (sessions.one_period & (schedules.first_start_s <= hold_until_s))
    flexible_kwh = schedules.of(~is_fixed).between(hold_until_s).energy_kwh
    if is_held_back:
        flexible_kwh += (problem.reachable_kwh - schedules.energy_kwh) * (problem.is_short(schedules) & ~is_fixed)
    if sessions.vehicles[flexible_kwh > 0].sum() < LEAST_VEHICLES:
        is_fixed[:], flexible_kwh = True, 0 * flexible_kwh
    fixed = joined([schedules.of(is_fixed), schedules.of(~is_fixed).between(0, hold_until_s)])
    opens_s = np.maximum(problem.opens_s, hold_until_s)
    parts = [replace(sessions, arrive_s=opens_s, depart_s=problem.closes_s, energy_kwh=flexible_kwh)]
    if expected is not None and expected.vehicles[expected.arrive_s < edges_s[-1]].sum() >= LEAST_VEHICLES:
        parts.append(expected.until(int(edges_s[-1])))
    fixed_kw, base_kw = fixed.mean_kw(edges_s), problem.base_load_kw
    peak_kw = base_kw + problem.peak_kw(problem.load_of(fixed))[AREA].clip(0)
    if sessions.vehicles[fixed.period_count > 0].sum() < LEAST_VEHICLES:
        base_kw, fixed_kw = base_kw + fixed_kw, 0 * fixed_kw
    limit_kw = problem.base_load_kw + _most_kw(problem, schedules)
    return Offer(base_kw, fixed_kw, peak_kw, limit_kw, Sessions.joined([summarised(part) for part in parts]))


def _most_kw(problem: Problem, schedules: Schedules) -> Floats:
    """Return the most charging by slot, where a limit keeps the sessions from all charging at once; else infinite."""
    limits, by_place_kw = problem.limits, problem.connected_kw.copy()
    by_row = limits.weights.T.tocsr()
    for row in np.argsort(np.diff(by_row.indptr[1:]), kind="stable") + 1:  # the smallest first, and not the area
        entries = slice(*by_row.indptr[row : row + 2])
        load_kw = by_row.data[entries] @ by_place_kw[by_row.indices[entries]]
        by_place_kw[by_row.indices[entries]] *= np.minimum(limits.room_kw[row] / np.maximum(load_kw, 1e-9), 1)
    through_kw = by_place_kw.sum(axis=0)
    if problem.feeder is not None:
        planned_kw = problem.peak_kw(problem.load_of(schedules))[AREA]
        through_kw = np.minimum(through_kw, np.maximum(most_charging_kw(problem), planned_kw))
    binding_kw = np.where(through_kw < problem.connected_kw.sum(axis=0) - 1e-6, through_kw, np.inf)
    return np.asarray(np.minimum(binding_kw, np.maximum(limits.room_kw[AREA], 0)))
