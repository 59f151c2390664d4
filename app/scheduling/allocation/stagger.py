"""Keeping a large fleet from switching on in one instant."""

from dataclasses import replace

import numpy as np

from app.scheduling.allocation.repair import cut_to_limits
from app.scheduling.domain.check import faults
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Schedules

ROUNDS = 8


def staggered(problem: Problem, schedules: Schedules, slot_s: int) -> Schedules:
    """Move each schedule that starts on a slot boundary to the nearest whole number of slots after its plug-in.

    Plug-ins are spread over the slot, so starts then are too. A schedule stays where the move would leave the stay,
    break a limit or break a bill cap.
    """
    start_s, end_s = schedules.first_start_s, schedules.last_end_s
    later_s = (problem.sessions.arrive_s - start_s) % slot_s
    can_go_later, can_go_earlier = end_s + later_s <= problem.closes_s, start_s + later_s - slot_s >= problem.opens_s
    goes_later = can_go_later & ((later_s <= slot_s // 2) | ~can_go_earlier)
    shift_s = np.where(goes_later, later_s, np.where(can_go_earlier, later_s - slot_s, 0))
    shift_s *= np.isin(start_s, problem.edges_s) & (start_s > problem.opens_s) & problem.sessions.participates
    for _ in range(ROUNDS):
        by_period_s = shift_s[schedules.session]
        moved = replace(schedules, start_s=schedules.start_s + by_period_s, end_s=schedules.end_s + by_period_s)
        stayed = problem.around(schedules.of(shift_s == 0))
        theirs = moved.of(shift_s != 0)
        unfit = cut_to_limits(stayed, theirs).differs_from(theirs) | (problem.bills(theirs) > problem.sessions.max_bill)
        if not (unfit & (shift_s != 0)).any():
            return schedules if faults(problem, moved) else moved
        shift_s[unfit] = 0
    return schedules
