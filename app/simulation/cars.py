"""Simulated cars that act as real ones do: they take less than they are offered, slow down, sleep, and stop."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from app.scheduling.domain.schedules import Period

STEP_S = 30  # at which a tapering car's power is worked out anew
LEAST_AMPS, KW_PER_AMP = 6 - 1e-3, 0.23
Offer = tuple[int, int, float]  # start, end, and amperes on each phase


@dataclass
class SimulatedCar:
    """A car on an AC charger. It draws nothing under 6 A, unless its charger has no least current."""

    need_kwh: float
    most_amps: float = 32
    phases: int = 3
    taper_kwh: float = 0  # over the last so much, its current falls to a fifth
    sleeps_until_s: int = 0
    least_amps: float = LEAST_AMPS
    got_kwh: float = 0
    amps: float = 0
    drawn: list[Period] = field(default_factory=list)

    @property
    def power_kw(self) -> float:
        return self.amps * self.phases * KW_PER_AMP

    def amps_at(self, offered_amps: float, now_s: int) -> float:
        """The current that it takes of this offer."""
        lacking_kwh = self.need_kwh - self.got_kwh
        if lacking_kwh < 1e-3 or now_s < self.sleeps_until_s or offered_amps < self.least_amps:
            return 0.0
        taper = min(0.2 + 0.8 * lacking_kwh / self.taper_kwh, 1) if self.taper_kwh else 1
        return min(offered_amps, self.most_amps * taper)

    def charge(self, offers: Sequence[Offer], from_s: int, to_s: int) -> None:
        """Charge through a span of time under these offers."""
        self.amps = 0
        for start_s, end_s, offered_amps in offers:
            now_s, end_s = max(start_s, from_s, self.sleeps_until_s), min(end_s, to_s)
            while now_s < end_s and (amps := self.amps_at(offered_amps, now_s)):
                power_kw = amps * self.phases * KW_PER_AMP
                full_s = now_s + int(3600 * (self.need_kwh - self.got_kwh) / power_kw)
                until_s = min(end_s, full_s, now_s + STEP_S if self.taper_kwh else end_s)
                self.got_kwh = (
                    self.need_kwh if until_s == full_s else self.got_kwh + power_kw * (until_s - now_s) / 3600
                )
                self.drawn += [(now_s, until_s, power_kw)] * (until_s > now_s)
                self.amps, now_s = amps * (until_s == to_s < full_s), until_s

    def reading(self, terminals: int = 3) -> dict[str, Any]:
        """What its charger measures, as the fields of an event."""
        currents_a = [round(self.amps, 2) * (terminal < self.phases) for terminal in range(terminals)]
        return {"delivered_kwh": round(self.got_kwh, 3), "power_kw": round(self.power_kw, 3), "currents_a": currents_a}
