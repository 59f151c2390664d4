"""What each car asks of the room, and why."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from app.charging.energy import delivered_kwh, left_kwh, may_take_more
from app.charging.periods import Periods, between, up_to
from app.charging.session import Session
from app.control.guard import Row
from app.control.site import CHANNELS, Site, load_per_kw
from app.control.thresholds import DRIFT_KWH, LEAST_KW, SHORT_KWH, TIGHT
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

    @property
    def id(self) -> str:
        return self.session.id


def claims_of(site: Site, sessions: Sequence[Session], rows: Collection[Row], now_s: int) -> list[Claim]:
    """Return the cars' claims, the strongest first: by priority, "charge now", and then the least time to spare."""
    claims = [_claim(site, session, rows, now_s) for session in sessions]
    return sorted(claims, key=_strength)


def with_hurry(
    site: Site, claims: Sequence[Claim], room: Mapping[Row, float], now_s: int, *, has_meter: bool
) -> list[Claim]:
    """Mark the cars that are not to wait: those that the plan leaves short, and those with too little time in hand."""
    is_unsure = has_meter or site.has_free_chargers or any(_is_guessed(claim.session) for claim in claims)
    pressed = _pressed(claims, room, now_s) if is_unsure else set()
    marked = []
    for claim in claims:
        session = claim.session
        is_watched = has_meter or session.measured.reports != "nothing"
        is_short = session.plan.shortfall_kwh > SHORT_KWH or not session.stated.participates
        needs_most_of_its_stay = claim.spare_s < (1 - TIGHT) * ((session.departs_s or 0) - now_s)
        is_pressed = claim.id in pressed or (has_meter and bool(claim.loads) and needs_most_of_its_stay)
        # A run that cannot pause is begun beyond the plan only where its effect can be seen.
        may_start = is_watched or session.rating.control != "delay"
        is_hurried = claim.left_kwh > 0 and may_start and (is_short or (is_watched and is_pressed))
        marked.append(claim._replace(is_hurried=True) if is_hurried else claim)
    return marked


def _claim(site: Site, session: Session, rows: Collection[Row], now_s: int) -> Claim:
    rating = session.rating
    per_kw = load_per_kw(rating, site.voltage)
    loads = [
        ((fuse, channel), per_kw[channel])
        for fuse in site.above(rating.circuit)
        for channel in CHANNELS
        if per_kw[channel] and (fuse, channel) in rows
    ]
    need_kwh = left_kwh(session, now_s)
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


def _strength(claim: Claim) -> tuple[object, ...]:
    stated = claim.session.stated
    can_pause = claim.session.rating.control != "delay"
    return not claim.left_kwh, -stated.priority, stated.participates, can_pause, claim.spare_s, claim.id


def _is_guessed(session: Session) -> bool:
    return session.has_guessed_need or session.has_guessed_departure


def _pressed(claims: Sequence[Claim], room: Mapping[Row, float], now_s: int) -> set[str]:
    """The cars that leave by some time T, where on one of their rows: their needs > TIGHT * room * (T - now)."""
    needs: dict[Row, float] = defaultdict(float)
    tight_until_s: dict[Row, int] = {}
    wanting = [(claim.session.departs_s or 0, claim) for claim in claims if claim.left_kwh]
    wanting = sorted((each for each in wanting if each[0] > now_s), key=lambda each: each[0])
    for departs_s, claim in wanting:
        for row, weight in claim.loads:
            needs[row] += 3600 * weight * claim.left_kwh
            if needs[row] > TIGHT * room.get(row, float("inf")) * (departs_s - now_s):
                tight_until_s[row] = departs_s
    return {
        claim.id
        for departs_s, claim in wanting
        if any(departs_s <= tight_until_s.get(row, 0) for row, _ in claim.loads)
    }
