"""Demand charges: a month's peak by a grid tariff's rule, its price, and the peak up to which load is free."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from app.arrays import Floats, Ints
from app.forecast.local_time import QUARTER_S, month_start

MONTHS_TO_EXPECT_FROM, RATCHET_MONTHS = 3, 11
EXPECTED = 0.9  # of the earlier months' peak; under 1, so that a peak which planning chose is not kept for ever
FADING_DAYS = 10  # a month that has not reached that peak this close to its end is less and less likely to
UNDER_A_STEP = 0.98

Peaks = Mapping[date, float]  # by local day


@dataclass(frozen=True)
class DemandRule:
    """A price for each kW of the month's peak, or a fee for the step that the peak falls in."""

    price_per_kw: float = 0
    steps: Sequence[tuple[float, float]] = ()  # from kW, and the fee; rising
    window_s: int = QUARTER_S
    peaks: int = 1
    min_kw: float = 0
    ratchet: float = 0
    months: int = 1

    def daily_peaks(self, load_kw: Floats, midnights_s: Ints) -> Floats:
        """Return each day's highest window mean, from the quarter-hours between the first and the last midnight."""
        starts_s = np.arange(midnights_s[0], midnights_s[-1], QUARTER_S)
        day = np.searchsorted(midnights_s, starts_s, side="right") - 1
        opens = np.flatnonzero((starts_s - midnights_s[day]) % self.window_s == 0)
        means_kw = np.add.reduceat(load_kw, opens) / np.diff(opens, append=len(load_kw))
        return np.maximum.reduceat(means_kw, np.searchsorted(day[opens], np.arange(len(midnights_s) - 1))).clip(0)

    def month_peak_kw(self, daily: Peaks, month: date) -> float:
        """Return the mean of the month's highest daily peaks; of fewer, while it has had fewer days with load."""
        highest = sorted(_of_month(daily, month))[-self.peaks :]
        return sum(highest) / max(len(highest), 1)

    def least_billed_kw(self, daily: Peaks, month: date) -> float:
        earlier = (self.month_peak_kw(daily, month_start(month, -back)) for back in range(1, RATCHET_MONTHS + 1))
        return max(self.min_kw, self.ratchet and self.ratchet * max(earlier))

    def billed_kw(self, daily: Peaks, month: date) -> float:
        """Return the kW that the month pays for. A mean over several months leaves out those without load."""
        months = [month_start(month, -back) for back in range(self.months)]
        known = [each for each in months if each == month or _of_month(daily, each)]
        return sum(max(self.month_peak_kw(daily, each), self.least_billed_kw(daily, each)) for each in known) / len(
            known
        )

    def charge(self, billed_kw: float) -> float:
        return self.steps[self._step_of(billed_kw)][1] if self.steps else self.price_per_kw * billed_kw

    def free_kw(self, daily: Peaks, other: Peaks, day: date) -> tuple[float, float]:
        """Return the peak that this day and the rest of its month can have for nothing, and a further kW's price.

        `other` holds the peaks without charging.
        """
        month, price = month_start(day), self.price_per_kw
        highest = np.sort([*_of_month(daily, month), *[0.0] * self.peaks])[::-1][: self.peaks]
        fading = min((month_start(day, 1) - day).days / FADING_DAYS, 1)
        expected_kw = fading * self._expected_kw(daily, other, month)
        aim_kw = max(float(highest.mean()), self.least_billed_kw(daily, month), expected_kw)
        if self.steps and (step := self._step_of(aim_kw)) + 1 < len(self.steps):
            (_, fee), (next_kw, next_fee) = self.steps[step : step + 2]
            aim_kw, price = max(aim_kw, UNDER_A_STEP * next_kw), next_fee - fee
        # Whichever of the highest days stay among the highest, the others may share what is left of the aim.
        kept_kw = np.append(0, highest.cumsum()[:-1])
        level_kw = float(((self.peaks * aim_kw - kept_kw) / np.arange(self.peaks, 0, -1)).min())
        return max(level_kw, daily.get(day, 0)), price

    def _expected_kw(self, daily: Peaks, other: Peaks, month: date) -> float:
        """Return the peak that the month will pass anyway, going by the lowest of the months before it."""
        earlier = [month_start(month, -back) for back in range(1, MONTHS_TO_EXPECT_FROM + 1)]
        if not (known := [each for each in earlier if _of_month(daily, each)]):
            return 0.0
        whole_kw, other_kw = (min(self.month_peak_kw(peaks, each) for each in known) for peaks in (daily, other))
        if self.steps:  # planning fills a step to its top, which is no sign that the one below is out of reach
            whole_kw = self.steps[self._step_of(whole_kw)][0]
        return EXPECTED * max(whole_kw, other_kw)

    def _step_of(self, peak_kw: float) -> int:
        """A peak on a step's boundary belongs to the higher step."""
        return max(bisect_right([from_kw for from_kw, _ in self.steps], round(peak_kw, 4)) - 1, 0)


def _of_month(daily: Peaks, month: date) -> list[float]:
    return [kw for day, kw in daily.items() if kw > 0 and day.month == month.month and day.year == month.year]
