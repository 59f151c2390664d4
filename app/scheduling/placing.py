"""Placing sessions one after another, with no search: quick enough to do inside a request."""

import numpy as np

from app.scheduling.board import first_come_first, most_urgent_first, new_board, place, schedules_of
from app.scheduling.gaps import fill_gaps
from app.scheduling.kernels.moves import hurry
from app.scheduling.problem import Problem
from app.scheduling.schedules import Schedules


def earliest(problem: Problem) -> Schedules:
    """Each session, in order of arrival, as early as the limits allow."""
    board, order = new_board(problem, earliest=True), first_come_first(problem)
    place(board, order)
    hurry(board, order)
    return fill_gaps(problem, schedules_of(board), earliest=True)


def best_in_turn(problem: Problem) -> Schedules:
    """Each session, most urgent first, in the place that is best for the objective."""
    board = new_board(problem)
    place(board, most_urgent_first(problem))
    return fill_gaps(problem, schedules_of(board))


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
