"""One step of the controller. The service, replays, the demo and the simulated sites all call this."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

from app.charging.energy import left_kwh, may_take_more
from app.charging.holding import may_hold, with_permission
from app.charging.periods import Periods, between, energy_kwh, lower, power_at, up_to
from app.charging.session import Session
from app.control import observe
from app.control.ahead import shared_ahead
from app.control.claims import Claim, claims_of, with_turns_kept
from app.control.draws import draw_of, total
from app.control.explain import Concern, meter_concerns, session_concern
from app.control.guard import INFINITE, guard, other_now, room_at
from app.control.handover import Rooms, Timelines, handed_over
from app.control.hurry import with_hurry
from app.control.site import CHANNELS, KW, MAIN, Load, Memory, Meter, News, Site, near_until_s
from app.control.thresholds import CONFIRM_S, DRIFT_KWH, MOST_TO_SHARE, SHORT_KWH
from app.control.trust import contradictions
from app.scheduling.domain.schedules import NEVER


class Outcome(NamedTuple):
    changed: list[Session]  # those whose permission is new
    memory: Memory
    wants_plan: bool  # the other load has moved, and the plan no longer fits
    others: list[Load]  # the other load at each reading


def step(site: Site, sessions: Sequence[Session], memory: Memory, news: News, now_s: int) -> Outcome:
    """Turn the live sessions' plans into permissions. With nothing new, nothing changes."""
    meters, others = _observed(site, sessions, memory.meters, news, now_s)
    has_moved = _reckoned(meters) != _reckoned(memory.meters)
    steers_peak = site.peak is not None and bool(news.readings)
    memory = memory._replace(meters=meters)
    if not (has_moved or steers_peak or news.has_changes or now_s >= memory.due_s):
        return Outcome([], memory, False, others)

    near_s = near_until_s(now_s, site.slot_s)
    is_shared = not site.follows_plan and len(sessions) <= MOST_TO_SHARE
    claims: list[Claim] = []
    runs: dict[str, int] = {}
    if is_shared:
        claims = claims_of(site, sessions, _rows(site, meters), now_s)
        claims = with_hurry(site, claims, meters, now_s)
        shares, runs = shared_ahead(site, claims, memory, now_s, near_s)
    else:
        shares = {session.id: between(session.plan.periods, now_s) for session in sessions}
    wanted: Timelines = {session.id: _up_to_its_need(session, shares[session.id], now_s) for session in sessions}

    granted, waiting = wanted, set[str]()
    if _may_break_a_limit(sessions, wanted, now_s, has_meter=bool(meters), has_moved=has_moved):
        claims = claims or with_turns_kept(claims_of(site, sessions, _rows(site, meters), now_s), now_s)
        granted, waiting = handed_over(claims, wanted, _rooms(site, meters, wanted, now_s, near_s), now_s)
    after = [_granted(session, granted[session.id], session.id in waiting, now_s) for session in sessions]
    return Outcome(
        changed=[new for old, new in zip(sessions, after, strict=True) if new is not old],
        memory=Memory(meters, runs, _due_s(site, after, runs, now_s)),
        wants_plan=has_moved and any(_no_longer_fits(session, now_s) for session in after),
        others=others,
    )


def concerns(site: Site, sessions: Sequence[Session], memory: Memory, now_s: int) -> list[Concern]:
    """Return what needs attention after a step."""
    found: list[Concern] = []
    for name, meter in memory.meters.items():
        fuse = site.fuses[name]
        found += meter_concerns(name, meter, fuse.timeout_s, limits_amps=fuse.at(now_s).limit[1] < INFINITE)
    return found + [concern for session in sessions if (concern := session_concern(session, now_s))]


def _observed(
    site: Site, sessions: Sequence[Session], before: Mapping[str, Meter], news: News, now_s: int
) -> tuple[dict[str, Meter], list[Load]]:
    """Take each reading through the first two stages."""
    meters = dict(before)
    others = []
    for reading in news.readings:
        fuse = site.fuses[reading.fuse]
        old = meters.get(reading.fuse)
        since_s = reading.at_s if old is None or old.is_lost else old.at_s
        beneath = [each for each in sessions if reading.fuse in site.above(each.rating.circuit)]
        draws = [(each, draw_of(each, site.voltage, since_s, reading.at_s)) for each in beneath]
        cars = total([draw for _, draw in draws if draw is not None])
        meter = observe.observe(fuse, old, reading, cars, site.voltage)
        one_sided = {
            each.charger_id: draw
            for each, draw in draws
            if draw is not None and len(each.rating.wiring) < 3 and (old is None or draw.reported_s > since_s)
        }
        if one_sided and reading.currents_a is not None:
            meter = meter._replace(contradictions=contradictions(meter, cars, one_sided))
        if site.peak is not None and reading.fuse == MAIN:
            meter = meter._replace(window_kwh=observe.window_kwh(site.peak, old, meter))
        meters[reading.fuse] = meter = guard(fuse, old, meter, cars)
        others.append(observe.for_the_record(meter, cars))
    return {name: observe.when_silent(site.fuses[name], meter, now_s) for name, meter in meters.items()}, others


def _reckoned(meters: Mapping[str, Meter]) -> dict[str, object]:
    """All that the later stages take from the meters."""
    return {
        name: (tuple(other_now(meter)), meter.level.load[KW], meter.doubt, meter.is_lost)
        for name, meter in meters.items()
    }


def _rows(site: Site, meters: Mapping[str, Meter]) -> set[tuple[str, int]]:
    """The rows that ever have a limit, or that a meter is being tested on."""
    tested = {(name, c) for name, meter in meters.items() if meter.doubt is not None for c in meter.doubt.channels}
    return tested | {(name, c) for name, fuse in site.fuses.items() for c in CHANNELS if fuse.is_limited[c]}


def _rooms(site: Site, meters: Mapping[str, Meter], wanted: Timelines, now_s: int, near_s: int) -> Rooms:
    last_s = max((periods[-1][1] for periods in wanted.values() if periods), default=now_s)
    instants = {now_s, near_s, *(span.start_s for fuse in site.fuses.values() for span in fuse.between(now_s, last_s))}
    return {at_s: partial(room_at, site, meters, near_s, at_s) for at_s in instants}


def _up_to_its_need(session: Session, periods: Periods, now_s: int) -> Periods:
    """A stated need is a cap, so what a car gets beyond its plan comes off the plan's end."""
    if not periods or session.holding.is_out_of_reach or may_take_more(session):
        return periods
    need_kwh = left_kwh(session, now_s)
    if energy_kwh(periods) <= need_kwh + DRIFT_KWH:
        return periods
    capped = up_to(periods, need_kwh)
    before = session.permission.periods
    if capped and before:  # an end that is nearly right stays
        as_before = between(periods, now_s, before[-1][1])
        if abs(energy_kwh(as_before) - need_kwh) <= DRIFT_KWH:
            return as_before
    return capped


def _may_break_a_limit(
    sessions: Sequence[Session], wanted: Timelines, now_s: int, *, has_meter: bool, has_moved: bool
) -> bool:
    """Whether a plan may have outlived its room, or a charger holds more than is wanted for it."""
    if has_moved:
        return True
    for session in sessions:
        periods = wanted[session.id]
        if has_meter and periods != between(session.permission.periods, now_s):
            return True
        if session.holding.confirmed is not None and lower(held := may_hold(session, now_s), periods) != list(held):
            return True
    return False


def _granted(session: Session, future: Periods, is_withheld: bool, now_s: int) -> Session:
    after = with_permission(session, future, now_s)
    permission = after.permission._replace(
        departs_from_plan=list(future) != between(session.plan.periods, now_s), is_withheld=is_withheld
    )
    return after if permission == after.permission else after._replace(permission=permission)


def _no_longer_fits(session: Session, now_s: int) -> bool:
    lacking_kwh = left_kwh(session, now_s) - energy_kwh(session.permission.periods, now_s)
    return lacking_kwh > SHORT_KWH + DRIFT_KWH


def _due_s(site: Site, sessions: Sequence[Session], runs: Mapping[str, int], now_s: int) -> int:
    """When a cut is overdue, a turn ends, a car that is ahead of its plan is full, or a new slot begins."""
    instants = list(runs.values())
    for session in sessions:
        periods = session.permission.periods
        pending_s = session.holding.pending_s
        if pending_s is not None and power_at(may_hold(session, now_s), now_s) > power_at(periods, now_s):
            instants.append(pending_s + CONFIRM_S)
        if session.permission.departs_from_plan:
            instants += [periods[-1][1] if periods else NEVER, (now_s // site.slot_s + 1) * site.slot_s]
    return min((at_s for at_s in instants if at_s > now_s), default=NEVER)
