"""Deleting chargers and areas."""

from app.errors import RefusalError
from app.service.access.rules import OPERATE, no_charger, reach_area, require_reach, require_role
from app.service.context import Service
from app.service.curtailments.records import store_records_above
from app.service.hierarchy.handover import leave
from app.service.sites.upstream import require_delivered
from app.service.steering.changes import apply_area_change
from app.service.steering.reservations import update_reservations
from app.store import areas, chargers, deleting, feeds, sessions, sources
from app.store.database import lock_layout
from app.store.keys import Key


def delete_charger(service: Service, key: Key, charger_id: str) -> None:
    """Delete a charger that has no car, and its keys. Its past sessions and totals stay."""
    require_role(key, OPERATE)
    with service.database.writing() as connection:
        lock_layout(connection)
        if (area := areas.lock_of_charger(connection, charger_id)) is None:
            raise no_charger(charger_id)
        require_reach(connection, key, area.id)
        if sessions.live_on(connection, charger_id):
            raise RefusalError("charger", "a car is plugged in; delete the charger after its plug-out", "conflict")
        require_delivered(connection, charger_id, "charger")
        had_line_to_line = chargers.any_line_to_line(connection, area.id)
        deleting.delete_charger(connection, area.id, charger_id)
        update_reservations(service, connection, area)
        if had_line_to_line:  # the phases' rows may be others now
            apply_area_change(service, connection, areas.find(connection, area.id) or area)


def delete_area(service: Service, key: Key, area_id: str) -> None:
    """Delete an area that has no chargers and no children, with its history, series, feeds and keys."""
    require_role(key, OPERATE)
    with service.database.writing() as connection:
        lock_layout(connection)
        area = reach_area(connection, key, OPERATE, area_id, lock=True)
        if theirs := chargers.page(connection, area_id, limit=1):
            raise RefusalError(
                "area", f"has chargers, such as {next(iter(theirs))!r}; delete or move them first", "conflict"
            )
        if areas.has_children(connection, area_id):
            raise RefusalError("area", "has areas beneath it; delete or move them first", "conflict")
        require_reach(connection, key, area.parent_id)  # as for making it
        store_records_above(connection, area.parent_id, service.now_s())
        used = {feed.source_id for feed in feeds.of_area(connection, area_id).values()}
        deleting.delete_area(connection, area_id)
        for source_id in used:
            sources.remove_if_unused(connection, source_id)
    if area.parent_id is not None:
        leave(service, area.parent_id)
