"""Plan a parent area from its children's offers, and give each child its share."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from app.arrays import Floats, Ints
from app.documents.coordination import Delay, OfferDocument, ShareDocument, finite_or_none, share_on_slots
from app.documents.fields import stamp
from app.documents.live import AreaPlan, ChildPart
from app.documents.plan import plan_summary
from app.scheduling.domain.limits import Limits
from app.scheduling.domain.load import AREA
from app.scheduling.domain.objectives import COST, FLATTEN, OBJECTIVES, without_network
from app.scheduling.domain.problem import Problem
from app.scheduling.hierarchy.coordination import Offer, Share, Transmission, combined, coordinate, production_cost
from app.scheduling.planner import Plan
from app.service.context import Service
from app.service.outlook.demand import with_demand_charge
from app.service.outlook.forecast import LOOKAHEAD_S, Forecast
from app.service.steering.changes import apply_area_change
from app.store import areas, exchange
from app.store.areas import Area
from app.store.exchange import StoredOffer

FRESH_STEPS = 2.5  # rolling steps, of the parent or of the child, for which an offer or a share counts as fresh


@dataclass(frozen=True)
class Coordinated:
    report: AreaPlan  # what stands in the parent's plan in place of its own sessions' figures
    offer: OfferDocument  # of the parent with its children


def coordinate_children(
    service: Service,
    area: Area,
    forecast: Forecast,
    own: Problem,
    own_offer: OfferDocument,
    children: dict[str, StoredOffer | None],
) -> Coordinated:
    """Plan the children's offers together, store each child's share, and report on the whole.

    The parent's own base load and sessions take part as one more child, the last.
    """
    settings, now_s = area.settings, int(own.edges_s[0])
    stored = [offer for offer in children.values() if offer is not None]
    documents = [*(OfferDocument.model_validate_json(offer.document) for offer in stored), own_offer]
    fresh_s = [round(FRESH_STEPS * 60 * max(settings.slot_minutes, each.step_minutes)) for each in documents]
    made_s = [*(offer.made_s for offer in stored), now_s]
    stale = [now_s - made > fresh for made, fresh in zip(made_s, fresh_s, strict=True)]
    system, limit_kw = _system(
        service, area, forecast, own, max((each.latest_end for offer in documents for each in offer.cohorts), default=0)
    )
    offers = [each.offer(system.edges_s, is_stale=is_stale) for each, is_stale in zip(documents, stale, strict=True)]
    offers[-1] = replace(offers[-1], limit_kw=np.maximum(offers[-1].limit_kw, offers[-1].peak_kw))
    names = [offer.area_id for offer in stored]
    lines = [
        Transmission(line.id, [names.index(name) for name in line.areas if name in names], line.limit_kw)
        for line in settings.transmission_limits
    ]
    plan, shares = coordinate(system, offers, lines, replace(settings.search(), stagger_s=0))
    start_s = now_s // settings.slot_s * settings.slot_s
    for number, (offer, share) in enumerate(zip(offers, shares, strict=True)):
        times = {
            "made_at": now_s,
            "fresh_until": now_s + fresh_s[number],
            "offered_at": made_s[number],
            "start": start_s,
        }
        document = _share_document(
            offer, share, {name: stamp(at_s) for name, at_s in times.items()}, settings.slot_minutes
        )
        _store_share(service, area, names[number] if number < len(names) else area.id, document)
    parts: list[ChildPart] = [
        {
            "area": name,
            "offered_at": stamp(made_s[number]),
            "stale": stale[number],
            "base_load_kw": offers[number].base_load_kw.round(3).tolist(),
            "charging_kw": (shares[number].load_kw - offers[number].base_load_kw).round(3).tolist(),
        }
        for number, name in enumerate(names)
    ]
    report = _report(area, plan, offers, start_s, parts, [name for name, offer in children.items() if offer is None])
    return Coordinated(report, OfferDocument.of(combined(offers, limit_kw, lines), start_s, settings.slot_minutes))


def _system(
    service: Service, area: Area, forecast: Forecast, own: Problem, last_end_s: float
) -> tuple[Problem, Floats]:
    """Build the parent's problem, without load, on slots up to the last cohort's end. Also return its own limit."""
    now_s = int(own.edges_s[0])
    first = int(np.searchsorted(forecast.edges_s, now_s, side="right")) - 1
    end_s = min(max(last_end_s, own.edges_s[-1]), now_s + LOOKAHEAD_S)
    slots = slice(first, int(np.searchsorted(forecast.edges_s, end_s)))
    edges_s: Ints = np.append(now_s, forecast.edges_s[first + 1 : slots.stop + 1])
    room_kw = limit_kw = (forecast.own_room_kw + forecast.base_load_kw)[slots]
    objective = without_network(OBJECTIVES[area.settings.objective])  # no bus is known for a cohort
    tariff, wholesale = (None if each is None else each[slots] for each in (forecast.tariff, forecast.wholesale_price))
    if objective.caps_bills:  # a cohort has no bill to cap, so the parent minimises what supplying it costs
        objective, tariff = COST, tariff if wholesale is None else wholesale
    base_kw = np.zeros(len(limit_kw))
    with service.database.reading() as connection:
        if (share := exchange.shares_of(connection, area.id).get(False)) is not None:
            load_kw, most_kw = share_on_slots(share, edges_s)
            objective, room_kw = FLATTEN, np.minimum(limit_kw, most_kw)
            base_kw = -np.where(np.isnan(load_kw), np.nanmean(np.append(load_kw, share["load_kw"][-1])), load_kw)
        export = None if forecast.export_price is None else forecast.export_price[slots]
        system = Problem(edges_s, objective, base_kw, Limits.area(room_kw), own.sessions, tariff, export_price=export)
        return with_demand_charge(connection, area, system), limit_kw


def _share_document(offer: Offer, share: Share, times: dict[str, str], step_minutes: int) -> ShareDocument:
    delays: list[Delay] = [
        {"cohort": int(cohort), "share": round(part, 6), "delay_minutes": minutes}
        for cohort, part, minutes in share.delays.tolist()
    ]
    loads = {
        "load_kw": share.load_kw.round(4).tolist(),
        "charging_kw": (share.load_kw - offer.base_load_kw).round(4).tolist(),
    }
    return cast(
        ShareDocument,
        {**times, "step_minutes": step_minutes, **loads, "limit_kw": finite_or_none(share.limit_kw), "delays": delays},
    )


def _store_share(service: Service, parent: Area, area_id: str, document: ShareDocument) -> None:
    """Store an area's share, and apply any limit in it at once.

    No plan is queued for the parent's own sessions, which are planned next in the same job.
    """
    with service.database.writing() as connection:
        area, is_own = areas.lock(connection, area_id), area_id == parent.id
        if area is None or not (is_own or area.parent_id == parent.id):
            return
        before = exchange.shares_of(connection, area_id).get(is_own)
        exchange.save_share(connection, area_id, document, is_own=is_own)
        if before is None or any(before[name] != document[name] for name in ("start", "load_kw", "limit_kw")):
            limited = any(limit is not None for limit in document["limit_kw"])
            apply_area_change(service, connection, area, may_break_limits=limited, then_plan=not is_own)


def _report(
    area: Area, plan: Plan, offers: list[Offer], start_s: int, parts: list[ChildPart], silent: list[str]
) -> AreaPlan:
    problem, settings = plan.problem, area.settings
    load_kw, peak_kw = np.sum([[each.base_load_kw + each.fixed_kw, each.peak_kw] for each in offers], axis=0)
    limits = problem.limits.with_area_room(problem.limits.room_kw[AREA] + peak_kw - load_kw)
    shown = replace(problem, base_load_kw=load_kw, limits=limits)
    lacking_kwh = problem.reachable_kwh - plan.schedules.energy_kwh
    summary = plan_summary(
        plan, shown, start_s, settings.slot_minutes, float(lacking_kwh[problem.is_short(plan.schedules)].sum())
    )
    if not np.allclose(problem.base_load_kw, load_kw):
        summary["objective"]["name"] = "share"
    summary["warnings"] += [
        f"{part['area']} has been silent since {part['offered_at']}; its last offer counts."
        for part in parts
        if part["stale"]
    ]
    summary["warnings"] += [f"{name} has made no offer yet, so its load is not counted." for name in silent]
    units = [(unit.capacity_kw, unit.cost_per_kwh) for unit in settings.merit_order]
    costs = {
        name: round(production_cost(load_kw + summary["load"][curve], problem.slot_hours, units), 4) if units else None  # type: ignore[literal-required]
        for name, curve in (("production_cost", "charging_kw"), ("unmanaged_production_cost", "unmanaged_charging_kw"))
    }
    return cast(AreaPlan, {**summary, "children": parts, **costs})
