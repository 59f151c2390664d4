"""One step of the controller for a locked area: load what it remembers, run it, and store that again."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from secrets import token_hex
from typing import Any

from pydantic_core import from_json, to_json
from sqlalchemy import Connection

from app.charging.session import Session
from app.control.site import Memory, News
from app.control.step import step
from app.control.thresholds import MOST_TO_SHARE
from app.scheduling.domain.schedules import NEVER
from app.service.outlook.forecast import forecast_at
from app.service.queue import plan_soon
from app.service.steering.fuses import site_for
from app.service.steering.meters import assumed_of, save_meter
from app.store import areas, meters
from app.store.areas import Area, Steering
from app.store.meters import MeterState
from app.store.records import as_text


def run_step(
    connection: Connection,
    area: Area,
    live: Sequence[Session],
    news: News,
    now_s: int,
    steering: Steering | None = None,
) -> tuple[Area, list[Session]]:
    """Return the area as it is then stored, and the sessions with new permissions, which are not yet stored.

    `steering` replaces what the area has stored, where a plan has just changed that.
    """
    steering = steering or areas.steering_of(area)
    states = meters.states(connection, area.id) if news.readings or area.other_load != "{}" else {}
    before = {name: state.meter for name, state in states.items() if state.meter is not None}
    metered = frozenset([*before, *(reading.fuse for reading in news.readings)])
    circuits = {session.rating.circuit for session in live}
    site = site_for(area, forecast_at(connection, area, now_s), steering, circuits, metered, now_s)
    outcome = step(site, live, Memory(before, steering.runs, area.next_step_s or NEVER), news, now_s)

    after = dict(outcome.memory.meters)
    for name, meter in after.items():
        if meter is not before.get(name) or news.has_changes:  # its timeout may be another now
            seen = [each for each in zip(news.readings, outcome.others, strict=True) if each[0].fuse == name]
            after[name] = save_meter(connection, area, site, name, states.get(name, MeterState()), meter, seen)
    changed = {session.id: session for session in outcome.changed}
    live = [changed.get(session.id, session) for session in live]
    departs = any(session.permission.departs_from_plan for session in live)
    steering = steering._replace(
        runs=outcome.memory.runs,
        is_engaged=len(live) <= MOST_TO_SHARE and (bool(after) or departs),
        mark=token_hex(4) if changed else steering.mark,
    )
    assumed = assumed_of(after)
    columns: dict[str, Any] = {
        "other_load": to_json(assumed).decode(),
        "steering": as_text(steering),
        "next_step_s": None if outcome.memory.due_s == NEVER else outcome.memory.due_s,
    }
    if any(value != getattr(area, name) for name, value in columns.items()):
        areas.change(connection, area.id, **columns)
    if outcome.wants_plan or _statuses(assumed) != _statuses(from_json(area.other_load)):
        plan_soon(connection, area, now_s)
    return replace(area, **columns), live


def _statuses(assumed: Mapping[str, Mapping[str, Any]]) -> dict[str, object]:
    """What a plan tells of each meter."""
    return {name: (each["suspects"], "lost_since_s" in each) for name, each in assumed.items()}
