"""The room of one instant, as it is handed out."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from app.control.claims import Claim
from app.control.guard import INFINITE, Row

SLACK = 5e-5  # for rounding, in kW


class Room:
    """Hands out kW so that on every row, the sum of weight * kW <= its room. A `cap_kw` holds for all cars together."""

    def __init__(self, by_row: Mapping[Row, float], kept_from_starts: Mapping[Row, float]) -> None:
        self._left = dict(by_row)
        self._kept_from_starts = kept_from_starts
        self._total_kw = 0.0
        self.given_kw: dict[str, float] = {}

    def seat(self, claim: Claim, kw: float, cap_kw: float = INFINITE, *, is_wary: bool) -> None:
        """Give a car that has nothing this power, or leave it without."""
        if claim.id in self.given_kw or self._total_kw + kw > cap_kw + SLACK:
            return
        for row, weight in claim.loads:
            kept = self._kept_from_starts.get(row, 0.0) if is_wary else 0.0
            if (kw - SLACK) * weight > self._left.get(row, INFINITE) - kept:
                return
        self._set(claim, kw)

    def fill(self, wishes: Sequence[tuple[Claim, float]], cap_kw: float = INFINITE) -> None:
        """Raise the cars that have a seat evenly, each until it has its wish or one of its rows is full."""
        rising = [(claim, kw) for claim, kw in wishes if self.given_kw.get(claim.id, INFINITE) < kw]
        while rising:
            weights: dict[Row, float] = defaultdict(float)
            for claim, _ in rising:
                for row, weight in claim.loads:
                    weights[row] += weight
            by_row = {row: self._left.get(row, INFINITE) / weight for row, weight in weights.items()}
            by_cap = (cap_kw - self._total_kw) / len(rising)
            step_kw = max(min(by_cap, *by_row.values(), *(kw - self.given_kw[claim.id] for claim, kw in rising)), 0)
            for claim, kw in rising:
                raised_kw = self.given_kw[claim.id] + step_kw
                self._set(claim, kw if raised_kw >= kw - SLACK / len(rising) else raised_kw)
            if by_cap <= step_kw:
                return
            rising = [
                (claim, kw)
                for claim, kw in rising
                if self.given_kw[claim.id] < kw and all(by_row[row] > step_kw for row, _ in claim.loads)
            ]

    def _set(self, claim: Claim, kw: float) -> None:
        more_kw = kw - self.given_kw.get(claim.id, 0.0)
        self.given_kw[claim.id] = kw
        self._total_kw += more_kw
        for row, weight in claim.loads:
            if row in self._left:
                self._left[row] -= more_kw * weight
