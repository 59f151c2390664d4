"""Placing sessions one after another, with no search: quick enough to do inside a request."""

import numpy as np

from app.scheduling.allocation.gaps import fill_gaps
from app.scheduling.allocation.kernels.moves import finish_at_running_power
from app.scheduling.allocation.state import empty_allocation, first_come_first, most_urgent_first, place, schedules_of
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Schedules


def earliest(problem: Problem) -> Schedules:
    """Each session, in order of arrival, as early as the limits allow."""
    allocation, order = empty_allocation(problem, earliest=True), first_come_first(problem)
    place(allocation, order)
    finish_at_running_power(allocation, order)
    return fill_gaps(problem, schedules_of(allocation), earliest=True)


def best_in_turn(problem: Problem) -> Schedules:
    """Each session, most urgent first, in the place that is best for the objective."""
    allocation = empty_allocation(problem)
    place(allocation, most_urgent_first(problem))
    return fill_gaps(problem, schedules_of(allocation))


def place_opt_outs(problem: Problem) -> Schedules:
    """Schedules for the sessions that do not take part; the others get none."""
    schedules = Schedules.empty(len(problem.sessions))
    opt_outs = np.flatnonzero(~problem.sessions.participates)
    if not len(opt_outs):
        return schedules
    part = problem.part(opt_outs).with_sessions(max_bill=np.full(len(opt_outs), np.inf))
    if len(opt_outs) * len(part.promised.end_s) < 100_000:  # few enough to start the very second that room appears
        part = part.split_at(part.promised.end_s)
    return schedules.replacing(opt_outs, earliest(part))
