"""Read an area, with all beneath it, for a question about its flexibility."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from threading import Lock

import numpy as np
from sqlalchemy import Connection

from app.documents.curtailment import FlexibilityDocument
from app.documents.fields import stamp
from app.errors import RefusalError
from app.scheduling.flexibility.bounds import as_limit_kw, flexibility, touched
from app.scheduling.flexibility.situation import Situation
from app.scheduling.hierarchy.offers import EXPECTED
from app.scheduling.rolling import replan
from app.service.access.rules import VIEW, reach_area
from app.service.context import Service
from app.service.hierarchy.family import as_of_now, gather
from app.service.outlook.curtailed import Limits
from app.service.outlook.forecast import forecast_at
from app.service.steering.site import reckoned_kw, unsteered_kw
from app.service.steering.snapshot import AreaSnapshot, on_own_load, slots_of, snapshot_of_area
from app.store.areas import Area
from app.store.keys import Key
from app.store.offers import StoredOffer

LATE_S = 1800  # by which a span may have begun already
USUAL_SPAN_S = 3600
TURN_S = 20  # that a question waits for the process to finish others
_SOLVING = Lock()


@dataclass(frozen=True)
class Seen:
    snapshot: AreaSnapshot
    children: Mapping[str, StoredOffer | None]
    situation: Situation

    @property
    def is_tree(self) -> bool:
        return bool(self.children)


def see(connection: Connection, area: Area, now_s: int) -> Seen:
    """Read the cars present under the limits in force, but with no release."""
    snapshot = snapshot_of_area(connection, area, now_s, forecast=forecast_at(connection, area, now_s).unreleased)
    return _seen(connection, snapshot, as_of_now(connection, area.id, now_s))


def under(connection: Connection, seen: Seen, curtailed: Limits) -> Seen:
    """Put the same cars, whatever has happened since, under other curtailments."""
    before = seen.snapshot
    forecast = replace(before.forecast, curtailed=curtailed)
    snapshot = snapshot_of_area(connection, before.area, before.state.now_s, before.live, forecast)
    return _seen(connection, snapshot, seen.children)


def _seen(connection: Connection, snapshot: AreaSnapshot, children: Mapping[str, StoredOffer | None]) -> Seen:
    area, forecast, now_s = snapshot.area, snapshot.forecast, snapshot.state.now_s
    if children:
        situation = gather(connection, snapshot, children).situation
        problem = situation.state.problem
        present_kwh = problem.sessions.energy_kwh * (problem.sessions.priority != EXPECTED)
        return Seen(snapshot, children, situation.changed(problem=problem.with_sessions(energy_kwh=present_kwh)))
    problem = snapshot.state.problem
    # Chargers that cannot be steered are taken off the problem's room already, so they count as other load.
    other_kw = reckoned_kw(area, forecast, slots_of(problem, forecast), now_s) + unsteered_kw(area, problem.edges_s)
    base_kw, no_kw = on_own_load(problem, snapshot, forecast).base_load_kw, np.zeros(problem.slots)
    return Seen(snapshot, children, Situation(snapshot.state, base_kw, other_kw, no_kw, no_kw))


def with_cohorts_planned(situation: Situation) -> Situation:
    """Give the cohorts of large children, which come without schedules, those that a plan would."""
    sessions = situation.state.problem.sessions
    if not ((sessions.vehicles > 1) & (sessions.energy_kwh > 0)).any():
        return situation
    return situation.changed(published=replan(situation.in_haste().state).schedules)


def read_flexibility(
    service: Service, key: Key, area_id: str, start: float | None, end: float | None
) -> FlexibilityDocument:
    """Work out the flexibility of a span; by default, of the next hour."""
    now_s = service.now_s()
    with service.database.reading() as connection:
        area = reach_area(connection, key, VIEW, area_id)
        start_s = now_s if start is None else int(start)
        end_s = max(start_s, now_s) + USUAL_SPAN_S if end is None else int(end)
        check_span(area, start_s, end_s, now_s)
        situation = see(connection, area, now_s).situation
    with solving():
        situation = with_cohorts_planned(situation)
        found = flexibility(situation, start_s, end_s)
    edges_s = situation.edges_s
    peak_kw = (situation.other_kw + situation.peak_kw(situation.planned))[touched(edges_s, start_s, end_s)].max()
    return {
        "start": stamp(start_s),
        "end": stamp(end_s),
        "planned_kwh": round(found.planned_kwh, 3),
        "least_kwh": round(found.least_kwh, 3),
        "most_kwh": round(found.most_kwh, 3),
        "lowest_limit_kw": as_limit_kw(found.lowest_limit_kw),
        "planned_peak_kw": as_limit_kw(peak_kw),
        "base_load_kwh": round(float(situation.base_load_kw @ np.diff(edges_s.clip(start_s, end_s))) / 3600, 3),
    }


def check_span(area: Area, start_s: int, end_s: int | None, now_s: int, *, may_have_begun: bool = False) -> None:
    """Refuse a span that is backwards, past or beyond the horizon."""
    slot_s, hours = area.settings.slot_s, area.settings.horizon_hours
    horizon_s = now_s + round(3600 * hours)
    beyond = f"is beyond the area's horizon of {hours:g} hours, which ends at {stamp(horizon_s)}"
    if end_s is not None and end_s <= start_s:
        raise RefusalError("end", "must be after start")
    if end_s is not None and end_s <= now_s:
        raise RefusalError("end", f"is past, and so is start; it is now {stamp(now_s)}")
    if start_s < min(now_s - LATE_S, now_s // slot_s * slot_s) and not may_have_begun:
        raise RefusalError("start", f"is past; it is now {stamp(now_s)}. Leave it out to begin at once")
    if start_s >= min(horizon_s, now_s // slot_s * slot_s + round(3600 * hours)):
        raise RefusalError("start", f"{beyond}, and so is end" if end_s is not None else beyond)
    if end_s is not None and end_s > horizon_s:
        raise RefusalError("end", beyond)


@contextmanager
def solving(wait_s: float = TURN_S) -> Iterator[None]:
    """Let one request at a time solve in this process. HiGHS allows no more, and chargers need the rest of it."""
    if not _SOLVING.acquire(timeout=wait_s):
        raise RefusalError("area", "other questions are being worked out; ask again", "too_many")
    try:
        yield
    finally:
        _SOLVING.release()
