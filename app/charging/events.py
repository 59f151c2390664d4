"""Take an event to the next session. Events may come late, twice or out of order, and the newest of each fact wins."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from app.charging import estimates
from app.charging.energy import delivered_kwh, left_kwh, may_take_more
from app.charging.holding import offer_range
from app.charging.periods import between, energy_kwh
from app.charging.rating import Charger, is_in_amps, rated
from app.charging.register import with_energy, with_reading
from app.charging.session import Plan, Reports, Session, Source
from app.charging.timing import Kind, event_time
from app.errors import RefusalError
from app.forecast.habits import CAUTIOUS, likely_need_kwh
from app.scheduling.domain.sessions import ROUNDING_KWH

VERY_CAUTIOUS = 0.97  # the quantile of a learnt need, where a stated departure leaves no time to make up for it
STEADY_GUESS_KWH = 3  # a guess rises only by more than this, or when the car comes near it
ONE_MORE_PHASE = 1.3  # times the power of some phases, that no voltage explains
COARSE_KWH = 0.03  # by which a register may run ahead
DETAIL: tuple[Reports, ...] = "nothing", "energy", "power", "currents"


class Report(NamedTuple):
    """What one event says."""

    kind: Kind
    at_s: float | None = None
    told: Mapping[str, Any] = MappingProxyType({})  # by the names of `Stated`
    delivered_kwh: float | None = None
    power_kw: float | None = None
    currents_a: Sequence[float] | None = None
    source: Source = "charger"


class Defaults(NamedTuple):
    """What an area assumes of a car that plugs in now."""

    departs_s: int
    energy_kwh: float
    battery_kwh: float
    target_soc: float
    efficiency: float


def after_event(
    session: Session, report: Report, charger: Charger, defaults: Defaults | None, now_s: int, waking_s: int = 0
) -> Session:
    """Return the session after an event. A plug-in needs `defaults`; a car gets at least `waking_s` to start."""
    session, at_s, rank = event_time(session, report.kind, report.at_s, now_s)
    if report.kind == "plug_in" and session.plugged_in_s is None:
        assert defaults is not None
        session = _plugged_in(session, at_s, charger, defaults)
    if report.told.get("departs_s", float("inf")) <= (session.plugged_in_s or 0):
        raise RefusalError("departs_at", "must be after the plug-in")
    before = session.stated
    session = with_stated(session, report.told, report.source, rank)
    session = _with_measured(session, report, charger, at_s, rank, waking_s)
    if session.stated.is_by_soc and not (before.is_by_soc and session.stated.soc == before.soc):
        kwh = 0 if report.kind == "plug_in" else delivered_kwh(session, at_s)
        session = session._replace(measured=session.measured._replace(kwh_at_soc=kwh))
    if report.kind == "plug_out":
        session = session._replace(measured=session.measured._replace(has_plug_out=True))
        return ended(derived(session, charger), at_s)
    return derived(session, charger)


def with_stated(session: Session, told: Mapping[str, Any], source: Source, rank: float) -> Session:
    """Take in the statements that nothing newer has replaced. A new wish gives a car that stood still another try."""
    before = session.stated
    news = {name: value for name, value in told.items() if before.rank(name) <= rank}
    if not news:
        return session
    stated = before._replace(**news, by={**before.by, **dict.fromkeys(news, (rank, source))})
    wishes = ("energy_kwh", "target_soc", "participates", "min_current_a", "is_barred")
    if any(getattr(stated, name) != getattr(before, name) for name in wishes):
        session = session._replace(estimated=session.estimated._replace(idle_since_s=None, retry_s=0, is_full=False))
    return session._replace(stated=stated)


def derived(session: Session, charger: Charger) -> Session:
    """Work out what follows from a session's records: its rating, and the guess of its need."""
    session = rated(session, charger)
    if not session.has_guessed_need:
        return session
    estimated = session.estimated
    had_kwh = session.measured.kwh
    guess_kwh = estimated.default_kwh
    if estimated.needs_kwh:
        quantile = CAUTIOUS if session.has_guessed_departure else VERY_CAUTIOUS
        guess_kwh = round(likely_need_kwh(estimated.needs_kwh, had_kwh, quantile), 1)
        if 0 <= guess_kwh - estimated.guess_kwh < min(STEADY_GUESS_KWH, estimated.guess_kwh - had_kwh):
            guess_kwh = estimated.guess_kwh
    return session._replace(estimated=estimated._replace(guess_kwh=max(guess_kwh, session.stated.min_energy_kwh)))


def ended(session: Session, at_s: int) -> Session:
    """End a session and cut its permission off there. Of several ends, the earliest wins."""
    end_s = max(min(at_s, session.ended_s or at_s), session.plugged_in_s or 0)
    periods = between(session.permission.periods, 0, end_s)
    version = session.permission.version + (periods != list(session.permission.periods))
    session = session._replace(
        ended_s=end_s,
        plan=Plan(is_provisional=False),
        permission=session.permission._replace(
            periods=periods, version=version, departs_from_plan=False, is_withheld=False
        ),
        holding=session.holding._replace(pending_s=None),
    )
    if session.has_guessed_need and (session.measured.kwh_s or periods):  # a guess is no ground for a shortfall
        session = session._replace(estimated=session.estimated._replace(guess_kwh=delivered_kwh(session)))
    return session


def is_news_to_plan(before: Session, after: Session, now_s: int) -> bool:
    """Whether anything changed that a plan is made from, other than the energy delivered."""
    if not (before.is_live and after.is_live) or before.plugged_in_s != after.plugged_in_s:
        return True
    return _planned_from(before, now_s) != _planned_from(after, now_s)


def has_drifted(session: Session, now_s: int) -> bool:
    """Whether the plan no longer gives the energy that is left, as the car has taken more or less than it said."""
    need_kwh = left_kwh(session, now_s)
    lacking_kwh = need_kwh - energy_kwh(session.plan.periods, now_s) - session.plan.shortfall_kwh
    tolerance_kwh = ROUNDING_KWH + min(0.1, 0.02 * need_kwh)
    return lacking_kwh > tolerance_kwh or (-lacking_kwh > tolerance_kwh and not may_take_more(session))


def _planned_from(session: Session, now_s: int) -> tuple[object, ...]:
    stated = session.stated
    estimated = session.estimated
    return (
        session.rating,
        session.departs_s,
        session.need_kwh,
        (stated.participates, stated.priority, stated.min_energy_kwh, stated.driver, stated.is_barred),
        stated.has_lower_ceiling_ahead,
        (estimated.is_tapering, estimated.idle_since_s is None, estimated.retry_s > now_s),
        (session.measured.reports == "nothing", not estimated.highest_kw, estimated.is_at_its_most),
    )


def _plugged_in(session: Session, at_s: int, charger: Charger, defaults: Defaults) -> Session:
    estimated = session.estimated._replace(
        departs_s=defaults.departs_s,
        default_kwh=defaults.energy_kwh,
        battery_kwh=defaults.battery_kwh,
        target_soc=defaults.target_soc,
        efficiency=defaults.efficiency,
        wake_up_s=charger.wake_up_s,
    )
    return session._replace(plugged_in_s=at_s, estimated=estimated)


def _with_measured(
    session: Session, report: Report, charger: Charger, at_s: int, rank: float, waking_s: int
) -> Session:
    """Take in an event's energy, power and currents, unless newer ones are known."""
    measured = session.measured
    currents_a = _currents_a(report, charger)
    power_kw = _power_kw(report, currents_a, charger)
    is_newest = rank >= measured.rank
    if _draws_on_more_phases(session, report, power_kw, charger, at_s):
        session = rated(estimates.counted_on(session, charger.terminals), charger)
    if report.delivered_kwh is not None and (is_newest or at_s > measured.reading_s):
        session = with_reading(session, report.delivered_kwh, at_s, charger.max_power_kw)
    elif power_kw is not None and at_s > measured.kwh_s:  # the estimate so far stands, whatever follows
        since_s = max(measured.kwh_s, session.plugged_in_s or at_s)
        session = with_energy(session, delivered_kwh(session, at_s), since_s, at_s)
    if not is_newest or (power_kw is None and report.delivered_kwh is None):
        return session
    if power_kw is not None and power_kw > 1.3 * charger.max_power_kw + 0.5:
        power_kw = None
        session = session._replace(measured=session.measured._replace(was_implausible=True))
    detail: Reports = "energy" if power_kw is None else "currents" if currents_a else "power"
    session = _heard(session, detail, at_s, rank)
    if not session.is_live or session.stated.blocked:
        return session
    if power_kw is None and session.measured.reports != "energy":
        return session
    if power_kw is None:
        return estimates.with_sample(session, at_s, in_amps=is_in_amps(session, charger))
    measured = session.measured._replace(power_kw=power_kw, currents_a=currents_a, power_s=at_s, sample_s=0)
    session = session._replace(measured=measured)
    if currents_a:
        session = rated(estimates.with_phases(session, currents_a, charger.terminals), charger)
    return estimates.with_power(session, waking_s, in_amps=is_in_amps(session, charger))


def _draws_on_more_phases(
    session: Session, report: Report, power_kw: float | None, charger: Charger, at_s: int
) -> bool:
    """Whether the power or the energy is more than the phases on which the currents showed the car could carry."""
    measured = session.measured
    if (session.estimated.phases or charger.terminals) >= charger.terminals or not measured.heard_s:
        return False
    offer_kw = offer_range(session, measured.heard_s - estimates.SETTLED_S, at_s)[1]
    if power_kw is not None and ONE_MORE_PHASE * offer_kw + 0.5 < power_kw <= 1.3 * charger.max_power_kw:
        return bool(offer_kw)
    if report.delivered_kwh is None or measured.reading is None or at_s <= measured.rose_s:
        return False
    hours = (at_s - measured.rose_s) / 3600
    rise_kwh = (report.delivered_kwh - measured.reading) * measured.kwh_per_unit
    return ONE_MORE_PHASE * offer_kw * hours + COARSE_KWH < rise_kwh <= 1.3 * charger.max_power_kw * hours


def _heard(session: Session, detail: Reports, at_s: int, rank: float) -> Session:
    measured = session.measured
    gap_s = at_s - measured.heard_s if measured.heard_s else 0
    return session._replace(
        measured=measured._replace(
            reports=max(measured.reports, detail, key=DETAIL.index),
            rank=rank,
            heard_s=at_s,
            every_s=max(gap_s, measured.every_s * 3 // 4),
        )
    )


def _currents_a(report: Report, charger: Charger) -> tuple[float, ...]:
    """The currents by terminal; none on a DC charger, or where some are missing or the power says more."""
    if report.currents_a is None or charger.kw_per_amp is None:
        return ()
    currents_a = tuple(abs(amps) for amps in report.currents_a[: charger.terminals])
    if not report.power_kw:
        return currents_a
    nominal_kw = sum(currents_a) * charger.kw_per_amp / charger.terminals
    is_contradicted = ONE_MORE_PHASE * nominal_kw + 0.5 < abs(report.power_kw) <= 1.3 * charger.max_power_kw
    return () if len(currents_a) < charger.terminals or is_contradicted else currents_a


def _power_kw(report: Report, currents_a: Sequence[float], charger: Charger) -> float | None:
    """The reported power; or that of the currents, where it is missing or no voltage could explain it."""
    if not currents_a or charger.kw_per_amp is None:
        return None if report.power_kw is None else abs(report.power_kw)
    nominal_kw = sum(currents_a) * charger.kw_per_amp / charger.terminals
    if report.power_kw is None:
        return nominal_kw
    return min(max(abs(report.power_kw), 0.8 * nominal_kw), nominal_kw)
