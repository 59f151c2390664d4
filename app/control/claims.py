"""What each car asks of the room, and why."""

from collections.abc import Collection, Sequence
from math import inf
from typing import NamedTuple

from app.charging.energy import delivered_kwh, left_kwh, may_take_more
from app.charging.periods import Periods, between, power_at, up_to
from app.charging.session import Session
from app.control.guard import Row
from app.control.site import CHANNELS, Site, load_per_kw
from app.control.thresholds import DRIFT_KWH, LEAST_KW, SHORT_KWH, TURN_S
from app.scheduling.domain.schedules import NEVER


class Claim(NamedTuple):
    session: Session
    loads: Sequence[tuple[Row, float]]  # what each kW of its offer adds to a row
    least_kw: float
    most_kw: float
    left_kwh: float
    planned: Periods  # from now on, spare room included
    needed_until_s: int  # the plan meets its need then, and is spare room after that
    until_s: int  # it is offered nothing beyond its plan after this
    served: float  # the share of its need that it has
    spare_s: float  # that it could wait, and still be full
    is_hurried: bool = False  # it is to take whatever room it can get
    is_tried: bool = False  # but only until its charger has reported what it takes
    shows_phases: bool = False  # it gets its least current ahead of the plan, since that may free room for all
    no_dearer_price: float = -inf  # up to this price, waiting for the end of its plan gains nothing

    @property
    def id(self) -> str:
        return self.session.id

    @property
    def departs_s(self) -> int:
        return self.session.departs_s or 0

    @property
    def is_short(self) -> bool:
        return self.session.plan.shortfall_kwh > SHORT_KWH

    @property
    def run_s(self) -> int:
        """How long the rest of its need takes at full power."""
        return round(3600 * self.left_kwh / self.most_kw)


def claims_of(site: Site, sessions: Sequence[Session], rows: Collection[Row], now_s: int) -> list[Claim]:
    """Return the cars' claims, the strongest first: by priority, "charge now", and then the least time to spare."""
    claims = [_claim(site, session, rows, now_s) for session in sessions]
    return sorted(claims, key=_strength)


def with_turns_kept(claims: Sequence[Claim], now_s: int) -> list[Claim]:
    """Rank a car that is giving way as if it had a turn more to spare, so that equals do not swap at each report."""

    def strength(claim: Claim) -> tuple[object, ...]:
        gives_way = power_at(claim.session.permission.periods, now_s) < power_at(claim.planned, now_s)
        return _strength(claim._replace(spare_s=claim.spare_s + TURN_S) if gives_way else claim)

    return sorted(claims, key=strength)


def _claim(site: Site, session: Session, rows: Collection[Row], now_s: int) -> Claim:
    rating = session.rating
    per_kw = load_per_kw(rating, site.voltage)
    loads = [
        ((fuse, channel), per_kw[channel])
        for fuse in site.above(rating.circuit)
        for channel in CHANNELS
        if per_kw[channel] and (fuse, channel) in rows
    ]
    need_kwh = _worth_claiming_kwh(session, now_s)
    planned = between(session.plan.periods, now_s)
    needed = up_to(planned, need_kwh + DRIFT_KWH) if need_kwh and may_take_more(session) else planned * bool(need_kwh)
    departs_s = session.departs_s or 0
    keeps_departure = not session.has_guessed_departure and now_s < departs_s
    is_out_of_reach = session.holding.is_out_of_reach or session.holding.is_offline
    return Claim(
        session=session,
        loads=loads,
        least_kw=max(rating.min_power_kw, min(LEAST_KW, rating.max_power_kw)),
        most_kw=rating.max_power_kw,
        left_kwh=need_kwh,
        planned=planned,
        needed_until_s=needed[-1][1] if needed else now_s,
        until_s=now_s if is_out_of_reach else departs_s if keeps_departure else NEVER,
        served=delivered_kwh(session, now_s) / max(session.need_kwh, 1e-9),
        spare_s=departs_s - now_s - 3600 * need_kwh / rating.max_power_kw,
    )


def _worth_claiming_kwh(session: Session, now_s: int) -> float:
    """The rest of the need. A car is not started again for a crumb, so that takes no room from the others."""
    need_kwh = left_kwh(session, now_s)
    periods = session.permission.periods
    has_ended = bool(periods) and periods[-1][1] <= now_s
    return 0.0 if need_kwh <= DRIFT_KWH and has_ended and not may_take_more(session) else need_kwh


def _strength(claim: Claim) -> tuple[object, ...]:
    stated = claim.session.stated
    can_pause = claim.session.rating.control != "delay"
    return not claim.left_kwh, -stated.priority, stated.participates, can_pause, claim.spare_s, claim.id
