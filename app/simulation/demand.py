"""An area's demand charge over a whole history."""

from dataclasses import replace

import numpy as np

from app.documents.area import AreaSettings
from app.forecast.local_time import QUARTER_S, days_of, month_start
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Schedules


def demand_charges(problem: Problem, area: AreaSettings, schedules: Schedules) -> float:
    """Add up the full charge of every calendar month that the history touches."""
    if area.demand_charge is None:
        return 0.0
    days, midnights_s, _ = days_of(problem.edges_s[:-1], area.timezone)
    edges_s, rule = np.arange(midnights_s[0], midnights_s[-1] + 1, QUARTER_S), area.demand_charge.rule
    base_kws = np.interp(
        edges_s, problem.edges_s, np.append(0, np.cumsum(problem.base_load_kw * np.diff(problem.edges_s)))
    )
    load_kw = (np.diff(base_kws) / QUARTER_S + schedules.mean_kw(edges_s)).round(6)
    daily = dict(zip(days, rule.daily_peaks(load_kw, midnights_s).tolist(), strict=True))
    return sum(rule.charge(rule.billed_kw(daily, month)) for month in {month_start(day) for day in days})


def with_months_as_one(problem: Problem, area: AreaSettings) -> Problem:
    """Price the history's highest slot once for each of its months, and steps at their mean slope."""
    if area.demand_charge is None:
        return problem
    rule, days = area.demand_charge.rule, days_of(problem.edges_s[:-1], area.timezone)[0]
    price = rule.price_per_kw
    if len(rule.steps) > 1:
        price = (rule.steps[-1][1] - rule.steps[0][1]) / rule.steps[-1][0]
    months = len({month_start(day) for day in days})
    return replace(problem, peak_price=price * months, paid_peak_kw=np.full(problem.slots, rule.min_kw))
