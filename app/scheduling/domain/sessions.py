"""Charging sessions as columns of NumPy arrays: the one form in which the planner sees cars."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from app.arrays import Floats, Ints, Mask

# Periods are whole seconds, so energy is never exact. A difference below this is no shortfall and no excess.
ROUNDING_KWH = 0.018
HABIT_STEP_S = 900  # between two values of the chance that a car has left


@dataclass(frozen=True)
class Sessions:
    """A table with one entry for each session in every column.

    The three controls are two facts: the least power that a charger can hold (its full power, unless it can
    `modulate`), and whether it must run in one period (`delay`).
    """

    arrive_s: Ints
    depart_s: Ints
    energy_kwh: Floats
    max_power_kw: Floats
    min_power_kw: Floats
    one_period: Mask
    not_before_s: Ints  # later than the arrival where the time between is already decided
    place: Ints  # where it draws, by its number in the problem's `Limits`
    participates: Mask
    soc: Floats  # at plug-in; NaN where it is not known
    max_bill: Floats  # infinite where the driver's bill has no cap
    vehicles: Ints  # more than one in a cohort
    priority: Ints  # in a shortage, the higher is filled first
    min_energy_kwh: Floats  # the part of the need that comes as early as the limits allow
    delivered_kwh: Floats  # before the problem begins; it counts towards a fair fraction
    running_kw: Floats  # its power just before `not_before_s`, at which going on is no new start
    habit: Ints  # its row in the problem's `chance_gone`; -1 where it is sure to stay until `depart_s`

    @classmethod
    def of(
        cls,
        arrive_s: Ints,
        depart_s: Ints,
        energy_kwh: Floats,
        max_power_kw: Floats,
        control: str = "delay",
        **columns: Floats | Ints | Mask,
    ) -> Self:
        """Willing single cars with one control, straight under the area, unless `columns` say otherwise."""
        constants = {"min_power_kw": 0.0, "one_period": control == "delay", "place": 0, "participates": True}
        constants |= {"soc": np.nan, "max_bill": np.inf, "vehicles": 1, "priority": 0, "habit": -1}
        constants |= {"min_energy_kwh": 0.0, "delivered_kwh": 0.0, "running_kw": 0.0}
        # A broadcast column takes no memory, which counts in a country's fleet.
        table: dict[str, Any] = {name: np.broadcast_to(value, len(arrive_s)) for name, value in constants.items()}
        table |= {"not_before_s": arrive_s} | ({} if control == "modulate" else {"min_power_kw": max_power_kw})
        table |= columns
        return cls(arrive_s, depart_s, energy_kwh, max_power_kw, **table)

    @classmethod
    def joined(cls, parts: Sequence["Sessions"]) -> Self:
        return cls(*(np.concatenate([getattr(part, column.name) for part in parts]) for column in fields(cls)))

    def __len__(self) -> int:
        return len(self.arrive_s)

    def take(self, chosen: Ints | Mask) -> "Sessions":
        return Sessions(*(getattr(self, column.name)[chosen] for column in fields(self)))

    def later(self, seconds: int | Ints) -> "Sessions":
        """The same stays, so much later."""
        arrive_s = self.arrive_s + seconds
        return replace(self, arrive_s=arrive_s, not_before_s=arrive_s, depart_s=self.depart_s + seconds)

    def with_control(self, control: str) -> "Sessions":
        """The same stays on chargers with this control. Those that `modulate` can hold any power."""
        min_power_kw = np.zeros(len(self)) if control == "modulate" else self.max_power_kw
        return replace(self, min_power_kw=min_power_kw, one_period=np.full(len(self), control == "delay"))

    def until(self, end_s: int) -> "Sessions":
        """The stays cut at this time, each with the same fraction of its energy as is left of its stay."""
        depart_s = np.clip(end_s, self.arrive_s, self.depart_s)
        fraction = (depart_s - self.arrive_s) / (self.depart_s - self.arrive_s)
        return replace(self, depart_s=depart_s, energy_kwh=self.energy_kwh * fraction)
