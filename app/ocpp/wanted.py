"""The profiles that a connected charger is to hold, and the ways of writing them that it may accept.

A profile here is its steps, and the times of `service/links/fail_safe.py`.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from typing import Any

from app.charging.periods import between
from app.charging.session import LEAST_AMPS, Session
from app.documents.fields import stamp
from app.ocpp.frames import Payload
from app.ocpp.profiles import CLOCK_LAG_S, request_body
from app.ocpp.station import DEFAULT, Station, Way
from app.scheduling.domain.schedules import NEVER
from app.service.links.fail_safe import AreaView
from app.service.steering.reservations import PLAN_S, WAIT_S

Step = tuple[int, float, int]  # from when, amperes on each phase, on how many phases
Profile = dict[str, Any]
RENEW_S = 600
FEW_PERIODS = 3


def ways_for(station: Station, session: Session | None) -> list[Way]:
    """List the ways to try: the one that last worked, then the others by how much they differ from the best."""
    charger, state = station.charger, station.state
    units = ["W"] if charger.dc else sorted(state.units or "AW", key=lambda unit: unit != charger.unit)
    level = min(charger.stack_level, max(state.most_stack_level, 0) if state.most_stack_level is not None else 1000)
    has_wrong_clock = session is not None and (bool(session.measured.lag_s) or session.measured.is_ahead)
    kinds = [True, False] if session is None or has_wrong_clock else [False, True]
    ways = _ways(tuple(units), tuple(kinds), level if session else 0, session is not None)
    last = state.ways.get("tx" if session else "default")
    return sorted(ways, key=lambda way: list(way) != last or (has_wrong_clock and not way.is_relative))


@cache
def _ways(units: tuple[str, ...], kinds: tuple[bool, ...], level: int, may_be_short: bool) -> list[Way]:
    choices: list[Sequence[Any]] = [
        units,
        kinds,
        [level, 0] if level else [0],
        [False, True],
        [False, True][: 1 + may_be_short],
    ]
    picks = product(*(range(len(each)) for each in choices))
    ordered = sorted(picks, key=lambda pick: (sum(pick), pick[4], pick[3], pick[0], pick[1]))
    ways = [Way(*(each[index] for each, index in zip(choices, pick, strict=True))) for pick in ordered]
    return [way for way in ways if not (way.whole_amps and way.unit == "W")]


def default_profile(station: Station, view: AreaView, way: Way) -> Profile:
    """0 A, and after `WAIT_S` the safe current: counted from each plug-in, or from now if it cannot be relative."""
    share_a, phases, now_s = view.safe_a[station.id], station.charger.phase_count, view.now_s
    steps = [(now_s, 0.0, phases), *[(now_s + WAIT_S, share_a, phases)] * bool(share_a)]
    from_s = NEVER if way.is_relative or not share_a else now_s + WAIT_S
    times = {"plan_until_s": now_s, "above_until_s": 0, "share_from_s": from_s, "renew_s": from_s - WAIT_S + RENEW_S}
    return {"session": None, "steps": steps, "share_a": share_a, **times}


def session_profile(
    station: Station, view: AreaView, session: Session, way: Way, like: Profile | None = None
) -> Profile:
    """Make a session's profile as of now; or with the times of the profile that it is to be `like`."""
    now_s, share_a, phases = view.now_s, view.safe_a[station.id], len(session.rating.wiring)
    planned = [
        (start, end, _amps(station, session, kw)) for start, end, kw in between(session.permission.periods, now_s)
    ]
    plan_until_s, share_from_s = (
        (like["plan_until_s"], like["share_from_s"]) if like else (view.plan_until_s, now_s + WAIT_S)
    )
    # A stated need that is met within the safe current is as safe as it stands, and needs no renewal.
    is_whole = not (session.is_open_ended or session.plan.shortfall_kwh or session.permission.departs_from_plan)
    is_whole = is_whole and all(amps <= share_a for _, _, amps in planned) and session.estimated.idle_since_s is None
    if is_whole or not share_a:
        share_from_s = NEVER
    elif share_from_s == NEVER:
        share_from_s = now_s + WAIT_S
    instants = {now_s, plan_until_s, share_from_s, *(at_s for period in planned for at_s in period[:2])}
    steps: list[Step] = []
    for at_s in sorted(each for each in instants if now_s <= each <= share_from_s and each < NEVER):
        amps = next((amps for start, end, amps in planned if start <= at_s < end), 0.0)
        step = (
            (share_a, phases) if at_s == share_from_s else (amps if at_s < plan_until_s else min(amps, share_a), phases)
        )
        steps += [(at_s, *step)] if not steps or steps[-1][1:] != step else []
    steps = steps or [(now_s, share_a, phases)]
    most = (
        FEW_PERIODS
        if way.few_periods
        else min(
            station.charger.max_periods,
            station.state.most_periods or 1024,
            station.most_tuples.get(session.stated.connector, 1024),
        )
    )
    renew_s = NEVER if share_from_s == NEVER else share_from_s - WAIT_S + RENEW_S
    if len(steps) > max(most, 2):
        tail = [(share_from_s, share_a, phases)] if share_from_s < NEVER and most > 2 else []
        kept = max(most - len(tail), 2) - 1
        renew_s = min(renew_s, max(steps[kept][0] - CLOCK_LAG_S, steps[1][0]))
        steps = [*steps[:kept], (steps[kept][0], 0.0, phases), *tail]
    above_until_s = max((min(end, plan_until_s) for _, end, amps in planned if amps > share_a), default=0)
    times = {
        "plan_until_s": plan_until_s,
        "above_until_s": above_until_s,
        "share_from_s": share_from_s,
        "renew_s": renew_s,
    }
    return {"session": session.id, "steps": steps, "share_a": share_a, **times}


def _amps(station: Station, session: Session, power_kw: float) -> float:
    """A DC charger's power counts as the current that it draws from the grid."""
    amps = math.floor(10 * power_kw / (session.rating.kw_per_amp or station.charger.kw_per_amp) + 1e-3) / 10
    return amps if amps >= LEAST_AMPS or station.charger.dc else 0.0


def due_profiles(station: Station, view: AreaView) -> Iterator[tuple[Session | None, bool]]:
    """Yield each session whose connector is behind, and None for the default; each with whether it must be sent.

    One that need not be sent has a new schedule that its profile already holds.
    """
    state, now_s = station.state, view.now_s
    for session in view.sessions.get(station.id, ()):
        held = state.profiles.get(name := str(session.stated.connector))
        if (
            held is None
            or held["session"] != session.id
            or held.get("resend")
            or name in state.unsure
            or now_s >= held["renew_s"]
        ):
            yield session, True
            continue
        same = session_profile(station, view, session, ways_for(station, session)[0], like=held)
        is_cut_short = held["plan_until_s"] < min(now_s + PLAN_S - RENEW_S, view.plan_until_s - 60) or (
            view.plan_until_s == NEVER > held["plan_until_s"]
        )
        is_cut_short = is_cut_short and any(
            end > held["plan_until_s"] and _amps(station, session, kw) > same["share_a"]
            for _, end, kw in session.permission.periods
        )
        ahead = _from(held["steps"], now_s)
        is_same = same["steps"] == ahead or (
            held["renew_s"] < held["share_from_s"] - WAIT_S + RENEW_S
            and same["steps"][: len(ahead) - 2] == ahead[:-2]
            and len(ahead) > 2
            and session.holding.pending_s is None
        )
        if not is_same or is_cut_short or same["share_a"] != held["share_a"]:
            yield session, True
        elif session.holding.pending_s is not None or not session.holding.has_polled:
            yield session, False
    held = state.profiles.get(DEFAULT)
    if (
        held is None
        or held["share_a"] != view.safe_a[station.id]
        or now_s >= held["renew_s"]
        or DEFAULT in state.unsure
    ):
        yield None, True


def _from(steps: Sequence[Sequence[Any]], now_s: int) -> list[Step]:
    first = max(index for index, step in enumerate(steps) if step[0] <= now_s or not index)
    return [(max(at_s, now_s), amps, phases) for at_s, amps, phases in steps[first:]]


def request_for(station: Station, session: Session | None, profile: Profile, way: Way) -> Payload:
    """Write a profile as a SetChargingProfile request."""
    charger, now_s = station.charger, profile["steps"][0][0]
    origin_s = (
        now_s - CLOCK_LAG_S if not way.is_relative else now_s if session is None else session.plugged_in_s or now_s
    )
    periods = []
    for at_s, amps, phases in profile["steps"]:
        limit = float(math.floor(amps)) if way.whole_amps else amps
        if way.unit == "W":
            limit = float(math.floor(1000 * amps * charger.kw_per_amp * phases / charger.phase_count + 1e-6))
        periods.append(
            {"startPeriod": at_s - origin_s if at_s > now_s else 0, "limit": limit}
            | ({} if charger.dc else {"numberPhases": phases})
        )
    schedule = {"chargingRateUnit": way.unit, "chargingSchedulePeriod": periods} | (
        {} if way.is_relative else {"startSchedule": stamp(origin_s)}
    )
    head: Payload = {
        "stackLevel": way.stack_level,
        "chargingProfileKind": "Relative" if way.is_relative else "Absolute",
    }
    head["chargingProfilePurpose"] = "TxDefaultProfile" if session is None else "TxProfile"
    transaction = session and session.stated.transaction_id
    if isinstance(transaction, int) if station.version == "1.6" else transaction is not None:
        head["transactionId"] = transaction if station.version == "1.6" else str(transaction)
    connector = session.stated.connector if session else 0
    return request_body(station.version, connector, 1 + connector, head, schedule)
