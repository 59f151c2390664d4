"""Taking in a meter's readings. Fresh ones go to the controller, and late ones into the history alone."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from sqlalchemy import Connection

from app.arrays import Floats
from app.charging.periods import power_at
from app.charging.timing import CLOCK_TOLERANCE_S
from app.control import site as control
from app.control.observe import whole_of
from app.documents.area import AreaSettings
from app.documents.meter import Reading, ReadingsResult
from app.errors import RefusalError
from app.forecast.local_time import DAY_S, QUARTER_S
from app.forecast.other_load import COLUMNS, added, quarter_of
from app.service.access.rules import REPORT, reach_area
from app.service.context import Service
from app.service.steering.meters import lost_s, with_history
from app.service.steering.site import meter_settings
from app.service.steering.writer import steer
from app.store import meters, sessions
from app.store.areas import Area
from app.store.keys import Key
from app.store.meters import MeterState

MOST_IMPORT, MOST_EXPORT = 10, 2  # times the limit; no fuse carries more
OLDEST_S = 400 * DAY_S


def record_readings(
    service: Service, key: Key, area_id: str, readings: Sequence[Reading], *, is_list: bool
) -> ReadingsResult:
    """Store readings, all or none. Any cut that they call for is in force when this returns."""
    if key.charger_id is not None:
        raise RefusalError("Authorization", "a key for one charger cannot post a meter's readings", "forbidden")
    with service.database.writing() as connection:
        area = reach_area(connection, key, REPORT, area_id, lock=True)
        now_s = service.now_s()
        checked = [
            _checked(reading, area.settings, now_s, f"[{index}]." if is_list else "")
            for index, reading in enumerate(readings)
        ]
        states = meters.states(connection, area.id) if any(each.at_s < now_s for each in checked) else {}
        fresh = []
        late = defaultdict(list)
        for reading in sorted(checked, key=lambda each: each.at_s):
            meter = states.get(reading.fuse, MeterState()).meter
            is_overtaken = meter is not None and reading.at_s < meter.at_s
            if is_overtaken or reading.at_s + _timeout_s(area, reading.fuse) <= now_s:
                late[reading.fuse].append(reading)
            else:
                fresh.append(reading)
        for name, theirs in late.items():
            _add_to_history(connection, area, name, states.get(name, MeterState()), theirs)
        changed = steer(connection, area, now_s, fresh, has_changes=False) if fresh else 0
    return {"stored": len(readings), "late": len(readings) - len(fresh), "schedules_changed": changed}


def _timeout_s(area: Area, name: str) -> float:
    return meter_settings(area.settings.fuses[name], is_metered=True).timeout_s


def _add_to_history(
    connection: Connection, area: Area, name: str, state: MeterState, late: Sequence[control.Reading]
) -> None:
    """Store late readings. The cars that are still there are taken to have drawn what was expected of them."""
    voltage = area.settings.voltage
    beneath = [
        each for each in sessions.live_in(connection, area.id) if name in area.settings.above(each.rating.circuit)
    ]
    per_kw = np.array([control.load_per_kw(each.rating, voltage) for each in beneath]).reshape(-1, 4)
    quarters: dict[int, Floats] = defaultdict(lambda: np.zeros(COLUMNS))
    for reading in late:
        whole = np.array(whole_of(reading, voltage))
        cars_kw = [each.rating.draw_ratio * power_at(each.permission.periods, reading.at_s) for each in beneath]
        other = np.maximum(whole - np.array(cars_kw) @ per_kw, np.minimum(whole, 0))
        quarter = reading.at_s // QUARTER_S
        quarters[quarter] = added(quarters[quarter], quarter_of(whole.tolist(), other.tolist()))
    meters.add_quarters(connection, area.id, name, quarters)
    state = with_history(connection, area.id, name, state)
    meters.save(connection, area.id, name, state, lost_s(state.meter, _timeout_s(area, name)))


def _checked(reading: Reading, area: AreaSettings, now_s: int, where: str) -> control.Reading:
    """Return a reading with its time, or refuse one that cannot be."""
    if (fuse := area.fuses.get(reading.circuit or "")) is None:
        raise RefusalError(f"{where}circuit", f"the area has no circuit {reading.circuit!r}")
    at_s = now_s if reading.at is None else int(reading.at)
    if not now_s - OLDEST_S < at_s <= now_s + CLOCK_TOLERANCE_S:
        raise RefusalError(
            f"{where}at", "is in the future or over 400 days old; set the meter's clock, or leave this out"
        )
    checked = control.Reading(reading.circuit or "", min(at_s, now_s), reading.power_kw, reading.currents_a)
    kw_per_amp = area.voltage / 1000
    power_kw, *currents_a = whole_of(checked, area.voltage)
    size_kw = max(fuse.limit_kw or 0, 3 * kw_per_amp * (fuse.limit_a or 0)) or math.inf
    given = {"power_kw": [reading.power_kw or 0], "currents_a": [3 * kw_per_amp * amps for amps in currents_a]}
    for name, kw in given.items():
        if max(kw) > MOST_IMPORT * size_kw + 50 or min(kw) < -MOST_EXPORT * size_kw - 10:
            raise RefusalError(where + name, "is far more than this fuse can carry; give kW and amperes")
    if abs(power_kw) > 2 * kw_per_amp * sum(map(abs, currents_a)) + 1 and len(reading.currents_a or ()) == 3:
        raise RefusalError(f"{where}power_kw", "is more than these currents can carry; give kW and amperes")
    return checked
