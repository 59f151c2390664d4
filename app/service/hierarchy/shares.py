"""Give each child its share of a parent's plan, and read a share."""

from typing import cast

import numpy as np

from app.arrays import Floats
from app.documents.coordination import Delay, ShareDocument, finite_or_none
from app.documents.fields import seconds_of, stamp
from app.errors import RefusalError
from app.scheduling.domain.schedules import Schedules
from app.scheduling.hierarchy.division import divided
from app.service.access.rules import VIEW, reach_area
from app.service.context import Service
from app.service.hierarchy.family import Gathered
from app.service.hierarchy.handover import HANDOVER_S, hand_over
from app.store import areas, shares
from app.store.areas import Area
from app.store.database import lock_layout
from app.store.keys import Key
from app.store.shares import Room, Share

SAME_KW = 0.02  # a child whose plan is this near its share in every slot is not planned again


def give_shares(service: Service, parent: Area, gathered: Gathered, schedules: Schedules) -> None:
    """Store the shares of this plan, and have each child cut or raised to its own."""
    family, slot_s = gathered.family, parent.settings.slot_s
    now_s = family.state.now_s
    rooms_kw = np.floor(divided(family, schedules, gathered.later_kw) * 1e6 + 0.5) / 1e6
    charging_kw = family.charging_kw(schedules)
    planned = []
    for number, member in enumerate(gathered.members):
        room = Room(now_s // slot_s * slot_s, slot_s, rooms_kw[number])
        document = (
            None if member.offered_s is None else _document(gathered, number, schedules, charging_kw[number], room)
        )
        planned.append(Share(member.area_id, member.area_id == parent.id, wanted=room, document=document))

    with service.database.writing() as connection:
        lock_layout(connection)  # so that no child leaves meanwhile
        if areas.lock(connection, parent.id) is None:
            return
        theirs = {*areas.children_of(connection, parent.id), parent.id}
        following = shares.followed_from(connection, parent.id)
        shares.save_wanted(connection, [each for each in planned if each.area_id in theirs], now_s + HANDOVER_S)

    moved_kw = family.charging_kw(family.of_cars_present(schedules)) - family.charging_kw(family.state.published)
    settled = {
        member.area_id
        for member, offer, is_same in zip(
            gathered.members, family.offers, abs(moved_kw).max(axis=1) < SAME_KW, strict=True
        )
        if is_same and member.area_id in following and not (member.is_posted or offer.spare_kw)
    }
    hand_over(service, parent.id, told=theirs, settled=settled)


def read_share(service: Service, key: Key, area_id: str) -> ShareDocument:
    """Return an area's share. Its limit leaves out the room that other children have yet to give up."""
    with service.database.reading() as connection:
        reach_area(connection, key, VIEW, area_id)
        share = shares.of_area(connection, area_id).get(False)
    if share is None or (document := share.document) is None:
        raise RefusalError("area", "has no share yet; its parent makes one with each plan after an offer", "missing")
    limits = document["limit_kw"]
    edges_s = int(seconds_of(document["start"])) + 60 * document["step_minutes"] * np.arange(len(limits) + 1)
    rooms = zip(limits, share.room.on_slots(edges_s).tolist(), share.wanted.on_slots(edges_s).tolist(), strict=True)
    document["limit_kw"] = [
        limit if limit is None or room >= wanted else round(limit - wanted + room, 6) for limit, room, wanted in rooms
    ]
    return document


def _document(gathered: Gathered, number: int, schedules: Schedules, charging_kw: Floats, room: Room) -> ShareDocument:
    family, member = gathered.family, gathered.members[number]
    offer, now_s = family.offers[number], family.state.now_s
    delays: list[Delay] = [
        {"cohort": int(cohort), "share": round(part, 6), "delay_minutes": minutes}
        for cohort, part, minutes in (family.delays(schedules, number).tolist() if member.is_posted else ())
    ]
    return {
        "made_at": stamp(now_s),
        "fresh_until": stamp(now_s + member.fresh_s),
        "offered_at": stamp(cast(int, member.offered_s)),
        "start": stamp(room.start_s),
        "step_minutes": room.step_s // 60,
        "load_kw": (offer.base_load_kw + charging_kw).round(4).tolist(),
        "charging_kw": charging_kw.round(4).tolist(),
        "limit_kw": finite_or_none(offer.other_kw + room.kw[:-1] + 1e-6),
        "delays": delays,
    }
