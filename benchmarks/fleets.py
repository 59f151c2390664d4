"""Problems for the benchmarks: one day from noon in 96 slots, with made-up stays or those of a sessions file."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from app.importers.options import ReadOptions
from app.importers.sessions import read_sessions
from app.scheduling.domain.limits import Limits
from app.scheduling.domain.objectives import OBJECTIVES
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.sessions import Sessions

SLOTS, SLOT_S, DAY_S = 96, 900, 86_400
HOURS = (12 + np.arange(SLOTS) / 4) % 24
HOME_KW = np.interp(HOURS, [0, 3, 5, 7.5, 10, 15, 19, 21, 24], [0.8, 0.55, 0.6, 1.2, 1, 1.05, 1.8, 1.5, 0.8])
PRICE = np.interp(HOURS, [0, 3, 5, 8, 13, 18, 21, 24], [0.07, 0.04, 0.05, 0.14, 0.09, 0.18, 0.11, 0.07])


def stays(count, random, file=None, timezone=None):
    """Seconds from noon at plug-in and departure, and kWh."""
    if file is None:
        arrive_s = np.clip(random.normal(6.5, 2.5, count), 0, 15) * 3600
        depart_s = np.clip(random.normal(19.5, 1.5, count), 16, 24) * 3600
        return arrive_s.astype(np.int64), depart_s.astype(np.int64), np.minimum(random.lognormal(2.3, 0.6, count), 60)
    history = _history(file, timezone)
    picked = random.integers(len(history.ids), size=count)
    arrive_s = (history.plugged_in_s[picked] - DAY_S // 2) % DAY_S
    stay_s = (history.plugged_out_s - history.plugged_in_s)[picked]
    return arrive_s, np.minimum(arrive_s + stay_s, DAY_S), history.energy_kwh[picked]


def problem(count, control, objective, file=None, timezone=None, *, whole_slots=False, seed=0):
    """One car to a home. Under `cost` the limit is 2.6 kW a home, which the cheap hours would far exceed."""
    random = np.random.default_rng(count + 1_000_003 * seed)
    arrive_s, depart_s, energy_kwh = stays(count, random, file, timezone)
    if whole_slots:
        arrive_s, depart_s = arrive_s // SLOT_S * SLOT_S, -(-depart_s // SLOT_S) * SLOT_S
    power_kw = random.choice([3.7, 7.4, 11.0], count, p=[0.4, 0.4, 0.2])
    energy_kwh = np.minimum(energy_kwh, power_kw * (depart_s - arrive_s) / 3600).round(2)
    kind = (
        random.integers(3, size=count)
        if control == "mix"
        else np.full(count, ["delay", "on_off", "modulate"].index(control))
    )
    sessions = Sessions.of(arrive_s, depart_s, energy_kwh, power_kw)
    sessions = replace(sessions, one_period=kind == 0, min_power_kw=np.where(kind == 2, 0, power_kw))
    room_kw = count * (2.6 - HOME_KW) if objective == "cost" else np.full(SLOTS, np.inf)
    tariff = PRICE * np.random.default_rng(0).uniform(0.95, 1.05, SLOTS)
    return Problem(
        np.arange(SLOTS + 1) * SLOT_S, OBJECTIVES[objective], count * HOME_KW, Limits.area(room_kw), sessions, tariff
    )


@cache
def _history(file, timezone):
    return read_sessions(Path(file).read_bytes(), ReadOptions(timezone=timezone))
