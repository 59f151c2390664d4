"""Test a meter against the cars' own steps: when they rise or fall, it must move that way on those phases."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import median

from app.charging.session import LEAST_AMPS
from app.control.draws import Draw
from app.control.site import AMPS, CHANNELS, KW, NO_LOAD, Anchor, Doubt, Fuse, Level, Load, Meter, higher
from app.control.thresholds import (
    CONTRADICTIONS,
    EXACT_S,
    RETRIAL_EVERY_S,
    RETRIAL_LOAD,
    RETRIAL_S,
    TEST_CUT,
    TEST_NOISE,
    TEST_S,
    TEST_STEP,
    WORTH_A_RISE,
)


def tested(fuse: Fuse, meter: Meter, cars: Draw) -> Meter:
    """Compare a reading with the last one at which the cars were steady, and doubt or clear the meter by that."""
    doubt = meter.doubt
    if doubt is not None and not doubt.is_suspect and not meter.is_frozen and meter.at_s > doubt.since_s + TEST_S:
        meter = meter._replace(doubt=None)
    if not cars.is_steady:
        return meter
    channels = CHANNELS if meter.currents_s == meter.at_s else (KW,)
    anchor = meter.anchor if meter.anchor is not None and meter.at_s - meter.anchor.at_s <= TEST_S else None
    moves = {} if anchor is None else _moves(anchor, meter.whole, cars, channels)
    if not meter.is_proven and meter.doubt is None:
        moves |= {c: -1.0 for c in channels if c not in moves and _sign_matters(fuse, meter, cars, c)}
    if moves:
        is_frozen = anchor is not None and tuple(anchor.whole) == tuple(meter.whole)
        doubt = _judged(meter, moves, is_frozen=is_frozen)
        meter = meter._replace(doubt=doubt, is_proven=_is_proven(meter, doubt, moves))

    step = anchor.step if anchor is not None and meter.doubt is not None else _least_step(meter.level)
    doubt = meter.doubt
    # A car may have stopped by itself since its last report, so a test waits until all have reported again.
    is_test_due = doubt is not None and not doubt.is_suspect and doubt.test is None
    if doubt is not None and is_test_due and cars.reported_s >= doubt.since_s - EXACT_S // 4:
        meter = meter._replace(doubt=doubt._replace(test=_test_cut(doubt, cars, step)))
    elif doubt is not None and meter.is_frozen and not any(cars.offered) and meter.at_s >= doubt.since_s + EXACT_S:
        meter = meter._replace(doubt=doubt._replace(is_suspect=True))  # no car is left to test it with
    if moves or is_test_due or anchor is None or _is_as_good(cars, anchor, channels):
        least = cars.least if anchor is None or moves else _still_drawn(anchor, meter.whole, cars)
        meter = meter._replace(anchor=Anchor(meter.at_s, meter.whole, least, cars.most, cars.offered, step))
    return meter


def has_yet_to_rise(meter: Meter, cars: Draw) -> bool:
    """Whether the cars have surely risen and the meter has not. Until tested, that is no fall of the other load."""
    anchor = meter.anchor
    if anchor is None:
        return False
    rises = ((cars.least[c] - anchor.most[c], meter.whole[c] - anchor.whole[c], TEST_STEP[c]) for c in CHANNELS)
    return any(rise > step / 3 and moved < rise / 3 for rise, moved, step in rises)


def if_reversed(fuse: Fuse, meter: Meter, cars: Draw) -> Load | None:
    """Return the most that the other load has been, if an unproven meter's export is import.

    That always leaves room for one car's least current, by which the meter can prove itself.
    """
    if meter.is_proven or meter.is_suspect or min(meter.whole) >= 0:
        return None
    limit = fuse.at(meter.at_s).limit
    most = higher([-meter.whole[c] - cars.least[c] for c in CHANNELS], meter.if_reversed or NO_LOAD)
    return [min(most[c], limit[c] - RETRIAL_LOAD[c]) if meter.whole[c] < 0 else 0.0 for c in CHANNELS]


def if_frozen(meter: Meter, cars: Draw) -> Load | None:
    """Return the most that the other load is, behind a reading that has stood still while cars were offered more.

    An overload would not show, so a guess will not do: it is all that cars are not sure to draw, up to the week's
    highest. Once they have surely moved, it is that highest.
    """
    if meter.is_frozen:
        return meter.highest
    if not meter.is_unmoved:
        return None
    if not cars.is_steady:
        return meter.if_frozen
    unexplained = [min(meter.whole[c] - cars.least[c], meter.highest[c]) for c in CHANNELS]
    return higher(unexplained, meter.if_frozen or meter.level.load)


def unbelieved(fuse: Fuse, meter: Meter, cars: Draw) -> Load:
    """Return the other load behind a suspect meter: the week's highest, or more if it shows more."""
    assert meter.doubt is not None
    floor = higher(meter.highest, NO_LOAD)
    if (meter.at_s - meter.doubt.since_s) % RETRIAL_EVERY_S >= RETRIAL_EVERY_S - RETRIAL_S and not meter.is_frozen:
        limit = fuse.at(meter.at_s).limit
        floor = [min(floor[c], limit[c] - RETRIAL_LOAD[c]) for c in CHANNELS]
    return higher(floor, by_magnitude(meter, cars.most))


def by_magnitude(meter: Meter, cars: Load) -> Load:
    """Return the other load if the meter's signs mean nothing. A frozen meter shows none."""
    return NO_LOAD if meter.is_frozen else [abs(meter.whole[c]) - cars[c] for c in CHANNELS]


def contradictions(meter: Meter, cars: Draw, by_charger: Mapping[str, Draw]) -> dict[str, int]:
    """Count the new reports in a row at which a charger's current is missing on its phase, and shows on another."""
    counts = dict(meter.contradictions)
    unexplained = [meter.whole[channel] - cars.least[channel] for channel in CHANNELS]
    for charger_id, draw in by_charger.items():
        amps = max(draw.least[1:])
        if amps < LEAST_AMPS - 1 or meter.at_s - draw.reported_s > EXACT_S or meter.is_frozen:
            continue
        is_missing = any(draw.least[phase] and unexplained[phase] < -amps / 3 for phase in AMPS)
        is_elsewhere = any(not draw.offered[phase] and unexplained[phase] > 0.8 * amps for phase in AMPS)
        count = counts.pop(charger_id, 0)
        if is_missing and is_elsewhere and meter.whole[KW] >= 0 <= min(meter.whole[1:]):
            counts[charger_id] = min(count + 1, CONTRADICTIONS)
    return counts


def miswired(meter: Meter) -> list[str]:
    return sorted(name for name, count in meter.contradictions.items() if count >= CONTRADICTIONS)


def _sign_matters(fuse: Fuse, meter: Meter, cars: Draw, channel: int) -> bool:
    """Whether an export would fill the fuse if it were import, or would lift a cap on charging if it is real.

    Cars are then held down, and make no step unasked.
    """
    if not cars.offered[channel] or meter.whole[channel] >= 0:
        return False
    other = (meter.if_reversed or NO_LOAD)[channel]
    load = max(-meter.whole[channel], other + cars.offered[channel])
    span = fuse.at(meter.at_s)
    is_capped = channel == KW and cars.offered[KW] > span.from_grid_kw - WORTH_A_RISE[KW]
    return is_capped or load > span.limit[channel] - WORTH_A_RISE[channel]


def _moves(anchor: Anchor, whole: Load, cars: Draw, channels: Sequence[int]) -> dict[int, float]:
    """How far the meter moved for each unit that the cars did, on the channels where that says something."""
    moves = {}
    for channel in channels:
        moved = whole[channel] - anchor.whole[channel]
        sure_rise = cars.least[channel] - anchor.most[channel]
        sure_fall = anchor.least[channel] - cars.offered[channel]
        offer_step = cars.offered[channel] - anchor.offered[channel]
        if sure_rise >= anchor.step[channel]:
            moves[channel] = moved / sure_rise
        elif sure_fall >= anchor.step[channel]:
            moves[channel] = -moved / sure_fall
        elif abs(offer_step) >= anchor.step[channel] and 0.7 <= abs(moved / offer_step) <= 1.3:
            # Cars need not take what they are offered, so an offer tells only where the meter moves about as far.
            moves[channel] = moved / offer_step
    return moves


def _judged(meter: Meter, moves: Mapping[int, float], *, is_frozen: bool) -> Doubt | None:
    doubt = meter.doubt
    failed = [channel for channel, move in moves.items() if move < 1 / 3]
    if not failed:
        if doubt is None or not any(channel in moves for channel in doubt.channels):
            return doubt
        # One good move may be chance too, so a suspect meter is then tested like any other in doubt.
        return Doubt(meter.at_s, doubt.channels, doubt.move) if doubt.is_suspect else None
    new = Doubt(meter.at_s, failed, max(min(moves.values()), -1), meter.whole if is_frozen else None)
    if doubt is None:
        return new
    is_the_same_again = doubt.test is not None and abs(new.move - doubt.move) < 1 / 3
    return new._replace(since_s=doubt.since_s, is_suspect=True) if doubt.is_suspect or is_the_same_again else new


def _is_proven(before: Meter, doubt: Doubt | None, moves: Mapping[int, float]) -> bool:
    """One phase, or one move after a failed one, may go with the cars by chance. So only the power proves a sign."""
    if doubt is None:
        return before.is_proven or (KW in moves and before.doubt is None)
    return before.is_proven and not doubt.is_suspect and doubt.fault != "backwards"


def _test_cut(doubt: Doubt, cars: Draw, step: Load) -> Load:
    """A little under what the cars draw, on the doubted channels where they draw at all."""
    most = [float("inf")] * len(CHANNELS)
    for channel in doubt.channels:
        if drawn := cars.least[channel] or cars.offered[channel]:
            most[channel] = max(drawn - TEST_CUT * step[channel], 0)
    return most


def _still_drawn(anchor: Anchor, whole: Load, cars: Draw) -> Load:
    """The least that the cars draw, if any fall of the meter since their reports was a car that stopped by itself."""
    before = cars.least if cars.reported_s > anchor.at_s else anchor.least
    return [max(min(cars.least[c], before[c] + min(whole[c] - anchor.whole[c], 0)), 0) for c in CHANNELS]


def _is_as_good(cars: Draw, anchor: Anchor, channels: Sequence[int]) -> bool:
    """Whether the cars' draw is known about as well as it was then, and has made no small step that may add up."""
    return all(
        cars.most[c] - cars.least[c] <= anchor.most[c] - anchor.least[c] + TEST_STEP[c] / 3
        and cars.least[c] - anchor.most[c] < TEST_STEP[c] / 6
        for c in channels
    )


def _least_step(level: Level) -> Load:
    """The least step that stands out from what the other load does by itself from one minute to the next."""
    loads = [load for _, load in level.minutes[-6:]]
    if len(loads) < 4 or loads[0] == loads[-1]:
        return TEST_STEP
    return [max(TEST_STEP[c], TEST_NOISE * median(abs(a[c] - b[c]) for a, b in pairwise(loads))) for c in CHANNELS]
