"""How much of hindsight's benefit the rolling planner catches, with and without expected arrivals.

Whole weeks of a sessions file are laid over each other until about 300 stays begin each day, on as many homes. The
first two weeks are history; the next four are replayed, learning only from the nights before.
"""

import argparse
import time
from pathlib import Path

import numpy as np

from app.documents.area import AreaSettings
from app.forecast.local_time import DAY_S, minute_of_week
from app.importers.options import ReadOptions
from app.importers.sessions import read_sessions
from app.scheduling.domain.sessions import Sessions
from app.simulation.replay import Scenario, replay
from benchmarks import fleets

HOMES, WEEKS, LEARNT_WEEKS, WEEK_S = 300, 6, 2, 7 * DAY_S
MONDAY_S = 4 * DAY_S + 2900 * WEEK_S


def overlaid(file, timezone):
    """The busiest blocks of weeks, by the local clock, all moved to the same dates."""
    history = read_sessions(Path(file).read_bytes(), ReadOptions(timezone=timezone))
    into_week_s = minute_of_week(history.plugged_in_s, timezone) * 60
    week = np.rint((history.plugged_in_s - into_week_s - 4 * DAY_S) / WEEK_S).astype(np.int64)
    counts = np.bincount(week // WEEKS)
    counts[[week.min() // WEEKS, -1]] = 0  # the file begins and ends inside these
    busiest = np.argsort(-counts)
    blocks = busiest[: np.searchsorted(np.cumsum(counts[busiest]), 0.95 * HOMES * 7 * WEEKS) + 1]
    chosen = np.isin(week // WEEKS, blocks)
    arrive_s = (MONDAY_S + week % WEEKS * WEEK_S + into_week_s)[chosen]
    stay_s = (history.plugged_out_s - history.plugged_in_s)[chosen]
    sessions = Sessions.of(arrive_s, arrive_s + stay_s, history.energy_kwh[chosen], np.full(len(stay_s), 7.4))
    return sessions.take(np.argsort(arrive_s, kind="stable"))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file")
    parser.add_argument("--timezone", required=True)
    parser.add_argument("--horizon-hours", type=int, default=24)
    given = parser.parse_args()
    everyone = overlaid(given.file, given.timezone)
    is_history = everyone.arrive_s < MONDAY_S + LEARNT_WEEKS * WEEK_S
    earlier, sessions = everyone.take(np.flatnonzero(is_history)), everyone.take(np.flatnonzero(~is_history))
    noon_s, days = MONDAY_S - DAY_S // 2, 7 * WEEKS + 30
    series = {
        "base_load_kw": (noon_s, 900, np.tile(HOMES * fleets.HOME_KW, days)),
        "tariff": (noon_s, 900, np.tile(fleets.PRICE, days)),
    }
    print(f"{len(sessions) / 7 / (WEEKS - LEARNT_WEEKS):.0f} stays a night")
    print("objective  arrivals  caught  kWh more short than hindsight  seconds")
    for objective, limit_kw in (("flatten", None), ("cost", 2.4 * HOMES)):
        for arrivals in (False, True):
            planning = {"objective": objective, "limit_kw": limit_kw, "solver_options": {"thorough": False}}
            area = AreaSettings(timezone="UTC", horizon_hours=given.horizon_hours, expect_arrivals=arrivals, **planning)
            began = time.perf_counter()
            outcome = replay(Scenario(sessions, "delay", area, series, earlier))
            short_kwh = outcome.managed.shortfall_kwh - outcome.hindsight.shortfall_kwh
            took = time.perf_counter() - began
            print(
                f"{objective:10} {arrivals!s:8} {outcome.benefit_caught:7.2%} {short_kwh:30.1f} {took:8.0f}", flush=True
            )


if __name__ == "__main__":
    main()
