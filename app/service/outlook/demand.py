"""An area's demand charge, as its plans see it: a price on the peak, and by slot the peak that is paid for already."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from threading import Lock

import numpy as np
from cachetools import LRUCache, cached
from sqlalchemy import Connection

from app.arrays import Floats, Ints, total_by
from app.charging.session import Session
from app.forecast.demand_charges import MONTHS_TO_EXPECT_FROM, RATCHET_MONTHS, DemandRule
from app.forecast.local_time import QUARTER_S, days_between, days_of, local_day, month_start
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Schedules
from app.service.outlook.usage import open_quarter_kw, site_load
from app.store.areas import Area


@dataclass(frozen=True)
class Demand:
    """The peaks that an area has reached before the present quarter-hour."""

    rule: DemandRule
    zone: str
    daily: dict[date, float]
    other: dict[date, float]  # without charging
    window_kw: Floats  # the quarter-hours that the present window has had

    def on_slots(self, edges_s: Ints, base_load_kw: Floats, open_kw: float | None) -> tuple[float, Floats]:
        """Return the price of a further kW, and the load that each slot may have without raising the charge.

        Charging that stays under that in each slot keeps each window's mean, however the base load varies within it.
        `open_kw` is the mean load of the present quarter-hour so far; without it, that is taken to be on course.
        """
        days, midnights_s, day = days_of(edges_s[:-1], self.zone)
        window = day * 1000 + (edges_s[:-1] - midnights_s[day]) // self.rule.window_s
        window, hours = np.unique(window, return_inverse=True)[1], np.diff(edges_s) / 3600
        mean_kw = (total_by(window, base_load_kw * hours, 0) / total_by(window, hours, 0))[window]
        quarters, had_kw = self.rule.window_s // QUARTER_S, float(self.window_kw.sum())
        elapsed = 0.0 if open_kw is None else float(edges_s[0] % QUARTER_S / QUARTER_S)
        had_kw, left = had_kw + elapsed * (open_kw or 0), quarters - len(self.window_kw) - elapsed
        daily = self.daily
        if left < quarters:  # the present window will come to this much without any more charging
            daily = daily | {days[0]: max(daily.get(days[0], 0), (had_kw + left * mean_kw[0]) / quarters)}
        levels_kw, prices = np.array([self.rule.free_kw(daily, self.other, each) for each in days]).T
        paid_kw = np.where(window == 0, (quarters * levels_kw[0] - had_kw) / left, levels_kw[day])
        return float(prices.max()), np.asarray(paid_kw + base_load_kw - mean_kw)


def with_demand_charge(
    connection: Connection, area: Area, problem: Problem, live: Sequence[Session] | None = None
) -> Problem:
    """Give a problem that starts now the area's demand charge, if it has one. `live` is all its live sessions."""
    if area.settings.demand_charge is None:
        return problem
    demand = _demand(connection, area, int(problem.edges_s[0]) // QUARTER_S * QUARTER_S)
    open_kw = (
        None
        if live is None
        else open_quarter_kw(connection, area, live, int(problem.edges_s[0]), problem.base_load_kw[0])
    )
    price, paid_kw = demand.on_slots(problem.edges_s, problem.base_load_kw, open_kw)
    return replace(problem, peak_price=price, paid_peak_kw=paid_kw)


def planned_peak_kw(connection: Connection, area: Area, problem: Problem, schedules: Schedules) -> float | None:
    """Return the mean load that a window may have: what is paid for, or the higher peak that this plan has later."""
    if area.settings.demand_charge is None or not problem.terms.demand or problem.paid_peak_kw is None:
        return None
    now_s = int(problem.edges_s[0])
    demand = _demand(connection, area, now_s // QUARTER_S * QUARTER_S)
    paid_kw = demand.rule.free_kw(demand.daily, demand.other, local_day(now_s, demand.zone))[0]
    window_end_s = (now_s // QUARTER_S - len(demand.window_kw)) * QUARTER_S + demand.rule.window_s
    excess_kw = problem.fixed_kw + schedules.mean_kw(problem.edges_s) - problem.paid_peak_kw
    return round(paid_kw + float(excess_kw[problem.edges_s[1:] > window_end_s].max(initial=0)), 3)


@cached(LRUCache(256), key=lambda _, area, now_s: (area.edition, now_s), lock=Lock())
def _demand(connection: Connection, area: Area, now_s: int) -> Demand:
    assert area.settings.demand_charge is not None
    rule, zone = area.settings.demand_charge.rule, area.settings.timezone
    today = local_day(now_s, zone)
    first = month_start(today, -RATCHET_MONTHS if rule.ratchet else -MONTHS_TO_EXPECT_FROM)
    days, midnights_s = days_between(first, today + timedelta(days=1), zone)
    load = site_load(connection, area, int(midnights_s[0]), int(midnights_s[-1]), now_s)
    daily, other = (
        dict(zip(days, rule.daily_peaks(kw, midnights_s).tolist(), strict=True))
        for kw in (load.total_kw, load.other_kw)
    )
    now, had = (now_s - midnights_s[0]) // QUARTER_S, (now_s - midnights_s[-2]) % rule.window_s // QUARTER_S
    return Demand(rule, zone, daily, other, load.total_kw[now - had : now])
