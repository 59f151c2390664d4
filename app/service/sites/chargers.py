"""Creating, changing and reading chargers."""

from app.charging.events import derived
from app.documents.area import ChargerDocument, ChargerSettings
from app.documents.live import Page
from app.errors import RefusalError
from app.service.access.rules import (
    OPERATE,
    POLL,
    VIEW,
    no_charger,
    reach_area,
    require_charger,
    require_reach,
    require_role,
)
from app.service.context import Service
from app.service.paging import paged
from app.service.queue import queue_plan
from app.service.sites.upstream import set_upstream
from app.service.steering.changes import apply_area_change
from app.service.steering.provisional import place_changed
from app.store import areas, chargers, networks, sessions
from app.store.database import lock_layout
from app.store.keys import Key


def put_charger(service: Service, key: Key, charger_id: str, settings: ChargerSettings) -> tuple[ChargerDocument, bool]:
    """Create a charger or replace its settings. Return it, and whether it is new.

    A car that is plugged in gets a schedule for the new settings.
    """
    require_role(key, OPERATE)
    with service.database.writing() as connection:
        lock_layout(connection)
        old_area, area = areas.lock_of_charger(connection, charger_id), areas.lock(connection, settings.area)
        if old_area is not None:
            require_reach(connection, key, old_area.id)
        if area is None:
            raise RefusalError("area", f"there is no area {settings.area!r}; create it first")
        require_reach(connection, key, area.id, "area")
        if "voltage" not in settings.model_fields_set:
            settings = settings.model_copy(update={"voltage": area.settings.voltage})
        settings = settings.with_least_current()
        if settings.circuit not in (None, *(circuit.id for circuit in area.settings.circuits)):
            raise RefusalError("circuit", f"the area {area.id!r} has no circuit {settings.circuit!r}")
        if (stored := networks.find(connection, area.id)) and not stored.document.network.has_bus(settings.bus):
            why = (
                "is required, since the area has a network"
                if settings.bus is None
                else f"there is no bus {settings.bus}"
            )
            raise RefusalError("bus", why)
        live = [] if old_area is None else sessions.live_on(connection, charger_id)
        if live and live[0].area_id != area.id:
            raise RefusalError("area", "a car is plugged in; move the charger after its plug-out", "conflict")
        had_line_to_line = area.settings.limits_amps and chargers.any_line_to_line(connection, area.id)
        old_settings = chargers.find(connection, [charger_id]).get(charger_id)
        old_upstream = None if old_settings is None else old_settings.upstream
        if "upstream" not in settings.model_fields_set:
            settings = settings.model_copy(update={"upstream": old_upstream})
        chargers.save(connection, charger_id, settings)
        has_new_upstream = set_upstream(connection, key, charger_id, old_upstream, settings.upstream)
        has_other_rows = area.settings.limits_amps and had_line_to_line != chargers.any_line_to_line(
            connection, area.id
        )
        if has_other_rows:
            area = apply_area_change(service, connection, area)
        elif has_new_upstream:  # so that its socket hears of it at once
            area = apply_area_change(service, connection, area, may_break_limits=False, then_plan=False)
        if has_other_rows or has_new_upstream:
            area, live = areas.find(connection, area.id) or area, sessions.live_on(connection, charger_id)
        changes = [(before, derived(before, settings.in_area(area.settings))) for before in live]
        if changes := [(old, new._replace(revision=new.revision + 1)) for old, new in changes if new != old]:
            place_changed(connection, area, changes, service.now_s())
            queue_plan(connection, area, service.clock())
    return _document(charger_id, settings), old_area is None


def read_charger(service: Service, key: Key, charger_id: str) -> ChargerDocument:
    require_role(key, POLL)
    require_charger(key, charger_id)
    with service.database.reading() as connection:
        settings = chargers.find(connection, [charger_id]).get(charger_id)
        if settings is None:
            raise no_charger(charger_id)
        require_reach(connection, key, settings.area)
    return _document(charger_id, settings)


def list_chargers(service: Service, key: Key, area_id: str, cursor: str | None, limit: int) -> Page[ChargerDocument]:
    with service.database.reading() as connection:
        reach_area(connection, key, VIEW, area_id)

        def fetch(after: str, count: int) -> dict[str, ChargerDocument]:
            found = chargers.page(connection, area_id, after, count)
            return {name: _document(name, settings) for name, settings in found.items()}

        return paged(fetch, cursor, limit)


def _document(charger_id: str, settings: ChargerSettings) -> ChargerDocument:
    return ChargerDocument.model_construct(id=charger_id, **vars(settings))
