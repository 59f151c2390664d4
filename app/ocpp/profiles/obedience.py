"""Comparing what a car draws with the profile that its charger has accepted."""

from app.charging.session import Session
from app.ocpp.habits import IGNORES, Habit, Slot
from app.ocpp.profiles.held import ask_resend
from app.ocpp.state import Profile, State
from app.ocpp.station import Work

FOLLOWS_S, BEGINS_S, RESUMES_S = 60, 150, 300  # that a charger may take to follow a cut, to begin, and to resume
ENDS_S = 600  # within which most chargers that end a transaction at 0 A do so
STRIKES = 2  # at the first the profile is sent again, and at this many the operator is told
HIGHEST_FLOOR_A, ROUNDED_UP_A = 10.5, 0.7  # a draw up to this, and so far over a low limit, is the charger's own least


def see_draw(work: Work, session: Session, power_kw: float | None, currents_a: list[float] | None) -> None:
    """Learn from a live sample whether the charger follows its profile."""
    state = work.state
    name = str(session.stated.connector)
    profile = state.profiles.get(name)
    if profile is None or profile.session != session.id or (power_kw is None and not currents_a):
        return
    if (lately := _limits_a(profile, work.now_s, FOLLOWS_S)) is None or state.method is None:
        return
    kw_per_amp = session.rating.kw_per_amp or work.station.charger.kw_per_amp
    amps = max(currents_a) if currents_a else (power_kw or 0) / kw_per_amp
    allowed_a = max(lately) + _room_of_others_a(state, name, work.now_s)
    if currents_a and allowed_a and allowed_a + ROUNDED_UP_A <= amps <= HIGHEST_FLOOR_A:
        state.learn(Habit.ROUNDS_UP_LOW_CURRENTS)
        state.floor_a = allowed_a = max(state.floor_a, round(amps))
    if not any(_limits_a(profile, work.now_s, ENDS_S + FOLLOWS_S) or [1]) and session.stated.transaction == "running":
        state.forget(Habit.ENDS_TRANSACTION_AT_0_A)
    ignores = amps > 1.1 * allowed_a + 1.5
    may_follow_its_guard = state.method.plan is Slot.TRANSACTION and not session.measured.kwh
    is_offered = all(_limits_a(profile, work.now_s, BEGINS_S if may_follow_its_guard else RESUMES_S) or [0])
    is_off = amps < 1 and state.status_of(session.stated.connector) == "SuspendedEVSE"
    stays_off = is_offered and is_off
    strikes = work.station.strikes[name] = work.station.strikes.get(name, 0) + 1 if ignores or stays_off else 0
    if not strikes:
        if state.status_of(session.stated.connector) != "SuspendedEV":  # a car that is full proves nothing
            state.problems.pop(f"ignores {name}", None)
        if not (is_off and all(lately)):
            state.problems.pop(f"stays off {name}", None)
    elif strikes < STRIKES:
        ask_resend(state, name)
    elif ignores:
        message = f"Connector {name} accepts its profile, but draws more than that allows. It is counted at full power."
        state.problems[f"ignores {name}"] = message
        state.learn(IGNORES[state.method.plan])
    else:
        state.problems[f"stays off {name}"] = f"Connector {name} is offered a current, but has not resumed charging."
        if may_follow_its_guard:
            state.learn(Habit.IGNORES_TX_PROFILE)


def is_paused(state: State, session: Session, now_s: int, *, only_just: bool) -> bool:
    """Whether a session's limit is 0 A; with `only_just`, for no longer than a charger takes to act on that."""
    profile = state.profiles.get(str(session.stated.connector))
    is_new = now_s - (session.plugged_in_s or 0) <= ENDS_S
    if profile is None or profile.session != session.id:  # its guard holds
        return is_new and bool(state.profiles)
    if any(_limits_a(profile, now_s, 0) or [1]):
        return False
    return not only_just or any(_limits_a(profile, now_s, ENDS_S) or [1])


def _limits_a(profile: Profile, now_s: int, seconds: int) -> list[float] | None:
    """The limits of the last so many seconds; None if they are not known that far back."""
    earlier = [limit for at_s, limit, _ in profile.steps if at_s <= now_s - seconds]
    since = [limit for at_s, limit, _ in profile.steps if now_s - seconds < at_s <= now_s]
    return earlier[-1:] + since if earlier else None


def _room_of_others_a(state: State, name: str, now_s: int) -> float:
    """The cap binds only the sum, so under it a car may take what is meant for another connector."""
    if state.method is None or state.method.plan is not Slot.CAP:
        return 0.0
    others = [profile for other, profile in state.profiles.items() if other != name]
    return sum(max(_limits_a(each, now_s, FOLLOWS_S) or [each.steps[0][1]]) for each in others)
