"""Live sessions as the planner's arrays: what each still needs, by when, and how sure that is."""

from collections.abc import Sequence

import numpy as np

from app.arrays import Floats
from app.documents.area import AreaSettings
from app.scheduling.domain.objectives import OBJECTIVES
from app.scheduling.domain.sessions import HABIT_STEP_S, Sessions
from app.scheduling.permissions import Spare
from app.service.sessions.energy import delivered_kwh, has_guessed_departure, has_guessed_need, left_to_schedule_kwh
from app.service.sessions.facts import fact
from app.store.sessions import Session

SPARE_HOURS = 3  # spare room is given up to the start of the hour that is so many ahead
ENDLESS_KWH = 1e9
PROBE_KWH, PROBE_S = 0.5, 1800
RISK_FOR_A_DEADLINE = 0.1  # for the solvers that take no distribution


def session_arrays(live: Sequence[Session], settings: AreaSettings, now_s: int) -> tuple[Sessions, Floats | None]:
    """Return the sessions' columns, and the table of the chances that those with a learnt departure have left."""
    need_kwh = np.array([left_to_schedule_kwh(session, now_s) for session in live], np.float64)
    had_kwh = np.array([delivered_kwh(session, now_s) for session in live], np.float64)
    ratio = np.array([session.draw_ratio for session in live], np.float64)
    arrive_s = np.array([session.plugged_in_s for session in live], np.int64)
    depart_s = np.array([_deadline_s(session, settings) for session in live], np.int64)
    power_kw = np.array([session.max_power_kw for session in live], np.float64)
    unsure = [index for index, each in enumerate(live) if need_kwh[index] and "learnt_departure" in each.flags]
    habit, curves = np.full(len(live), -1), [fact(live[index], "habit")["chance_gone"] for index in unsure]
    width = max(map(len, curves), default=0) + 1
    chance_gone = np.array([curve + curve[-1:] * (width - len(curve)) for curve in curves]) if curves else None
    if chance_gone is not None and settings.solver == "auto":
        habit[unsure] = np.arange(len(unsure))
    elif chance_gone is not None:
        safe_s = arrive_s[unsure] + HABIT_STEP_S * (chance_gone < RISK_FOR_A_DEADLINE).sum(axis=1)
        done_s = now_s + np.ceil(3600 * need_kwh[unsure] / power_kw[unsure]).astype(np.int64) + settings.slot_s
        depart_s[unsure] = np.minimum(depart_s[unsure], np.maximum(safe_s, done_s))
    # A car that slows down needs more time than its present power says, so it does not wait.
    tapers = np.array(["tapers" in session.flags and not has_guessed_need(session) for session in live], np.bool_)
    least_kwh = np.maximum([session.min_energy_kwh for session in live] - had_kwh, 0) / ratio
    if settings.limits_amps:
        least_kwh = np.maximum(least_kwh, [PROBE_KWH * _hides_phases(session, now_s) for session in live])
    sessions = Sessions.of(
        arrive_s,
        depart_s,
        need_kwh,
        power_kw,
        not_before_s=np.full(len(live), now_s),
        min_power_kw=np.array([session.min_power_kw for session in live], np.float64),
        one_period=np.array([session.control == "delay" for session in live], np.bool_),
        participates=np.array([session.participates for session in live], np.bool_),
        soc=np.array([session.soc for session in live], np.float64),
        priority=np.array([session.priority for session in live], np.int64),
        min_energy_kwh=np.where(tapers, need_kwh, least_kwh),
        delivered_kwh=had_kwh / ratio,
        habit=habit,
    )
    return sessions, chance_gone


def _hides_phases(session: Session, now_s: int) -> bool:
    """Whether a little charging would show the phases of a car that has just come, which frees the others."""
    if session.control == "delay" or session.phases == 1 or now_s - (session.plugged_in_s or 0) > PROBE_S:
        return False
    car = fact(session, "car") or {}
    return bool(car.get("has_currents") and not (car["phases"] or car["usual_phases"] or fact(session, "phases")))


def _deadline_s(session: Session, settings: AreaSettings) -> int:
    """The departure. Where that is stated, the need is a mere default and no money is at stake, leave time for more."""
    assert session.departs_s is not None
    if "default_energy" not in session.flags or has_guessed_departure(session):
        return session.departs_s
    run_s = round(3600 * session.need_kwh / session.max_power_kw / session.draw_ratio)
    spare_s = session.departs_s - (session.plugged_in_s or 0) - run_s - settings.slot_s
    return session.departs_s - min(run_s, max(spare_s, 0)) * ("tariff" not in OBJECTIVES[settings.objective].reads)


def spare_for(live: Sequence[Session], sessions: Sessions, now_s: int) -> Spare:
    """Say who may go on in spare room: a car with a guessed need, one that draws nothing, and one that stays on."""
    energy_kwh, until_s = np.zeros(len(live)), np.full(len(live), (now_s // 3600 + SPARE_HOURS) * 3600)
    is_idle = np.array([session.idle_until_s > now_s for session in live], np.bool_)
    for index, session in enumerate(live):
        departs_s, lacks = session.departs_s or 0, session.need_kwh > session.metered_kwh + 0.1
        if "uncontrolled" in session.flags:
            continue
        if has_guessed_need(session) or (is_idle[index] and lacks):
            energy_kwh[index] = ENDLESS_KWH
        elif now_s >= departs_s:
            energy_kwh[index] = sessions.energy_kwh[index]
        if now_s < departs_s and not has_guessed_departure(session):
            until_s[index] = min(until_s[index], departs_s)
    return Spare(energy_kwh, until_s, is_idle)
