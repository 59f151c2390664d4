"""What a car's draw says about it: its phases, its least and most, and whether it draws at all.

A car is taken to draw min(uptake * offer, most), and nothing below its least current. Only an offer that it has had
time to follow teaches anything, and whatever a later measurement contradicts is dropped.
"""

from collections.abc import Sequence
from math import inf

from app.charging.holding import given, offer_range
from app.charging.periods import energy_kwh, power_range, run_start_s
from app.charging.rating import HEADROOM
from app.charging.session import LEAST_AMPS, Estimated, Session
from app.scheduling.domain.schedules import NEVER

IDLE_KW, IDLE_A = 0.3, 1.5  # at most this is no charging
SETTLED_S = 90  # for a car to follow an offer, and for its report to get here
WAKING_S = 180  # for a car to start; only then does drawing nothing say something
ENDING_S = 30  # a charger's clock may end a period this much early
SAMPLE_KWH = 0.5  # of offered energy, before a register says anything about the power
# Under this share of what was expected, a car has slowed. Power alone leaves room for a low voltage.
SLOW_BY_CURRENT, SLOW_BY_POWER = 0.95, 0.85
NOISE = 0.03  # of a draw; a smaller difference changes no estimate
LEAST_STEP_A, HIGHEST_LEAST_A = 2, 12  # a car that refuses a current is offered so much more, up to this
PROMPT_S = 480  # a car that starts later than this after refusing may have been asleep, and need no more current
RETRY_S, MOST_RETRY_S = 900, 7200  # until room is planned again for a car that draws nothing


def with_phases(session: Session, currents_a: Sequence[float], terminals: int) -> Session:
    """Count the terminals up to the last that carries a current. A car that once used one is never trusted not to."""
    estimated = session.estimated
    is_whole = len(currents_a) >= terminals or estimated.phases is not None
    if max(currents_a) < LEAST_AMPS - 1 or not is_whole:
        return session
    phases = max(_used(currents_a), estimated.phases or 0)
    if phases == estimated.phases or (estimated.phases is None and phases < terminals and _may_be_waking(session)):
        return session
    return counted_on(session, phases)


def counted_on(session: Session, phases: int) -> Session:
    """Count the car on so many phases. What was learnt of its draw on others is dropped."""
    return session._replace(estimated=session.estimated._replace(phases=phases, uptake=None, most_kw=None))


def with_power(session: Session, waking_s: int, *, in_amps: bool) -> Session:
    """Learn from the power that has just been measured. `waking_s` is the least time that a car is given to start."""
    measured = session.measured
    at_s = measured.power_s
    if measured.power_kw <= IDLE_KW:
        offer_kw = offer_range(session, at_s - max(waking_s, WAKING_S), at_s + ENDING_S)[0]
        return _idle(session, offer_kw, at_s, in_amps=in_amps) if offer_kw else session
    estimated = _drawing(session.estimated, measured.power_kw, at_s)
    lowest_kw, highest_kw = offer_range(session, at_s - SETTLED_S, at_s)
    if lowest_kw and highest_kw <= lowest_kw * (1 + NOISE):
        estimated = _at_offer(session, estimated, lowest_kw, in_amps=in_amps)
    return session._replace(estimated=estimated, measured=measured._replace(drew_s=at_s))


def with_sample(session: Session, at_s: int, *, in_amps: bool) -> Session:
    """Learn from the register's rise since the last sample, for a charger that reports no power."""
    measured = session.measured
    estimated = session.estimated
    from_s = measured.sample_s or session.plugged_in_s or at_s
    sampled = measured._replace(sample_s=at_s, sample_kwh=measured.kwh, power_kw=0, power_s=at_s)
    if measured.rose_s < at_s or not measured.kwh:
        still_s = max(measured.rose_s, from_s) if measured.kwh else from_s
        if at_s - still_s < WAKING_S or energy_kwh(given(session), still_s, at_s) < SAMPLE_KWH:
            return session
        offer_kw = power_range(given(session), still_s, at_s)[1]
        return _idle(session._replace(measured=sampled), offer_kw, at_s, in_amps=in_amps)
    if estimated.idle_since_s is not None:  # a sample in which the car woke says nothing about its power
        return session._replace(
            measured=sampled._replace(power_s=0, drew_s=at_s), estimated=_drawing(estimated, 0, at_s)
        )
    offered_kwh = energy_kwh(given(session), from_s, at_s)
    if offered_kwh < SAMPLE_KWH:
        return session._replace(measured=measured._replace(drew_s=at_s))
    kwh = max(measured.kwh - measured.sample_kwh, 0)
    share = min(kwh / offered_kwh, 1)
    lowest_kw, highest_kw = power_range(given(session), from_s, at_s - 1)
    before = estimated.uptake or 1
    estimated = estimated._replace(
        uptake=share if abs(share - before) > NOISE * before else before,
        highest_kw=max(estimated.highest_kw, share * highest_kw),
        is_tapering=before < 1 - NOISE and share < SLOW_BY_POWER * before and lowest_kw == highest_kw,
    )
    power_kw = min(share * offer_range(session, at_s - 1, at_s)[0], 3600 * kwh / (at_s - from_s))
    return session._replace(measured=sampled._replace(power_kw=power_kw, drew_s=at_s), estimated=estimated)


def _may_be_waking(session: Session) -> bool:
    """Whether the car's offer or its draw has only just begun. Some cars begin on one phase."""
    measured = session.measured
    if session.estimated.idle_since_s is not None:
        return True
    if measured.reading is not None and 3600 * measured.kwh < SLOW_BY_POWER * SETTLED_S * measured.power_kw:
        return True
    return not offer_range(session, measured.power_s - SETTLED_S, measured.power_s)[0]


def _used(currents_a: Sequence[float]) -> int:
    return max((terminal + 1 for terminal, amps in enumerate(currents_a) if amps > IDLE_A), default=0)


def _drawing(estimated: Estimated, power_kw: float, at_s: int) -> Estimated:
    """Drop the estimates that this draw contradicts."""
    if estimated.idle_since_s is not None:
        may_have_slept = not estimated.highest_kw and at_s - estimated.idle_since_s > PROMPT_S
        least_a = None if may_have_slept else estimated.least_a
        estimated = estimated._replace(idle_since_s=None, retry_s=0, is_full=False, least_a=least_a)
    own_kw = estimated.most_kw or estimated.usual_kw
    if own_kw is not None and power_kw > own_kw * (1 + NOISE):
        estimated = estimated._replace(most_kw=None, usual_kw=None, is_tapering=False)
    if power_kw > estimated.highest_kw * (1 + NOISE):
        estimated = estimated._replace(highest_kw=power_kw, is_at_its_most=False)
    return estimated


def _at_offer(session: Session, estimated: Estimated, offer_kw: float, *, in_amps: bool) -> Estimated:
    """Learn from a draw under a steady offer."""
    rating = session.rating
    measured = session.measured
    if rating.kw_per_amp is not None and in_amps:
        offer_a = round(offer_kw / rating.kw_per_amp, 1)
        estimated = estimated._replace(lowest_a=min(estimated.lowest_a or offer_a, offer_a))
    if measured.currents_a and rating.kw_per_amp is not None:
        estimated = _by_currents(session, estimated, offer_kw / rating.kw_per_amp)
    else:
        estimated = _by_power(session, estimated, offer_kw, in_amps=in_amps)
    if estimated.most_kw is not None or (offer_kw >= rating.max_power_kw and session.stated.ceiling_kw == inf):
        estimated = estimated._replace(is_at_its_most=True)
    return estimated


def _by_currents(session: Session, estimated: Estimated, offer_a: float) -> Estimated:
    """Currents tell the two apart: the uptake is the power for each ampere, and the most shows in the highest."""
    assert session.rating.kw_per_amp is not None
    power_kw = session.measured.power_kw
    drawn_a = max(session.measured.currents_a)
    before = estimated.uptake or 1
    uptake = min(power_kw / max(drawn_a * session.rating.kw_per_amp, power_kw), 1)
    if abs(uptake - before) > NOISE * before:
        estimated = estimated._replace(uptake=uptake, most_kw=None, usual_kw=None)
    else:
        estimated = estimated._replace(uptake=before)
    # A charger that obeys `power_kw` gives no more than is expected, which says nothing about the car.
    is_unexpected = power_kw < (1 - NOISE) * offer_a * session.rating.kw_per_amp * session.rating.draw_ratio
    if drawn_a < SLOW_BY_CURRENT * offer_a and (is_unexpected or estimated.most_kw is None):
        return _limited(estimated, power_kw)
    return estimated


def _by_power(session: Session, estimated: Estimated, offer_kw: float, *, in_amps: bool) -> Estimated:
    """Power alone cannot tell fewer phases from a lower current. Where it fits fewer phases, the offer stays."""
    rating = session.rating
    power_kw = session.measured.power_kw
    share = min(power_kw / offer_kw, 1)
    uptake = estimated.uptake or (rating.draw_ratio if estimated.usual_kw is None else 1)
    if share > uptake * (1 + NOISE):
        return estimated._replace(uptake=share)
    if share >= (1 - NOISE) * rating.draw_ratio:
        return estimated
    phases = len(rating.wiring) * share
    fits_fewer_phases = in_amps and abs(phases - round(phases)) < 0.08 * phases and share < SLOW_BY_POWER * uptake
    if fits_fewer_phases:
        return estimated._replace(uptake=share, most_kw=None, usual_kw=None, is_tapering=False)
    if estimated.most_kw is None and estimated.usual_kw is None and share >= SLOW_BY_POWER * uptake:
        return estimated._replace(uptake=share)
    return _limited(estimated, power_kw)


def _limited(estimated: Estimated, power_kw: float) -> Estimated:
    """The car holds itself to this power. If it held itself to more before, it is slowing down."""
    if estimated.most_kw is not None and power_kw > estimated.most_kw / HEADROOM:
        return estimated
    has_slowed = estimated.most_kw is not None
    return estimated._replace(most_kw=power_kw, is_tapering=estimated.is_tapering or has_slowed)


def _idle(session: Session, offer_kw: float, at_s: int, *, in_amps: bool) -> Session:
    """The car draws nothing of this offer: it needs a higher current, it is full, or it is asleep."""
    estimated = session.estimated
    rating = session.rating
    since_s = estimated.idle_since_s or at_s
    if in_amps and rating.kw_per_amp is not None and not estimated.retry_s:
        offer_a = offer_kw / rating.kw_per_amp
        has_drawn_this = estimated.lowest_a is not None and estimated.lowest_a <= offer_a + 0.1
        can_offer_more = offer_kw < rating.max_power_kw and offer_a < HIGHEST_LEAST_A - 0.1
        if can_offer_more and not has_drawn_this:
            least_a = min(round(offer_a) + LEAST_STEP_A, HIGHEST_LEAST_A)
            return session._replace(estimated=estimated._replace(least_a=least_a, idle_since_s=since_s, retry_s=0))
        if estimated.lowest_a is None:  # more current did not help either
            estimated = estimated._replace(least_a=None)
    is_full = estimated.is_full or _has_stopped_by_itself(session, at_s)
    if is_full:
        retry_s = NEVER if session.is_open_ended else at_s + MOST_RETRY_S
    else:
        retry_s = at_s + min(max(at_s - since_s, RETRY_S), MOST_RETRY_S)
    # A car that is only offered spare room keeps its turn for planned room, since that may be more.
    if at_s < estimated.retry_s and offer_kw < rating.max_power_kw:
        retry_s = estimated.retry_s
    return session._replace(estimated=estimated._replace(idle_since_s=since_s, retry_s=retry_s, is_full=is_full))


def _has_stopped_by_itself(session: Session, at_s: int) -> bool:
    """Whether the car stopped in the middle of a run; or after a pause, when it may well have had enough."""
    measured = session.measured
    if measured.drew_s > (run_start_s(given(session), at_s) or at_s):
        return True
    return measured.kwh > 1 and (session.is_open_ended or measured.kwh >= 0.8 * session.need_kwh)
