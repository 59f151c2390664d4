"""Made-up daily curves, for what the papers show only as pictures."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from pydantic import Field

from app.arrays import Floats
from app.documents.fields import Load

Daily = Annotated[list[Load], Field(min_length=1, max_length=1440)]  # equal steps from midnight to midnight


def through(points: Mapping[int, float] | Mapping[float, float], steps: int) -> Floats:
    """Interpolate a daily curve through values by the hour, read at the start of each step."""
    return np.interp(np.arange(steps) * 24 / steps, list(points), list(points.values()), period=24)


def fitted(shape: Floats, peak: float, mean: float) -> list[float]:
    """Move and stretch a shape to this peak and mean."""
    return rounded(peak - (shape.max() - shape) * (peak - mean) / (shape.max() - shape.mean()))


def rounded(values: Floats, digits: int = 2) -> list[float]:
    return [float(value) for value in np.round(values, digits)]


def on_day(daily: list[float] | Floats, slots: int, from_hour: float = 0) -> Floats:
    """Average a daily curve over so many slots, for the 24 hours that begin at `from_hour`."""
    by_second = np.asarray(daily, np.float64)[np.arange(86_400) * len(daily) // 86_400]
    return np.asarray(np.roll(by_second, -round(3600 * from_hour)).reshape(slots, -1).mean(axis=1))


def clock_times(slots: int, from_hour: float = 0) -> list[str]:
    minutes = (round(60 * from_hour) + np.arange(slots) * 1440 // slots) % 1440
    return [f"{minute // 60:02}:{minute % 60:02}" for minute in minutes.tolist()]
