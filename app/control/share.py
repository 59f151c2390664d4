"""Stage 3: who gets the room at one instant. The plan goes first, as far as it fits; then whoever gains by more."""

from collections.abc import Collection, Mapping, Sequence
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from app.charging.energy import may_take_more
from app.charging.periods import power_at
from app.control.claims import Claim
from app.control.guard import INFINITE, Row
from app.control.room import Room
from app.control.thresholds import LEFT_BEHIND, TURN_BONUS, TURN_S


class Instant(NamedTuple):
    at_s: int
    room: Mapping[Row, float]
    kept_from_starts: Mapping[Row, float]  # for a load that keeps coming back
    peak_kw: float  # that cars may have without raising the demand charge
    is_peak_steered: bool  # a meter shows the running window, so the plan gives way to the peak too
    price: float
    sun_kw: float  # that would be exported
    running: Collection[str]  # the sessions that had power just before
    keeping: Collection[str]  # those of them that are not to be stopped yet
    wary: Collection[str]  # those that start only beside `kept_from_starts`
    resting: Collection[str]  # those that are not to be started for the sun yet


def share(claims: Sequence[Claim], instant: Instant) -> tuple[dict[str, float], set[str]]:
    """Return each car's kW, and the cars that the sun keeps going. The claims come strongest first."""
    at_s = instant.at_s
    room = Room(instant.room, instant.kept_from_starts)
    planned_kw = {claim.id: power_at(claim.planned, at_s) for claim in claims}
    open_to_more = [claim for claim in claims if at_s < claim.until_s]

    def seat(claim: Claim, cap_kw: float = INFINITE) -> None:
        kw = min(claim.least_kw, planned_kw[claim.id] or INFINITE)
        room.seat(claim, kw, cap_kw, is_wary=claim.id in instant.wary and claim.id not in instant.running)

    def offer(wishes: Sequence[tuple[Claim, float]], cap_kw: float) -> None:
        for claim, _ in wishes:
            seat(claim, cap_kw)
        room.fill(wishes, cap_kw)

    def worst_served_first(cars: Sequence[Claim]) -> list[tuple[Claim, float]]:
        ranked = sorted(cars, key=lambda claim: claim.served - TURN_BONUS * (claim.id in instant.running))
        return [(claim, claim.most_kw) for claim in ranked]

    # The plan, by priority. Where it does not fit, all get their least current before any gets more.
    for _, group in groupby(claims, key=lambda claim: claim.session.stated.priority):
        peers = list(group)
        for claim in peers:
            if claim.id in instant.keeping and claim.left_kwh and at_s < claim.until_s:
                seat(claim)
        for claim in peers:
            if claim.shows_phases and at_s < claim.until_s:
                seat(claim)
        due = [claim for claim in peers if planned_kw[claim.id] and at_s < claim.needed_until_s]
        due.sort(key=lambda claim: claim.id not in instant.running)
        for claim in _left_behind(peers, due, at_s):
            seat(claim)
        gives_way = {claim.id for claim in due if instant.is_peak_steered and not _outranks_the_peak(claim)}
        offer([(claim, planned_kw[claim.id]) for claim in due if claim.id not in gives_way], INFINITE)
        offer([(claim, planned_kw[claim.id]) for claim in due if claim.id in gives_way], instant.peak_kw)

    # Room that makes a car safer.
    hurried = [claim for claim in open_to_more if claim.is_hurried or instant.price <= claim.no_dearer_price]
    for _, group in groupby(hurried, key=lambda claim: claim.session.stated.priority):
        offer(worst_served_first(list(group)), instant.peak_kw)

    # Sun that makes it cheaper.
    sunny = [claim for claim in open_to_more if instant.sun_kw > 0 and _can_follow_the_sun(claim, instant)]
    offer(worst_served_first(sunny), instant.sun_kw)
    on_sun = {claim.id for claim in sunny if claim.least_kw <= min(instant.sun_kw, room.given_kw.get(claim.id, 0))}

    # What is left, for cars that may want more: first those that draw, then those that have stopped.
    spare = [claim for claim in claims if at_s >= claim.needed_until_s or _is_idle(claim)]
    for are_idle in (False, True):
        cars = [claim for claim in spare if _is_idle(claim) == are_idle]
        offer([(claim, planned_kw[claim.id]) for claim in cars if planned_kw[claim.id]], INFINITE)
        wanting = [claim for claim in cars if at_s < claim.until_s and may_take_more(claim.session)]
        offer([(claim, _spare_kw(claim)) for claim, _ in worst_served_first(wanting)], instant.peak_kw)
    return room.given_kw, on_sun


def _left_behind(peers: Sequence[Claim], due: Sequence[Claim], at_s: int) -> list[Claim]:
    """In a shortage, the worst served go before a car that has far more, and that leaves no sooner.

    Each new plan may put the same car's share last, where the others' turns then crowd it out.
    """
    ahead = [claim for claim in due if claim.is_short and claim.session.stated.participates]
    behind = [
        claim
        for claim in (peers if ahead else ())
        if claim.is_short and claim.is_hurried and at_s < claim.until_s and not _is_idle(claim)
        if any(other.served > claim.served + LEFT_BEHIND and other.departs_s >= claim.departs_s for other in ahead)
    ]
    return sorted((claim for claim in behind if claim.session.rating.control != "delay"), key=attrgetter("served"))


def _outranks_the_peak(claim: Claim) -> bool:
    """Whether the car cannot wait or cannot pause, or the peak was chosen before it was planned."""
    session = claim.session
    is_urgent = not session.stated.participates or session.measured.kwh < session.stated.min_energy_kwh
    return is_urgent or claim.spare_s < TURN_S or session.rating.control == "delay" or session.plan.is_provisional


def _can_follow_the_sun(claim: Claim, instant: Instant) -> bool:
    lacks = claim.left_kwh > 0 and not _is_idle(claim)
    return lacks and claim.session.rating.control != "delay" and claim.id not in instant.resting


def _is_idle(claim: Claim) -> bool:
    return claim.session.estimated.idle_since_s is not None


def _spare_kw(claim: Claim) -> float:
    """A car that draws nothing is offered all there is; one that is full, only enough to start again by."""
    return claim.least_kw if claim.session.estimated.is_full else claim.most_kw
