"""Keep what chargers hold within every limit, whichever of them have heard the news.

On every row and at every instant, the sum of weight * max(permission, held) <= room.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

from app.charging.holding import may_hold
from app.charging.periods import Periods, between, lower, power_at
from app.control.claims import Claim
from app.control.guard import INFINITE, Row
from app.control.thresholds import CONFIRM_S
from app.scheduling.domain.schedules import NEVER, Period

Timelines = Mapping[str, Periods]  # by session
Rooms = Mapping[int, Callable[[], Mapping[Row, float]]]  # by each time at which the room changes
SLACK_KW = 2e-4  # for rounding


def handed_over(claims: Sequence[Claim], wanted: Timelines, rooms: Rooms, now_s: int) -> tuple[Timelines, set[str]]:
    """Return what each car may have of what is wanted for it, and the cars that wait for another's room."""
    held = {claim.id: _held(claim, wanted[claim.id], now_s) for claim in claims}
    if _shed(claims, wanted, held, rooms, now_s) is None:
        return wanted, set()
    fitting = _shed(claims, wanted, {}, rooms, now_s) or wanted
    granted = _shed(claims, fitting, held, rooms, now_s) or fitting
    granted = _with_cuts_standing(claims, granted, held, rooms[now_s](), now_s)
    # Where the room itself has shrunk, a charger that does not take its cut leaves the others to make up for it.
    # The one that is longest overdue counts first, so that this stands while the others' own polls are awaited.
    overdue = {claim.id: since_s for claim in claims if (since_s := _overdue_since_s(claim, now_s)) is not None}
    for until_s in sorted({min(overdue.values()), max(overdue.values())}) if overdue else ():
        fixed = {name: held[name] for name, since_s in overdue.items() if since_s <= until_s}
        granted = _shed(claims, granted, fixed, rooms, now_s) or granted
    return granted, {name for name, periods in granted.items() if periods != fitting[name]}


def _with_cuts_standing(
    claims: Sequence[Claim], granted: Timelines, held: Timelines, room: Mapping[Row, float], now_s: int
) -> Timelines:
    """While chargers hold more than a limit, no cut there is taken back: another's would start the wait anew."""
    load: dict[Row, float] = defaultdict(float)
    for claim in claims:
        for row, weight in claim.loads:
            load[row] += weight * power_at(held[claim.id], now_s)
    over = {row for row, total in load.items() if total > max(room.get(row, INFINITE), 0) + 5 * SLACK_KW}
    standing = dict(granted)
    for claim in claims:
        permitted = claim.session.permission.periods
        is_being_cut = power_at(permitted, now_s) < power_at(held[claim.id], now_s)
        if is_being_cut and any(row in over for row, _ in claim.loads):
            standing[claim.id] = lower(granted[claim.id], permitted)
    return standing


def _overdue_since_s(claim: Claim, now_s: int) -> int | None:
    holding = claim.session.holding
    if holding.is_offline:
        return 0
    return holding.pending_s if holding.pending_s is not None and now_s >= holding.pending_s + CONFIRM_S else None


def _held(claim: Claim, wanted: Periods, now_s: int) -> Periods:
    """What a charger may go on with. One behind a system that forwards each change holds no more than it is to."""
    if claim.session.holding.confirmed is None:
        return lower(wanted, between(claim.session.permission.periods, now_s))
    return may_hold(claim.session, now_s)


def _shed(claims: Sequence[Claim], wanted: Timelines, fixed: Timelines, rooms: Rooms, now_s: int) -> Timelines | None:
    """Wherever max(wanted, fixed) breaks a limit, lower the weakest claims, but none below what is fixed for it.

    Returns None if no limit is broken.
    """
    changing: dict[int, list[Claim]] = defaultdict(list)
    for claim in claims:
        for at_s in {at_s for period in (*wanted[claim.id], *fixed.get(claim.id, ())) for at_s in period[:2]}:
            changing[at_s].append(claim)
    last_s = max((periods[-1][1] for periods in wanted.values() if periods), default=now_s)
    load: dict[Row, float] = defaultdict(float)
    powers: dict[str, tuple[float, float]] = {}  # wanted and fixed, as the sweep passes
    caps: dict[str, list[Period]] = defaultdict(list)
    room: Mapping[Row, float] = {}
    is_broken = False
    for start_s, end_s in pairwise(sorted(at_s for at_s in {*changing, *rooms} if at_s <= last_s)):
        room = rooms[start_s]() if start_s in rooms else room
        for claim in changing.get(start_s, ()):
            before_kw = max(powers.get(claim.id, (0.0,)))
            powers[claim.id] = power_at(wanted[claim.id], start_s), power_at(fixed.get(claim.id, ()), start_s)
            for row, weight in claim.loads:
                load[row] += weight * (max(powers[claim.id]) - before_kw)
        excess = {row: total - max(room.get(row, INFINITE), 0) for row, total in load.items()}
        excess = {row: over for row, over in excess.items() if over > 5 * SLACK_KW}
        is_broken = is_broken or bool(excess)
        for claim in reversed(claims) if excess else ():
            kw = _lowered_kw(claim, *powers.get(claim.id, (0.0, 0.0)), excess)
            if kw is not None:
                caps[claim.id].append((start_s, end_s, kw))
            if max(excess.values()) <= SLACK_KW:
                break
    if not is_broken:
        return None
    return {name: _capped(periods, caps[name]) if name in caps else periods for name, periods in wanted.items()}


def _lowered_kw(claim: Claim, wanted_kw: float, fixed_kw: float, excess: dict[Row, float]) -> float | None:
    """Take what this car can give off the excess, and return what it keeps; None if it keeps all."""
    over_kw = max((excess.get(row, 0) / weight for row, weight in claim.loads), default=0)
    if wanted_kw <= fixed_kw or over_kw <= SLACK_KW:
        return None
    kw = max(round(wanted_kw - over_kw - 1e-6, 6), fixed_kw)
    if kw < claim.least_kw:
        kw = fixed_kw if fixed_kw >= claim.session.rating.min_power_kw else 0.0
    for row, weight in claim.loads:
        if row in excess:
            excess[row] -= weight * (wanted_kw - max(kw, fixed_kw))
    return kw


def _capped(periods: Periods, caps: Sequence[Period]) -> Periods:
    ends = [0, *(at_s for cap in caps for at_s in cap[:2]), NEVER]
    free = [(start_s, end_s, INFINITE) for start_s, end_s in zip(ends[::2], ends[1::2], strict=True) if start_s < end_s]
    return lower(periods, sorted([*caps, *free]))
