"""An area's tariff rules: prices by the clock, retail charges and demand charges."""

from itertools import pairwise
from typing import Annotated, Literal, Self, get_args

import numpy as np
from pydantic import Field, model_validator

from app.arrays import Floats, Ints
from app.documents.fields import ClockTime, Document, FieldError, Fraction, Limit, Price, Whole, minute_of
from app.forecast.demand_charges import DemandRule
from app.forecast.local_time import days_of, weekly_on_slots, weekly_prices

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: list[Weekday] = list(get_args(Weekday))
Month = Annotated[int, Field(ge=1, le=12), Whole]
Fee = Annotated[float, Field(ge=0, le=1e9)]


class TariffWindow(Document):
    start: ClockTime
    end: ClockTime
    """An end that is not after the start is on the next day."""
    price: Price
    days: Annotated[list[Weekday], Field(min_length=1, max_length=7)] = WEEKDAYS
    """The days on which the window opens."""
    months: Annotated[list[Month], Field(min_length=1, max_length=12)] | None = None
    """The months in which it holds, from 1 for January. Without a list, all."""


class TimeOfUse(Document):
    """A tariff by the local clock. Where windows overlap, the later in the list wins."""

    price: Price
    """The price outside every window."""
    windows: Annotated[list[TariffWindow], Field(max_length=200)] = Field(default_factory=list)

    def on_slots(self, edges_s: Ints, zone: str) -> Floats:
        """Return the mean price in each slot. A slot belongs to the month in which it begins."""
        if not any(window.months for window in self.windows):
            return weekly_on_slots(self._by_minute(1), edges_s, zone)
        days, _, day = days_of(edges_s[:-1], zone)
        month = np.array([each.month for each in days])[day]
        turns = np.flatnonzero(np.diff(month, prepend=0, append=0))
        return np.concatenate(
            [
                weekly_on_slots(self._by_minute(month[first]), edges_s[first : stop + 1], zone)
                for first, stop in pairwise(turns)
            ]
        )

    def _by_minute(self, month: int) -> Floats:
        windows = (
            (WEEKDAYS.index(day), minute_of(window.start), minute_of(window.end), window.price)
            for window in self.windows
            if window.months is None or month in window.months
            for day in window.days
        )
        return weekly_prices(self.price, windows)


class Retail(Document):
    """Makes the tariff (wholesale price + `time_of_use` + charges) * (1 + tax), wherever no `tariff` is posted."""

    charges_per_kwh: Price = 0
    tax: Annotated[float, Field(ge=0, le=1)] = 0
    """A fraction: 0.25 for 25%."""
    export_at_wholesale: bool = False
    """Export earns the wholesale price, wherever no `export_price` is posted."""


class DemandStep(Document):
    from_kw: Limit
    price: Fee
    """For a month whose peak is at least `from_kw`, and under the next step's."""


class DemandCharge(Document):
    """What a local calendar month's peak costs. Give `price_per_kw` or `steps`."""

    price_per_kw: Fee | None = None
    """For one month."""
    steps: Annotated[list[DemandStep], Field(min_length=1, max_length=100)] | None = None
    window_minutes: Annotated[int, Field(ge=15, le=60), Whole] = 15
    """A peak is the mean load over this long: 15, 30 or 60."""
    peaks: Annotated[int, Field(ge=1, le=28), Whole] = 1
    """The month's peak is the mean of the highest peaks of this many days."""
    min_kw: Limit = 0
    """No month counts for less."""
    ratchet: Fraction = 0
    """No month counts for less than this fraction of the highest of the 11 before it."""
    months: Annotated[int, Field(ge=1, le=12), Whole] = 1
    """A month pays for the mean peak of this many, itself included."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.price_per_kw is None) == (self.steps is None):
            raise FieldError("price_per_kw", "give either this or steps")
        if self.window_minutes not in (15, 30, 60):
            raise FieldError("window_minutes", "must be 15, 30 or 60")
        if self.steps and self.steps[0].from_kw:
            raise FieldError("steps[0].from_kw", "must be 0")
        for index, (lower, step) in enumerate(pairwise(self.steps or ()), 1):
            if step.from_kw <= lower.from_kw or step.price < lower.price:
                raise FieldError(f"steps[{index}]", "must begin above the step before it, and cost no less")
        return self

    @property
    def rule(self) -> DemandRule:
        steps = [(step.from_kw, step.price) for step in self.steps or ()]
        window_s = 60 * self.window_minutes
        return DemandRule(self.price_per_kw or 0, steps, window_s, self.peaks, self.min_kw, self.ratchet, self.months)
