"""Creating, changing and reading areas."""

from dataclasses import replace
from uuid import uuid4

from sqlalchemy import Connection

from app.charging.events import derived
from app.documents.area import AreaDocument, AreaSettings
from app.documents.live import AreaState, Page
from app.errors import RefusalError
from app.scheduling.solvers import solver_for
from app.service.access.rules import OPERATE, VIEW, reach_area, require_reach, require_role
from app.service.context import Service
from app.service.curtailments.records import store_records_above
from app.service.hierarchy.handover import join, leave
from app.service.hierarchy.standings import Totals, totals_by_area
from app.service.hierarchy.sums import plan_in_force
from app.service.paging import paged
from app.service.steering.changes import apply_area_change
from app.store import areas, chargers, meters, session_rows, sessions, shares, standings
from app.store.areas import Area
from app.store.database import lock_layout
from app.store.keys import Key


def put_area(service: Service, key: Key, area_id: str, settings: AreaSettings) -> tuple[AreaDocument, bool]:
    """Create an area or replace its settings. Return it, and whether it is new."""
    require_role(key, OPERATE)
    solver_for(settings.search())
    with service.database.writing() as connection:
        lock_layout(connection)
        area = areas.lock(connection, area_id)
        next_plan_s = settings.next_boundary_s(service.now_s())
        if area is not None:
            require_reach(connection, key, area_id)
        if area is None or area.parent_id != settings.parent:
            _check_parent(connection, key, area_id, area, settings.parent)
        if area is None:
            areas.add(connection, Area(area_id, settings.parent, settings, uuid4().hex, next_plan_s=next_plan_s))
            _move(service, connection, area_id, settings.parent)
        elif area.settings.model_dump() != settings.model_dump():
            _check_circuits(connection, area, settings)
            for parent_id in (area.parent_id, settings.parent) if area.parent_id != settings.parent else ():
                store_records_above(connection, parent_id, service.now_s())
            areas.change(
                connection,
                area_id,
                settings=settings.model_dump_json(),
                parent_id=settings.parent,
                next_plan_s=next_plan_s,
            )
            if area.parent_id != settings.parent:
                _move(service, connection, area_id, settings.parent)
            _pass_on(connection, area, settings)
            apply_area_change(service, connection, replace(area, settings=settings, next_plan_s=next_plan_s))
    if area is not None and area.parent_id not in (None, settings.parent):
        leave(service, area.parent_id or "")
    return _document(area_id, settings), area is None


def _move(service: Service, connection: Connection, area_id: str, parent_id: str | None) -> None:
    shares.remove(connection, area_id, is_own=False)
    if parent_id is not None:
        join(service, connection, area_id, parent_id)
    elif not areas.has_children(connection, area_id):
        standings.remove(connection, area_id)


def _pass_on(connection: Connection, area: Area, settings: AreaSettings) -> None:
    """Bring the area's chargers, sessions and meters in line with its new settings."""
    before = area.settings
    for circuit in before.fuses.keys() - settings.fuses.keys():
        meters.remove(connection, area.id, circuit)
    if (settings.voltage, settings.limits_amps) == (before.voltage, before.limits_amps):
        return
    theirs = chargers.page(connection, area.id)
    for name, charger in theirs.items():
        if charger.voltage == before.voltage != settings.voltage:
            theirs[name] = charger.at_voltage(settings.voltage)
            chargers.save(connection, name, theirs[name])
    rated = [
        (each, derived(each, theirs[each.charger_id].in_area(settings))._replace(revision=each.revision + 1))
        for each in sessions.live_in(connection, area.id)
    ]
    session_rows.save(connection, rated)


def read_area(service: Service, key: Key, area_id: str) -> AreaDocument:
    with service.database.reading() as connection:
        return _document(area_id, reach_area(connection, key, VIEW, area_id).settings)


def list_areas(service: Service, key: Key, cursor: str | None, limit: int) -> Page[AreaDocument]:
    require_role(key, VIEW)
    with service.database.reading() as connection:

        def fetch(after: str, count: int) -> dict[str, AreaDocument]:
            found = areas.page(connection, key.area_id, after, count)
            return {area.id: _document(area.id, area.settings) for area in found}

        return paged(fetch, cursor, limit)


def list_states(service: Service, key: Key, cursor: str | None, limit: int) -> Page[AreaState]:
    require_role(key, VIEW)
    with service.database.reading() as connection:

        def fetch(after: str, count: int) -> dict[str, AreaState]:
            states = areas.states(connection, key.area_id, after, count)
            totals = totals_by_area(standings.tree(connection, key.area_id), service.now_s())
            return {state["area"]: _rolled_up(state, totals.get(state["area"], Totals())) for state in states}

        return paged(fetch, cursor, limit)


def _rolled_up(state: AreaState, totals: Totals) -> AreaState:
    """Give a state its status; and in a tree, the sessions and the safety of all beneath it."""
    brief = state["plan"]
    if brief is not None and not totals.areas:
        totals = Totals(1, brief["sessions"], brief["sessions_short"], is_safe=brief["is_safe"])
    elif brief is not None:
        brief = brief | {
            "is_safe": brief["is_safe"] and totals.is_safe,
            "sessions": totals.sessions,
            "sessions_short": totals.sessions_short,
            "shortfall_kwh": round(totals.shortfall_kwh, 4),
        }
    return state | {"plan": brief, "status": totals.status}


def read_plan(service: Service, key: Key, area_id: str, most_children: int | None = None) -> str:
    with service.database.reading() as connection:
        area = reach_area(connection, key, VIEW, area_id)
        if (document := areas.plan_of(connection, area_id)) is None:
            raise RefusalError("area", "has no plan yet; ask for one with POST /v1/areas/{id}/plans", "missing")
        return plan_in_force(connection, area, document, service.now_s(), most_children)


def _check_parent(connection: Connection, key: Key, area_id: str, area: Area | None, parent: str | None) -> None:
    """Refuse a parent that is missing or makes a loop, and a key that does not reach both the old and the new."""
    if parent is not None and (parent == area_id or area_id in areas.lineage(connection, parent)):
        raise RefusalError("parent", "an area cannot be beneath itself; that would be a loop")
    if parent is not None and areas.find(connection, parent) is None:
        raise RefusalError("parent", f"there is no area {parent!r}")
    require_reach(connection, key, parent, "parent")
    if area is not None:
        require_reach(connection, key, area.parent_id, "parent")


def _check_circuits(connection: Connection, area: Area, settings: AreaSettings) -> None:
    dropped = {circuit.id for circuit in area.settings.circuits} - {circuit.id for circuit in settings.circuits}
    for charger_id, charger in chargers.page(connection, area.id).items() if dropped else ():
        if charger.circuit in dropped:
            message = f"the charger {charger_id!r} is on {charger.circuit!r}; keep that circuit, or move the charger"
            raise RefusalError("circuits", message, "conflict")


def _document(area_id: str, settings: AreaSettings) -> AreaDocument:
    return AreaDocument.model_construct(
        id=area_id, **{name: getattr(settings, name) for name in AreaSettings.model_fields}
    )
