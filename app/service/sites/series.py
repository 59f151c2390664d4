"""Posting and reading an area's series."""

import math
import re

import numpy as np
from sqlalchemy import Connection

from app.arrays import Floats, Ints
from app.documents.fields import parse, stamp
from app.documents.series import (
    MOST_VALUES,
    PRICES,
    Kind,
    PostedSeries,
    SeriesDocument,
    SeriesSource,
    StoredSeries,
    Upload,
)
from app.errors import RefusalError
from app.forecast.series import Steps, on_slots
from app.forecast.steps import clipped, joined, overlaid, rows_of
from app.importers import series as files
from app.importers.series import SeriesFile
from app.service.access.rules import OPERATE, VIEW, reach_area
from app.service.context import Service
from app.service.outlook.forecast import LEAST, MEAN, known_on_slots
from app.service.steering.changes import apply_area_change
from app.service.uploads import as_parameters, limit_kw_of, read_upload
from app.store import series
from app.store.areas import Area
from app.store.keys import Key

_RECORDS = re.compile(rb'\[\s*\{|"(time|unix_seconds)"\s*:\s*\[')


def post_json(service: Service, key: Key, area_id: str, kind: Kind, body: bytes, upload: Upload) -> StoredSeries:
    """Store a series that was posted as JSON: the API's own document, or a publisher's records."""
    if b'"step_minutes"' not in body and _RECORDS.search(body):
        return post_file(service, key, area_id, kind, body, upload)
    _require_operator(service, key, area_id)
    posted = parse(PostedSeries, body)
    found = SeriesFile(int(posted.start), posted.step_s, np.array(posted.values, np.float64), [], [])
    return _post(service, key, area_id, kind, found, upload)


def post_file(service: Service, key: Key, area_id: str, kind: Kind, body: bytes, upload: Upload) -> StoredSeries:
    """Store a series that was posted as a file."""
    area = _require_operator(service, key, area_id)
    found = read_upload(
        body, upload, area, lambda data, options: files.read_series(data, kind, options, limit_kw_of(area))
    )
    if len(found.values) > MOST_VALUES or np.nanmax(abs(found.values)) > 1e9:
        raise RefusalError("body", f"a series has at most {MOST_VALUES} steps, and values of at most 1e9")
    return _post(service, key, area_id, kind, found, upload)


def post_series(
    service: Service, key: Key, area_id: str, kind: Kind, start_s: int, step_s: int, values: Floats
) -> None:
    """Store a series in place of whatever its span held, and replan if that changed anything. A NaN is a gap."""
    with service.database.writing() as connection:
        area = reach_area(connection, key, OPERATE, area_id, lock=True)
        end_s = start_s + len(values) * step_s
        before = series.of_source(connection, area_id, kind, series.POSTED, start_s, end_s)
        series.replace_span(connection, area_id, kind, start_s, step_s, values)
        after = series.of_source(connection, area_id, kind, series.POSTED, start_s, end_s)
        if not all(map(np.array_equal, vars(before).values(), vars(after).values())):
            apply_area_change(service, connection, area, may_break_limits=kind not in PRICES)


def read_series(
    service: Service, key: Key, area_id: str, kind: Kind, start_s: float | None, end_s: float | None
) -> SeriesDocument:
    """Return a series on the slots that touch the span, by default the horizon. A slot's limit is its lowest."""
    with service.database.reading() as connection:
        area = reach_area(connection, key, VIEW, area_id)
        slot_s = area.settings.slot_s
        first = int((service.now_s() if start_s is None else start_s) // slot_s)
        end_s = first * slot_s + area.settings.horizon_hours * 3600 if end_s is None else end_s
        if end_s <= (first * slot_s if start_s is None else start_s):
            raise RefusalError("end", "must be after start")
        if (slots := int(-(-end_s // slot_s)) - first) > MOST_VALUES or slots * slot_s > 5 * 366 * 86_400:
            raise RefusalError("end", f"ask for at most five years and {MOST_VALUES} slots at a time")
        edges_s = (first + np.arange(slots + 1)) * slot_s
        known = known_on_slots(connection, area, kind, edges_s)
        sources = _sources(connection, area_id, kind, edges_s, known[MEAN])
    return {
        "start": stamp(first * slot_s),
        "step_minutes": area.settings.slot_minutes,
        "values": _numbers(known[LEAST if kind == "limit_kw" else MEAN]),
        "sources": sources,
    }


def _sources(connection: Connection, area_id: str, kind: Kind, edges_s: Ints, known: Floats) -> list[SeriesSource]:
    """Say where each span's values came from. A slot that has a value and nothing stored has it from the settings."""
    start_s, end_s = int(edges_s[0]), int(edges_s[-1])
    steps, index, names = series.with_sources(connection, area_id, kind, start_s, end_s)
    stored = joined(clipped(Steps(steps.start_s, steps.end_s, index.astype(np.float64)), start_s, end_s))
    derived = np.flatnonzero(np.isnan(on_slots(stored, edges_s)[MEAN]) & ~np.isnan(known))
    from_settings = joined(Steps(edges_s[derived], edges_s[derived + 1], np.full(len(derived), -1.0)))
    found: list[SeriesSource] = []
    for from_s, to_s, number in rows_of(overlaid([stored, from_settings])[0]):
        name = None if number < 0 else names[int(number)]
        found.append(
            {
                "start": stamp(from_s),
                "end": stamp(to_s),
                "source": "settings" if name is None else "posted" if name == series.POSTED else "feed",
                "feed": name or None,
            }
        )
    return found


def _require_operator(service: Service, key: Key, area_id: str) -> Area:
    """Return the area if the key may operate it. This comes before any work is spent on a body."""
    with service.database.reading() as connection:
        return reach_area(connection, key, OPERATE, area_id)


def _post(service: Service, key: Key, area_id: str, kind: Kind, found: SeriesFile, upload: Upload) -> StoredSeries:
    values = found.values
    if kind == "limit_kw" and (values < 0).any():
        raise RefusalError(f"values[{np.argmax(values < 0)}]", "a limit must not be negative")
    if not upload.dry_run:
        post_series(service, key, area_id, kind, found.start_s, found.step_s, values)
    return {
        "kind": kind,
        "stored": not upload.dry_run,
        "start": stamp(found.start_s),
        "end": stamp(found.start_s + len(values) * found.step_s),
        "step_minutes": found.step_s / 60,
        "steps": len(values),
        "gaps": int(np.isnan(values).sum()),
        "notes": [as_parameters(note) for note in found.notes],
        "choices": found.choices,
        "columns": list(found.headings),
        "skipped": [{"line": row.line, "reason": row.reason} for row in found.skipped],
        "values": _numbers(values) if upload.dry_run else None,
    }


def _numbers(values: Floats) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.round(9).tolist()]
