"""Dividing a parent's room for charging between its children, so that each may use its part at any instant.

On every common limit and in every slot, the sum over its children of max(room, what is still held) <= the limit's room.
Tables are by child and slot; `member` is by limit and child, with the parent's own limit first.
"""

import numpy as np

from app.arrays import Floats, Mask, total_by
from app.scheduling.domain.load import AREA
from app.scheduling.domain.schedules import Schedules
from app.scheduling.hierarchy.coordination import Family
from app.scheduling.hierarchy.offers import Transmission, members_of

IDLE_CLAIM = 0.2  # of the mean child's claim on spare room, that each has for cars that nobody expects


def common_limits(lines: list[Transmission], children: int) -> Mask:
    return np.vstack([np.ones(children, np.bool_), members_of(lines, children)])


def divided(family: Family, schedules: Schedules, later_kw: float) -> Floats:
    """Return each child's room: what is planned for it, what its cars would take beyond that, and a part of the rest.

    A last slot is added, which stands for all later time. The parent has `later_kw` for charging then.
    """
    offers, problem = family.offers, family.state.problem
    count, load = len(offers), family.load_of(schedules)
    member = common_limits(list(family.lines), count)
    other_kw = np.array([offer.other_kw for offer in offers])
    lines_kw = np.array([line.limit_kw for line in family.lines])[:, None] - member[1:] @ other_kw
    own_kw = problem.limits.room_kw[AREA] + family.whole.fixed_peak_kw
    left_kw = np.column_stack([np.vstack([own_kw, lines_kw]), np.append(later_kw, lines_kw.min(axis=1))]).clip(0)

    def with_later(table: Floats) -> Floats:
        return np.column_stack([table.clip(0), np.zeros(count)])

    fixed_kw = with_later(np.array([offer.fixed_peak_kw for offer in offers]))
    steady_kw = with_later(-(-load).peak_kw(problem.edges_s, count))
    mean_kw = with_later(load.mean_kw(problem.edges_s, count))
    brief_kw = (with_later(load.peak_kw(problem.edges_s, count)) - steady_kw).clip(0)

    room_kw = _in_proportion(fixed_kw + steady_kw, member, left_kw)
    # Cars of several children may follow each other within a slot. It then goes by priority, and to who has most of it.
    rank = -with_later(_top_tier(family, schedules)) - (mean_kw - steady_kw) / brief_kw.clip(1e-9) / 2
    room_kw += _in_order(brief_kw, rank, member, _less(left_kw, member, room_kw))
    wished_kw = (np.array([offer.spare_kw for offer in offers])[:, None] - room_kw).clip(0)
    room_kw += _in_order(wished_kw, room_kw, member, _less(left_kw, member, room_kw))

    energy_kwh = total_by(family.child, problem.sessions.energy_kwh, count)
    claim = energy_kwh + IDLE_CLAIM * energy_kwh.mean() + 1e-9
    more_kw = np.full(room_kw.shape, np.inf)
    for under, spare_kw in zip(member, _less(left_kw, member, room_kw), strict=True):
        more_kw[under] = np.minimum(more_kw[under], claim[under, None] / claim[under].sum() * spare_kw)
    return np.asarray(room_kw + more_kw)


def granted(wanted_kw: Floats, held_kw: Floats, member: Mask, most_kw: Floats) -> Floats:
    """Return the room that each child may have now, of what is wanted for it, while others still hold more.

    `held_kw` is the most that each may be using, and `most_kw` the parent's own share by slot.
    """
    wanted_kw = np.minimum(wanted_kw, most_kw)
    is_free = np.isinf(wanted_kw)  # under no limit at all
    limit_kw = np.array([wanted_kw[under].sum(axis=0) for under in member])
    limit_kw[0] = np.minimum(limit_kw[0], most_kw)
    taken_kw = np.array([held_kw[under].sum(axis=0) for under in member])
    left_kw = np.subtract(limit_kw, taken_kw, out=np.full(limit_kw.shape, np.inf), where=np.isfinite(limit_kw))
    kept_kw = np.minimum(wanted_kw, held_kw)
    asked_kw = np.subtract(wanted_kw, kept_kw, out=np.zeros(kept_kw.shape), where=~is_free)
    given_kw = _in_order(asked_kw, kept_kw, member, left_kw.clip(0) + 1e-7)
    return np.where(is_free | (given_kw >= asked_kw), wanted_kw, kept_kw + given_kw)


def _top_tier(family: Family, schedules: Schedules) -> Floats:
    """Number the priorities from 0 up, and return the highest that starts or stops within each slot."""
    problem = family.state.problem
    tier = np.unique(problem.sessions.priority, return_inverse=True)[1][schedules.session]
    top = np.zeros((len(family.offers), problem.slots))
    for at_s in (schedules.start_s, schedules.end_s):
        is_inside = ~np.isin(at_s, problem.edges_s)
        np.maximum.at(
            top, (family.child[schedules.session][is_inside], problem.slot_at(at_s[is_inside])), tier[is_inside]
        )
    return top


def _less(left_kw: Floats, member: Mask, given_kw: Floats) -> Floats:
    return np.asarray((left_kw - member @ given_kw).clip(0))


def _in_proportion(asked_kw: Floats, member: Mask, left_kw: Floats) -> Floats:
    """Give all that is asked; or where a limit has too little, the same fraction to each."""
    given_kw = asked_kw.copy()
    for under, room_kw in zip(member[::-1], left_kw[::-1], strict=True):
        given_kw[under] *= np.minimum(room_kw / given_kw[under].sum(axis=0).clip(1e-9), 1)
    return given_kw


def _in_order(asked_kw: Floats, rank: Floats, member: Mask, left_kw: Floats) -> Floats:
    """Give each all that it asks, the lowest rank first, since a charger may have no use for a part."""
    given_kw = asked_kw.copy()
    for under, room_kw in zip(member[::-1], left_kw[::-1], strict=True):
        order, theirs_kw = np.argsort(rank[under], axis=0, kind="stable"), given_kw[under]
        in_turn_kw = np.take_along_axis(theirs_kw, order, axis=0)
        earlier_kw = in_turn_kw.cumsum(axis=0) - in_turn_kw
        np.put_along_axis(theirs_kw, order, np.clip(room_kw - earlier_kw, 0, in_turn_kw), axis=0)
        given_kw[under] = theirs_kw
    return given_kw
