"""Sessions as plain records, made by the events that a charger would send."""

from app.charging.events import Defaults, Report, after_event
from app.charging.rating import Charger
from app.charging.session import Session

HOUR = 3600
START = 490_000 * HOUR
KW_PER_AMP = 0.23  # on one phase
WALLBOX = Charger("modulate", 11.04, 0, 3, 3 * KW_PER_AMP, wiring=("L1", "L2", "L3"))  # 16 A
DEFAULTS = Defaults(departs_s=START + 12 * HOUR, energy_kwh=20, battery_kwh=60, target_soc=1, efficiency=1)


def plugged_in(name="x", charger=WALLBOX, at_s=START, **told):
    return after_event(Session(name, "a", name, "s"), Report("plug_in", told=told), charger, DEFAULTS, at_s)


def updated(session, at_s, charger=WALLBOX, **report):
    return after_event(session, Report("update", **report), charger, None, at_s)
