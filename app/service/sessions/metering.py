"""A charger's energy readings, believed only as far as the charger can have delivered them."""

from dataclasses import dataclass

from app.service.sessions.energy import between, delivered_kwh, scheduled_kwh, spread
from app.store.sessions import Session

MARGIN, MARGIN_KWH = 1.15, 0.2  # over the charger's rating, for high voltage and coarse meters
CORRECTION_KWH = 0.3  # a reading may fall by this much without being a reset


@dataclass
class Register:
    """The last reading, and what it meant."""

    reading: float = 0
    kwh: float = 0
    at_s: int = 0
    rose_s: int = 0  # when it last changed
    kwh_per_unit: float = 1
    may_be_wh: bool = False  # the last step was impossible in kWh, but possible in Wh
    was_implausible: bool = False


def with_reading(session: Session, register: Register, reading: float, at_s: int, most_kw: float) -> Session:
    """Take a reading into the session and the register.

    After a jump or a reset, the schedule stands in for that one interval, and later readings count from there.
    """
    began_s = at_s if session.plugged_in_s is None else session.plugged_in_s
    most_kwh = MARGIN * most_kw * max(at_s - max(register.rose_s, began_s), 0) / 3600 + MARGIN_KWH
    step = reading - register.reading
    if session.plugged_in_s is None or -CORRECTION_KWH <= step * register.kwh_per_unit <= most_kwh:
        kwh, register.may_be_wh = register.kwh + step * register.kwh_per_unit, register.may_be_wh and not step
    else:
        fits_as_wh = register.kwh_per_unit == 1 and 0 < step / 1000 <= most_kwh
        kwh = min(max(delivered_kwh(session, at_s), register.kwh), register.kwh + most_kwh)
        if fits_as_wh and register.may_be_wh:
            register.kwh_per_unit = 0.001
            is_since_plug_in = reading / 1000 <= MARGIN * most_kw * (at_s - began_s) / 3600
            kwh = reading / 1000 if is_since_plug_in else register.kwh + step / 1000
        register.may_be_wh, register.was_implausible = fits_as_wh, True
    session = with_metered(session, max(kwh, 0), max(register.at_s, began_s), at_s)
    register.reading, register.kwh, register.at_s = reading, session.metered_kwh, at_s
    register.rose_s = at_s if step else register.rose_s
    return session


def with_metered(session: Session, kwh: float, from_s: int, at_s: int) -> Session:
    """Set the energy delivered by `at_s`, and note when the part since `from_s` was drawn."""
    drawn = between(session.drawn, 0, from_s)
    for start, end, power_kw in spread(kwh - scheduled_kwh(drawn, 0, from_s), session.periods, from_s, at_s):
        first, last, last_kw = drawn[-1] if drawn else (0, 0, 0.0)
        if last == start and (first // 900 == (end - 1) // 900 or abs(power_kw - last_kw) < 0.02 * last_kw):
            drawn[-1] = first, end, round(((last - first) * last_kw + (end - start) * power_kw) / (end - first), 5)
        else:
            drawn.append((start, end, round(power_kw, 5)))
    return session._replace(metered_kwh=kwh, metered_s=at_s, drawn=drawn)
