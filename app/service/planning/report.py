"""Build the document that describes an area's plan, and its brief form."""

from collections.abc import Sequence

from app.documents.fields import stamp
from app.documents.live import AreaPlan, Estimate, PlanBrief
from app.documents.plan import plan_summary, spans_of
from app.scheduling.domain.load import AREA
from app.scheduling.planner import FALLBACK, Plan
from app.service.planning.snapshot import AreaSnapshot, Change, on_own_load
from app.service.sessions.energy import outcome_kwh


def area_plan(
    snapshot: AreaSnapshot, plan: Plan, changes: Sequence[Change], with_children: AreaPlan | None
) -> AreaPlan:
    """Describe a plan that was stored with these changes. A parent shows the figures of its plan `with_children`."""
    area, forecast, state, settings = snapshot.area, snapshot.forecast, snapshot.state, snapshot.area.settings
    shown = on_own_load(state.shown(plan.schedules), forecast)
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
    expected_kw = (
        None
        if plan.expected is None or with_children
        else plan.expected.mean_kw(shown.edges_s, 1)[AREA].round(3).tolist()
    )
    document: AreaPlan = {
        "area": area.id,
        "made_at": stamp(state.now_s),
        **summary,
        "sessions": len(live),
        "sessions_short": sum(short > 0 for short in short_kwh),
        "schedules_changed": sum(after.version != before.version for before, after in changes),
        "expected_charging_kw": expected_kw,
        "children": [],
        "production_cost": None,
        "unmanaged_production_cost": None,
        "estimated": estimated,
    }
    if with_children is not None:
        document |= with_children
        document["status"] = "shortfall" if any(short_kwh) else document["status"]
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
