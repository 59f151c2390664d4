"""What each connector of a charger is to follow, as steps of current, and whether it holds that already."""

import math
from collections.abc import Sequence
from enum import Enum, auto

from app.charging.periods import between
from app.charging.session import LEAST_AMPS, Session
from app.forecast.local_time import DAY_S
from app.ocpp.habits import Slot
from app.ocpp.profiles import ceilings
from app.ocpp.profiles.methods import Order, Part, ways_for
from app.ocpp.profiles.polled import CLOCK_LAG_S
from app.ocpp.state import Profile, State, Step, Way
from app.ocpp.station import Station
from app.scheduling.domain.schedules import NEVER
from app.service.links.fail_safe import AreaView
from app.service.steering.reservations import PLAN_S, WAIT_S

RENEW_S = 600
FEW_PERIODS = 3


class Due(Enum):
    NOTHING = auto()
    NOTING = auto()  # a session has a new permission, which the profile that the charger holds already gives
    SENDING = auto()


def profiles_for(station: Station, view: AreaView, order: Order, way: Way) -> dict[str, Profile]:
    return {
        part.name: _guard(station, view, part, way)
        if part.session is None
        else _plan(station, view, order, part.session, way)
        for part in order.parts
    }


def began_s(state: State, session: Session, now_s: int) -> int:
    """Return when a session's transaction began, which is what a relative profile counts from."""
    if session.stated.transaction == "interrupted":
        return now_s
    return state.resumed_s.get(str(session.stated.connector)) or session.plugged_in_s or now_s


def ceilings_for(station: Station, state: State, part: Part, cars: int, from_s: int, to_s: int) -> ceilings.Timeline:
    """Return a connector's limits from elsewhere. One under the charger's least current leaves it none."""
    since_s = from_s if part.session is None else began_s(state, part.session, from_s)
    least_a = 0 if station.charger.dc else max(station.charger.least_a, state.floor_a)
    steps = ceilings.timeline(state.ceilings, part.connector, since_s, cars, from_s, to_s)
    return [(at_s, amps if amps >= least_a else 0.0) for at_s, amps in steps]


def due(station: Station, view: AreaView, order: Order) -> Due:
    found = {_due(station, view, order, part) for part in order.parts}
    return max(found, key=lambda each: each.value)


def _share_a(station: Station, view: AreaView, part: Part) -> float:
    """The safe current, as far as limits from elsewhere ever allow it in the day ahead."""
    state = station.state
    share_a = view.safe_a[station.id]
    if not state.ceilings:
        return share_a
    for each in [part] if part.connector else map(Part, range(1, state.connectors + 1)):
        steps = ceilings_for(station, state, each, state.connectors, view.now_s, view.now_s + DAY_S)
        share_a = min(share_a, max(amps for _, amps in steps))
    return share_a


def _guard(station: Station, view: AreaView, part: Part, way: Way) -> Profile:
    """0 A, and after `WAIT_S` the safe current: counted from each plug-in, or from now if it cannot be relative."""
    share_a = _share_a(station, view, part)
    phases = station.charger.phase_count
    now_s = view.now_s
    if not share_a:
        return Profile(0, NEVER, steps=((now_s, 0.0, phases),), plan_until_s=now_s)
    steps = (now_s, 0.0, phases), (now_s + WAIT_S, share_a, phases)
    if way.is_relative:
        return Profile(share_a, NEVER, steps=steps, plan_until_s=now_s)
    return Profile(share_a, now_s + WAIT_S, steps=steps, plan_until_s=now_s, renew_s=now_s + RENEW_S)


def _plan(
    station: Station, view: AreaView, order: Order, session: Session, way: Way, like: Profile | None = None
) -> Profile:
    """Make a session's profile as of now; or with the times of the profile that it is to be `like`."""
    now_s = view.now_s
    part = Part(session.stated.connector, session)
    share_a = _share_a(station, view, part)
    phases = len(session.rating.wiring)
    planned = [
        (start, end, _amps(station, session, kw)) for start, end, kw in between(session.permission.periods, now_s)
    ]
    plan_until_s = like.plan_until_s if like else view.plan_until_s
    share_from_s = like.share_from_s if like else NEVER
    if not share_a or _needs_no_safe_current(order, session, [amps for _, _, amps in planned], share_a):
        share_from_s = NEVER
    elif share_from_s == NEVER:
        share_from_s = now_s + WAIT_S
    last_s = min(planned[-1][1] if planned else now_s, share_from_s)
    most = ceilings_for(station, station.state, part, len(view.sessions[station.id]), now_s, last_s)

    def amps_at(at_s: int) -> float:
        if at_s == share_from_s:
            return share_a
        amps = next((amps for start, end, amps in planned if start <= at_s < end), 0.0)
        amps = min(amps, next(most_a for from_s, most_a in reversed(most) if from_s <= at_s))
        return amps if at_s < plan_until_s else min(amps, share_a)

    instants = {now_s, plan_until_s, share_from_s, *dict(most), *(at_s for period in planned for at_s in period[:2])}
    steps: list[Step] = []
    for at_s in sorted(each for each in instants if now_s <= each <= share_from_s and each < NEVER):
        if not steps or steps[-1][1] != amps_at(at_s):
            steps.append((at_s, amps_at(at_s), phases))
    steps = steps or [(now_s, share_a, phases)]
    renew_s = NEVER if share_from_s == NEVER else share_from_s - WAIT_S + RENEW_S
    if len(steps) > (most_steps := _most_steps(station, order, session, way)):
        tail = [(share_from_s, share_a, phases)] if share_from_s < NEVER and most_steps > 2 else []
        kept = max(most_steps - len(tail), 2) - 1
        renew_s = min(renew_s, max(steps[kept][0] - CLOCK_LAG_S, steps[1][0]))
        steps = [*steps[:kept], (steps[kept][0], 0.0, phases), *tail]
    above_until_s = max((min(end, plan_until_s) for _, end, amps in planned if amps > share_a), default=0)
    return Profile(share_a, share_from_s, above_until_s, session.id, tuple(steps), plan_until_s, renew_s)


def _needs_no_safe_current(order: Order, session: Session, currents_a: Sequence[float], share_a: float) -> bool:
    """A stated need that is met within the safe current is safe as it stands, and a refused tag gets nothing."""
    if session.stated.is_refused:
        return True
    if session.stated.is_barred or order.slot is not Slot.TRANSACTION:  # the next car follows any other slot too
        return False
    if session.is_open_ended or session.plan.shortfall_kwh or session.permission.departs_from_plan:
        return False
    return max(currents_a, default=0) <= share_a and session.estimated.idle_since_s is None


def _most_steps(station: Station, order: Order, session: Session, way: Way) -> int:
    if way.few_periods:
        return FEW_PERIODS
    cars_most = station.most_tuples.get(session.stated.connector, NEVER)
    most = min(station.charger.max_periods, station.state.most_periods or NEVER, cars_most)
    if len(order.parts) == 1:
        return max(most, 2)
    return max((most - 1) // len(order.parts) + 1, FEW_PERIODS)


def _amps(station: Station, session: Session, power_kw: float) -> float:
    """A DC charger's power counts as the current that it draws from the grid."""
    amps = math.floor(10 * power_kw / (session.rating.kw_per_amp or station.charger.kw_per_amp) + 1e-3) / 10
    return amps if amps >= LEAST_AMPS or station.charger.dc else 0.0


def _due(station: Station, view: AreaView, order: Order, part: Part) -> Due:
    session = part.session
    held = station.state.profiles.get(part.name)
    if held is None or held.resend or part.name in station.state.unsure or view.now_s >= held.renew_s:
        return Due.SENDING
    if held.session != (session and session.id) or held.share_a != _share_a(station, view, part):
        return Due.SENDING
    if session is None:
        return Due.NOTHING
    if _is_cut_short(station, view, session, held) or not _is_as_held(station, view, order, session, held):
        return Due.SENDING
    return Due.NOTING if session.holding.pending_s is not None or not session.holding.has_polled else Due.NOTHING


def _is_cut_short(station: Station, view: AreaView, session: Session, held: Profile) -> bool:
    """Whether the plan may now be held for a good while longer, and has more than the safe current in that time."""
    has_no_end_now = view.plan_until_s == NEVER > held.plan_until_s
    if held.plan_until_s >= min(view.now_s + PLAN_S - RENEW_S, view.plan_until_s - 60) and not has_no_end_now:
        return False
    later = between(session.permission.periods, held.plan_until_s)
    return any(_amps(station, session, kw) > held.share_a for _, _, kw in later)


def _is_as_held(station: Station, view: AreaView, order: Order, session: Session, held: Profile) -> bool:
    wanted = _plan(station, view, order, session, ways_for(station, order)[0], like=held).steps
    ahead = steps_from(held.steps, view.now_s)
    was_shortened = held.renew_s < held.share_from_s - WAIT_S + RENEW_S and len(ahead) > 2
    if was_shortened and session.holding.pending_s is None:
        return wanted == ahead or wanted[: len(ahead) - 2] == ahead[:-2]
    return wanted == ahead


def steps_from(steps: Sequence[Step], now_s: int) -> tuple[Step, ...]:
    first = max(index for index, step in enumerate(steps) if step[0] <= now_s or not index)
    return tuple((max(at_s, now_s), amps, phases) for at_s, amps, phases in steps[first:])
