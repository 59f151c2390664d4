"""Turn imported sessions and series into the inputs of a replay."""

from dataclasses import replace
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from app.arrays import Ints, Mask
from app.charging.session import Control
from app.documents.fields import stamp
from app.documents.series import Kind
from app.documents.tariffs import TariffWindow, TimeOfUse
from app.errors import RefusalError
from app.forecast.arrivals import MOST_DAYS_BACK
from app.forecast.local_time import DAY_S, minute_of_week
from app.importers.sessions import History
from app.scheduling.domain.sessions import Sessions
from app.service.sessions.learning import stays_of
from app.simulation.replay import Posted, Scenario

MADE_UP_TARIFF = TimeOfUse(price=0.3, windows=[TariffWindow(start="22:00", end="06:00", price=0.15)])
LONGEST_DAYS = 3660
WEEK_S = 7 * DAY_S


def sessions_between(
    history: History, first: date | None, last: date | None, zone: str, power_kw: float, control: Control
) -> Sessions:
    """Select the sessions that begin on these local dates. `power_kw` is for the ones that state none."""
    arrive_s, depart_s = history.plugged_in_s, history.plugged_out_s
    if not len(arrive_s):
        raise RefusalError("SESSIONS_FILE", "holds no usable session; `valleyfill inspect sessions` says why")
    chosen = depart_s > arrive_s
    if first is not None:
        chosen &= arrive_s >= _midnight_s(first, zone)
    if last is not None:
        chosen &= arrive_s < _midnight_s(last, zone, days_later=1)
    if not chosen.any():
        span = f"{stamp(arrive_s.min())[:10]} to {stamp(arrive_s.max())[:10]}"
        raise RefusalError("--from and --to", f"no session begins on these dates; the file runs from {span}")
    if depart_s[chosen].max() - arrive_s[chosen].min() > LONGEST_DAYS * 86_400:
        raise RefusalError("--from and --to", f"the sessions span more than {LONGEST_DAYS} days; choose fewer")
    return _sessions(history, chosen, power_kw, control)


def sessions_before(history: History, instant_s: int, power_kw: float) -> Sessions | None:
    """Select the earlier sessions that an area would have on record at this instant."""
    recent = (history.plugged_in_s < instant_s) & (history.plugged_in_s > instant_s - (MOST_DAYS_BACK + 1) * DAY_S)
    return _sessions(history, recent, power_kw, "delay") if recent.any() else None


def silenced(scenario: Scenario, history: History) -> Scenario:
    """Have the drivers say nothing, and give the area the stays that had ended in the eight weeks before."""
    first_s, last_s = int(scenario.sessions.arrive_s.min()), int(scenario.sessions.arrive_s.max())
    came_s, left_s = history.plugged_in_s, history.plugged_out_s
    replayed = _in_order(history, (came_s >= first_s) & (came_s <= last_s) & (left_s > came_s))
    earlier = [
        stay for stay in stays_of(history) if first_s - 8 * WEEK_S <= stay.plugged_in_s and stay.ended_s <= first_s
    ]
    return replace(scenario, silent=True, drivers=[history.drivers[index] for index in replayed], stays=earlier)


def laid_over(posted: Posted, sessions: Sessions, zone: str, kind: Kind, *, shift: bool) -> Posted:
    """Check that a series overlaps the sessions, or move it there.

    With `shift`, the series moves by whole weeks to begin by the sessions, and repeats if it is too short.

    It keeps its weekday and its time on the local clock. A wholesale series is moved further back where it is long
    enough, so that the forecast has something to learn from.
    """
    start_s, step_s, values = posted
    known = np.flatnonzero(~np.isnan(values))
    start_s, values = start_s + int(known[0]) * step_s, values[known[0] : known[-1] + 1]
    first_s, last_s, length_s = int(sessions.arrive_s.min()), int(sessions.depart_s.max()), len(values) * step_s
    if not shift:
        if start_s >= last_s or start_s + length_s <= first_s:
            dates = f"{stamp(start_s)[:10]} to {stamp(start_s + length_s)[:10]}"
            raise RefusalError(
                "--shift-series", f"the {kind} file runs from {dates}, when there is no session; add this"
            )
        return start_s, step_s, values
    cycle_s = WEEK_S if length_s >= WEEK_S else DAY_S
    lead_s = min(max(length_s - (last_s - first_s) - WEEK_S, 0), 4 * WEEK_S) if kind == "wholesale_price" else 0
    local = minute_of_week(np.array([start_s, first_s - lead_s]), zone)
    new_start_s = (first_s - lead_s) // 60 * 60 - int(local[1] - local[0]) * 60 % cycle_s
    if cycle_s <= length_s < last_s - new_start_s:
        values = np.resize(values[: length_s // cycle_s * cycle_s // step_s], (last_s + DAY_S - new_start_s) // step_s)
    return new_start_s, step_s, values


def _sessions(history: History, chosen: Mask, power_kw: float, control: Control) -> Sessions:
    arrive_s, depart_s = history.plugged_in_s, history.plugged_out_s
    order = _in_order(history, chosen)
    stated_kw = history.max_power_kw[order]
    max_power_kw = np.where(stated_kw > 0, stated_kw, power_kw)
    return Sessions.of(arrive_s[order], depart_s[order], history.energy_kwh[order], max_power_kw, control)


def _in_order(history: History, chosen: Mask) -> Ints:
    return np.flatnonzero(chosen)[np.argsort(history.plugged_in_s[chosen], kind="stable")]


def _midnight_s(day: date, zone: str, days_later: int = 0) -> float:
    day = min(max(day, date(1900, 1, 1)), date(2300, 1, 1))
    return datetime.combine(day + timedelta(days_later), time(), ZoneInfo(zone)).timestamp()
