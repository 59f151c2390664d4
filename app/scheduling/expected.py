"""Leaving room for cars that have not come yet.

They are planned together with the present ones, and the load that falls to them then counts like base load. Any
solver can plan the present cars around that.
"""

from dataclasses import fields, replace

import numpy as np

from app.arrays import Floats
from app.scheduling.domain.figures import charging_kw
from app.scheduling.domain.load import AREA
from app.scheduling.domain.objectives import OBJECTIVES
from app.scheduling.domain.problem import Problem, Search, Sessions
from app.scheduling.planner import plan

RESERVED = 0.9  # of the expected load; the rest is play for fitting whole chargers into what is left


def expected_load_kw(problem: Problem, expected: Sessions, search: Search) -> Floats:
    present = problem.sessions
    # A car that stays past the last slot is expected to take only a share of its energy before then.
    within = (problem.edges_s[-1] - expected.arrive_s) / (expected.depart_s - expected.arrive_s)
    expected = replace(expected, energy_kwh=expected.energy_kwh * np.clip(within, 0, 1))
    columns = (np.append(getattr(present, each.name), getattr(expected, each.name)) for each in fields(Sessions))
    together = replace(problem, sessions=Sessions(*columns), published=None, feeder=None)
    if problem.objective == "losses":  # where the cars to come will stand is not known
        together = replace(together, objective="flatten")
    if OBJECTIVES[problem.objective].caps_bills:  # nothing is promised yet to those who have not come
        together = together.with_sessions(max_bill=np.minimum(together.sessions.max_bill, 1e15))
    quick = Search("auto", search.seed, search.time_limit_s / 2, {"thorough": False, "gap": 0.005})
    schedules = plan(together, quick).schedules
    return charging_kw(problem, schedules.only(schedules.session >= len(present)))


def with_expected(problem: Problem, expected_kw: Floats, *, reserve: bool) -> Problem:
    """Under prices, the expected load matters only if it may also `reserve` room."""
    room_kw = problem.circuits.room_kw.copy()
    if reserve:
        room_kw[AREA] -= np.minimum(RESERVED * expected_kw, problem.free_kw[AREA])
    circuits = replace(problem.circuits, room_kw=room_kw)
    return replace(problem, base_load_kw=problem.base_load_kw + expected_kw, circuits=circuits)
