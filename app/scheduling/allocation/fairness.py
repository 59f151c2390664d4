"""Sharing a shortage evenly among equals.

Equals have the same stay, charger, place and priority. They only trade charging among themselves, so the load on every
row, and with it the limits and the objective, stay exactly as they were.
"""

import heapq
from itertools import pairwise

import numpy as np

from app.arrays import Floats, Ints
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Period, Schedules, merged
from app.scheduling.domain.sessions import ROUNDING_KWH
from app.search.budget import Budget


def share_shortage(problem: Problem, schedules: Schedules, budget: Budget) -> Schedules:
    """Give equal sessions the same fraction of their needs, without changing the load on any row."""
    sessions, lacking = problem.sessions, problem.is_short(schedules)
    if not lacking.any():
        return schedules
    traits: tuple[Floats | Ints, ...] = (
        problem.opens_s,
        problem.closes_s,
        sessions.max_power_kw,
        sessions.min_power_kw,
        sessions.place,
    )
    traits += (sessions.priority,)
    table = np.column_stack([*traits, sessions.one_period, np.where(sessions.one_period, sessions.energy_kwh, 0)])
    order = np.lexsort(table.T)
    starts = np.flatnonzero(np.append(True, (table[order[1:]] != table[order[:-1]]).any(axis=1)))
    sizes, short = np.diff(starts, append=len(order)), np.logical_or.reduceat(lacking[order], starts)
    shared: dict[int, list[Period]] = {}
    for start, size in zip(starts[short & (sizes > 1)], sizes[short & (sizes > 1)], strict=True):
        equals = order[start : start + size]
        owed_kwh = _fair_kwh(problem, equals, schedules.energy_kwh[equals].sum()) - schedules.energy_kwh[equals]
        if abs(owed_kwh).max() <= ROUNDING_KWH or budget.is_spent(2):
            continue
        theirs = schedules.take(equals).to_lists()
        if sessions.one_period[equals[0]]:
            theirs = _cut_lanes(theirs)
        else:
            _trade(theirs, owed_kwh)
        shared |= dict(zip(equals.tolist(), theirs, strict=True))
    changed = sorted(shared)
    return schedules.replacing(np.array(changed, np.int64), merged(Schedules.from_lists([shared[i] for i in changed])))


def _fair_kwh(problem: Problem, equals: Ints, energy_kwh: float) -> Floats:
    """Divide this energy so that the lowest fraction of need, earlier charging included, is as high as can be."""
    had_kwh, most_kwh = problem.sessions.delivered_kwh[equals], problem.reachable_kwh[equals]
    whole_kwh, low, high = had_kwh + problem.sessions.energy_kwh[equals], 0.0, 1.0
    for _ in range(30):
        fair_kwh: Floats = np.clip((low + high) / 2 * whole_kwh - had_kwh, 0, most_kwh)
        low, high = ((low + high) / 2, high) if fair_kwh.sum() < energy_kwh else (low, (low + high) / 2)
    return fair_kwh


def _trade(schedules: list[list[Period]], owed_kwh: Floats) -> None:
    """Let sessions that have too much swap powers with those that have too little, where theirs is the higher."""
    owed = (owed_kwh * 3600).tolist()
    givers = [index for index, energy in enumerate(owed) if energy < -30]
    takers = [index for index, energy in enumerate(owed) if energy > 30]
    while givers and takers:
        giver, taker = givers[-1], takers[-1]
        wanted = min(-owed[giver], owed[taker])
        schedules[giver], schedules[taker], moved = _exchange(schedules[giver], schedules[taker], wanted)
        (givers if -owed[giver] <= owed[taker] and moved else takers).pop()
        owed[giver], owed[taker] = owed[giver] + moved, owed[taker] - moved


def _exchange(giver: list[Period], taker: list[Period], wanted: float) -> tuple[list[Period], list[Period], float]:
    """Move up to `wanted` kW·s from giver to taker, the latest first, so that charging under way goes on."""
    instants = sorted({at_s for start, end, _ in giver + taker for at_s in (start, end)})
    gives, takes, moved = [], [], 0.0
    for start, end in reversed(list(pairwise(instants))):
        high, low = (next((kw for a, b, kw in periods if a <= start < b), 0.0) for periods in (giver, taker))
        seconds = min(int((wanted - moved) / (high - low) + 1e-6), end - start) if high > low and wanted > moved else 0
        moved += seconds * (high - low)
        gives += [(end - seconds, end, low), (start, end - seconds, high)]
        takes += [(end - seconds, end, high), (start, end - seconds, low)]
    gives, takes = ([(a, b, kw) for a, b, kw in reversed(periods) if b > a and kw > 0] for periods in (gives, takes))
    return gives, takes, moved


def _cut_lanes(schedules: list[list[Period]]) -> list[list[Period]]:
    """Share runs that cannot pause: chain them into lanes, add the idle to the roomiest, and cut each evenly."""
    lanes: list[tuple[Period, list[int]]] = []
    ending: dict[int, list[int]] = {}
    for (start, end, kw), index in sorted((periods[0], index) for index, periods in enumerate(schedules) if periods):
        if ending.get(start):
            lane = ending[start].pop()
            lanes[lane] = (lanes[lane][0][0], end, kw), lanes[lane][1]
        else:
            lane = len(lanes)
            lanes.append(((start, end, kw), []))
        lanes[lane][1].append(index)
        ending.setdefault(end, []).append(lane)
    offers = [((start - end) / (len(members) + 1), lane) for lane, ((start, end, _), members) in enumerate(lanes)]
    heapq.heapify(offers)
    for index in (index for index, periods in enumerate(schedules) if not periods):
        (start, end, _), members = lanes[lane := offers[0][1]]
        members.append(index)
        heapq.heapreplace(offers, ((start - end) / (len(members) + 1), lane))
    shared: list[list[Period]] = [[] for _ in schedules]
    for (start, end, kw), members in lanes:
        cuts = [start + (end - start) * place // len(members) for place in range(len(members) + 1)]
        for index, (opens, closes) in zip(members, pairwise(cuts), strict=True):
            shared[index] = [(opens, closes, kw)] if closes > opens else []
    return shared
