"""Build the document that describes an area's plan, and its brief form."""

from collections.abc import Iterator, Sequence

import numpy as np
from pydantic_core import from_json, to_json
from sqlalchemy import Connection

from app.arrays import Ints
from app.charging.energy import outcome_kwh
from app.documents.fields import stamp
from app.documents.live import AreaPlan, Estimate, PhaseCurve, PlanBrief
from app.documents.plan import plan_summary, spans_of
from app.scheduling.domain.limit_kinds import Place, phase_currents_a
from app.scheduling.domain.load import AREA, Load
from app.scheduling.domain.schedules import Schedules
from app.scheduling.planner import FALLBACK, Plan
from app.service.steering.site import other_load, place_of
from app.service.steering.snapshot import AreaSnapshot, on_own_load
from app.store import areas
from app.store.areas import Area
from app.store.session_rows import Change


def area_plan(snapshot: AreaSnapshot, plan: Plan, changes: Sequence[Change]) -> AreaPlan:
    """Describe a plan for an area's own cars, which was stored with these changes."""
    area, forecast, state, settings = snapshot.area, snapshot.forecast, snapshot.state, snapshot.area.settings
    shown = on_own_load(state.shown(plan.schedules), snapshot, forecast.unreleased)
    live = {session.id: session for session in snapshot.live} | {after.id: after for _, after in changes}
    start_s = state.now_s // settings.slot_s * settings.slot_s
    short_kwh = [outcome_kwh(session)[1] for session in live.values()]
    in_plan = (forecast.edges_s[:-1] >= start_s) & (forecast.edges_s[:-1] < shown.edges_s[-1])
    estimated: list[Estimate] = [
        {"series": kind, "method": method, **span}
        for (kind, method), slots in forecast.estimated.items()
        for span in spans_of(slots & in_plan, forecast.edges_s)
    ]
    summary = plan_summary(plan, shown, start_s, settings.slot_minutes, sum(short_kwh))
    if forecast.share_kw is not None:
        summary["objective"]["name"] = "share"
    elif settings.objective != shown.objective.name:
        summary["warnings"].append(
            "The objective losses needs a network. Until one is uploaded, the load is flattened."
        )
    summary["warnings"] += _meter_warnings(area)
    expected_kw = None if plan.expected is None else plan.expected.mean_kw(shown.edges_s, 1)[AREA].round(3).tolist()
    return {
        "area": area.id,
        "made_at": stamp(state.now_s),
        **summary,
        "sessions": len(live),
        "sessions_short": sum(short > 0 for short in short_kwh),
        "schedules_changed": sum(after.permission.version != before.permission.version for before, after in changes),
        "expected_charging_kw": expected_kw,
        "children": [],
        "production_cost": None,
        "unmanaged_production_cost": None,
        "estimated": estimated,
        "phases": None if settings.limit_a is None else _phases(snapshot, plan.schedules, shown.edges_s),
    }


def _meter_warnings(area: Area) -> Iterator[str]:
    for circuit, assumed in from_json(area.other_load).items():
        meter = f"The meter of {circuit}" if circuit else "The meter"
        if "lost_since_s" in assumed:
            since = stamp(assumed["lost_since_s"])
            what = "has not moved with the cars" if "fault" in assumed else "has been silent"
            yield f"{meter} {what} since {since}. The other load is taken as the highest of its last week."
        if assumed["suspects"]:
            yield f"{meter} contradicts the wiring of {', '.join(assumed['suspects'])}. Check which phases they are on."


def _phases(snapshot: AreaSnapshot, schedules: Schedules, edges_s: Ints) -> PhaseCurve:
    """Work out the highest current on each phase in each slot, from the load between any two changes."""
    settings, forecast = snapshot.area.settings, snapshot.forecast
    assert settings.limit_a is not None
    wirings = [place_of(session, by_phase=True)._replace(circuit=None) for session in snapshot.live]
    kinds = {place: number for number, place in enumerate(dict.fromkeys([Place(), *wirings]))}
    kind = np.array([kinds[place] for place in wirings], np.int64)[schedules.session]
    instants_s = np.unique(np.concatenate([edges_s, schedules.start_s, schedules.end_s]).clip(edges_s[0], edges_s[-1]))
    power_kw = Load(kind, schedules.start_s, schedules.end_s, schedules.power_kw).mean_kw(instants_s, len(kinds))
    slots = np.searchsorted(forecast.edges_s, instants_s[:-1], side="right") - 1
    other_a = other_load(snapshot.area, forecast, slice(slots[0], slots[-1] + 1), snapshot.state.now_s)[
        1:, slots - slots[0]
    ]
    currents_a = abs(other_a + phase_currents_a(list(kinds), power_kw, settings.voltage))
    highest_a = np.maximum.reduceat(currents_a, np.searchsorted(instants_s, edges_s[:-1]), axis=1)
    return {"limit_a": settings.limit_a, "currents_a": highest_a.round(2).tolist()}


def save_plan(connection: Connection, area_id: str, plan: AreaPlan, brief: PlanBrief | None = None) -> str:
    """Store a plan with its brief form, and return its JSON."""
    document = to_json(plan).decode()
    areas.save_plan(connection, area_id, brief or brief_of(plan, areas.brief_of(connection, area_id)), document)
    return document


def brief_of(plan: AreaPlan, before: PlanBrief | None) -> PlanBrief:
    return {
        "made_at": plan["made_at"],
        "solver": plan["solver"],
        "solve_seconds": plan["solve_seconds"],
        "gap": plan["objective"]["gap"],
        "is_safe": not (plan["base_load_over_limit"] or (plan["network"] and plan["network"]["broken_by_base_load"])),
        "sessions": plan["sessions"],
        "sessions_short": plan["sessions_short"],
        "shortfall_kwh": plan["figures"]["shortfall_kwh"],
        "fallbacks": (before["fallbacks"] if before else 0) + (plan["solver"] == FALLBACK),
    }
