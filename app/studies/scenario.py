"""From a file's sessions to the ones that a replay drives."""

from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from app.documents.area import TariffWindow, TimeOfUse
from app.documents.fields import Control, stamp
from app.errors import RefusalError
from app.formats.sessions import History
from app.scheduling.problem import Sessions

MADE_UP_TARIFF = TimeOfUse(price=0.3, windows=[TariffWindow(start="22:00", end="06:00", price=0.15)])
LONGEST_DAYS = 3660


def sessions_between(
    history: History, first: date | None, last: date | None, zone: str, power_kw: float, control: Control
) -> Sessions:
    """Those that begin on these local dates. `power_kw` is for the ones that state none."""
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
    order = np.flatnonzero(chosen)[np.argsort(arrive_s[chosen], kind="stable")]
    stated_kw = history.max_power_kw[order]
    max_power_kw = np.where(stated_kw > 0, stated_kw, power_kw)
    return Sessions.of(arrive_s[order], depart_s[order], history.energy_kwh[order], max_power_kw, control)


def _midnight_s(day: date, zone: str, days_later: int = 0) -> float:
    day = min(max(day, date(1900, 1, 1)), date(2300, 1, 1))
    return datetime.combine(day + timedelta(days_later), time(), ZoneInfo(zone)).timestamp()
