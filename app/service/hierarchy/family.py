"""A parent's problem: its children's offers and its own cars, under its own limits."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from app.arrays import Floats, Ints
from app.charging.energy import expected_periods
from app.charging.periods import power_range
from app.control.site import MAIN
from app.control.thresholds import FOLLOWS_S
from app.documents.area import AreaSettings
from app.documents.coordination import share_on_slots
from app.documents.own_offer import OwnOffer
from app.scheduling.domain.cohorts import cohorts_of
from app.scheduling.domain.limits import Limits
from app.scheduling.domain.objectives import COST, FLATTEN, OBJECTIVES, without_network
from app.scheduling.domain.problem import Problem
from app.scheduling.flexibility.curtailed import room_under_kw
from app.scheduling.flexibility.situation import Situation
from app.scheduling.hierarchy.coordination import Family, family_of
from app.scheduling.hierarchy.offers import Offer, Transmission, combined
from app.service.hierarchy.offers import offer_from, parsed
from app.service.outlook.demand import with_demand_charge
from app.service.outlook.forecast import LOOKAHEAD_S, Forecast
from app.service.steering.snapshot import AreaSnapshot, snapshot_of_area
from app.store import areas, meters, offers, sessions, shares
from app.store.offers import StoredOffer
from app.store.shares import Share

FRESH_STEPS = 2.5  # rolling steps, of the parent or of the child, for which an offer or a share counts as fresh


class Member(NamedTuple):
    """A child; or the parent's own cars and base load, which take part as one more child, the last."""

    area_id: str
    offered_s: int | None  # None if it has made no offer
    fresh_s: int
    is_stale: bool = False
    is_posted: bool = False


@dataclass(frozen=True)
class Gathered:
    """A parent with its children. The rooms are for all their charging."""

    family: Family
    members: list[Member]
    own_room_kw: Floats  # under the parent's own limits
    room_kw: Floats  # and under its share
    later_kw: float  # the least after the last slot
    is_following: bool  # a share of its own

    def offer(self, release_kw: Floats | float = np.inf) -> Offer:
        """The offer that the parent makes in its turn."""
        whole = self.family.whole
        room_kw = np.minimum(self.own_room_kw.clip(0), release_kw)
        return replace(whole, limits=whole.limits.with_area_room(room_kw - whole.fixed_peak_kw))

    @property
    def situation(self) -> Situation:
        whole, family = self.family.whole, self.family
        return Situation(
            family.state, whole.base_load_kw, whole.other_kw, whole.fixed_kw, whole.fixed_peak_kw, family.child
        )


def as_of_now(connection: Connection, area_id: str, now_s: int) -> dict[str, StoredOffer | None]:
    """Return the children's offers. That of one with children is made anew, since those have planned after it."""
    found = offers.to_parent(connection, area_id)
    for name in areas.children_with_children(connection, area_id):
        if found.get(name) is not None and (child := areas.find(connection, name)) is not None:
            snapshot = snapshot_of_area(connection, child, now_s)
            offer = gather(connection, snapshot, as_of_now(connection, name, now_s)).offer()
            text = OwnOffer(offer, now_s, child.settings.slot_s, snapshot.state.hold_until_s).to_json()
            found[name] = StoredOffer(name, now_s, False, text, "")
    return found


def gather(connection: Connection, snapshot: AreaSnapshot, children: Mapping[str, StoredOffer | None]) -> Gathered:
    area, forecast, state = snapshot.area, snapshot.forecast, snapshot.state
    settings, now_s = area.settings, state.now_s
    own = OwnOffer(offer_from(snapshot, state.published, is_held_back=True), now_s, settings.slot_s, state.hold_until_s)
    documents = {name: parsed(stored) for name, stored in children.items() if stored is not None}
    end_s = max(state.horizon_s, now_s + 1, *(each.latest_end_s for each in (own, *documents.values())))
    first = int(np.searchsorted(forecast.edges_s, now_s, side="right")) - 1
    slots = slice(first, int(np.searchsorted(forecast.edges_s, min(end_s, now_s + LOOKAHEAD_S))))
    edges_s: Ints = np.append(now_s, forecast.edges_s[first + 1 : slots.stop + 1])

    members, parts = [], []
    for name, stored in children.items():
        step_s = max(settings.slot_s, 0 if stored is None else documents[name].step_s)
        member = Member(name, None, round(FRESH_STEPS * step_s))
        if stored is not None:
            member = Member(
                name, stored.made_s, member.fresh_s, now_s - stored.made_s > member.fresh_s, stored.is_posted
            )
        members.append(member)
        parts.append(
            _nothing(edges_s) if stored is None else documents[name].on_slots(edges_s, is_stale=member.is_stale)
        )
    parts.append(_beside(connection, own.on_slots(edges_s, is_stale=False), parts, snapshot, slots))
    members.append(Member(area.id, now_s, round(FRESH_STEPS * settings.slot_s)))

    lines = lines_of(settings, list(children))
    whole = combined(parts, lines)
    share = shares.of_area(connection, area.id).get(False, Share(area.id))
    own_room_kw = room_for_charging_kw(settings, forecast, slots, whole.other_kw)
    room_kw = np.minimum(own_room_kw, share.room.on_slots(edges_s))
    later = slice(slots.stop, max(int(np.searchsorted(forecast.edges_s, now_s + LOOKAHEAD_S)), slots.stop + 1))
    later_kw = room_for_charging_kw(settings, forecast, later, whole.other_kw.max(keepdims=True)).min()
    later_kw = min(later_kw, share.room.on_slots(forecast.edges_s[[later.start, later.stop]])[0])

    system = with_demand_charge(connection, area, _system(snapshot, edges_s, slots, whole))
    system = replace(system, base_load_kw=np.zeros(system.slots))
    followed = share.document if share.is_fresh else None
    if followed is not None:
        charging_kw, limit_kw = share_on_slots(followed, edges_s)
        room_kw = np.minimum(room_kw, np.maximum(limit_kw - whole.other_kw, 0))
        system = replace(system, objective=FLATTEN, base_load_kw=-whole.base_load_kw - charging_kw)
    system = replace(system, limits=Limits.area(room_kw))
    search = replace(settings.search(), stagger_s=0, known_failure=state.search.known_failure)
    family = family_of(system, whole, parts, lines, search, state.hold_until_s)
    return Gathered(family, members, own_room_kw, room_kw, float(later_kw), followed is not None)


def lines_of(settings: AreaSettings, children: list[str]) -> list[Transmission]:
    number = {name: index for index, name in enumerate(children)}
    return [
        Transmission(line.id, [number[name] for name in line.areas if name in number], line.limit_kw)
        for line in settings.transmission_limits
    ]


def room_for_charging_kw(settings: AreaSettings, forecast: Forecast, slots: slice, other_kw: Floats) -> Floats:
    """Return a parent's room beside this other load. Its `limit_a` counts as if the phases were balanced."""
    limit_kw = np.minimum(forecast.limit_kw[slots], forecast.curtailed.load_kw[slots])
    if settings.limit_a is not None:
        limit_kw = np.minimum(limit_kw, 3 * settings.limit_a * settings.voltage / 1000)
    return room_under_kw(other_kw, limit_kw, forecast.curtailed.charging_kw[slots])


def _system(snapshot: AreaSnapshot, edges_s: Ints, slots: slice, whole: Offer) -> Problem:
    """The parent's objective and prices, with the whole base load."""
    tariff, wholesale, export = snapshot.forecast.prices_in(slots)
    objective = without_network(OBJECTIVES[snapshot.area.settings.objective])  # no bus is known for a child's car
    if objective.caps_bills:  # a cohort has no bill to cap, so the parent minimises what supplying it costs
        objective, tariff = COST, tariff if wholesale is None else wholesale
    return Problem(edges_s, objective, whole.base_load_kw, whole.limits, whole.sessions, tariff, export_price=export)


def _beside(connection: Connection, own: Offer, children: list[Offer], snapshot: AreaSnapshot, slots: slice) -> Offer:
    """The parent's own part. Its limit is on the whole, and what its meter shows of the children is theirs."""
    own = replace(own, limits=own.limits.with_area_room(np.full(len(own.other_kw), np.inf)))
    state = meters.states(connection, snapshot.area.id).get(MAIN)
    if state is None or state.meter is None:
        return own
    at_s = state.meter.at_s
    beneath_kw = sum(each.base_load_kw[0] for each in children) + sum(
        power_range(expected_periods(session), at_s - FOLLOWS_S, at_s)[0]
        for session in sessions.live_page(connection, snapshot.area.id, "", None, beneath=True)
        if session.area_id != snapshot.area.id
    )
    forecast = snapshot.forecast
    base_kw = np.maximum(own.base_load_kw - beneath_kw, np.minimum(own.base_load_kw, forecast.base_load_kw[slots]))
    other_kw = np.maximum(own.other_kw - beneath_kw, np.minimum(own.other_kw, forecast.worst_kw[slots]))
    return replace(own, base_load_kw=base_kw, other_kw=other_kw)


def _nothing(edges_s: Ints) -> Offer:
    no_kw, none = np.zeros(len(edges_s) - 1), np.zeros(0)
    return Offer.of_cohorts(
        no_kw, no_kw, no_kw, no_kw + np.inf, cohorts_of(none, none, none, none, none > 0, none.astype(int))
    )
