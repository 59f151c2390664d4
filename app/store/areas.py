"""Queries on areas, their tree and their plans."""

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from types import MappingProxyType
from typing import Any, NamedTuple, cast

from sqlalchemy import CTE, ColumnElement, Connection, Select, bindparam, exists, func, insert, select, update

from app.documents.area import AreaSettings
from app.documents.live import AreaState, PlanBrief
from app.store.database import upsert
from app.store.statement import Rows, Statement
from app.store.tables import areas, chargers, networks, plans, standings


class Steering(NamedTuple):
    """What the controller keeps of an area, beside its meters."""

    runs: Mapping[str, int] = MappingProxyType({})
    planned_s: int = 0  # when the last plan was published
    peak_kw: float | None = None  # that the last plan chose, under a demand charge
    coming_kwh: float | None = None  # see `control.site.Site`
    is_engaged: bool = False  # the area is small, and has a meter or a permission that departs from its plan
    mark: str = ""  # changes with each step that changes a permission


@dataclass(frozen=True)
class Area:
    id: str
    parent_id: str | None
    settings: AreaSettings
    edition: str
    revision: int = 0
    planned_revision: int = 0
    planned_edition: str | None = None
    snapshots: int = 0
    published_snapshot: int = 0
    next_plan_s: int = 0
    queued_job_id: str | None = None
    other_load: str = "{}"
    reserved: str = "[]"
    steering: str = "{}"
    next_step_s: int | None = None


_BY_ID = select(areas).where(areas.c.id == bindparam("area"))
_OF_CHARGER = select(areas).where(
    areas.c.id == select(chargers.c.area_id).where(chargers.c.id == bindparam("charger")).scalar_subquery()
)
_FIND, _LOCK_BY_ID = Statement(_BY_ID), Statement(_BY_ID.with_for_update(key_share=True))
_LOCK_OF_CHARGER = Statement(_OF_CHARGER.with_for_update(key_share=True, of=areas))
_CHANGE = Statement(update(areas).where(areas.c.id == bindparam("area")))


def find(connection: Connection, area_id: str) -> Area | None:
    return _first(_FIND.read(connection, {"area": area_id}))


def lock(connection: Connection, area_id: str) -> Area | None:
    """Lock an area and return it.

    Whoever changes an area's sessions, series, settings or plan holds this lock until the commit.
    """
    return _first(_LOCK_BY_ID.read(connection, {"area": area_id}))


def lock_if_free(connection: Connection, area_id: str) -> Area | None:
    return _first(connection.execute(_BY_ID.with_for_update(key_share=True, skip_locked=True), {"area": area_id}).all())


def lock_of_charger(connection: Connection, charger_id: str) -> Area | None:
    return _first(_LOCK_OF_CHARGER.read(connection, {"charger": charger_id}))


def add(connection: Connection, area: Area) -> None:
    connection.execute(insert(areas), vars(area) | {"settings": area.settings.model_dump_json()})


def change(connection: Connection, area_id: str, **columns: str | int | None) -> None:
    _CHANGE.write(connection, [{"area": area_id, **columns}])


def lineage(connection: Connection, area_id: str) -> set[str]:
    """Return the ids of the area and all those above it."""
    tree = select(areas.c.id, areas.c.parent_id).where(areas.c.id == area_id).cte(recursive=True)
    tree = tree.union(select(areas.c.id, areas.c.parent_id).join(tree, areas.c.id == tree.c.parent_id))
    return set(connection.scalars(select(tree.c.id)))


def has_children(connection: Connection, area_id: str) -> bool:
    return connection.execute(select(areas.c.id).where(areas.c.parent_id == area_id).limit(1)).first() is not None


def children_of(connection: Connection, area_id: str) -> list[str]:
    return sorted(connection.scalars(select(areas.c.id).where(areas.c.parent_id == area_id)))


def children_with_children(connection: Connection, area_id: str) -> list[str]:
    child = areas.alias()
    query = select(areas.c.id).where(areas.c.parent_id == area_id, exists().where(child.c.parent_id == areas.c.id))
    return list(connection.scalars(query))


def parents_beneath(connection: Connection, area_id: str) -> dict[str, str | None]:
    """Return the parent of the area and of each one beneath it."""
    query = select(areas.c.id, areas.c.parent_id).where(areas.c.id.in_(select(subtree(area_id))))
    return dict(connection.execute(query).all())


def branches_of(parents: Mapping[str, str | None], top: str) -> dict[str, str]:
    """Return for each area of a tree the child of `top` that it is or is beneath; and `top` for itself."""
    branches = {}
    for name in parents:
        branch = name
        while branch != top and parents[branch] != top:
            branch = parents[branch] or top
        branches[name] = branch
    return branches


def among(column: ColumnElement[str], area_id: str, *, beneath: bool) -> ColumnElement[bool]:
    """Build the condition that a column names the area; or with `beneath`, any area beneath it too."""
    return column.in_(select(subtree(area_id))) if beneath else column == area_id


def subtree(area_id: str) -> CTE:
    """Build a query for the ids of the area and all those beneath it."""
    tree = select(areas.c.id).where(areas.c.id == area_id).cte(recursive=True)
    return tree.union(select(areas.c.id).join(tree, areas.c.parent_id == tree.c.id))


def page(connection: Connection, top: str | None, after: str, limit: int | None) -> list[Area]:
    return [_area(row) for row in connection.execute(_page(top, after, limit))]


def to_look_at(connection: Connection, top: str, limit: int) -> list[Area]:
    """List areas beneath this one: first those that had concerns when they were last counted."""
    query = select(areas).outerjoin(standings).where(among(areas.c.id, top, beneath=True), areas.c.id != top)
    query = query.order_by(func.coalesce(standings.c.concerns, 0) == 0, areas.c.id).limit(limit)
    return [_area(row) for row in connection.execute(query)]


def states(connection: Connection, top: str | None, after: str, limit: int | None) -> list[AreaState]:
    has_network = exists().where(networks.c.area_id == areas.c.id)
    query = (
        _page(top, after, limit).add_columns(has_network, plans.c.brief).outerjoin(plans, plans.c.area_id == areas.c.id)
    )
    return [
        {
            "area": row.id,
            "parent": row.parent_id,
            "timezone": _settings(row.settings).timezone,
            "slot_minutes": _settings(row.settings).slot_minutes,
            "has_network": bool(row[-2]),
            "plan": None if row.brief is None else json.loads(row.brief),
        }
        for row in connection.execute(query)
    ]


def _page(top: str | None, after: str, limit: int | None) -> Select[*tuple[Any, ...]]:
    query = select(areas).where(areas.c.id > after).order_by(areas.c.id).limit(limit)
    return query if top is None else query.where(areas.c.id.in_(select(subtree(top))))


def other_loads(connection: Connection, top: str | None) -> dict[str, dict[str, Any]]:
    """Return what is assumed from each meter, by area and circuit."""
    rows = connection.execute(_page(top, "", None).where(areas.c.other_load != "{}"))
    return {row.id: json.loads(row.other_load) for row in rows}


def marks(connection: Connection, ids: Collection[str]) -> dict[str, tuple[object, object]]:
    """Return two marks for each of these areas, which change whenever its limits and its schedules may have."""
    columns = areas.c.edition, areas.c.other_load, areas.c.revision, areas.c.published_snapshot, areas.c.steering
    rows = connection.execute(select(areas.c.id, *columns).where(areas.c.id.in_(ids)))
    return {row[0]: (tuple(row[1:3]), tuple(row[3:])) for row in rows}


def due_for_planning(connection: Connection, now_s: int) -> list[str]:
    return list(connection.scalars(select(areas.c.id).where(areas.c.next_plan_s <= now_s)))


def plan_by(connection: Connection, area_id: str, due_s: int) -> None:
    """See that the area's next plan is due no later than this."""
    connection.execute(
        update(areas).where(areas.c.id == area_id, areas.c.next_plan_s > due_s).values(next_plan_s=due_s)
    )


def due_for_a_step(connection: Connection, now_s: int) -> list[str]:
    return list(connection.scalars(select(areas.c.id).where(areas.c.next_step_s <= now_s)))


def steering_of(area: Area) -> Steering:
    return Steering(**json.loads(area.steering))


def save_plan(connection: Connection, area_id: str, brief: PlanBrief, document: str) -> None:
    connection.execute(
        upsert(connection, plans), {"area_id": area_id, "brief": json.dumps(brief), "document": document}
    )


def brief_of(connection: Connection, area_id: str) -> PlanBrief | None:
    text = connection.scalar(select(plans.c.brief).where(plans.c.area_id == area_id))
    return None if text is None else cast(PlanBrief, json.loads(text))


def plan_of(connection: Connection, area_id: str) -> str | None:
    document: str | None = connection.scalar(select(plans.c.document).where(plans.c.area_id == area_id))
    return document


@lru_cache(maxsize=1024)
def _settings(text: str) -> AreaSettings:
    return AreaSettings.model_validate_json(text)


def _area(row: Sequence[Any]) -> Area:
    return Area(row[0], row[1], _settings(row[2]), *row[3:])


def _first(rows: Rows) -> Area | None:
    return _area(rows[0]) if rows else None
