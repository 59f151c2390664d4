"""A driver's habits: when the car will leave and what it will need, as distributions from earlier stays.

Each stay counts for more the nearer its plug-in was to this one, on the clock and in the week. The driver's stays are
shrunk towards the charger's, those towards the area's, and those towards the area's defaults.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from app.arrays import Floats
from app.forecast.local_time import DAY_MINUTES, minute_of_week
from app.scheduling.domain.sessions import HABIT_STEP_S

WIDER_STAYS = 2  # what the next wider group counts for, in stays just like this one
NEAR_HOURS, BLUR_HOURS = 2, 0.5  # between plug-ins that count as alike; around each earlier departure
LONG_HOURS = 6  # a longer stay ends by the clock, and a shorter one after its length
LEVELS = np.linspace(0, 1, 21)
CAUTIOUS = 0.8  # the quantile of the need that is planned for
EARLY_S, OFTEN = 1800, 0.05  # statements count as unsure once so many of them were too late by this much
NOTICEABLE_KWH = 2  # a stay that loses more is short
USUAL_RISK = 0.03  # the share of short stays for which the price on lateness was chosen
STEEPNESS = 0.9  # the share of short stays falls about as the price on lateness to the power of -1 / this
TRUSTED_STAYS = 150  # what the chosen risk counts for beside an area's own outcomes
USUAL_KW = 7.4  # of a car whose power is not known
CROWDED = (0.8, 1.2)  # the peak of charging at once, over the room: from where that is tight, and where it fully is
UNDER_A_LIMIT = 5  # times the price on lateness, where room is tight


@dataclass(frozen=True)
class Habit:
    chance_gone: Floats  # by each step after plug-in
    needs_kwh: Floats  # the quantiles at `LEVELS`


def habit_of(plugged_in_s: int, zone: str, default: tuple[int, float], groups: Sequence[Floats]) -> Habit:
    """Learn from groups of stays, the widest first, as rows of (plug-in, plug-out, kWh or NaN).

    `default` is the area's departure and need. The chance of being gone is given up to that departure.
    """
    hours, energy_kwh = np.array([(default[0] - plugged_in_s) / 3600]), np.array([default[1]])
    for_hours = for_energy = np.array([1 / WIDER_STAYS])
    steps = np.arange(-(-(default[0] - plugged_in_s) // HABIT_STEP_S) + 1) * HABIT_STEP_S / 3600
    for stays in (each for each in groups if len(each)):
        minute = minute_of_week(np.append(stays[:, 0], plugged_in_s).astype(np.int64), zone)
        later_h = (minute[:-1] - minute[-1] + DAY_MINUTES / 2) % DAY_MINUTES / 60 - 12
        # From Friday afternoon to Sunday noon, the next departure is on a day off.
        is_weekend = (minute + 600) // DAY_MINUTES % 7 >= 5
        likeness = (np.exp(-((later_h / NEAR_HOURS) ** 2) / 2) + 0.02) * np.where(
            is_weekend[:-1] == is_weekend[-1], 1, 0.25
        )
        length_h = (stays[:, 1] - stays[:, 0]) / 3600
        by_clock = (length_h > LONG_HOURS) & (abs(later_h) < LONG_HOURS - 1)
        hours, for_hours = np.append(hours, length_h + later_h * by_clock), _shrunk(for_hours, likeness)
        known = ~np.isnan(stays[:, 2])
        energy_kwh = np.append(energy_kwh, stays[known, 2])
        for_energy = _shrunk(for_energy, (1 + 2 * np.exp(-((later_h[known] / (2 * NEAR_HOURS)) ** 2) / 2)) / 3)
    gone = ndtr((steps[:, None] - hours) / np.minimum(BLUR_HOURS, hours / 4 + 0.01)) @ for_hours / for_hours.sum()
    order = np.argsort(energy_kwh)
    below = (np.cumsum(for_energy[order]) - for_energy[order] / 2) / for_energy.sum()
    return Habit(gone, np.interp(LEVELS.clip(0.005, 0.995), below, energy_kwh[order]))


def _shrunk(wider: Floats, own: Floats) -> Floats:
    return np.append(wider * min(WIDER_STAYS / wider.sum(), 1), own)


def likely_need_kwh(needs_kwh: Sequence[float], delivered_kwh: float, quantile: float = CAUTIOUS) -> float:
    """Return this quantile of the whole need, given that the car has taken so much and still draws."""
    passed = float(np.interp(delivered_kwh, needs_kwh, LEVELS, left=0))
    return float(np.interp(passed + (1 - passed) * quantile, LEVELS, needs_kwh))


def early_by_s(groups: Sequence[Floats]) -> list[int]:
    """Return the quantiles of how long before a stated departure a car leaves; none if statements are good.

    Each group has such times of earlier stays, the widest first. With no stays, a statement is taken to be true.
    """
    seconds, weights = np.zeros(1), np.array([1 / WIDER_STAYS])
    for group in (each for each in groups if len(each)):
        seconds, weights = np.append(seconds, group.clip(0)), _shrunk(weights, np.ones(len(group)))
    if weights @ (seconds > EARLY_S) < OFTEN * weights.sum():
        return []
    order = np.argsort(seconds)
    below = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    return [round(each) for each in np.interp(LEVELS.clip(0.005, 0.995), below, seconds[order])]


def chance_gone_before(stay_s: int, quantiles_s: Sequence[int]) -> Floats:
    """Return, by step since plug-in, the chance that a car has left which is stated to stay this long."""
    left_s = stay_s - HABIT_STEP_S * np.arange(-(-stay_s // HABIT_STEP_S) + 1)
    gone = 1 - np.interp(left_s.clip(1), np.array(quantiles_s) + 1e-3 * LEVELS, LEVELS)
    return np.asarray((gone - gone[0]) / max(1 - gone[0], 1e-6))  # it has come, so it did not leave before that


def caution(risk: float, stays: int, stays_short: int) -> float:
    """Return the factor on the price of lateness: by the chosen risk, and corrected by the area's recent outcomes."""
    had = (stays_short + TRUSTED_STAYS * risk) / (stays + TRUSTED_STAYS)
    return float((USUAL_RISK / risk) ** STEEPNESS * np.clip(had / risk, 0.8, 3))


def at_once_peak_kw(stays: Floats) -> float:
    """Return the peak of these stays had none waited, from rows of (plug-in, plug-out, kWh or NaN, kW or NaN)."""
    came_s, left_s, energy_kwh, power_kw = stays[~np.isnan(stays[:, 2])].T
    power_kw = np.where(power_kw > 0, power_kw, USUAL_KW)
    done_s = np.minimum(came_s + 3600 * energy_kwh / power_kw, left_s)
    order = np.argsort(np.append(done_s, came_s), kind="stable")
    return float(np.append(-power_kw, power_kw)[order].cumsum().max(initial=0))


def crowding(peak_kw: float, room_kw: float) -> float:
    """Return the factor on the price of lateness where charging at once would not fit.

    A car that has waited then competes with all others that have, so it cannot catch up at its own speed.
    """
    return float(np.interp(peak_kw / max(room_kw, 1e-3), CROWDED, (1, UNDER_A_LIMIT)))
