"""The cars' part of what a meter sees. A report may be old, partial or absent, so each car's draw is a range."""

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

from app.charging.estimates import IDLE_KW, SETTLED_S
from app.charging.holding import offer_range
from app.charging.periods import power_at
from app.charging.session import Session
from app.control.site import AMPS, CHANNELS, KW, NO_LOAD, Load, load_per_kw
from app.control.thresholds import EXACT_S, FOLLOWS_S, RELAYED_S, STALE_S
from app.grid.ports import PHASES, UNKNOWN
from app.scheduling.domain.schedules import NEVER


class Draw(NamedTuple):
    """What cars put on a fuse at some instant."""

    least: Load = NO_LOAD
    most: Load = NO_LOAD
    offered: Load = NO_LOAD
    to_shed: Load = NO_LOAD  # what a cut can be counted on to take off, the cuts under way included
    swing: Load = NO_LOAD  # by how much their offers have changed since the last reading
    may_wake: Load = NO_LOAD  # what is offered to cars that drew nothing when they last reported
    unsteered: Load = NO_LOAD  # the part of `least` whose room has been taken off the limits
    is_steady: bool = True  # all have had time to follow their offers
    reported_s: int = NEVER  # the oldest report that `least` rests on


def total(draws: Sequence[Draw]) -> Draw:
    if not draws:
        return Draw()
    loads = [
        [sum(channel) for channel in zip(*parts, strict=True)]
        for parts in zip(*(draw[:7] for draw in draws), strict=True)
    ]
    least, most, offered, to_shed, swing, may_wake, unsteered = loads
    is_steady = all(draw.is_steady for draw in draws)
    reported_s = min(draw.reported_s for draw in draws)
    return Draw(least, most, offered, to_shed, swing, may_wake, unsteered, is_steady, reported_s)


def draw_of(session: Session, voltage: float, since_s: int, at_s: int) -> Draw | None:
    """Return what a car draws at a reading, the last having been at `since_s`; None if it was offered nothing."""
    draw = _draw_of(session, voltage, since_s, at_s)
    if draw is not None and session.holding.is_uncontrolled:
        return draw._replace(to_shed=NO_LOAD, unsteered=draw.least, is_steady=True)
    return draw


def _draw_of(session: Session, voltage: float, since_s: int, at_s: int) -> Draw | None:
    lag_s = RELAYED_S if session.holding.confirmed is None else FOLLOWS_S
    lowest_kw, highest_kw = offer_range(session, since_s - lag_s, at_s)
    if not highest_kw:
        return None
    swing_kw = highest_kw - lowest_kw
    if swing_kw:
        lowest_kw, highest_kw = offer_range(session, at_s - lag_s, at_s)
    per_kw = load_per_kw(session.rating, voltage)
    offered = [highest_kw * each for each in per_kw]
    is_about_to_change = (
        session.holding.pending_s is not None and power_at(session.permission.periods, at_s) != highest_kw
    )
    is_steady = lowest_kw == highest_kw and not is_about_to_change
    swing = [swing_kw * each for each in per_kw] if swing_kw else NO_LOAD
    measured = session.measured
    if measured.reports == "nothing":  # only the meter can tell, so a cut is tried and then checked
        has_risen = highest_kw > offer_range(session, since_s - lag_s, since_s)[0]
        to_shed = NO_LOAD if has_risen and since_s < at_s else offered
        return Draw(NO_LOAD, offered, offered, to_shed, swing, is_steady=is_steady)
    if not -FOLLOWS_S <= at_s - measured.power_s <= STALE_S:
        return Draw(NO_LOAD, offered, offered, NO_LOAD, swing, is_steady=is_steady)

    reported_s = min(measured.power_s, at_s)
    low_kw, high_kw = offer_range(session, reported_s - SETTLED_S, at_s)
    since_report_kw = low_kw if low_kw == high_kw else offer_range(session, reported_s, at_s)[0]
    least = _reported(session, per_kw, since_report_kw, high_kw)
    to_shed = least if since_report_kw == highest_kw else _reported(session, per_kw, highest_kw, high_kw)
    most = offered
    if low_kw == high_kw and at_s - reported_s <= EXACT_S:
        most = _exact(session, per_kw, least, offered)
    if UNKNOWN in session.rating.wiring:  # it is on some phase, and the one that is over may be it
        to_shed = [to_shed[0] * each for each in per_kw]
    if measured.power_kw <= IDLE_KW:
        return Draw(least, most, offered, to_shed, swing, may_wake=offered, is_steady=is_steady)
    return Draw(
        least, most, offered, to_shed, swing, is_steady=is_steady, reported_s=reported_s if least[KW] else NEVER
    )


def _reported(session: Session, per_kw: Load, offer_kw: float, reported_offer_kw: float) -> Load:
    """The least that a car draws by its last report, if its offer has been no lower than `offer_kw` since."""
    measured = session.measured
    rating = session.rating
    terminals = len(rating.wiring)
    if measured.currents_a and rating.kw_per_amp is not None:
        shares = [min(amps * rating.kw_per_amp, offer_kw) for amps in measured.currents_a[:terminals]]
        kw = min(measured.power_kw, sum(shares) / terminals)
    else:
        # A car draws evenly from its first terminal on, and its power needs at least so many.
        uptake = measured.power_kw / max(reported_offer_kw, measured.power_kw, 1e-9)
        kw = min(measured.power_kw, uptake * offer_kw)
        shares = [kw] * (terminals if rating.kw_per_amp is None else ceil(terminals * uptake - 0.15))
    shares += [0.0] * (terminals - len(shares))
    if UNKNOWN in rating.wiring:
        return (kw, 0.0, 0.0, 0.0)
    if not rating.is_wired or terminals == 1:
        return (kw, *(min(shares) * per_kw[channel] for channel in AMPS))
    by_phase = dict(zip(rating.wiring, shares, strict=True))
    return (kw, *(by_phase.get(phase, 0.0) * per_kw[channel] for channel, phase in zip(AMPS, PHASES, strict=True)))


def _exact(session: Session, per_kw: Load, least: Load, offered: Load) -> list[float]:
    """The most that a car draws by a fresh report under a steady offer. Power alone may all be on one phase."""
    measured = session.measured
    if measured.reports == "energy" and measured.power_kw > IDLE_KW:
        return list(offered)
    if measured.currents_a and session.rating.is_wired:
        return list(least)
    on_one_phase_kw = measured.power_kw * len(session.rating.wiring)
    return [
        least[0] if not channel else min(offered[channel], on_one_phase_kw * per_kw[channel]) for channel in CHANNELS
    ]
