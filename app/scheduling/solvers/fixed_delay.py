"""Every car waits the same time after plug-in, or less if it would not be full (Adianto et al., 2022; Su, 2020)."""

from dataclasses import dataclass, field

import numpy as np

from app.scheduling.allocation.repair import within_limits
from app.scheduling.domain.problem import Answer, Problem
from app.scheduling.domain.schedules import Schedules, seconds_for
from app.search.budget import Budget


@dataclass(frozen=True)
class Options:
    delay_hours: float = field(default=4.0, metadata={"range": (0, 168)})  # Su's is 3
    reduced_power: bool = False  # Su's variant, for nearly full cars on chargers that can modulate
    reduced_power_kw: float = field(default=4.0, metadata={"range": (0.001, 1e6)})
    reduced_above_soc: float = field(default=0.9, metadata={"range": (0, 1)})


def solve(problem: Problem, options: Options, budget: Budget) -> Answer:
    sessions, need_kwh, hours = problem.sessions, problem.reachable_kwh, (problem.closes_s - problem.opens_s) / 3600
    reduced_kw = np.clip(options.reduced_power_kw, sessions.min_power_kw, sessions.max_power_kw)
    reduces = options.reduced_power & (sessions.soc > options.reduced_above_soc) & (need_kwh <= reduced_kw * hours)
    power_kw = np.where(reduces, reduced_kw, sessions.max_power_kw)
    duration_s = seconds_for(need_kwh, power_kw)
    start_s = np.minimum(sessions.arrive_s + round(options.delay_hours * 3600), problem.closes_s - duration_s)
    start_s = np.maximum(start_s, problem.opens_s)
    return Answer(within_limits(problem, Schedules.single(start_s, start_s + duration_s, power_kw)))
