"""What follows a change to an area's settings, series or network."""

from dataclasses import replace
from uuid import uuid4

from sqlalchemy import Connection

from app.service.context import Service
from app.service.queue import queue_plan
from app.service.steering.provisional import repair_area
from app.store import areas
from app.store.areas import Area


def apply_area_change(
    service: Service, connection: Connection, area: Area, *, may_break_limits: bool = True, then_plan: bool = True
) -> Area:
    """Repair the locked area's schedules and queue a plan, after a change to its settings, series or network."""
    area = replace(area, edition=uuid4().hex)
    if may_break_limits:
        repair_area(connection, area, service.now_s())
    if then_plan:
        queue_plan(connection, area, service.clock(), edition=area.edition)
    else:
        areas.change(connection, area.id, edition=area.edition, revision=area.revision + 1)
    return replace(area, revision=area.revision + 1)
