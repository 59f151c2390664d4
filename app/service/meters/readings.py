"""Taking in a meter's readings: cut at once where the other load has risen, and fall back when they stop."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pydantic_core import from_json, to_json
from sqlalchemy import Connection

from app.arrays import Floats
from app.documents.area import AreaSettings, MeterSettings
from app.documents.meter import Reading, ReadingsResult
from app.errors import RefusalError
from app.forecast.local_time import DAY_S, QUARTER_S
from app.forecast.other_load import COLUMNS, COUNT, HIGHEST_OTHER, Level, added, quarter_of
from app.service.access.rules import REPORT, reach_area
from app.service.context import Service
from app.service.jobs.queue import queue_plan
from app.service.meters.cars import CarsLoad, cars_load
from app.service.planning.provisional import repair_area
from app.service.sessions.timing import CLOCK_TOLERANCE_S
from app.store import areas, meters, sessions
from app.store.areas import Area
from app.store.keys import Key

MOST_IMPORT, MOST_EXPORT = 10, 2  # times the limit; no fuse carries more
OLDEST_S = 400 * DAY_S
CONTRADICTIONS = 3  # in a row, that make a charger's wiring suspect


@dataclass
class Meter:
    """What is kept of a meter between two readings."""

    at_s: int = 0
    whole: list[float] = field(default_factory=list)
    other: list[float] = field(default_factory=list)
    level: dict[str, Any] | None = None
    quarter: list[float] = field(default_factory=lambda: [0.0] * COLUMNS)  # that of `at_s`, not yet in the history
    contradictions: dict[str, int] = field(default_factory=dict)  # by charger
    is_lost: bool = False


def record_readings(
    service: Service, key: Key, area_id: str, readings: Sequence[Reading], *, is_list: bool
) -> ReadingsResult:
    """Store readings, all or none. Any cut that they call for is in force when this returns."""
    if key.charger_id is not None:
        raise RefusalError("Authorization", "a key for one charger cannot post a meter's readings", "forbidden")
    with service.database.writing() as connection:
        area, now_s = reach_area(connection, key, REPORT, area_id, lock=True), service.now_s()
        by_fuse = defaultdict(list)
        for index, reading in enumerate(readings):
            by_fuse[reading.circuit or ""].append(_checked(reading, area.settings, now_s, f"[{index}]." * is_list))
        live, assumed, late = sessions.live_in(connection, area.id), from_json(area.other_load), 0
        for circuit, theirs in by_fuse.items():
            meter, closed = Meter(**meters.states(connection, area.id, circuit).get(circuit, {})), dict[int, Floats]()
            settings = area.settings.fuses[circuit].meter or MeterSettings()
            for at_s, whole in sorted(theirs, key=lambda each: each[0]):
                is_late = at_s < meter.at_s or at_s + settings.timeout_s <= now_s
                _see(
                    meter, whole, at_s, cars_load(live, area.settings, circuit, at_s), settings, closed, is_late=is_late
                )
                late += is_late
            meters.add_quarters(connection, area.id, circuit, closed)
            meters.save(connection, area.id, circuit, vars(meter), _lost_s(meter, settings))
            if meter.level is not None and not meter.is_lost:
                assumed[circuit] = {"load": meter.level["load"], "suspects": suspects(meter)}
        changed = _assume(service, connection, area, assumed, has_cars=bool(live))
    return {"stored": len(readings), "late": late, "schedules_changed": changed}


def _checked(reading: Reading, area: AreaSettings, now_s: int, where: str) -> tuple[int, Floats]:
    """Return a reading's time, and its kW and three currents; or refuse one that cannot be."""
    if (fuse := area.fuses.get(reading.circuit or "")) is None:
        raise RefusalError(f"{where}circuit", f"the area has no circuit {reading.circuit!r}")
    at_s = now_s if reading.at is None else int(reading.at)
    if not now_s - OLDEST_S < at_s <= now_s + CLOCK_TOLERANCE_S:
        raise RefusalError(
            f"{where}at", "is in the future or over 400 days old; set the meter's clock, or leave this out"
        )
    kw_per_amp = area.voltage / 1000
    currents_a = [*(reading.currents_a or [(reading.power_kw or 0) / kw_per_amp / 3] * 3), 0, 0][:3]
    whole = np.array([sum(currents_a) * kw_per_amp if reading.power_kw is None else reading.power_kw, *currents_a])
    size_kw = max(fuse.limit_kw or 0, 3 * kw_per_amp * (fuse.limit_a or 0)) or math.inf
    for name, kw in (
        ("power_kw", whole[:1] * (reading.power_kw is not None)),
        ("currents_a", 3 * kw_per_amp * whole[1:]),
    ):
        if kw.max() > MOST_IMPORT * size_kw + 50 or kw.min() < -MOST_EXPORT * size_kw - 10:
            raise RefusalError(where + name, "is far more than this fuse can carry; give kW and amperes")
    if abs(whole[0]) > 2 * kw_per_amp * abs(whole[1:]).sum() + 1 and len(reading.currents_a or ()) == 3:
        raise RefusalError(f"{where}power_kw", "is more than these currents can carry; give kW and amperes")
    return min(at_s, now_s), whole


def _see(
    meter: Meter,
    whole: Floats,
    at_s: int,
    cars: CarsLoad,
    settings: MeterSettings,
    closed: dict[int, Floats],
    *,
    is_late: bool,
) -> None:
    """Take a reading into the meter's state. Quarter-hours that are over go to `closed`."""
    # While cars follow a change, the other load is taken to be what it was. It never counts as generation unless the
    # meter shows export: a car that draws less than it is thought to would look the same.
    other = np.clip(meter.other or whole - cars.least, whole - cars.most, whole - cars.least)
    best_kw = max(other[0], min(whole[0] - cars.measured[0], 0))
    other = np.maximum(other, np.minimum(whole, 0))
    row, quarter = quarter_of(whole, other, best_kw), at_s // QUARTER_S
    if is_late and quarter != meter.at_s // QUARTER_S:
        closed[quarter] = added(closed.get(quarter, np.zeros(COLUMNS)), row)
        return
    if quarter != (last := meter.at_s // QUARTER_S) and meter.quarter[COUNT]:
        closed[last], meter.quarter = (
            added(closed.get(last, np.zeros(COLUMNS)), np.array(meter.quarter)),
            [0.0] * COLUMNS,
        )
    meter.quarter = added(np.array(meter.quarter), row).tolist()
    if is_late:
        return
    level = Level(other.round(3).tolist()) if meter.level is None or meter.is_lost else Level(**meter.level)
    level.see(other, at_s, np.array([settings.margin_kw, *[settings.margin_a] * 3]) / 4)
    meter.at_s, meter.whole, meter.other, meter.level, meter.is_lost = (
        at_s,
        whole.tolist(),
        other.tolist(),
        vars(level),
        False,
    )
    for charger_id, currents_a in cars.one_sided if np.ptp(whole[1:]) else ():
        # Its current is missing where its wiring puts it, and another phase carries that much too much.
        unexplained_a = whole[1:] - cars.measured[1:]
        is_missing = (unexplained_a[currents_a > 0] < -currents_a.max() / 3).any()
        is_elsewhere = (unexplained_a[currents_a == 0] > currents_a.max() * 0.8).any()
        count = meter.contradictions.pop(charger_id, 0)
        if is_missing and is_elsewhere:
            meter.contradictions[charger_id] = min(count + 1, CONTRADICTIONS)


def suspects(meter: Meter) -> list[str]:
    return sorted(name for name, count in meter.contradictions.items() if count >= CONTRADICTIONS)


def _lost_s(meter: Meter, settings: MeterSettings) -> int | None:
    return None if meter.is_lost or meter.level is None else meter.at_s + math.ceil(settings.timeout_s)


def _assume(service: Service, connection: Connection, area: Area, assumed: dict[str, Any], *, has_cars: bool) -> int:
    """Have the locked area plan around this other load, and return how many schedules had to change at once."""
    before = from_json(area.other_load)
    if assumed == before:
        return 0
    area = replace(area, other_load=to_json(assumed).decode())

    def moved(sign: int) -> bool:
        """Whether some load rose, or with -1 fell. A meter that comes or goes may do either."""
        return any(
            name not in before
            or before[name].keys() != new.keys()
            or (sign * np.subtract(new["load"], before[name]["load"]) > 0).any()
            for name, new in assumed.items()
        )

    changed = repair_area(connection, area, service.now_s()) if has_cars and moved(1) else 0
    is_told = [(each.keys(), each.get("suspects")) for each in assumed.values()] != [
        (each.keys(), each.get("suspects")) for each in before.values()
    ]
    if changed or is_told or (has_cars and moved(-1)):
        queue_plan(connection, area, service.clock(), other_load=area.other_load)
    else:
        areas.change(connection, area.id, other_load=area.other_load, revision=area.revision + 1)
    return changed


def highest_of_week(connection: Connection, area_id: str, circuit: str, meter: Meter) -> list[float]:
    """Return the highest other load in the week up to a meter's last reading."""
    last = meter.at_s // QUARTER_S
    week = np.vstack(
        [meters.history(connection, area_id, circuit, last - 7 * DAY_S // QUARTER_S, last + 1), meter.quarter]
    )
    return [float(each) for each in week[week[:, COUNT] > 0, HIGHEST_OTHER:].max(axis=0).round(3)]


def notice_lost_meters(service: Service, connection: Connection, area: Area) -> None:
    """For each silent meter of the locked area, take the other load as the highest of the last week."""
    now_s, assumed = service.now_s(), from_json(area.other_load)
    for circuit, state in meters.states(connection, area.id).items():
        if (fuse := area.settings.fuses.get(circuit)) is None:
            meters.remove(connection, area.id, circuit)
            assumed.pop(circuit, None)
            continue
        meter, settings = Meter(**state), fuse.meter or MeterSettings()
        if (lost_s := _lost_s(meter, settings)) is not None and lost_s <= now_s:
            highest = highest_of_week(connection, area.id, circuit, meter)
            meter.is_lost, assumed[circuit] = (
                True,
                {"load": highest, "suspects": suspects(meter), "lost_since_s": meter.at_s},
            )
        meters.save(connection, area.id, circuit, vars(meter), _lost_s(meter, settings))
    _assume(service, connection, area, assumed, has_cars=True)
