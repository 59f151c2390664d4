"""Reading what the meters have seen."""

from sqlalchemy import Connection

from app.control.site import Meter
from app.control.trust import miswired
from app.documents.area import AreaCircuit, AreaSettings
from app.documents.fields import stamp
from app.documents.live import Page
from app.documents.meter import ForecastError, MeasuredQuarter, MeterDocument
from app.errors import RefusalError
from app.forecast.local_time import DAY_S, QUARTER_S
from app.forecast.other_load import COUNT, DAYS_BACK, HIGHEST, SUM_KW, SUM_OTHER_KW, forecast_errors_kw, other_kw
from app.service.access.rules import VIEW, reach_area
from app.service.context import Service
from app.service.outlook.quarters import measured_quarters
from app.store import meters
from app.store.areas import Area
from app.store.keys import Key

MOST_DAYS = 366


def list_meters(service: Service, key: Key, area_id: str) -> Page[MeterDocument]:
    """Return each fuse that has meter settings or has had a reading."""
    with service.database.reading() as connection:
        area = reach_area(connection, key, VIEW, area_id)
        states = meters.states(connection, area.id)
        items = []
        for circuit, fuse in area.settings.fuses.items():
            if fuse.meter is not None or circuit in states:
                error = None if circuit else _forecast_error(connection, area, service.now_s())
                items.append(_document(circuit, fuse, states[circuit].meter if circuit in states else None, error))
    return {"items": items, "next_cursor": None}


def _document(
    circuit: str, fuse: AreaSettings | AreaCircuit, meter: Meter | None, error: ForecastError | None
) -> MeterDocument:
    waiting: MeterDocument = {
        "circuit": circuit or None,
        "status": "waiting",
        "fault": None,
        "read_at": None,
        "power_kw": None,
        "currents_a": None,
        "other_kw": None,
        "other_a": None,
        "limit_kw": fuse.limit_kw,
        "limit_a": fuse.limit_a,
        "suspect_chargers": [],
        "forecast_error": error,
    }
    if meter is None:
        return waiting
    return {
        **waiting,
        "status": "lost" if meter.is_lost or meter.is_suspect else "live",
        "fault": meter.doubt.fault if meter.doubt is not None and meter.is_suspect else None,
        "read_at": stamp(meter.at_s),
        "power_kw": round(meter.whole[0], 3),
        "currents_a": [round(amps, 2) for amps in meter.whole[1:]],
        "other_kw": round(meter.level.load[0], 3),
        "other_a": [round(amps, 3) for amps in meter.level.load[1:]],
        "suspect_chargers": miswired(meter),
    }


def _forecast_error(connection: Connection, area: Area, now_s: int) -> ForecastError | None:
    stop = now_s // QUARTER_S
    first = stop - (DAYS_BACK + 7) * DAY_S // QUARTER_S
    past_kw = other_kw(meters.history(connection, area.id, "", first, stop))[0]
    found = forecast_errors_kw(past_kw, first * QUARTER_S, area.settings.timezone)
    return None if found is None else {"days": found[0], "forecast_kw": found[1], "same_as_yesterday_kw": found[2]}


def list_readings(
    service: Service, key: Key, area_id: str, circuit: str | None, start_s: float | None, end_s: float | None
) -> Page[MeasuredQuarter]:
    """Return the quarter-hours with readings that touch a span; by default, the last 24 hours."""
    end_s = service.now_s() + 1 if end_s is None else end_s
    start_s = max(end_s - DAY_S, 0) if start_s is None else start_s
    with service.database.reading() as connection:
        area = reach_area(connection, key, VIEW, area_id)
        if not 0 < end_s - start_s <= MOST_DAYS * DAY_S:
            raise RefusalError("end", f"must be after start, by at most {MOST_DAYS} days")
        if (circuit or "") not in area.settings.fuses:
            raise RefusalError("circuit", f"the area has no circuit {circuit!r}")
        first = int(start_s // QUARTER_S)
        table = measured_quarters(connection, area.id, circuit or "", first, -int(-end_s // QUARTER_S))
    items: list[MeasuredQuarter] = [
        {
            "start": stamp((first + index) * QUARTER_S),
            "power_kw": round(row[SUM_KW] / row[COUNT], 3),
            "highest_kw": round(row[HIGHEST], 3),
            "highest_a": [round(amps, 2) for amps in row[HIGHEST + 1 : HIGHEST + 4]],
            "other_kw": round(row[SUM_OTHER_KW] / row[COUNT], 3),
        }
        for index, row in enumerate(table.tolist())
        if row[COUNT]
    ]
    return {"items": items, "next_cursor": None}
