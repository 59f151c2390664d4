"""Meter values of either version, as an energy register, a power and currents."""

from dataclasses import dataclass

from app.charging.estimates import IDLE_A, IDLE_KW
from app.ocpp.transport.frames import Payload, fields, instant, items, number, whole, words

ENERGY, POWER, CURRENT = "Energy.Active.Import.Register", "Power.Active.Import", "Current.Import"
PHASES = "L1", "L2", "L3"


@dataclass(frozen=True)
class Sample:
    at_s: float | None = None
    register_kwh: float | None = None
    power_kw: float | None = None
    currents_a: list[float] | None = None
    is_begin: bool = False  # the register is the one at the transaction's start

    @property
    def shows_draw(self) -> bool:
        return (self.power_kw or 0) > IDLE_KW or max(self.currents_a or [0]) > IDLE_A


def samples_of(meter_values: object, now_s: int, zone: str) -> list[Sample]:
    """Read a list of meter values, oldest first. Values with one timestamp make one sample."""
    by_time: dict[float | None, list[Payload]] = {}
    for each in items(meter_values):
        by_time.setdefault(instant(each.get("timestamp"), now_s, zone), []).extend(items(each.get("sampledValue")))
    return [_sample(at_s, by_time[at_s]) for at_s in sorted(by_time, key=lambda at_s: now_s if at_s is None else at_s)]


def _is_at_outlet(value: Payload) -> bool:
    return value.get("location") not in ("Inlet", "Body", "EV")


def _sample(at_s: float | None, values: list[Payload]) -> Sample:
    found: dict[tuple[str, str], float] = {}
    is_begin = False
    at_outlet = {words(each.get("measurand")) or ENERGY for each in values if _is_at_outlet(each)}
    # Some chargers repeat the value from the transaction's beginning, so any other overwrites it.
    for value in sorted(values, key=lambda each: each.get("context") != "Transaction.Begin"):
        measurand, read = words(value.get("measurand")) or ENERGY, number(value.get("value"))
        is_elsewhere = measurand in at_outlet and not _is_at_outlet(value)
        if read is None or value.get("format") == "SignedData" or is_elsewhere:
            continue
        unit = fields(value.get("unitOfMeasure"))
        is_kilo = (words(unit.get("unit") or value.get("unit")) or "").lower().startswith("k")
        scale = 10.0 ** min(max(whole(unit.get("multiplier")) or 0, -9), 9) / (
            1 if is_kilo or measurand == CURRENT else 1000
        )
        found[measurand, (words(value.get("phase")) or "").removesuffix("-N")] = read * scale
        is_begin = value.get("context") == "Transaction.Begin" if measurand == ENERGY else is_begin

    def total(measurand: str) -> float | None:
        by_phase = [found[measurand, phase] for phase in PHASES if (measurand, phase) in found]
        return found.get((measurand, ""), sum(by_phase) if by_phase else None)

    power_kw = total(POWER)
    currents_a = [min(abs(found.get((CURRENT, phase), 0)), 1e6) for phase in PHASES]
    given = [(CURRENT, phase) in found for phase in PHASES]
    # A phase that is left out may carry nothing or go unmeasured, and only the power can tell which.
    if power_kw is None:
        currents_a = currents_a[: [*given, False].index(False)]
    if not any(given):
        currents_a = []
    return Sample(
        at_s, total(ENERGY), None if power_kw is None else min(max(power_kw, 0), 1e6), currents_a or None, is_begin
    )


def energy_only(samples: list[Sample]) -> list[Sample]:
    """Leave out the draw, for samples that say nothing of the present."""
    return [Sample(each.at_s, each.register_kwh, is_begin=each.is_begin) for each in samples]


def last_register_kwh(samples: list[Sample]) -> float | None:
    registers = (each.register_kwh for each in reversed(samples) if not each.is_begin)
    return next((kwh for kwh in registers if kwh is not None), None)
