"""Leaving room for the OCPP chargers that cannot be steered: those that stay away, and those that do not obey."""

from dataclasses import replace

from pydantic_core import to_json
from sqlalchemy import Connection

from app.documents.area import ChargerSettings
from app.service.context import Service
from app.service.steering.changes import apply_area_change
from app.service.steering.site import place_of_charger
from app.store import areas, chargers, links, session_rows, sessions
from app.store.areas import Area
from app.store.links import Link, Turn

PLAN_S, WAIT_S = 1800, 2700  # from a profile's sending to F, and to G; see `links/fail_safe.py`
GONE_S = 60  # a link that is down this long is more than a reconnection


def share_from_s(link: Link) -> int:
    """The earliest time at which a charger may give its safe current: its G, or that of a car that came unseen."""
    return min(link.share_from_s, link.seen_s + WAIT_S)


def reserved_kw(link: Link, charger: ChargerSettings) -> float:
    return link.connectors * (charger.max_power_kw if link.is_uncontrolled else link.share_a * charger.kw_per_amp)


def outdated_links(service: Service, connection: Connection) -> list[Turn]:
    now_s = service.now_s()
    return links.outdated(connection, now_s + PLAN_S, now_s + PLAN_S - WAIT_S, now_s - GONE_S, service.wall_clock())


def update_reservations(service: Service, connection: Connection, area: Area) -> None:
    """Have the locked area leave room for each charger that stays away or is uncontrolled, and for no other."""
    for turn in outdated_links(service, connection):
        if turn.area_id == area.id:
            links.change(connection, turn.charger_id, is_reserved=turn.is_reserved, is_offline=turn.is_offline)
    theirs = chargers.page(connection, area.id)
    linked = {link.charger_id: link for link in links.in_area(connection, area.id)}
    reserved = [
        (
            place_of_charger(theirs[name]),
            reserved_kw(link, theirs[name]),
            0 if link.is_uncontrolled else share_from_s(link),
        )
        for name, link in linked.items()
        if link.is_reserved
    ]
    marked = []
    for session in sessions.live_in(connection, area.id):
        if (link := linked.get(session.charger_id)) is not None:
            holding = session.holding._replace(is_offline=link.is_offline, is_uncontrolled=link.is_uncontrolled)
            if holding != session.holding:
                marked.append((session, session._replace(holding=holding, revision=session.revision + 1)))
    session_rows.save(connection, marked)
    text = to_json(reserved).decode()
    if marked or text != area.reserved:
        areas.change(connection, area.id, reserved=text)
        apply_area_change(service, connection, replace(area, reserved=text))
