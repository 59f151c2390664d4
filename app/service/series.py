"""Posting and reading an area's series."""

import numpy as np

from app.documents.fields import stamp
from app.documents.series import MOST_VALUES, Kind, SeriesDocument, StoredSeries
from app.errors import RefusalError
from app.scheduling.arrays import Floats
from app.service.access import OPERATE, VIEW, reach_area
from app.service.areas import change_outlook
from app.service.context import Service
from app.service.outlook import LEAST, MEAN, known_on_slots
from app.store import series
from app.store.keys import Key


def post_series(
    service: Service, key: Key, area_id: str, kind: Kind, start_s: int, step_s: int, values: Floats
) -> StoredSeries:
    """Replaces the span that the values cover. A NaN is a gap."""
    with service.database.writing() as connection:
        area = reach_area(connection, key, OPERATE, area_id, lock=True)
        if kind == "limit_kw" and (values < 0).any():
            raise RefusalError(f"values[{np.argmax(values < 0)}]", "a limit must not be negative")
        end_s = start_s + len(values) * step_s
        before = series.between(connection, area_id, kind, start_s, end_s)
        series.replace_span(connection, area_id, kind, start_s, step_s, values)
        after = series.between(connection, area_id, kind, start_s, end_s)
        if not all(map(np.array_equal, vars(before).values(), vars(after).values())):
            change_outlook(service, connection, area)
    gaps = int(np.isnan(values).sum())
    return {
        "kind": kind,
        "start": stamp(start_s),
        "end": stamp(end_s),
        "values_stored": len(values) - gaps,
        "gaps": gaps,
    }


def read_series(
    service: Service, key: Key, area_id: str, kind: Kind, start_s: float | None, end_s: float | None
) -> SeriesDocument:
    """The slots that touch the span; by default, those of the horizon. A slot's limit is its lowest."""
    with service.database.reading() as connection:
        area = reach_area(connection, key, VIEW, area_id)
        slot_s = area.settings.slot_s
        first = int((service.now_s() if start_s is None else start_s) // slot_s)
        end_s = first * slot_s + area.settings.horizon_hours * 3600 if end_s is None else end_s
        if end_s <= (first * slot_s if start_s is None else start_s):
            raise RefusalError("end", "must be after start")
        if (slots := int(-(-end_s // slot_s)) - first) > MOST_VALUES or slots * slot_s > 5 * 366 * 86_400:
            raise RefusalError("end", f"ask for at most five years and {MOST_VALUES} slots at a time")
        known = known_on_slots(connection, area, kind, (first + np.arange(slots + 1)) * slot_s)
    values = known[LEAST if kind == "limit_kw" else MEAN].round(9).tolist()
    return {
        "start": stamp(first * slot_s),
        "step_minutes": area.settings.slot_minutes,
        "values": [None if np.isnan(value) else value for value in values],
    }
