"""Work out an area's hosting capacity, and put it in a document."""

from collections.abc import Callable

import numpy as np
from pydantic_core import to_json
from sqlalchemy import Connection

from app.documents.fields import parse, stamp
from app.documents.hosting import Capacity, DrawnCar, HostingDocument, HostingRequest
from app.errors import RefusalError
from app.scheduling.hosting import capacity
from app.scheduling.hosting.capacity import Question, hosting_capacity
from app.scheduling.hosting.unmanaged import at_once
from app.service.context import Service
from app.service.hosting.host import cars_to_add, host_of
from app.service.outlook.forecast import forecast_at
from app.service.planning.fleets import shipped_fleet
from app.store import areas
from app.store.areas import Area

Progress = Callable[[int, int], None]


def check_question(connection: Connection, area: Area, request: HostingRequest, now_s: int) -> None:
    """Refuse a question that has no answer."""
    fleet = request.fleet or (area.settings.expected_fleet if request.name is None else shipped_fleet(request.name))
    if fleet is not None and not fleet.stays:
        raise RefusalError("fleet", "has no stays to draw from")
    forecast = forecast_at(connection, area, now_s)
    if forecast.feeder is None and area.settings.limit_a is None and np.isinf(forecast.limit_kw).all():
        raise RefusalError("area", "has no limit_kw, limit_a or network of its own, so nothing here would bind")


def host_document(service: Service, area_id: str, text: str, progress: Progress) -> str:
    """Run a request, from its JSON to that of the result."""
    return to_json(study_hosting(service, area_id, parse(HostingRequest, text), progress)).decode()


def study_hosting(service: Service, area_id: str, request: HostingRequest, progress: Progress) -> HostingDocument:
    now_s = service.now_s()
    with service.database.reading() as connection:
        if (area := areas.find(connection, area_id)) is None:
            raise RefusalError("area", "has been deleted", "missing")
        check_question(connection, area, request, now_s)
        cars = cars_to_add(connection, area, request, now_s)
        host = host_of(connection, area, cars.pool, now_s)
    question = Question(request.seed, request.draws, request.percentile, request.delivered_share, request.max_cars)
    unmanaged, managed = hosting_capacity(host, cars.pool, question, progress)
    return {
        "start": stamp(host.edges_s[0]),
        "source": cars.source,
        "note": cars.note + ("" if area.parent_id is None else " The limits of the areas above are not counted."),
        "own_cars": len(host.own),
        "draws": request.draws,
        "percentile": request.percentile,
        "delivered_share": request.delivered_share,
        "unmanaged": _document(unmanaged),
        "managed": _document(managed),
        "unmanaged_draw": _cars(unmanaged),
    }


def _document(found: capacity.Capacity) -> Capacity:
    by_draw, (cars, binding, is_full) = np.array(found.by_draw), found.count
    return {
        "cars": cars,
        "binds": None if binding is None else binding.limit,
        "binds_at": None if binding is None else stamp(binding.at_s),
        "is_full": is_full,
        "median_cars": int(np.percentile(by_draw, 50, method="lower")),
        "curve": [
            {"cars": each, "share": round(float((by_draw >= each).mean()), 4)} for each in sorted(set(found.by_draw))
        ],
    }


def _cars(found: capacity.Capacity) -> list[DrawnCar]:
    runs = at_once(found.draw.with_added(found.count.cars + 1))
    columns = runs.max_power_kw.tolist(), runs.arrive_s.tolist(), runs.depart_s.tolist()
    return [
        {
            "bus": place.bus,
            "phases": list(place.wiring),
            "power_kw": power_kw,
            "start": stamp(start_s),
            "minutes": round((end_s - start_s) / 60, 3),
        }
        for place, power_kw, start_s, end_s in zip(found.draw.places, *columns, strict=False)
    ]
