"""A charger's energy readings, believed only as far as the charger can have delivered them."""

from app.charging.energy import delivered_kwh, spread
from app.charging.periods import between, energy_kwh
from app.charging.session import Session
from app.forecast.local_time import QUARTER_S

MARGIN, MARGIN_KWH = 1.15, 0.2  # over the charger's rating, for high voltage and coarse meters
CORRECTION_KWH = 0.3  # a reading may fall by this much without being a reset


def with_reading(session: Session, reading: float, at_s: int, most_kw: float) -> Session:
    """Take in a reading of the register.

    After a jump or a reset, the permission stands in for that one interval, and later readings count from there.
    """
    before = session.measured
    began_s = at_s if session.plugged_in_s is None else session.plugged_in_s
    most_kwh = MARGIN * most_kw * max(at_s - max(before.rose_s, began_s), 0) / 3600 + MARGIN_KWH
    step = reading - (before.reading or 0)
    kwh = before.reading_kwh + step * before.kwh_per_unit
    if session.plugged_in_s is None or -CORRECTION_KWH <= step * before.kwh_per_unit <= most_kwh:
        after = before._replace(may_be_wh=before.may_be_wh and not step)
    else:
        fits_as_wh = before.kwh_per_unit == 1 and 0 < step / 1000 <= most_kwh
        after = before._replace(may_be_wh=fits_as_wh, was_implausible=True)
        kwh = min(max(delivered_kwh(session, at_s), before.reading_kwh), before.reading_kwh + most_kwh)
        if fits_as_wh and before.may_be_wh:
            after = after._replace(kwh_per_unit=0.001)
            is_since_plug_in = reading / 1000 <= MARGIN * most_kw * (at_s - began_s) / 3600
            kwh = reading / 1000 if is_since_plug_in else before.reading_kwh + step / 1000
    kwh = max(kwh, 0)
    after = after._replace(reading=reading, reading_kwh=kwh, reading_s=at_s, rose_s=at_s if step else before.rose_s)
    if kwh > before.reading_kwh + CORRECTION_KWH / 3:
        after = after._replace(drew_s=max(after.drew_s, before.reading_s + 1, began_s + 1))
    return with_energy(session._replace(measured=after), kwh, max(before.reading_s, began_s), at_s)


def with_energy(session: Session, kwh: float, from_s: int, at_s: int) -> Session:
    """Set the energy delivered by `at_s`, and note when the part since `from_s` was drawn."""
    drawn = between(session.measured.drawn, 0, from_s)
    for start, end, kw in spread(kwh - energy_kwh(drawn), session.permission.periods, from_s, at_s):
        first, last, last_kw = drawn[-1] if drawn else (0, 0, 0.0)
        is_alike = first // QUARTER_S == (end - 1) // QUARTER_S or abs(kw - last_kw) < 0.02 * last_kw
        if last == start and is_alike:
            drawn[-1] = (first, end, round(((last - first) * last_kw + (end - start) * kw) / (end - first), 5))
        else:
            drawn.append((start, end, round(kw, 5)))
    return session._replace(measured=session.measured._replace(kwh=kwh, kwh_s=at_s, drawn=drawn))
