"""A curtailment's record: by the quarter-hour, what was planned, what was drawn, and whether the limit was kept.

Recent quarters are worked out when they are read, so that late readings count. Older ones are stored.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from app.documents.curtailment import CurtailmentDocument, Quarter, Status
from app.documents.fields import stamp
from app.documents.live import Page
from app.errors import RefusalError
from app.forecast.local_time import QUARTER_S
from app.service.access.rules import VIEW, reach_area
from app.service.context import Service
from app.service.curtailments.expectations import drawn_kw
from app.service.outlook.drawn import Drawn, drawn_beneath
from app.service.paging import every_item, paged
from app.store import areas, curtailments
from app.store.areas import Area
from app.store.curtailments import NO_END, Curtailment, RecordedQuarter
from app.store.keys import Key

STORE_AFTER_S = 6 * 3600  # time for late readings; sessions are kept for a day at the least
MOST_QUARTERS = 3000  # in a document
OVER_KW, OVER_SHARE = 0.05, 0.01  # by which a mean may pass its limit: the accuracy of a meter of class 1


def read_curtailment(
    service: Service, key: Key, area_id: str, name: str, *, whole: bool = False
) -> CurtailmentDocument:
    """Return the last curtailment of this name."""
    with service.database.reading() as connection:
        area = reach_area(connection, key, VIEW, area_id)
        if (found := curtailments.latest(connection, area_id, name)) is None:
            raise no_such(name)
        return with_record(connection, area, found, service.now_s(), whole=whole)


def list_curtailments(
    service: Service,
    key: Key,
    area_id: str,
    span: tuple[float | None, float | None],
    cursor: str | None,
    limit: int,
    *,
    whole: bool = False,
) -> Page[CurtailmentDocument]:
    """List the curtailments that touch a span, the latest start first."""
    now_s, start_s, end_s = service.now_s(), span[0] or 0, NO_END if span[1] is None else span[1]
    with service.database.reading() as connection:
        area = reach_area(connection, key, VIEW, area_id)
        if end_s <= start_s:
            raise RefusalError("end", "must be after start")

        def fetch(after: str, count: int) -> dict[str, CurtailmentDocument]:
            if (place := re.fullmatch("([0-9]{1,12}) ([0-9]{1,18})", after)) is None and after:
                raise RefusalError("cursor", "must be the next_cursor of an earlier page")
            before = (int(place[1]), int(place[2])) if place else None
            found = curtailments.newest_first(connection, area_id, (start_s, end_s), before, count)
            documents = _with_records(connection, area, found, now_s, whole=whole)
            return {f"{each.start_s} {each.id}": document for each, document in zip(found, documents, strict=True)}

        return paged(fetch, cursor, limit)


def all_curtailments(
    service: Service, key: Key, area_id: str, span: tuple[float | None, float | None]
) -> Iterator[CurtailmentDocument]:
    """Return every one with its whole record, read a page at a time."""
    return every_item(lambda cursor: list_curtailments(service, key, area_id, span, cursor, 200, whole=True))


def with_record(
    connection: Connection, area: Area, curtailment: Curtailment, now_s: int, *, whole: bool = False
) -> CurtailmentDocument:
    return _with_records(connection, area, [curtailment], now_s, whole=whole)[0]


def store_records(service: Service) -> None:
    """Store the quarters that no reading will change any more, before what they are made from is pruned."""
    until_s = (service.now_s() - STORE_AFTER_S) // 3600 * 3600
    with service.database.reading() as connection:
        due = curtailments.areas_to_record(connection, until_s)
    for area_id in due:
        with service.database.reading() as connection:
            if (area := areas.find(connection, area_id)) is None:
                continue
            found = curtailments.to_record(connection, area_id, until_s)
            quarters = _recent_quarters(connection, area, found, until_s, service.now_s())
        with service.database.writing() as connection:
            areas.lock(connection, area_id)
            unchanged = curtailments.to_record(connection, area_id, until_s)
            for each, theirs in zip(found, quarters, strict=True):
                if each in unchanged:
                    _store(connection, each, theirs, until_s)


def store_records_above(connection: Connection, parent_id: str | None, now_s: int) -> None:
    """Store the quarters so far of an area and those above it, before a child with a past comes or goes."""
    while parent_id is not None and (area := areas.lock(connection, parent_id)) is not None:
        found = curtailments.to_record(connection, area.id, now_s)
        for each, theirs in zip(found, _recent_quarters(connection, area, found, now_s, now_s), strict=True):
            _store(connection, each, theirs, now_s)
        parent_id = area.parent_id


def _store(connection: Connection, curtailment: Curtailment, quarters: list[RecordedQuarter], until_s: int) -> None:
    curtailments.add_quarters(connection, curtailment, quarters)
    recorded_s = NO_END if curtailment.end_s <= until_s else until_s // QUARTER_S * QUARTER_S
    curtailments.save(connection, replace(curtailment, recorded_s=max(recorded_s, curtailment.recorded_s)))


def document_of(
    curtailment: Curtailment, quarters: Sequence[RecordedQuarter], now_s: int, *, whole: bool = False
) -> CurtailmentDocument:
    assert curtailment.expected is not None
    shown: list[Quarter] = [
        {
            "start": stamp(each.start_s),
            "limit_kw": each.limit_kw,
            "baseline_kw": each.baseline_kw,
            "actual_kw": each.actual_kw,
            "measured": each.measured,
            "kept": each.kept,
        }
        for each in (quarters if whole else quarters[-MOST_QUARTERS:])
    ]
    return {
        "name": curtailment.name,
        "area": curtailment.area_id,
        "feed": curtailment.feed,
        "status": _status(curtailment, now_s),
        "start": stamp(curtailment.start_s),
        "end": None if curtailment.end_s == NO_END else stamp(curtailment.end_s),
        "limit_kw": curtailment.limit_kw,
        "applies_to": curtailment.applies_to,
        "ordered_at": stamp(curtailment.ordered_s),
        "expected": curtailment.expected,
        "kept": all(each.kept for each in quarters) if quarters else None,
        "quarters": shown,
    }


def no_such(name: str) -> RefusalError:
    return RefusalError("name", f"the area has no curtailment {name!r}", "missing")


def _status(curtailment: Curtailment, now_s: int) -> Status:
    if curtailment.is_withdrawn:
        return "withdrawn"
    if curtailment.end_s <= now_s:
        return "ended"
    return "active" if curtailment.start_s <= now_s else "scheduled"


def _with_records(
    connection: Connection, area: Area, found: Sequence[Curtailment], now_s: int, *, whole: bool
) -> list[CurtailmentDocument]:
    recent = _recent_quarters(connection, area, found, now_s, now_s)
    return [
        document_of(each, [*curtailments.quarters_of(connection, each), *theirs], now_s, whole=whole)
        for each, theirs in zip(found, recent, strict=True)
    ]


def _recent_quarters(
    connection: Connection, area: Area, found: Sequence[Curtailment], until_s: int, now_s: int
) -> list[list[RecordedQuarter]]:
    """Work out the quarters that are not stored, as far as they are over by then. The area's load is read once."""
    spans = [
        (each.recorded_s, each.end_s if each.end_s <= until_s else until_s // QUARTER_S * QUARTER_S) for each in found
    ]
    if not (due := [span for span in spans if span[0] < span[1]]):
        return [[] for _ in found]
    drawn = drawn_beneath(connection, area, min(span[0] for span in due), max(span[1] for span in due), now_s)
    return [_quarters(each, drawn, *span) if span[0] < span[1] else [] for each, span in zip(found, spans, strict=True)]


def _quarters(curtailment: Curtailment, drawn: Drawn, from_s: int, to_s: int) -> list[RecordedQuarter]:
    """Judge the part of each quarter-hour that lies in a span. Other load is known only as the whole quarter's mean."""
    starts_s = np.arange(from_s // QUARTER_S * QUARTER_S, to_s, QUARTER_S)
    edges_s = np.append(starts_s.clip(from_s), to_s)
    quarter = (starts_s - drawn.start_s) // QUARTER_S
    actual_kw = drawn_kw(drawn.other_kw[quarter], drawn.charging_kw(edges_s), curtailment.applies_to)
    is_measured = (drawn.is_metered if curtailment.applies_to == "load" else drawn.is_reported)[quarter]
    limit_kw = curtailment.mean_limit_kw(edges_s)
    is_kept = actual_kw <= limit_kw * (1 + OVER_SHARE) + OVER_KW
    columns = starts_s, limit_kw, actual_kw.round(3) + 0.0, is_measured, is_kept
    return [
        RecordedQuarter(start_s, limit, curtailment.baseline.at(start_s), actual, measured, kept)
        for start_s, limit, actual, measured, kept in zip(*(column.tolist() for column in columns), strict=True)
    ]
