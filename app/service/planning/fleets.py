"""Drawing a described fleet, as a load curve or as sessions."""

from collections.abc import Callable
from datetime import datetime, timedelta
from importlib.resources import files
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from pydantic_core import to_json

from app.documents.fields import parse, stamp
from app.documents.fleet import MOST_DRAWS, MOST_STAYS, FleetDocument, FleetLoad, FleetRequest
from app.errors import RefusalError
from app.forecast.fleets import draw, group_sizes, unmanaged_daily_kw

SHIPPED = files("app.forecast") / "shipped_fleets"
PERCENTILES = (5, 25, 50, 75, 95)
MOST_SESSIONS, MOST_DAYS_OF_SESSIONS = 250_000, 366


def shipped_names() -> list[str]:
    return sorted(file.name.removesuffix(".json") for file in SHIPPED.iterdir())


def shipped_fleet(name: str) -> FleetDocument:
    if name not in shipped_names():
        raise RefusalError("name", f"{name!r} is not one of {', '.join(shipped_names())}")
    return parse(FleetDocument, (SHIPPED / f"{name}.json").read_bytes())


def size_draw(request: FleetRequest) -> tuple[FleetDocument, float, int]:
    """Return the fleet, its scale and the days to draw, or refuse a request that is too large."""
    fleet = request.fleet or shipped_fleet(request.name or "")
    scale = 1 if request.vehicles is None else request.vehicles / max(fleet.vehicles, 1)
    stays = max(fleet.stays * scale, 1)
    if request.output == "load":
        days, most = request.days or int(np.clip(2e7 / stays, 1, 200)), MOST_DRAWS
    else:
        days, most = request.days or 1, MOST_SESSIONS
        if days > MOST_DAYS_OF_SESSIONS:
            raise RefusalError("days", f"must be at most {MOST_DAYS_OF_SESSIONS} for sessions")
    if stays > MOST_STAYS or stays * days > most:
        allowed = min(most, MOST_STAYS * days)
        raise RefusalError("vehicles", f"{days} day(s) of them are {stays * days:,.0f} stays; the most is {allowed:,}")
    return fleet, scale, days


def draw_document(text: str) -> str:
    """Run a fleet request, from its JSON to that of the result."""
    request = parse(FleetRequest, text)
    return to_json(load_curve(request) if request.output == "load" else problem_of(request)).decode()


def load_curve(request: FleetRequest, progress: Callable[[int, int], None] = lambda done, total: None) -> FleetLoad:
    """Draw the fleet for many days, and return the mean and percentiles of its unmanaged load."""
    (fleet, scale, days), curves = size_draw(request), []
    groups = fleet.fleet()
    for day in range(days):
        curves.append(unmanaged_daily_kw(draw(groups, [request.seed, day], scale), 60 * request.slot_minutes).clip(0))
        progress(day + 1, days)
    return {
        "vehicles": round(fleet.vehicles * scale),
        "days": days,
        "slot_minutes": request.slot_minutes,
        "energy_kwh": round(24 * float(np.mean(curves)), 3),
        "mean_kw": np.mean(curves, axis=0).round(3).tolist(),
        "percentiles_kw": {str(each): np.percentile(curves, each, axis=0).round(3).tolist() for each in PERCENTILES},
    }


def problem_of(request: FleetRequest) -> dict[str, Any]:
    """Draw the fleet's sessions, and return a problem document that flattens their load."""
    (fleet, scale, days), sessions = size_draw(request), []
    first, groups = datetime.fromisoformat(request.first_day).replace(tzinfo=ZoneInfo(request.timezone)), fleet.fleet()
    start_s = end_s = first.timestamp()
    names = np.repeat([group.name[:100] for group in groups], group_sizes(groups, scale))
    for day in range(days):
        stays = draw(groups, [request.seed, day], scale)
        for index in np.argsort(stays.arrive_s, kind="stable").tolist():
            arrive_s = (first + timedelta(day, int(stays.arrive_s[index]))).timestamp()
            depart_s = arrive_s + stays.depart_s[index] - stays.arrive_s[index]
            session = {
                "id": f"{names[index]} {day + 1}-{index + 1}",
                "plugged_in_at": stamp(arrive_s),
                "departs_at": stamp(depart_s),
                "energy_kwh": np.floor(1000 * stays.energy_kwh[index]) / 1000,
                "max_power_kw": stays.max_power_kw[index],
                "participates": bool(stays.participates[index]),
            }
            sessions.append(session)
            end_s = max(end_s, depart_s)
    slots = int(end_s - start_s) // (60 * request.slot_minutes) + 1
    return {
        "start": stamp(start_s),
        "slot_minutes": request.slot_minutes,
        "slots": slots,
        "objective": "flatten",
        "sessions": sessions,
    }
