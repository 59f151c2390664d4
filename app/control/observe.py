"""Stage 1: from a reading, work out the other load. `trust.py` says whether the meter can be believed."""

from app.control.draws import Draw
from app.control.level import level_after
from app.control.site import AMPS, CHANNELS, KW, NO_LOAD, Fuse, Level, Load, Meter, Peak, Reading, higher
from app.control.thresholds import UNBALANCE_A, UNREPORTED_S
from app.control.trust import has_yet_to_rise, if_frozen, if_reversed, tested, unbelieved


def observe(fuse: Fuse, before: Meter | None, reading: Reading, cars: Draw, voltage: float) -> Meter:
    """Take in a reading, beside what the cars beneath the fuse may be drawing."""
    whole = whole_of(reading, voltage)
    is_first = before is None or before.is_lost
    other = _other_load(None if is_first else before, whole, cars)
    if reading.currents_a is None and fuse.at(reading.at_s).limit[1] < float("inf"):
        other = _on_unseen_phases(before, other[KW], voltage)
    if before is None:
        before = Meter(reading.at_s, whole, other, Level(other), other)
    has_higher_offers = any(cars.offered[c] > before.offered[c] for c in CHANNELS)
    is_unmoved = not is_first and tuple(whole) == tuple(before.whole) and (has_higher_offers or before.is_unmoved)
    if is_unmoved:  # it may be frozen, so the other load has not fallen just as the cars rose
        other = higher(other, before.other)
    meter = before._replace(
        at_s=reading.at_s,
        whole=whole,
        other=other,
        offered=cars.offered,
        currents_s=before.currents_s if reading.currents_a is None else reading.at_s,
        is_unmoved=is_unmoved,
        is_lost=False,
    )
    meter = tested(fuse, meter, cars)
    meter = meter._replace(if_reversed=if_reversed(fuse, meter, cars), if_frozen=if_frozen(meter, cars))
    if meter.is_suspect:
        return meter._replace(level=level_after(meter.level, unbelieved(fuse, meter, cars), meter.at_s, fuse.margin))
    if meter.doubt is not None:
        return meter
    level = Level(other) if is_first else meter.level
    if has_yet_to_rise(meter, cars):
        other = higher(other, level.load)
    meter = meter._replace(level=level_after(level, other, meter.at_s, fuse.margin))
    return meter._replace(highest=higher(meter.highest, for_the_record(meter, cars)))


def for_the_record(meter: Meter, cars: Draw) -> Load:
    """Return the other load that history is to keep. A late rise may be a car that woke, and has yet to report it."""
    if meter.doubt is not None:
        return meter.level.load
    if meter.at_s - meter.level.rose_s >= UNREPORTED_S or not meter.level.minutes:
        return meter.other
    earlier = meter.level.minutes[0][1]
    return [max(meter.other[c] - cars.may_wake[c], min(meter.other[c], earlier[c])) for c in CHANNELS]


def whole_of(reading: Reading, voltage: float) -> Load:
    """Return a reading as a load.

    Many meters give currents without a sign. One counts as export only where the power leaves no other way:
    where P / U < I - (the sum of the other two).
    """
    kw_per_amp = voltage / 1000
    if reading.currents_a is None:
        assert reading.power_kw is not None
        return (reading.power_kw, *[reading.power_kw / kw_per_amp / 3] * 3)
    currents_a = [*reading.currents_a, 0.0, 0.0][:3]
    if reading.power_kw is None:
        return (sum(currents_a) * kw_per_amp, *currents_a)
    if reading.power_kw < 0 <= min(currents_a):
        total_a = sum(currents_a)
        currents_a = [-amps if reading.power_kw / kw_per_amp < 2 * amps - total_a else amps for amps in currents_a]
    return (reading.power_kw, *currents_a)


def when_silent(fuse: Fuse, meter: Meter, now_s: int) -> Meter:
    """Count a meter as lost after its timeout. The other load is then the highest of its last week."""
    if meter.is_lost or now_s < meter.at_s + fuse.timeout_s:
        return meter
    load = higher(meter.highest, meter.level.load if meter.is_suspect else higher(meter.other, NO_LOAD))
    return meter._replace(is_lost=True, level=Level(load), anchor=None, guarded=None)


def window_kwh(peak: Peak, before: Meter | None, meter: Meter) -> float:
    """Return the energy of the running window so far. Time without readings is taken to have been on course."""
    if before is None or before.is_lost:
        return peak.kw * max(meter.at_s - peak.start_s, 0) / 3600
    had_kwh = before.window_kwh if before.at_s >= peak.start_s else 0.0
    power_kw = meter.whole[KW] + max(before.other[KW] - meter.other[KW], 0)  # a load that went may have gone just now
    return had_kwh + power_kw * max(meter.at_s - max(before.at_s, peak.start_s), 0) / 3600


def _other_load(before: Meter | None, whole: Load, cars: Draw) -> Load:
    """meter - most <= other load <= meter - least.

    Within that range, the cars explain a change only as far as their offers changed. The rest is the other load's.
    """
    other = []
    for channel in CHANNELS:
        drawn = cars.most[channel] - cars.swing[channel]  # what has only just been offered may not be drawn yet
        was_exporting = False
        if before is not None:
            swing = cars.swing[channel] + abs(cars.offered[channel] - before.offered[channel])
            had_drawn = before.whole[channel] - before.other[channel]
            drawn = min(max(whole[channel] - before.other[channel], had_drawn - swing), had_drawn + swing)
            was_exporting = before.other[channel] < 0
        if whole[channel] >= 0 and not was_exporting:  # a car that has stopped by itself is no generator
            drawn = min(drawn, whole[channel])
        other.append(whole[channel] - max(min(drawn, cars.most[channel]), cars.least[channel]))
    return other


def _on_unseen_phases(before: Meter | None, other_kw: float, voltage: float) -> Load:
    """The most that the other load may put on each phase, where the meter gives only power."""
    if before is not None and before.currents_s is not None:
        rise_a = 1000 * max(other_kw - before.highest[KW], 0) / voltage
        return (other_kw, *(before.highest[phase] + rise_a for phase in AMPS))
    total_a = 1000 * other_kw / voltage
    return (other_kw, *[min(max(total_a, 0), (total_a + 2 * UNBALANCE_A) / 3)] * 3)
