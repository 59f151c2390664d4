"""One list of what needs attention in an area and those beneath it."""

import math
from collections.abc import Iterator

from sqlalchemy import Connection

from app.control import explain
from app.control.explain import Fault
from app.documents.fields import seconds_of, stamp
from app.documents.history import Concern
from app.documents.live import Page
from app.scheduling.planner import FALLBACK
from app.service.access.rules import VIEW, reach_area
from app.service.context import Service
from app.service.hierarchy.standings import LATE_SLOTS
from app.service.sites.link_concerns import link_concerns, tag_concerns, upstream_concerns
from app.service.steering.site import meter_settings
from app.store import areas, feeds, history, meters, sessions, standings
from app.store.areas import Area
from app.store.keys import Key

MOST_CONCERNS, MOST_OF_A_KIND, MOST_AREAS = 200, 50, 200
RECOUNT_S, MOST_AT_ONCE = 240, 50  # so that a tree shows a concern within five minutes
MOST_TO_READ = 500  # of an area's sessions that may be a concern
MEANWHILE = "Cars leave room for the highest other load of its last week."
MESSAGES = {
    Fault.METER_LOST: f"The meter is lost. {MEANWHILE}",
    Fault.METER_UNMOVED: "The meter does not move when cars start or stop. Check that it is not frozen, that it is on"
    f" the cable that feeds the chargers, and the order of its phases. {MEANWHILE}",
    Fault.METER_BACKWARDS: "The meter falls when cars start. Check the direction of its clamps, and that it gives"
    f" export as negative. {MEANWHILE}",
    Fault.METER_WITHOUT_CURRENTS: "The meter gives no currents, so cars leave room for the worst that one phase may"
    " carry. Have it send them.",
    Fault.MISWIRED: "The meter contradicts the wiring of {chargers}.",
    Fault.BLOCKED: "The charger cannot deliver, so its car gets nothing.",
    Fault.REFUSED: "The car is kept off, because its tag is not accepted.",
    Fault.HELD_OFF: "A limit from elsewhere, such as the back office, leaves its car no current.",
    Fault.UNREACHABLE: "The charger has not taken its new schedule.",
    Fault.SILENT: "The charger has stopped reporting, so what its car gets is not known.",
    Fault.NOT_DRAWING: "The car draws nothing of what it is offered. It may be asleep, or have a timer of its own.",
    Fault.SHORT: "The car will be {short_kwh:.1f} kWh short.",
}


def list_concerns(service: Service, key: Key, area_id: str) -> Page[Concern]:
    """List the concerns of an area and those beneath it. In a large tree, those that last had any are looked at."""
    now_s, found = service.now_s(), list[Concern]()
    with service.database.reading() as connection:
        top = reach_area(connection, key, VIEW, area_id)
        for area in [top, *areas.to_look_at(connection, area_id, MOST_AREAS)]:
            if len(found) < MOST_CONCERNS:
                found += _of_area(connection, area, now_s, service.wall_clock())
    return {"items": found[:MOST_CONCERNS], "next_cursor": None}


def count_concerns(connection: Connection, area: Area, now_s: int, wall_s: float) -> int:
    return len(_of_area(connection, area, now_s, wall_s))


def recount_concerns(service: Service) -> None:
    """Count again for some of the areas in trees that have not been planned lately."""
    now_s = service.now_s()
    with service.database.reading() as connection:
        due = (
            areas.find(connection, name)
            for name in standings.counted_before(connection, now_s - RECOUNT_S, MOST_AT_ONCE)
        )
        counts = {area.id: count_concerns(connection, area, now_s, service.wall_clock()) for area in due if area}
    for name, count in counts.items():
        with service.database.writing() as connection:
            standings.save_concerns(connection, name, count, now_s)


def _of_area(connection: Connection, area: Area, now_s: int, wall_s: float) -> list[Concern]:
    return [
        *_plan(connection, area, now_s),
        *_meters(connection, area),
        *_feeds(connection, area),
        *_chargers_and_cars(connection, area, now_s, wall_s),
    ]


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
    states = meters.states(connection, area.id)
    for circuit, fuse in area.settings.fuses.items():
        meter = states[circuit].meter if circuit in states else None
        if meter is not None:
            timeout_s = meter_settings(fuse, is_metered=True).timeout_s
            found = explain.meter_concerns(circuit, meter, timeout_s, limits_amps=fuse.limit_a is not None)
            yield from (_in_words(area, concern) for concern in found)
        elif fuse.meter is not None and circuit not in states:
            message = "The meter has sent no reading yet."
            yield {"kind": "meter", "area": area.id, "subject": circuit or None, "message": message, "since": None}


def _in_words(area: Area, concern: explain.Concern) -> Concern:
    return {
        "kind": concern.kind,
        "area": area.id,
        "subject": concern.subject or None,
        "message": MESSAGES[concern.fault].format(chargers=", ".join(concern.chargers), short_kwh=concern.short_kwh),
        "since": stamp(concern.since_s) if concern.since_s else None,
    }


def _feeds(connection: Connection, area: Area) -> Iterator[Concern]:
    for name, feed in feeds.of_area(connection, area.id).items():
        if feed.status.error is not None:
            since = None if feed.status.last_success_s is None else stamp(feed.status.last_success_s)
            message = f"The feed fails, and its last good values stand: {feed.status.error}"
            yield {"kind": "feed", "area": area.id, "subject": name, "message": message, "since": since}


def _chargers_and_cars(connection: Connection, area: Area, now_s: int, wall_s: float) -> list[Concern]:
    """One concern for each charger, where its link knows most; and one for each car, the shortest first."""
    live = history.concerning(connection, area.id, now_s, MOST_TO_READ)
    found = [concern for session in live if (concern := explain.session_concern(session, now_s))]
    by_charger = {concern.subject: _in_words(area, concern) for concern in found if concern.kind == "charger"}
    by_charger |= {each["subject"] or "": each for each in link_concerns(connection, area, now_s, wall_s)}
    cars = sorted((each for each in found if each.kind == "car"), key=lambda each: -(each.short_kwh or math.inf))
    return [
        *list(by_charger.values())[:MOST_OF_A_KIND],
        *upstream_concerns(connection, area, wall_s)[:MOST_OF_A_KIND],
        *tag_concerns(connection, area, now_s)[:MOST_OF_A_KIND],
        *(_in_words(area, each) for each in cars[:MOST_OF_A_KIND]),
    ]
