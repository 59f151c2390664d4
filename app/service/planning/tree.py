"""A rolling step in a tree: a parent's plan for its children, and a child's word to its parent."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from pydantic_core import to_json
from sqlalchemy import Connection

from app.arrays import Floats, Ints
from app.documents.coordination import share_on_slots
from app.documents.fields import stamp
from app.documents.live import AreaPlan, ChildPart
from app.documents.own_offer import OwnOffer
from app.documents.plan import plan_summary
from app.scheduling.domain.figures import unmanaged
from app.scheduling.domain.load import AREA
from app.scheduling.domain.schedules import Schedules
from app.scheduling.flexibility.release import release_room_kw, released
from app.scheduling.hierarchy.offers import EXPECTED, condensed
from app.scheduling.planner import Plan
from app.scheduling.rolling import replan
from app.service.context import Service
from app.service.curtailments.releases import releases_of
from app.service.hierarchy.family import Gathered, gather
from app.service.hierarchy.handover import hand_over
from app.service.hierarchy.offers import mark_of, offer_from, parsed, tell_parent
from app.service.hierarchy.shares import give_shares
from app.service.hierarchy.standings import on_slots, standing_of, totals_by_area
from app.service.hierarchy.sums import added_up
from app.service.planning.report import brief_of, save_plan
from app.service.sites.attention import count_concerns
from app.service.steering.snapshot import AreaSnapshot, on_own_load
from app.store import areas, offers, shares, standings
from app.store.offers import StoredOffer
from app.store.shares import Share
from app.store.standings import BASE, CHARGING, LIMIT, UNMANAGED, Curves


@dataclass(frozen=True)
class Coordinated:
    """A parent's plan for its children and its own cars."""

    gathered: Gathered
    plan: Plan
    release_kw: Floats
    children: Mapping[str, StoredOffer | None]


def coordinate(service: Service, snapshot: AreaSnapshot, children: Mapping[str, StoredOffer | None]) -> Coordinated:
    """Plan the children's offers together, and give each child its share."""
    area = snapshot.area
    with service.database.reading() as connection:
        gathered = gather(connection, snapshot, children)
        releases = releases_of(connection, area, snapshot.state.now_s)
    situation = gathered.situation
    release_kw = release_room_kw(situation, releases, area.settings.slot_s)
    release_kw, plan = released(situation, replan(situation.state), release_kw)
    gathered = replace(gathered, family=replace(gathered.family, state=situation.within(release_kw).state))
    give_shares(service, area, gathered, plan.schedules)
    return Coordinated(gathered, plan, release_kw, children)


def save_plan_in_tree(
    service: Service,
    connection: Connection,
    snapshot: AreaSnapshot,
    schedules: Schedules,
    own: AreaPlan,
    coordinated: Coordinated | None,
) -> str:
    """Store the plan of a locked area that has a parent or children, and its standing. Returns the plan's JSON."""
    area, now_s = snapshot.area, snapshot.state.now_s
    curves_kw = _own_curves_kw(connection, snapshot, schedules, own, coordinated)
    shown = own if coordinated is None else _whole_plan(snapshot, own, coordinated)
    # The brief counts only the area's own cars, so that metrics can be added up.
    brief = brief_of(shown | {"figures": own["figures"]}, areas.brief_of(connection, area.id))
    save_plan(connection, area.id, own, brief)  # some concerns are read from it
    concerns = count_concerns(connection, area, now_s, service.wall_clock())
    standing = standing_of(own, curves_kw, now_s, is_safe=brief["is_safe"], concerns=concerns)
    standings.save(connection, area.id, standing, curves_kw)
    if coordinated is None:
        return to_json(own).decode()
    return save_plan(connection, area.id, _as_meant(connection, snapshot, shown, coordinated), brief)


def _own_curves_kw(
    connection: Connection, snapshot: AreaSnapshot, schedules: Schedules, own: AreaPlan, coordinated: Coordinated | None
) -> Floats:
    """The curves of the area's standing: its own load, and its own limit on all beneath it."""
    load, step_s = own["load"], snapshot.area.settings.slot_s
    alone = on_own_load(snapshot.state.shown(schedules), snapshot, snapshot.forecast.alone.unreleased)
    limit_kw = alone.limits.room_kw[AREA] + alone.base_load_kw
    curves_kw = np.array([load["base_load_kw"], load["charging_kw"], load["unmanaged_charging_kw"], limit_kw])
    if coordinated is not None:
        family = coordinated.gathered.family
        now_s = snapshot.state.now_s
        edges_s = step_s * (now_s // step_s + np.arange(family.state.problem.slots + 1))
        curves_kw = on_slots(Curves(int(edges_s[0]), step_s, curves_kw), edges_s)
        gathered_on = family.state.now_s // step_s * step_s, step_s
        limit_kw = coordinated.gathered.own_room_kw + family.whole.base_load_kw
        whole_kw = np.array(
            [family.offers[-1].base_load_kw, 0 * family.whole.fixed_kw, 0 * family.whole.fixed_kw, limit_kw]
        )
        curves_kw[[BASE, LIMIT]] = on_slots(Curves(*gathered_on, whole_kw), edges_s)[[BASE, LIMIT]]
    elif not snapshot.live and (stored := offers.find(connection, snapshot.area.id)) is not None and stored.is_posted:
        return _as_posted(connection, stored, alone.edges_s, limit_kw)
    return curves_kw


def _as_meant(connection: Connection, snapshot: AreaSnapshot, whole: AreaPlan, coordinated: Coordinated) -> AreaPlan:
    """Add up a parent's plan as it is meant. The children have yet to follow it."""
    family, area = coordinated.gathered.family, snapshot.area
    problem = family.state.problem
    schedules = family.of_cars_present(coordinated.plan.schedules)
    table = [
        np.array([offer.base_load_kw for offer in family.offers]),
        family.charging_kw(schedules),
        family.charging_kw(unmanaged(problem, schedules.energy_kwh)),
    ]
    members = coordinated.gathered.members
    parts = {member.area_id: part for member, part in zip(members, np.stack(table, axis=1), strict=True)}
    totals = totals_by_area(standings.tree(connection, area.id), snapshot.state.now_s)[area.id]
    is_short = problem.is_short(schedules) & (problem.sessions.priority != EXPECTED)
    if is_short.any() or np.isfinite(coordinated.gathered.room_kw).any():  # the shortage is then the parent's to share
        lacking_kwh = float((problem.reachable_kwh - schedules.energy_kwh)[is_short].sum())
        totals = totals._replace(shortfall_kwh=lacking_kwh, sessions_short=min(int(is_short.sum()), totals.sessions))
    return added_up(connection, area, whole, parts, totals)


def report_to_parent(
    service: Service, snapshot: AreaSnapshot, schedules: Schedules, coordinated: Coordinated | None
) -> None:
    """Store the area's offer, and have the parent plan if that has news. A posted one stays while no car is here."""
    area, state, forecast = snapshot.area, snapshot.state, snapshot.forecast
    assert area.parent_id is not None
    if coordinated is None:
        offer = offer_from(snapshot, schedules, is_held_back=forecast.has_shared_limits)
        edges_s, mark = state.shown(schedules).edges_s, mark_of(snapshot)
        is_short = state.problem.is_short(schedules).any()
    else:
        family = coordinated.gathered.family
        offer = replace(
            coordinated.gathered.offer(coordinated.release_kw),
            published=family.of_single_cars(coordinated.plan.schedules),
        )
        problem = family.state.problem
        edges_s, mark = problem.edges_s, mark_of(snapshot, coordinated.children.values())
        is_short = (problem.is_short(coordinated.plan.schedules) & (problem.sessions.priority != EXPECTED)).any()
    own = OwnOffer(condensed(offer, edges_s, state.hold_until_s), state.now_s, area.settings.slot_s, state.hold_until_s)
    with service.database.writing() as connection:
        if areas.lock(connection, area.id) is None:
            return
        last = offers.find(connection, area.id)
        if last is not None and last.is_posted and not snapshot.live and coordinated is None:
            return
        share = shares.of_area(connection, area.id).get(False, Share(area.id))
        is_held_back = bool(is_short and np.isfinite(share.room.kw).any())
        offers.save(connection, StoredOffer(area.id, state.now_s, False, own.to_json(), mark, is_held_back))
        frees_room = coordinated is not None and shares.is_waiting(connection, area.parent_id)
    if last is None or last.mark != mark:
        limit_kw = np.inf if share.document is None else share_on_slots(share.document, edges_s)[1]
        tell_parent(service, area.parent_id, is_urgent=is_held_back or bool((offer.other_kw > limit_kw + 1e-3).any()))
    elif is_held_back and not last.is_held_back:
        tell_parent(service, area.parent_id)
    if frees_room:
        hand_over(service, area.parent_id)


def _whole_plan(snapshot: AreaSnapshot, own: AreaPlan, coordinated: Coordinated) -> AreaPlan:
    """Describe the search for the children's plan, and the limit on it. The sums are added later."""
    gathered, settings = coordinated.gathered, snapshot.area.settings
    family, schedules = gathered.family, coordinated.plan.schedules
    problem = family.state.problem
    shown = replace(
        problem, base_load_kw=family.whole.base_load_kw, limits=problem.limits.with_area_room(gathered.room_kw)
    )
    start_s = family.state.now_s // settings.slot_s * settings.slot_s
    summary = plan_summary(coordinated.plan, shown, start_s, settings.slot_minutes, 0)
    if gathered.is_following:
        summary["objective"]["name"] = "share"
    if snapshot.forecast.feeder is not None:
        summary["warnings"].append("This area's network carries only its own load, and not that of the areas beneath.")
    parts: list[ChildPart] = []
    for member in gathered.members[:-1]:
        if member.offered_s is None:
            summary["warnings"].append(f"{member.area_id} has made no offer yet, so its load is not counted.")
            continue
        offered_at = stamp(member.offered_s)
        if member.is_stale:
            summary["warnings"].append(f"{member.area_id} has been silent since {offered_at}; its last offer counts.")
        parts.append(
            {
                "area": member.area_id,
                "offered_at": offered_at,
                "stale": member.is_stale,
                "base_load_kw": [],
                "charging_kw": [],
            }
        )
    coming = schedules.of(problem.sessions.priority == EXPECTED)
    expected_kw = coming.mean_kw(problem.edges_s).round(3).tolist() if len(coming.session) else None
    whole = {"made_at": stamp(family.state.now_s), "children": parts, "expected_charging_kw": expected_kw}
    return cast(AreaPlan, {**own, **summary, **whole, "network": own["network"]})


def _as_posted(connection: Connection, stored: StoredOffer, edges_s: Ints, limit_kw: Floats) -> Floats:
    """The curves of an area that plans elsewhere. It is taken to follow its share."""
    offer = parsed(stored).on_slots(edges_s, is_stale=False)
    problem = offer.problem(edges_s)
    curves_kw = np.zeros((LIMIT + 1, problem.slots))
    curves_kw[BASE], curves_kw[LIMIT] = offer.base_load_kw, np.minimum(limit_kw, offer.limit_kw)
    curves_kw[CHARGING] = curves_kw[UNMANAGED] = offer.fixed_kw + unmanaged(problem, problem.reachable_kwh).mean_kw(
        edges_s
    )
    share = shares.of_area(connection, stored.area_id).get(False)
    if share is not None and share.document is not None:
        curves_kw[CHARGING] = share_on_slots(share.document, edges_s)[0]
    return curves_kw
