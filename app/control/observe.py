"""Stage 1: from a reading, work out the other load, and whether the meter can be believed."""

from collections.abc import Mapping
from itertools import pairwise
from statistics import median

from app.charging.session import LEAST_AMPS
from app.control.draws import Draw
from app.control.level import level_after
from app.control.site import (
    AMPS,
    CHANNELS,
    KW,
    NO_LOAD,
    Anchor,
    Doubt,
    Fuse,
    Level,
    Load,
    Meter,
    Peak,
    Reading,
    higher,
)
from app.control.thresholds import (
    CONTRADICTIONS,
    RETRIAL_EVERY_S,
    RETRIAL_S,
    TEST_CUT,
    TEST_NOISE,
    TEST_S,
    TEST_STEP,
    UNBALANCE_A,
)


def observe(fuse: Fuse, before: Meter | None, reading: Reading, cars: Draw, voltage: float) -> Meter:
    """Take in a reading, beside what the cars beneath the fuse may be drawing."""
    whole = whole_of(reading, voltage)
    is_first = before is None or before.is_lost
    other = _other_load(None if is_first else before, whole, cars)
    if reading.currents_a is None and fuse.at(reading.at_s).limit[1] < float("inf"):
        other = _on_unseen_phases(before, other[KW], voltage)
    if before is None:
        before = Meter(reading.at_s, whole, other, Level(other), other)
    meter = before._replace(
        at_s=reading.at_s,
        whole=whole,
        other=other,
        offered=cars.offered,
        currents_s=before.currents_s if reading.currents_a is None else reading.at_s,
        is_lost=False,
    )
    meter = _tested(fuse, meter, cars)
    if meter.is_suspect:
        return meter._replace(level=level_after(meter.level, _unbelieved(fuse, meter, cars), meter.at_s, fuse.margin))
    if meter.doubt is not None:
        return meter
    level = Level(other) if is_first or before.is_suspect else meter.level
    return meter._replace(
        level=level_after(level, other, meter.at_s, fuse.margin), highest=higher(meter.highest, other)
    )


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
    load = higher(meter.highest, meter.level.load if meter.is_suspect else NO_LOAD)
    return meter._replace(is_lost=True, level=Level(load), anchor=None, guarded=None)


def window_kwh(peak: Peak, before: Meter | None, meter: Meter) -> float:
    """Return the energy of the running window so far. Time without readings is taken to have been on course."""
    if before is None or before.is_lost:
        return peak.kw * max(meter.at_s - peak.start_s, 0) / 3600
    had_kwh = before.window_kwh if before.at_s >= peak.start_s else 0.0
    power_kw = meter.whole[KW] + max(before.other[KW] - meter.other[KW], 0)  # a load that went may have gone just now
    return had_kwh + power_kw * max(meter.at_s - max(before.at_s, peak.start_s), 0) / 3600


def contradictions(meter: Meter, cars: Draw, by_charger: Mapping[str, Draw]) -> dict[str, int]:
    """Count the readings in a row in which a charger's current is missing on its phase, and shows on another."""
    counts = dict(meter.contradictions)
    unexplained = [meter.whole[channel] - cars.least[channel] for channel in CHANNELS]
    for charger_id, draw in by_charger.items():
        amps = max(draw.least[1:])
        if amps < LEAST_AMPS - 1 or draw.least != draw.most:
            continue
        is_missing = any(draw.least[phase] and unexplained[phase] < -amps / 3 for phase in AMPS)
        is_elsewhere = any(not draw.least[phase] and unexplained[phase] > 0.8 * amps for phase in AMPS)
        count = counts.pop(charger_id, 0)
        if is_missing and is_elsewhere:
            counts[charger_id] = min(count + 1, CONTRADICTIONS)
    return counts


def miswired(meter: Meter) -> list[str]:
    return sorted(name for name, count in meter.contradictions.items() if count >= CONTRADICTIONS)


def by_magnitude(whole: Load, cars: Load) -> Load:
    """Return the other load if the meter's signs and the order of its phases mean nothing."""
    highest_a = max(abs(whole[phase]) for phase in AMPS)
    return (abs(whole[KW]) - cars[KW], *(highest_a - cars[phase] for phase in AMPS))


def _other_load(before: Meter | None, whole: Load, cars: Draw) -> Load:
    """meter - most <= other load <= meter - least.

    Within that range, the cars explain a change only as far as their offers changed. The rest is the other load's.
    """
    other = []
    for channel in CHANNELS:
        drawn = cars.most[channel]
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


def _tested(fuse: Fuse, meter: Meter, cars: Draw) -> Meter:
    """Test the meter against the cars' own steps: when they rise or fall, it must move that way on those phases."""
    if meter.doubt is not None and not meter.is_suspect and meter.at_s > meter.doubt.since_s + TEST_S:
        meter = meter._replace(doubt=None)
    if not cars.is_steady:
        return meter
    channels = CHANNELS if meter.currents_s == meter.at_s else (KW,)
    anchor = meter.anchor
    if anchor is not None and meter.at_s - anchor.at_s <= TEST_S:
        moves = {c: move for c in channels if (move := _move(anchor, meter.whole, cars, c)) is not None}
    else:
        anchor = None
        moves = {}
    limit = fuse.at(meter.at_s).limit
    if not meter.is_proven and meter.doubt is None:  # an export that would be an overload if it were import
        moves |= {c: -1.0 for c in channels if c not in moves and cars.offered[c] and -meter.whole[c] > limit[c]}
    is_sharper = anchor is None or all(
        cars.most[c] - cars.least[c] <= anchor.most[c] - anchor.least[c] + TEST_STEP[c] / 3 for c in channels
    )
    if moves or is_sharper:
        step = anchor.step if anchor is not None and (moves or meter.doubt) else _least_step(meter.level)
        meter = meter._replace(anchor=Anchor(meter.at_s, meter.whole, cars.least, cars.most, cars.offered, step))
    return _judged(meter, cars, moves) if moves else meter


def _move(anchor: Anchor, whole: Load, cars: Draw, channel: int) -> float | None:
    """How far the meter moved, for each unit that the cars did; None where that says nothing."""
    moved = whole[channel] - anchor.whole[channel]
    sure_rise = cars.least[channel] - anchor.most[channel]
    sure_fall = anchor.least[channel] - cars.most[channel]
    if max(sure_rise, sure_fall) >= anchor.step[channel]:
        return moved / (sure_rise if sure_rise > 0 else -sure_fall)
    # Cars need not take what they are offered, so an offer proves something only where the meter moves about as far.
    offer_step = cars.offered[channel] - anchor.offered[channel]
    if abs(offer_step) >= anchor.step[channel] and 0.7 <= abs(moved / offer_step) <= 1.3:
        return moved / offer_step
    return None


def _judged(meter: Meter, cars: Draw, moves: Mapping[int, float]) -> Meter:
    doubt = meter.doubt
    failed = [channel for channel, move in moves.items() if move < 1 / 3]
    if not failed:
        is_cleared = doubt is None or any(channel in moves for channel in doubt.channels)
        return meter._replace(doubt=None, is_proven=True) if is_cleared else meter
    assert meter.anchor is not None
    is_backwards = min(moves.values()) <= -1 / 2
    if doubt is not None:
        return meter._replace(doubt=Doubt("backwards" if is_backwards else "unmoved", doubt.since_s, failed, None))
    most = [float("inf")] * len(CHANNELS)
    for channel in failed:
        drawn = cars.least[channel] or cars.offered[channel]
        most[channel] = max(drawn - TEST_CUT * meter.anchor.step[channel], 0)
    return meter._replace(doubt=Doubt("backwards" if is_backwards else "unmoved", meter.at_s, failed, most))


def _least_step(level: Level) -> Load:
    """The least step that stands out from what the other load does by itself from one minute to the next."""
    loads = [load for _, load in level.minutes[-6:]]
    if len(loads) < 4 or loads[0] == loads[-1]:
        return TEST_STEP
    return [
        max(TEST_STEP[c], TEST_NOISE * median(abs(a[c] - b[c]) for a, b in pairwise(loads)))
        for c in CHANNELS
    ]


def _unbelieved(fuse: Fuse, meter: Meter, cars: Draw) -> Load:
    """The other load behind a suspect meter: its highest of the week, or what it shows by magnitude if that is more."""
    assert meter.doubt is not None
    floor = higher(meter.highest, NO_LOAD)
    if (meter.at_s - meter.doubt.since_s) % RETRIAL_EVERY_S >= RETRIAL_EVERY_S - RETRIAL_S:
        limit = fuse.at(meter.at_s).limit
        trial = (3 * LEAST_AMPS * 0.24, *[LEAST_AMPS] * 3)
        floor = [min(floor[c], limit[c] - trial[c]) for c in CHANNELS]
    return higher(floor, by_magnitude(meter.whole, cars.most))
