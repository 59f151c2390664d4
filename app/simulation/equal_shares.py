"""What a plain load balancer does: every car charges at once, and they split the room evenly."""

import numpy as np

from app.scheduling.domain.load import AREA
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Period, Schedules, merged


def equal_shares(problem: Problem) -> Schedules:
    """Share the area's room anew whenever a slot begins or a car comes, leaves or is full. Any power can be held."""
    most_kw, lacking = problem.sessions.max_power_kw, 3600 * problem.reachable_kwh
    instants_s = np.unique(np.concatenate([problem.edges_s, problem.opens_s, problem.closes_s]))
    periods: list[list[Period]] = [[] for _ in most_kw]
    now_s = int(instants_s[0])
    while now_s < instants_s[-1]:
        end_s = int(instants_s[np.searchsorted(instants_s, now_s, "right")])
        cars = np.flatnonzero((problem.opens_s <= now_s) & (now_s < problem.closes_s) & (lacking >= most_kw))
        room_kw = max(float(problem.limits.room_kw[AREA, problem.slot_at(np.array(now_s))]), 0)
        if len(cars) and room_kw:
            ordered = np.sort(most_kw[cars])
            level_kw = ((room_kw - np.cumsum(ordered) + ordered) / np.arange(len(cars), 0, -1)).max()
            power_kw = np.minimum(most_kw[cars], level_kw)
            end_s = min(end_s, now_s + int((lacking[cars] / power_kw).min()))
            lacking[cars] -= power_kw * (end_s - now_s)
            for car, kw in zip(cars.tolist(), power_kw.tolist(), strict=True):
                periods[car].append((now_s, end_s, kw))
        now_s = end_s
    return merged(Schedules.from_lists(periods))
