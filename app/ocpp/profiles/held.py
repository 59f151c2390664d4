"""The account of a charger's profiles. What may be in force is stored before it is sent, and what is, afterwards."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from app.charging.holding import may_hold
from app.charging.periods import between, lower, scaled
from app.charging.session import Session
from app.documents.fields import stamp
from app.ocpp.habits import Slot
from app.ocpp.profiles.methods import Order, Part
from app.ocpp.state import Profile, State, Way
from app.ocpp.station import Work
from app.ocpp.transport.frames import Payload
from app.scheduling.domain.schedules import NEVER
from app.service.sessions.holding import note_held
from app.service.steering.reservations import PLAN_S

HISTORY_S = 900  # of earlier limits that are kept, to judge the charger's draw by
Profiles = Mapping[str, Profile]


def is_covered(state: State, order: Order, profiles: Profiles, now_s: int) -> bool:
    """Whether what is stored already allows for these profiles, so that they can go out at once. A cut is such."""
    for part in order.parts:
        new = profiles[part.name]
        held = state.profiles.get(part.name)
        if held is None or held.session != new.session:
            return False
        if new.share_a > held.share_a or new.share_from_s < held.share_from_s:
            return False
        if new.above_until_s > max(held.above_until_s, now_s + PLAN_S):
            return False
        if part.session is not None and not _is_lower(part.session, now_s):
            return False
    return True


def note_sending(work: Work, order: Order, profiles: Profiles) -> bool:
    """Store that the charger may come to hold these profiles. False, and nothing stored, if they are outdated."""
    latest = {each.id: each.permission.version for each in work.live()} if order.sessions else {}
    if any(latest.get(session.id) != session.permission.version for session in order.sessions):
        return False
    note_unsure(work.state, profiles)
    note_sessions(work, order, is_taken=False)
    return True


def note_unsure(state: State, profiles: Profiles) -> None:
    for name, profile in profiles.items():
        state.unsure[name] = worst_of([profile, state.unsure.get(name, profile)])


def note_accepted(work: Work, order: Order, profiles: Profiles, way: Way, request: Payload) -> None:
    state = work.state
    for part in order.parts:
        profile = _with_history(profiles[part.name], state.profiles.get(part.name))
        replaced = {part.name}
        if order.slot is not Slot.TRANSACTION and state.method is not None and state.method.plan is order.slot:
            replaced |= {str(part.connector), Part(part.connector).name}  # plan and guard take turns in this slot
        for name in replaced:
            state.profiles.pop(name, None)
            state.unsure.pop(name, None)
        state.profiles[part.name] = profile
    state.ways[order.kind] = way
    state.last_profile = {"accepted_at": stamp(work.now_s), "request": request}
    state.drop_problems("silent")
    if order.sessions or not work.live():
        state.drop_problems("refuses")
    note_sessions(work, order, is_taken=True)


def note_sessions(work: Work, order: Order, *, is_taken: bool) -> None:
    """Store that the charger follows these sessions' permissions, or may."""
    for session in order.sessions:
        if latest := next((each for each in work.live() if each.id == session.id), None):
            # Its currents are the same on whichever phases the car has been found to draw since.
            factor = (latest.rating.kw_per_amp or 1) / (session.rating.kw_per_amp or 1)
            sent = scaled(between(session.permission.periods, work.now_s), factor)
            note_held(
                work.station.service, work.connection, work.area(), latest, sent, is_taken=is_taken, is_pushed=True
            )
            work.read_anew()


def doubt_all(state: State) -> None:
    """Have every profile sent again, and meanwhile allow for what the charger held."""
    note_unsure(state, state.profiles)
    state.profiles = {}


def ask_resend(state: State, name: str) -> None:
    if name in state.profiles:
        state.profiles[name] = replace(state.profiles[name], resend=True)


def worst_of(profiles: Iterable[Profile]) -> Profile:
    """Return the times and the safe current that cover several profiles, any of which may be in force."""
    each = list(profiles)
    return Profile(
        share_a=max((profile.share_a for profile in each), default=0),
        share_from_s=min((profile.share_from_s for profile in each), default=NEVER),
        above_until_s=max((profile.above_until_s for profile in each), default=0),
    )


def _is_lower(session: Session, now_s: int) -> bool:
    new = between(session.permission.periods, now_s)
    return session.holding.confirmed is not None and lower(new, may_hold(session, now_s)) == new


def _with_history(profile: Profile, before: Profile | None) -> Profile:
    if before is None or profile.session is None or before.session != profile.session:
        return profile
    now_s = profile.steps[0][0]
    old = [step for step in before.steps if step[0] <= now_s - HISTORY_S]
    recent = [step for step in before.steps if now_s - HISTORY_S < step[0] < now_s]
    return replace(profile, steps=(*old[-1:], *recent, *profile.steps))
