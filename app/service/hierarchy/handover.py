"""Handing a parent's room from some children to others, so that its limits hold whatever order they plan in.

A child uses no more than its stored room, which lasts until it is changed. Cuts are made first, each under the child's
lock. Rises follow under the parent's, and only into room that no child and none of their chargers still holds.
"""

import math
from collections.abc import Collection, Iterable

import numpy as np
from sqlalchemy import Connection

from app.arrays import Floats, Ints
from app.scheduling.domain.check import SLACK_KW
from app.scheduling.domain.limits import AREA_KEY
from app.scheduling.domain.load import AREA, Load
from app.scheduling.hierarchy.division import common_limits, granted
from app.service.context import Service
from app.service.hierarchy.family import lines_of, room_for_charging_kw
from app.service.outlook.forecast import LOOKAHEAD_S, forecast_at
from app.service.queue import plan_at_once
from app.service.steering.changes import apply_area_change
from app.service.steering.promised import promised_to
from app.store import areas, offers, promises, series, sessions, shares, standings
from app.store.database import lock_layout
from app.store.shares import Room, Share

HANDOVER_S = 10  # between two looks at whether chargers have given up their room


def hand_over(service: Service, parent_id: str, told: Collection[str] = (), settled: Collection[str] = ()) -> None:
    """Bring each child's room as near to what is wanted for it as is safe.

    The children that are `told` have a new share. They plan again, unless their plans are `settled` on it already.
    """
    now_s = service.now_s()
    with service.database.reading() as connection:
        given = _given(shares.rooms_beneath(connection, parent_id), parent_id, areas.children_of(connection, parent_id))
    edges_s = _grid(_rooms_of(given), now_s)
    too_high = [
        each for each in given if (each.room.on_slots(edges_s) > each.wanted.on_slots(edges_s) + SLACK_KW).any()
    ]
    repaired = {each.area_id for each in too_high if _cut(service, parent_id, each)}
    raised = _raise(service, parent_id)
    changed = {*raised, *(each.area_id for each in too_high)}
    for name in sorted({*told, *changed}):
        with service.database.writing() as connection:
            if (area := areas.lock(connection, name)) is None:
                continue
            is_unsettled = name in repaired or name not in settled
            # Cars that are short take new room at once, where a plan would keep them waiting through its hold.
            may_gain = name in raised and is_unsettled
            area = apply_area_change(service, connection, area, may_break_limits=may_gain, then_plan=False)
            if name in raised and not told:  # its room comes later than was planned
                offers.ask_again(connection, name)
            # No plan is queued for the parent's own cars, since that would divide the room anew.
            if name != parent_id and _has_to_plan(
                connection, name, is_unsettled=is_unsettled, has_new_room=name in changed
            ):
                plan_at_once(connection, area, service.clock())


def join(service: Service, connection: Connection, child_id: str, parent_id: str) -> None:
    """Give a locked area that is new beneath its parent half of what the parent's own cars leave of their room.

    So no child is ever without a room. The parent's plan, which is due at once, then divides the whole anew.
    """
    parent = areas.lock(connection, parent_id)
    assert parent is not None
    now_s = service.now_s()
    room = (own := shares.of_area(connection, parent.id)).get(True, Share(parent.id, True)).room
    if True not in own:  # this is its first child
        forecast = forecast_at(connection, parent, now_s)
        own_kw = room_for_charging_kw(parent.settings, forecast, slice(None), forecast.worst_kw)
        room = Room(
            int(forecast.edges_s[0]), parent.settings.slot_s, np.minimum(own_kw, forecast.shared_room_kw).clip(0)
        )
    edges_s = _grid([room], now_s)
    room_kw = room.on_slots(edges_s)
    half_kw = (
        room_kw - _promised_kw(promises.on_area_rows(connection, parent.id).get(parent.id), edges_s, now_s)
    ).clip(0) / 2
    kept = _on(edges_s, np.subtract(room_kw, half_kw, out=room_kw.copy(), where=np.isfinite(room_kw)))
    is_on_a_line = any(child_id in line.areas for line in parent.settings.transmission_limits)
    theirs = _on(edges_s, np.zeros(len(half_kw)) if is_on_a_line else half_kw)
    series.remove_kind(connection, parent.id, series.RELEASE)  # a parent's is part of its plan
    shares.save_both_rooms(connection, Share(parent.id, True, kept, kept))
    shares.save_both_rooms(connection, Share(child_id, False, theirs, theirs))
    plan_at_once(
        connection,
        apply_area_change(service, connection, parent, may_break_limits=False, then_plan=False),
        service.clock(),
    )


def leave(service: Service, parent_id: str) -> None:
    """Give the room of a child that has gone to the others, or all of it back to the parent's own cars."""
    with service.database.writing() as connection:
        lock_layout(connection)
        if (parent := areas.lock(connection, parent_id)) is None:
            return
        if not areas.has_children(connection, parent_id):
            shares.remove(connection, parent_id, is_own=True)
            if parent.parent_id is None:
                standings.remove(connection, parent_id)
        apply_area_change(service, connection, parent, may_break_limits=False)


def _has_to_plan(connection: Connection, area_id: str, *, is_unsettled: bool, has_new_room: bool) -> bool:
    if areas.has_children(connection, area_id):
        return is_unsettled or has_new_room
    if not is_unsettled:
        return False
    return bool(sessions.count_live(connection, area_id)) or offers.is_posted(connection, area_id)


def _cut(service: Service, parent_id: str, share: Share) -> bool:
    """Lower a room to what is wanted, and return whether the area's schedules had to be cut too."""
    with service.database.writing() as connection:
        area = areas.lock(connection, share.area_id)
        latest = shares.of_area(connection, share.area_id).get(share.is_own)
        if area is None or latest is None:
            return False
        edges_s = _grid(_rooms_of([latest]), service.now_s())
        room_kw = np.minimum(latest.room.on_slots(edges_s), latest.wanted.on_slots(edges_s))
        shares.save_rooms(connection, parent_id, [latest._replace(room=_on(edges_s, room_kw))])
        promised_kw = _promised_kw(promises.on_area_rows(connection, area.id).get(area.id), edges_s, service.now_s())
        is_over = bool((promised_kw > room_kw + SLACK_KW).any())
        apply_area_change(service, connection, area, may_break_limits=is_over, then_plan=False)
        return is_over


def _raise(service: Service, parent_id: str) -> set[str]:
    """Raise the rooms that can be, and return whose they are."""
    with service.database.writing() as connection:
        now_s = service.now_s()
        if (parent := areas.lock(connection, parent_id)) is None:
            return set()
        children, every = areas.children_of(connection, parent_id), shares.rooms_beneath(connection, parent_id)
        given = _given(every, parent_id, children)
        edges_s = _grid(_rooms_of(every.values()), now_s)
        room_kw, wanted_kw = (np.array([room.on_slots(edges_s) for room in _rooms_of(given)[n::2]]) for n in (0, 1))
        new_kw = room_kw
        if (room_kw < wanted_kw - SLACK_KW).any():
            held_kw = np.maximum(room_kw, _held_kw(connection, parent_id, given, every, edges_s, now_s))
            most_kw = every.get((parent_id, False), Share(parent_id)).room.on_slots(edges_s)
            member = common_limits(lines_of(parent.settings, children), len(given))
            new_kw = np.maximum(room_kw, granted(wanted_kw, held_kw, member, most_kw))
        raised = [
            share._replace(room=_on(edges_s, new))
            for share, old, new in zip(given, room_kw, new_kw, strict=True)
            if (new > old + SLACK_KW).any()
        ]
        shares.save_rooms(connection, parent_id, raised)
        is_withheld = (new_kw < wanted_kw - SLACK_KW).any()
        shares.look_again(connection, parent_id, now_s + HANDOVER_S if is_withheld else None)
        return {share.area_id for share in raised}


def _held_kw(
    connection: Connection,
    parent_id: str,
    given: list[Share],
    every: dict[tuple[str, bool], Share],
    edges_s: Ints,
    now_s: int,
) -> Floats:
    """Return what each child may be using: the rooms of all cars beneath it, or more where their chargers hold more."""
    parents = areas.parents_beneath(connection, parent_id)
    promised, with_children = promises.on_area_rows(connection, parent_id, beneath=True), set(parents.values())
    number = {share.area_id: index for index, share in enumerate(given)}
    held_kw = np.zeros((len(given), len(edges_s) - 1))
    for name, branch in areas.branches_of(parents, parent_id).items():
        room_kw = every.get((name, name in with_children), Share(name)).room.on_slots(edges_s)
        promised_kw = _promised_kw(promised.get(name), edges_s, now_s)
        if (promised_kw > room_kw + SLACK_KW).any():  # a charger that has since taken its cut still counts there
            schedules = promised_to(sessions.live_in(connection, name), now_s)
            promised_kw = _promised_kw(
                np.array([schedules.start_s, schedules.end_s, schedules.power_kw]), edges_s, now_s
            )
        if branch in number:
            held_kw[number[branch]] += np.where(promised_kw > room_kw + SLACK_KW, promised_kw, room_kw)
    return held_kw


def _given(every: dict[tuple[str, bool], Share], parent_id: str, children: list[str]) -> list[Share]:
    """The shares of the children, and last the parent's own."""
    keys = [*((name, False) for name in children), (parent_id, True)]
    return [every.get(key, Share(*key)) for key in keys]


def _rooms_of(some: Iterable[Share]) -> list[Room]:
    return [room for share in some for room in (share.room, share.wanted)]


def _grid(rooms: list[Room], now_s: int) -> Ints:
    """Return edges from the present step on, between which each of these rooms is constant."""
    step_s = math.gcd(*{room.step_s for room in rooms})
    return np.arange(now_s // step_s * step_s, max(now_s, *(room.last_s for room in rooms)) + step_s + 1, step_s)


def _on(edges_s: Ints, room_kw: Floats) -> Room:
    return Room(int(edges_s[0]), int(edges_s[1] - edges_s[0]), room_kw)


def _promised_kw(blocks: Floats | None, edges_s: Ints, now_s: int) -> Floats:
    """Return the peak of a promised load in each step from now on. The last step stands for all later time."""
    load = Load.none() if blocks is None else promises.as_load({AREA_KEY: blocks}, [AREA_KEY])
    return np.asarray(load.peak_kw(np.append(edges_s[:-1].clip(now_s), edges_s[-1] + LOOKAHEAD_S), 1)[AREA])
