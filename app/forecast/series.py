"""Resample posted series onto an area's slots, and fill their gaps from other days."""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Ints, ranges, total_by
from app.forecast.local_time import DAY_MINUTES, DAY_S, minute_of_week

HUGE = 1e18  # stands for infinity in a mean


@dataclass(frozen=True)
class Steps:
    """Values that each hold for a span. The spans are in order and do not overlap."""

    start_s: Ints
    end_s: Ints
    value: Floats


def on_slots(steps: Steps, edges_s: Ints) -> Floats:
    """Return three rows: the mean, the least and the greatest value in each slot. NaN where no step touches it."""
    slots = len(edges_s) - 1
    start_s, end_s = np.maximum(steps.start_s, edges_s[0]), np.minimum(steps.end_s, edges_s[-1])
    inside = np.flatnonzero(start_s < end_s)
    first = np.searchsorted(edges_s, start_s[inside], side="right") - 1
    touched = np.searchsorted(edges_s, end_s[inside]) - first
    step, slot = np.repeat(inside, touched), ranges(first, touched)
    seconds = (np.minimum(end_s[step], edges_s[slot + 1]) - np.maximum(start_s[step], edges_s[slot])).astype(float)
    least, greatest = np.full(slots, np.nan), np.full(slots, np.nan)
    np.fmin.at(least, slot, steps.value[step])
    np.fmax.at(greatest, slot, steps.value[step])
    mean = total_by(slot, seconds * steps.value[step], slots) / np.maximum(total_by(slot, seconds, slots), 1)
    return np.array([np.clip(mean, least, greatest), least, greatest])


def regular_on_slots(table: Floats, start_s: int, step_s: int, edges_s: Ints) -> Floats:
    """Do as `on_slots` for each row of evenly spaced values, which may be infinite. The rows are the 2nd axis."""
    steps = table.shape[1]
    first, last = (edges_s[:-1] - start_s) // step_s, (edges_s[1:] - 1 - start_s) // step_s
    if (first == last).all():
        values = np.where((first >= 0) & (first < steps), table[:, first.clip(0, steps - 1)], np.nan)
        return np.broadcast_to(values, (3, *values.shape))
    starts_s = start_s + step_s * np.arange(steps)
    found = np.stack([on_slots(Steps(starts_s, starts_s + step_s, row), edges_s) for row in table.clip(max=HUGE)], 1)
    return np.where(found >= HUGE, np.inf, found)


def usual_on_slots(values: Floats, start_s: int, step_s: int, edges_s: Ints) -> Floats:
    """Carry evenly spaced values on past their end: as on their last day, or else at their mean."""
    last_day_s = start_s + len(values) * step_s - DAY_S
    step = ((edges_s[:-1] - last_day_s) % DAY_S + last_day_s - start_s) // step_s
    return np.where(step >= 0, values[np.maximum(step, 0)], values.mean())


def from_other_days(values: Floats, starts_s: Ints, zone: str) -> Floats:
    """Fill each gap from the same local time on the latest earlier day that has it, or else the next such day."""
    time_of_day = minute_of_week(starts_s, zone) % DAY_MINUTES
    order = np.argsort(time_of_day, kind="stable")
    filled = values.copy()
    for way in (order, order[::-1]):
        known = np.maximum.accumulate(np.where(np.isnan(filled[way]), 0, np.arange(len(way))))
        same_time = time_of_day[way[known]] == time_of_day[way]
        filled[way] = np.where(same_time, filled[way[known]], np.nan)
    return filled
