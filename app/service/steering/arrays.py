"""Live sessions as the planner's arrays: what each still needs, by when, and how sure that is."""

from collections.abc import Sequence

import numpy as np

from app.arrays import Floats
from app.charging.energy import delivered_kwh, left_kwh, may_take_more
from app.charging.precautions import chance_gone, deadline_s, must_not_wait
from app.charging.session import Session
from app.documents.area import AreaSettings
from app.scheduling.domain.objectives import OBJECTIVES
from app.scheduling.domain.sessions import HABIT_STEP_S, Sessions
from app.scheduling.spare import Spare

SPARE_HOURS = 3  # spare room is given up to the start of the hour that is so many ahead
ENDLESS_KWH = 1e9
RISKS_FOR_A_DEADLINE = 3.3  # solvers that take no distribution finish when so many times the `risk` have left


def session_arrays(live: Sequence[Session], settings: AreaSettings, now_s: int) -> tuple[Sessions, Floats | None]:
    """Return the sessions' columns, and the table of the chances that those with an unsure departure have left."""
    is_priced = "tariff" in OBJECTIVES[settings.objective].reads
    needs_kwh = [left_kwh(session, now_s) for session in live]
    is_urgent = [must_not_wait(session, may_guess=settings.risk > 0) for session in live]
    need_kwh = np.array(needs_kwh, np.float64)
    had_kwh = np.array([delivered_kwh(session, now_s) for session in live], np.float64)
    ratio = np.array([session.rating.draw_ratio for session in live], np.float64)
    arrive_s = np.array([session.plugged_in_s for session in live], np.int64)
    depart_s = np.array([deadline_s(session, settings.slot_s, is_priced=is_priced) for session in live], np.int64)
    power_kw = np.array([session.rating.max_power_kw for session in live], np.float64)

    curves = {index: curve for index, each in enumerate(live) if needs_kwh[index] and (curve := chance_gone(each))}
    unsure = list(curves)
    width = max(map(len, curves.values()), default=0) + 1
    table = np.array([[*curve, *[curve[-1]] * (width - len(curve))] for curve in curves.values()]) if curves else None
    habit = np.full(len(live), -1)
    if table is not None and settings.solver == "auto":
        habit[unsure] = np.arange(len(unsure))
    elif table is not None:
        safe_s = arrive_s[unsure] + HABIT_STEP_S * (table < RISKS_FOR_A_DEADLINE * settings.risk).sum(axis=1)
        done_s = now_s + np.ceil(3600 * need_kwh[unsure] / power_kw[unsure]).astype(np.int64) + settings.slot_s
        depart_s[unsure] = np.minimum(depart_s[unsure], np.maximum(safe_s, done_s))

    least_kwh = np.maximum([session.stated.min_energy_kwh for session in live] - had_kwh, 0) / ratio
    sessions = Sessions.of(
        arrive_s,
        depart_s,
        need_kwh,
        power_kw,
        not_before_s=np.full(len(live), now_s),
        min_power_kw=np.array([session.rating.min_power_kw for session in live], np.float64),
        one_period=np.array([session.rating.control == "delay" for session in live], np.bool_),
        participates=np.array([session.stated.participates for session in live], np.bool_),
        soc=np.array([session.stated.soc for session in live], np.float64),
        priority=np.array([session.stated.priority for session in live], np.int64),
        min_energy_kwh=np.where(is_urgent, need_kwh, least_kwh),
        delivered_kwh=had_kwh / ratio,
        habit=habit,
    )
    return sessions, table


def spare_for(live: Sequence[Session], sessions: Sessions, now_s: int) -> Spare:
    """Say who may go on in spare room: a car with no cap, one that draws nothing, and one that stays on."""
    energy_kwh = np.zeros(len(live))
    until_s = np.full(len(live), (now_s // 3600 + SPARE_HOURS) * 3600)
    for index, session in enumerate(live):
        departs_s = session.departs_s or 0
        if may_take_more(session):
            energy_kwh[index] = ENDLESS_KWH
        elif now_s >= departs_s:
            energy_kwh[index] = sessions.energy_kwh[index]
        if now_s < departs_s and not session.has_guessed_departure:
            until_s[index] = min(until_s[index], departs_s)
    is_idle = np.array([session.estimated.idle_since_s is not None for session in live], np.bool_)
    return Spare(energy_kwh, until_s, is_idle, np.array([session.estimated.is_full for session in live], np.bool_))
