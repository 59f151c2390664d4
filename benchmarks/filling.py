"""Areas full of made-up chargers and cars, in a stack's database."""

import time

import numpy as np
from sqlalchemy import insert

from app.documents.area import AreaSettings, ChargerSettings
from app.documents.event import Event
from app.documents.fields import stamp
from app.service.access.rules import ADMIN
from app.service.sessions.events import record_events
from app.service.sites.areas import put_area
from app.service.sites.series import post_series
from app.store.tables import chargers
from benchmarks import fleets

CONTROLS = ("delay", "on_off", "modulate")


def add_area(service, area, homes, chargers_count, parent=None):
    """It is 18:00 there, with a home's load for each car and a limit that the cheap hours would exceed."""
    start_s = int(time.time()) // 900 * 900
    put_area(
        service,
        ADMIN,
        area,
        AreaSettings(timezone="UTC", objective="cost", limit_kw=2.6 * homes, time_limit_s=120, parent=parent),
    )
    for kind, values in (("base_load_kw", homes * fleets.HOME_KW), ("tariff", fleets.PRICE)):
        post_series(service, ADMIN, area, kind, start_s, 900, np.tile(np.roll(values, -24), 2))
    settings = [ChargerSettings(area=area, max_power_kw=7.4, control=each).model_dump_json() for each in CONTROLS]
    rows = [{"id": f"{area}-{n}", "area_id": area, "settings": settings[n % 3]} for n in range(chargers_count)]
    with service.database.writing() as connection:
        connection.execute(insert(chargers), rows)


def plug_in(number):
    wishes = {
        "energy_kwh": 4 + number * 0.618 % 14,
        "departs_at": stamp(time.time() + 3600 * (11 + number * 0.414 % 4)),
    }
    return {"id": "1", "type": "plug_in", "session": "1", **wishes}


def add_cars(service, area, cars, already=0):
    for first in range(already, cars, 5000):
        events = [(f"{area}-{n}", Event(**plug_in(n))) for n in range(first, min(first + 5000, cars))]
        record_events(service, ADMIN, area, events)
