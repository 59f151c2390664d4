"""Placing sessions one after another, with no search: quick enough to do inside a request."""

import numpy as np

from app.arrays import Floats, Mask
from app.scheduling.allocation.kernels.moves import finish_at_running_power
from app.scheduling.allocation.state import (
    adopt,
    empty_allocation,
    first_come_first,
    most_urgent_first,
    place,
    schedules_of,
)
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Schedules
from app.scheduling.domain.sessions import ROUNDING_KWH

GAP_ROUNDS = 12  # each lets one more session start where another ends
MOST_GAP_CELLS = 2_000_000  # sessions or rows, times instants; a fleet past this has little to gain


def place_in_turn(problem: Problem, *, earliest: bool = False) -> Schedules:
    """Give each session, most urgent first, the slots that are best for the objective.

    With `earliest`, each in order of arrival charges as early as the limits allow instead.
    """
    order = first_come_first(problem) if earliest else most_urgent_first(problem)
    allocation = place(empty_allocation(problem, earliest=earliest), order)
    if earliest:
        finish_at_running_power(allocation, order)
    return fill_gaps(problem, schedules_of(allocation), earliest=earliest)


def place_again(problem: Problem, schedules: Schedules, chosen: Mask, *, earliest: bool = False) -> Schedules:
    """Keep the other sessions' schedules, and place the chosen ones in the room that those leave."""
    if not len(which := np.flatnonzero(chosen)):
        return schedules
    part = problem.part(which, around=schedules)
    return schedules.replacing(which, place_in_turn(part, earliest=earliest))


def place_at_once(problem: Problem, energy_kwh: Floats) -> Schedules:
    """Give each session this energy as early as the limits allow, whatever it costs."""
    who = np.flatnonzero(energy_kwh > 0)
    part = problem.part(who).with_sessions(energy_kwh=energy_kwh[who], max_bill=np.full(len(who), np.inf))
    if len(who) * len(part.promised.end_s) < 100_000:  # few enough to start the very second that room appears
        part = part.split_at(part.promised.end_s)
    return Schedules.empty(len(problem.sessions)).replacing(who, place_in_turn(part, earliest=True))


def fill_gaps(problem: Problem, schedules: Schedules, *, earliest: bool = False) -> Schedules:
    """Let sessions that are short use the parts of slots that planning by whole slots leaves empty."""
    for _ in range(GAP_ROUNDS):
        if not len(short := np.flatnonzero(problem.is_short(schedules))):
            break
        theirs, part = schedules.take(short), problem.part(short, around=schedules)
        changes_s = part.promised.start_s, part.promised.end_s, theirs.start_s, theirs.end_s, part.closes_s
        instants_s = np.unique(np.concatenate(changes_s))
        if (len(instants_s) + problem.slots) * (len(short) + len(problem.limits)) > MOST_GAP_CELLS:
            break
        part = part.split_at(instants_s)
        order = most_urgent_first(part)
        order = order[np.argsort(-part.sessions.priority[order], kind="stable")]
        filled = schedules_of(place(adopt(empty_allocation(part, earliest=earliest), theirs, order), order))
        if filled.energy_kwh.sum() < theirs.energy_kwh.sum() + ROUNDING_KWH:
            break
        schedules = schedules.replacing(short, filled)
    return schedules
