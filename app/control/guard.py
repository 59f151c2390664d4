"""Stage 2: the room under each fuse. What a meter shows over a limit comes off the cars, whatever is estimated."""

from collections.abc import Mapping
from operator import sub

from app.control.draws import Draw
from app.control.site import AMPS, CHANNELS, KW, NO_LOAD, Fuse, Load, Meter, Site, higher
from app.control.thresholds import GUARD_S, OVER, UNREPORTED_S
from app.control.trust import by_magnitude, miswired

Row = tuple[str, int]  # a fuse and a channel
INFINITE = float("inf")


def guard(fuse: Fuse, before: Meter | None, meter: Meter, cars: Draw) -> Meter:
    """Where the meter is over a limit, take all that the cars are not sure to draw for other load.

    If it is still over when they have had time to follow, nothing is taken for theirs.
    """
    is_believed = meter.doubt is None and not miswired(meter)
    shown = list(map(sub, _shown(meter, is_believed=is_believed), cars.unsteered))
    limit = fuse.at(meter.at_s).limit
    over = [c for c in CHANNELS if shown[c] > limit[c] + max(fuse.margin[c] / 2, OVER[c])]
    still_holds = meter.guarded is not None and meter.at_s < meter.guarded_s + GUARD_S
    if not over:
        return meter if still_holds or meter.guarded is None else meter._replace(guarded=None)
    was_over = before is not None and before.guarded is not None and before.guarded_s == before.at_s
    guarded = list(meter.guarded if meter.guarded is not None and still_holds else meter.level.load)
    for channel in over:
        theirs = cars.to_shed[channel]
        if is_believed:
            theirs = min(theirs, meter.whole[channel] - meter.other[channel] - _may_have_stopped(before, cars, channel))
        if was_over and cars.is_steady:
            theirs = 0.0
        guarded[channel] = max(guarded[channel], shown[channel] - max(theirs, 0))
    return meter._replace(guarded=guarded, guarded_s=meter.at_s)


def other_now(meter: Meter) -> Load:
    """Return the other load to reckon with in the minutes ahead."""
    other = meter.level.load
    for worst in (meter.guarded, meter.if_reversed, meter.if_frozen):
        if worst is not None:
            other = higher(other, worst)
    if meter.doubt is not None and not meter.is_suspect and not meter.is_lost:
        other = higher(other, by_magnitude(meter, meter.offered))
    return other


def room_at(site: Site, meters: Mapping[str, Meter], near_s: int, at_s: int) -> dict[Row, float]:
    """Return what cars may have on each row that has a limit: limit - margin - other load.

    The other load is signed, so sun that a car uses is still there. It is measured before `near_s`, and forecast
    after that. Without a forecast, a load is taken to last and the sun is not. Charging may also have a cap of its own.
    """
    room = {}
    for name, fuse in site.fuses.items():
        _, limit, expected, most_kw, from_grid_kw = fuse.at(at_s)
        meter = meters.get(name)
        most: Load = (INFINITE,) * len(CHANNELS)
        if meter is None:
            other = expected or NO_LOAD
        elif meter.is_lost or meter.is_suspect:
            other = higher(expected or NO_LOAD, other_now(meter))
        elif at_s < near_s:
            other = other_now(meter)
            most = most if meter.doubt is None or meter.doubt.test is None else meter.doubt.test
        else:
            other = expected or higher(meter.level.load, NO_LOAD)
        most = (min(most[KW], most_kw, from_grid_kw - min(other[KW], 0)), *most[1:])
        for channel in CHANNELS:
            if (left := min(limit[channel] - other[channel], most[channel])) < INFINITE:
                room[name, channel] = left
    return room


def _may_have_stopped(before: Meter | None, cars: Draw, channel: int) -> float:
    """A late fall of the other load may have been a car that slowed or stopped, and has not reported it yet."""
    if before is None or cars.reported_s > before.at_s:
        return 0.0
    lately = [load[channel] for at_s, load in before.level.minutes if at_s > before.at_s - UNREPORTED_S]
    return max([before.other[channel], *lately]) - before.other[channel]


def _shown(meter: Meter, *, is_believed: bool) -> Load:
    """What the fuse carries. A meter that is in doubt may have its signs wrong, and its phases in another order.

    Phases that it does not show are not guarded here, but kept low by `observe`.
    """
    shown = meter.whole
    if not is_believed:
        shown = (abs(shown[KW]), *[max(abs(shown[phase]) for phase in AMPS)] * 3)
    return shown if meter.currents_s == meter.at_s else (shown[KW], *[-INFINITE for _ in AMPS])
