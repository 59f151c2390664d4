"""An objective as a sum of terms, in the few shapes that every solver knows how to minimise."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from app.arrays import Floats

if TYPE_CHECKING:
    from app.scheduling.domain.problem import Problem


@dataclass(frozen=True)
class Terms:
    """The coefficients of `price · energy + variance * var(load) + peak * max(load) - valley * min(load)`.

    To that come `export_loss · exported energy`, `demand * max(load - paid_kw, 0)` at its highest, and a constant.
    The load is base load plus charging, as slot means in kW. `losses` is on the kWh that the network loses, and is
    the one shape that must stand alone.
    """

    price: Floats | None = None  # by slot, for each kWh of charging
    variance: float = 0
    peak: float = 0
    valley: float = 0
    losses: float = 0
    export_loss: Floats | None = None  # by slot, what an exported kWh earns less than `price`; it may be negative
    demand: float = 0
    paid_kw: Floats | None = None  # by slot, the load that is free of `demand`
    constant: float = 0

    def __add__(self, other: "Terms") -> "Terms":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Terms(*(b if a is None else a if b is None else a + b for a, b in pairs))

    @property
    def is_linear(self) -> bool:
        """Whether each kWh has a fixed price, so that sessions affect each other only through the limits."""
        return not (self.shapes_load or self.has_kinks)

    @property
    def shapes_load(self) -> bool:
        """Whether a more even load is better in itself."""
        return bool(self.variance or self.peak or self.valley or self.losses)

    @property
    def has_kinks(self) -> bool:
        """Whether the price of a kWh changes at some load: where export ends, or at the peak that is paid for."""
        return bool(self.demand) or self.export_loss is not None

    def excess_kw(self, load_kw: Floats) -> Floats:
        """How far the highest of these loads, along the last axis, is above what is paid for."""
        assert self.paid_kw is not None
        return np.asarray((load_kw - self.paid_kw).max(axis=-1, initial=0))

    @property
    def price_span(self) -> float:
        if self.price is None:
            return 0.0
        return float(np.ptp(self.price if self.export_loss is None else [self.price, self.price - self.export_loss]))

    def total(self, base_load_kw: Floats, charging_kw: Floats, hours: Floats) -> Floats:
        """The sum of all but `losses`, for slot means of charging along the last axis."""
        total = np.zeros(charging_kw.shape[:-1]) if self.price is None else charging_kw @ (self.price * hours)
        load_kw, weight = base_load_kw + charging_kw, hours / hours.sum()
        if self.variance:
            total = total + self.variance * ((load_kw - (load_kw @ weight)[..., None]) ** 2 @ weight)
        if self.peak or self.valley:
            total = total + self.peak * load_kw.max(axis=-1) - self.valley * load_kw.min(axis=-1)
        if self.export_loss is not None:
            total = total + np.maximum(-load_kw, 0) @ (self.export_loss * hours)
        if self.demand:
            total = total + self.demand * self.excess_kw(load_kw)
        return np.asarray(total + self.constant)


@dataclass(frozen=True)
class Objective:
    """What a plan is judged by. Its value, which solvers minimise, is the sum of its terms."""

    name: str
    terms: tuple[Callable[["Problem"], Terms], ...]
    aim: str  # for a driver: "Charges ..."
    reads: tuple[str, ...] = ()  # the inputs that it cannot do without
    is_root: bool = False  # the value is the square root of the sum
    sign: int = 1  # users see sign * value
    caps_bills: bool = False  # no driver pays more than by charging as early as the limits allow

    def value_of(self, total: Floats | float) -> Floats:
        return np.asarray(np.sqrt(np.maximum(total, 0)) if self.is_root else total)
