"""Filling the parts of slots that planning by whole slots leaves unused, for the sessions that are still short."""

import numpy as np

from app.scheduling.allocation.state import adopt, empty_allocation, most_urgent_first, place, schedules_of
from app.scheduling.domain.problem import ROUNDING_KWH, Problem
from app.scheduling.domain.schedules import Schedules

ROUNDS = 12  # each lets one more session start where another ends
MOST_CELLS = 2_000_000  # sessions or circuits, times moments; a fleet past this has little to gain


def fill_gaps(problem: Problem, schedules: Schedules, *, earliest: bool = False) -> Schedules:
    """Let short sessions start and stop at the very second at which room appears and ends."""
    for _ in range(ROUNDS):
        short = np.flatnonzero(problem.is_short(schedules))
        if not len(short):
            break
        theirs = schedules.take(short)
        part = problem.part(short, around=schedules)
        moments = np.unique(
            np.concatenate([part.promised.start_s, part.promised.end_s, theirs.start_s, theirs.end_s, part.closes_s])
        )
        if (len(moments) + problem.slots) * (len(short) + len(problem.circuits)) > MOST_CELLS:
            break
        part = part.split_at(moments)
        allocation, order = empty_allocation(part, earliest=earliest), most_urgent_first(part)
        adopt(allocation, theirs, order)
        place(allocation, order)
        filled = schedules_of(allocation)
        if filled.energy_kwh.sum() < theirs.energy_kwh.sum() + ROUNDING_KWH:
            break
        schedules = schedules.replacing(short, filled)
    return schedules
