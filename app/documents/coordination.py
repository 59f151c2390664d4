"""The offer that a child area sends its parent, and the share that it gets back."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from typing_extensions import TypedDict

from app.arrays import Floats, Ints
from app.documents.fields import LAST_SECOND, Document, FieldError, Instant, Limit, Load, Stamp, Whole, seconds_of
from app.forecast.series import regular_on_slots, usual_on_slots
from app.scheduling.domain.cohorts import LEAST_VEHICLES, cohorts_of
from app.scheduling.domain.sessions import Sessions
from app.scheduling.hierarchy.offers import Offer

MOST_STEPS = 12_000


class Cohort(Document):
    """Sessions that are alike, added up."""

    earliest_start: Instant
    latest_end: Instant
    energy_kwh: Annotated[float, Field(gt=0, le=1e11)]
    max_power_kw: Annotated[float, Field(ge=1e-6, le=1e9)]
    can_pause: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.latest_end <= self.earliest_start:
            raise FieldError("latest_end", "must be after earliest_start")
        return self


class OfferDocument(Document):
    """A child's summary for its parent. The lists have one entry a step."""

    start: Instant
    step_minutes: Annotated[int, Field(ge=1, le=60), Whole]
    base_load_kw: Annotated[list[Load], Field(min_length=1, max_length=MOST_STEPS)]
    fixed_charging_kw: list[Limit] | None = None
    peak_kw: list[Load] | None = None
    """Base load and fixed charging together at their worst instant; by default, their sum."""
    limit_kw: list[Load | None] | None = None
    """The most that the child can take in all."""
    cohorts: Annotated[list[Cohort], Field(max_length=2000)] = Field(default_factory=list)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in ("fixed_charging_kw", "peak_kw", "limit_kw"):
            if (values := getattr(self, name)) is not None and len(values) != len(self.base_load_kw):
                raise FieldError(name, "must be as long as base_load_kw")
        if self.start + len(self.base_load_kw) * self.step_minutes * 60 >= LAST_SECOND:
            raise FieldError("start", "the offer must end before the year 2200")
        return self

    @classmethod
    def of(cls, offer: Offer, start_s: int, step_minutes: int) -> "OfferDocument":
        cohorts = offer.sessions
        columns = (
            cohorts.arrive_s.astype(float),
            cohorts.depart_s.astype(float),
            cohorts.energy_kwh,
            cohorts.max_power_kw,
            ~cohorts.one_period,
        )
        rows = zip(*(column.tolist() for column in columns), strict=True)
        return cls.model_construct(
            start=float(start_s),
            step_minutes=step_minutes,
            base_load_kw=offer.base_load_kw.round(4).tolist(),
            fixed_charging_kw=offer.fixed_kw.round(4).tolist(),
            peak_kw=offer.peak_kw.round(4).tolist(),
            limit_kw=finite_or_none(offer.limit_kw),
            cohorts=[
                Cohort.model_construct(**dict(zip(Cohort.model_fields, row, strict=True)))
                for row in rows
                if row[1] > row[0] and row[3] >= 1e-6
            ],
        )

    @property
    def step_s(self) -> int:
        return self.step_minutes * 60

    @property
    def latest_end_s(self) -> int:
        return int(max((cohort.latest_end for cohort in self.cohorts), default=0))

    def on_slots(self, edges_s: Ints, *, is_stale: bool) -> Offer:
        """Resample the offer onto a parent's slots.

        Past its end, base load repeats from a day before, or else stays at its mean.
        """
        base_kw = np.array(self.base_load_kw, np.float64)
        fixed_kw = np.array(self.fixed_charging_kw or 0 * base_kw, np.float64)
        peak_kw = np.maximum(self.peak_kw or -np.inf, base_kw + fixed_kw)
        limit_kw = np.nan_to_num(np.array(self.limit_kw or np.nan * base_kw, np.float64), nan=np.inf)
        span = int(self.start), self.step_s, edges_s
        mean, least, greatest = regular_on_slots(np.array([base_kw, fixed_kw, peak_kw, limit_kw]), *span)
        is_missing, usual_kw = np.isnan(mean[0]), usual_on_slots(base_kw, *span)
        return Offer.of_cohorts(
            base_load_kw=np.where(is_missing, usual_kw, mean[0]),
            fixed_kw=np.nan_to_num(mean[1]),
            peak_kw=np.where(is_missing, usual_kw, greatest[2]),
            limit_kw=np.where(is_missing, np.inf, least[3]),
            cohorts=self._cohorts(int(edges_s[0]), is_stale),
        )

    def _cohorts(self, now_s: int, is_stale: bool) -> Sessions:
        table = np.array([list(vars(each).values()) for each in self.cohorts], np.float64).reshape(-1, 5)
        opens_s, closes_s, energy_kwh, power_kw, can_pause = table.T
        if is_stale:  # the child has presumably gone on charging
            energy_kwh = energy_kwh * np.clip((closes_s - now_s) / (closes_s - opens_s), 0, 1)
        opens_s, vehicles = np.maximum(opens_s, now_s), np.full(len(table), LEAST_VEHICLES)
        energy_kwh = energy_kwh * (closes_s > opens_s)
        return cohorts_of(opens_s, np.maximum(closes_s, opens_s), energy_kwh, power_kw, can_pause == 0, vehicles)


class Delay(TypedDict):
    """How long after its earliest start a part of a cohort starts.

    `cohort` is its place in the offer, and `share` is the fraction of it that has this delay.
    """

    cohort: int
    share: float
    delay_minutes: float


class ShareDocument(TypedDict):
    """A child area's share of its parent's plan.

    `load_kw` is the load to follow and `limit_kw` the most to take, each for base load and charging together.
    `delays` are given only for an offer that was posted.
    """

    made_at: Stamp
    fresh_until: Stamp
    offered_at: Stamp
    start: Stamp
    step_minutes: int
    load_kw: list[float]
    charging_kw: list[float]
    limit_kw: list[float | None]
    delays: list[Delay]


def share_on_slots(share: ShareDocument, edges_s: Ints) -> tuple[Floats, Floats]:
    """Resample a share's charging and limit onto slots. Outside its span there is no charging, and no limit."""
    limit_kw = np.nan_to_num(np.array(share["limit_kw"], np.float64), nan=np.inf)
    span = int(seconds_of(share["start"])), share["step_minutes"] * 60, edges_s
    mean, least, _ = regular_on_slots(np.array([share["charging_kw"], limit_kw]), *span)
    return np.nan_to_num(mean[0]), np.where(np.isnan(least[1]), np.inf, least[1])


def finite_or_none(values: Floats) -> list[float | None]:
    """Convert limits for JSON: rounded down, and None where they are infinite."""
    return [None if value == np.inf else value for value in (np.floor(values * 1e6 + 1e-3) / 1e6).tolist()]
