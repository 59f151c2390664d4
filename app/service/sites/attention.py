"""One list of what needs attention in an area and those beneath it."""

from collections.abc import Iterator

from pydantic_core import from_json
from sqlalchemy import Connection

from app.documents.fields import seconds_of, stamp
from app.documents.history import Concern
from app.documents.live import Page
from app.scheduling.planner import FALLBACK
from app.service.access.rules import VIEW, reach_area
from app.service.context import Service
from app.service.sessions.energy import outcome_kwh
from app.store import areas, feeds, history, links, meters, sessions
from app.store.areas import Area
from app.store.keys import Key

MOST_CONCERNS, MOST_OF_A_KIND, MOST_AREAS = 200, 50, 200
LATE_SLOTS = 2  # after which a plan counts as late, while cars are plugged in


def list_concerns(service: Service, key: Key, area_id: str) -> Page[Concern]:
    now_s, found = service.now_s(), list[Concern]()
    with service.database.reading() as connection:
        top = reach_area(connection, key, VIEW, area_id)
        for area in [top, *(each for each in areas.page(connection, area_id, "", MOST_AREAS) if each.id != area_id)]:
            if len(found) < MOST_CONCERNS:
                found += [*_plan(connection, area, now_s), *_meters(connection, area), *_feeds(connection, area)]
                found += [*_chargers(connection, area, service.wall_clock()), *_cars(connection, area)]
    return {"items": found[:MOST_CONCERNS], "next_cursor": None}


def _plan(connection: Connection, area: Area, now_s: int) -> Iterator[Concern]:
    if (brief := areas.brief_of(connection, area.id)) is None:
        return
    is_late = now_s - seconds_of(brief["made_at"]) > LATE_SLOTS * area.settings.slot_s
    for applies, message in (
        (not brief["is_safe"], "Other load alone breaks a limit. Charging adds nothing to it."),
        (brief["solver"] == FALLBACK, "The solver failed, so cars were placed one by one."),
        (is_late and sessions.count_live(connection, area.id), "The plan is late. Check that a worker is running."),
    ):
        if applies:
            yield {"kind": "plan", "area": area.id, "subject": None, "message": message, "since": brief["made_at"]}


def _meters(connection: Connection, area: Area) -> Iterator[Concern]:
    heard, assumed = meters.states(connection, area.id), from_json(area.other_load)
    for circuit, fuse in area.settings.fuses.items():
        state, about = (
            assumed.get(circuit, {}),
            Concern(kind="meter", area=area.id, subject=circuit or None, message="", since=None),
        )
        if fuse.meter is not None and circuit not in heard:
            yield about | {"message": "The meter has sent no reading yet."}
        if "lost_since_s" in state:
            message = "The meter is lost. Cars leave room for the highest other load of its last week."
            yield about | {"message": message, "since": stamp(state["lost_since_s"])}
        if state.get("suspects"):
            yield about | {"message": f"The meter contradicts the wiring of {', '.join(state['suspects'])}."}


def _feeds(connection: Connection, area: Area) -> Iterator[Concern]:
    for name, feed in feeds.of_area(connection, area.id).items():
        if feed.status.error is not None:
            since = None if feed.status.last_success_s is None else stamp(feed.status.last_success_s)
            message = f"The feed fails, and its last good values stand: {feed.status.error}"
            yield {"kind": "feed", "area": area.id, "subject": name, "message": message, "since": since}


def _chargers(connection: Connection, area: Area, wall_s: float) -> list[Concern]:
    found: dict[str, tuple[str, int | None]] = {}
    for session in history.out_of_reach_in(connection, area.id, MOST_OF_A_KIND):
        found[session.charger_id] = "The charger has not taken its new schedule.", session.pending_s
    for link, state in links.with_states(connection, area.id):
        faults = [
            f"Connector {number} reports {error or status}."
            for number, (status, error) in state.get("statuses", {}).items()
            if error or status == "Faulted"
        ]
        if link.connection_id is None or link.lease_s <= wall_s:
            found[link.charger_id] = "The charger is not connected.", link.seen_s
        elif problems := [*state.get("problems", {}).values(), *faults]:
            found[link.charger_id] = " ".join(problems), None
    return [
        {
            "kind": "charger",
            "area": area.id,
            "subject": name,
            "message": message,
            "since": stamp(at_s) if at_s else None,
        }
        for name, (message, at_s) in list(found.items())[:MOST_OF_A_KIND]
    ]


def _cars(connection: Connection, area: Area) -> Iterator[Concern]:
    for session in history.short_in(connection, area.id, MOST_OF_A_KIND):
        if short_kwh := outcome_kwh(session)[1]:
            message = f"The car will be {short_kwh:.1f} kWh short."
            yield {"kind": "car", "area": area.id, "subject": session.charger_id, "message": message, "since": None}
