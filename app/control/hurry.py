"""Which cars are not to wait for their plan. Room that is left idle now is gone, and later cars will want the rest."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from app.charging.periods import power_at
from app.charging.precautions import has_default_need, hides_phases, may_be_too_slow
from app.control.claims import Claim
from app.control.guard import INFINITE, Row, room_at
from app.control.site import AMPS, KW, MAIN, Meter, Site, near_until_s
from app.control.thresholds import BEYOND_A_DEFAULT, TIGHT


def with_hurry(site: Site, claims: Sequence[Claim], meters: Mapping[str, Meter], now_s: int) -> list[Claim]:
    """Mark the cars that are short, have little time in hand, must show what they take, or gain nothing by waiting."""
    has_meter = bool(meters)
    is_guessed = any(claim.session.has_guessed_need or claim.session.has_guessed_departure for claim in claims)
    is_unsure = has_meter or site.coming_kwh is not None or is_guessed
    pressed = _pressed(claims, _sure_room(site, meters, now_s), _coming(site), now_s) if is_unsure else set()

    def marked(claim: Claim) -> Claim:
        wants_all = claim.is_short or not claim.session.stated.participates
        if wants_all or claim.id in pressed or _has_little_time(claim, now_s, has_meter=has_meter):
            return claim._replace(is_hurried=True)
        if may_be_too_slow(claim.session, claim.left_kwh, now_s + site.slot_s):
            return claim._replace(is_hurried=True, is_tried=True)
        if is_unsure and claim.loads and site.prices:
            return _unless_later_is_cheaper(site, claim, now_s)
        return claim

    found = []
    for claim in claims:
        session = claim.session
        # With no meter and no reports, nothing is known that the plan did not know.
        if claim.left_kwh and (has_meter or session.measured.reports != "nothing"):
            new = marked(claim)._replace(shows_phases=bool(claim.loads) and hides_phases(session))
            is_waiting_run = session.rating.control == "delay" and not power_at(session.permission.periods, now_s)
            if not (new.is_hurried and is_waiting_run) or _run_fits(site, claim, claims, meters, now_s):
                claim = new
        found.append(claim)
    return found


def _sure_room(site: Site, meters: Mapping[str, Meter], now_s: int) -> dict[Row, float]:
    """The room to count on for the hours ahead: by the forecast, or without one beside the highest load so far."""
    highest = {name: meter._replace(level=meter.level._replace(load=meter.highest)) for name, meter in meters.items()}
    near_s = near_until_s(now_s, site.slot_s)
    return room_at(site, highest, near_s, near_s)


def _coming(site: Site) -> dict[Row, float]:
    """What the cars that may yet come would put on the main fuse, in each row's unit times seconds."""
    coming = 3600 * (site.coming_kwh or 0)
    return {(MAIN, KW): coming} | {(MAIN, phase): 1000 * coming / 3 / site.voltage for phase in AMPS}


def _pressed(claims: Sequence[Claim], room: Mapping[Row, float], coming: Mapping[Row, float], now_s: int) -> set[str]:
    """The cars that leave by a time T, where on a row of theirs: their needs + coming > TIGHT * room * (T - now)."""
    needs: dict[Row, float] = defaultdict(float, coming)
    tight_until_s: dict[Row, int] = {}
    wanting = sorted(
        (claim for claim in claims if claim.left_kwh and claim.departs_s > now_s), key=lambda claim: claim.departs_s
    )
    for claim in wanting:
        for row, weight in claim.loads:
            needs[row] += 3600 * weight * claim.left_kwh
            if needs[row] > TIGHT * room.get(row, INFINITE) * (claim.departs_s - now_s):
                tight_until_s[row] = claim.departs_s
    return {
        claim.id for claim in wanting if any(claim.departs_s <= tight_until_s.get(row, 0) for row, _ in claim.loads)
    }


def _has_little_time(claim: Claim, now_s: int, *, has_meter: bool) -> bool:
    """Whether the car needs most of its stay, where other load may take the room or its need is a mere default."""
    need_kwh = claim.left_kwh
    if has_default_need(claim.session):
        need_kwh += BEYOND_A_DEFAULT * claim.session.need_kwh / claim.session.rating.draw_ratio
    elif not (has_meter and claim.loads):
        return False
    return 3600 * need_kwh / claim.most_kw > TIGHT * (claim.departs_s - now_s)


def _unless_later_is_cheaper(site: Site, claim: Claim, now_s: int) -> Claim:
    """What a car gets now comes off the end of its plan. A run that cannot pause is moved whole."""
    if claim.session.rating.control != "delay":
        [last] = site.prices_in(claim.needed_until_s - 1, claim.needed_until_s - 1)
        return claim._replace(no_dearer_price=last.planned)
    planned = [price.planned for start_s, end_s, _ in claim.planned[:1] for price in site.prices_in(start_s, end_s - 1)]
    at_once = site.prices_in(now_s, now_s + claim.run_s)
    return claim._replace(is_hurried=max(price.bought for price in at_once) <= min(planned, default=INFINITE))


def _run_fits(site: Site, claim: Claim, claims: Sequence[Claim], meters: Mapping[str, Meter], now_s: int) -> bool:
    """Whether a run from now on leaves the other cars what they are planned and, if they cannot pause, have begun."""
    end_s = min(now_s + claim.run_s, max(claim.departs_s, now_s + 1))
    others = [other for other in claims if other is not claim and other.left_kwh]
    instants = {now_s, *(start_s for other in others for start_s, _, _ in other.planned if start_s < end_s)}
    for at_s in instants:
        left = room_at(site, meters, near_until_s(now_s, site.slot_s), at_s)
        for other in others:
            kw = power_at(other.planned, at_s) if at_s < other.needed_until_s else 0.0
            if other.session.rating.control == "delay":
                kw = max(kw, power_at(other.session.permission.periods, at_s))
            for row, weight in other.loads:
                left[row] = left.get(row, INFINITE) - weight * kw
        if any(weight * claim.most_kw > left.get(row, INFINITE) for row, weight in claim.loads):
            return False
    return True
