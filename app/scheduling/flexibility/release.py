"""The end of a curtailment: room comes back gradually, and only up to the peak that there was before.

That is no limit of the grid, so it gives way as far as it must for no car to get less.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Floats
from app.scheduling.allocation.repair import cut_to_limits
from app.scheduling.domain.schedules import Schedules
from app.scheduling.flexibility.situation import Situation
from app.scheduling.planner import Plan
from app.scheduling.rolling import repair_schedules, replan

RAMP_S = 1800  # from the curtailment's limit to the old peak; or one slot, if that is longer
RELEASE_S = 12 * 3600  # for which the old peak holds, since the energy that was moved may come at any time of the stay
HALVINGS = 6  # in the search for the least room that costs no car anything


@dataclass(frozen=True)
class Release:
    end_s: int  # of the curtailment
    limit_kw: float
    is_on_charging: bool
    peak_kw: float  # of the whole load, without the curtailment


def release_room_kw(situation: Situation, releases: Sequence[Release], slot_s: int) -> Floats:
    """Return the room for charging by slot. It is never too little for one charger, and infinite outside a release."""
    edges_s, base_kw, sessions = situation.edges_s, situation.base_load_kw, situation.state.problem.sessions
    room_kw = np.full(len(base_kw), np.inf)
    is_single = (sessions.energy_kwh > 0) & (sessions.vehicles == 1)
    for release in releases:
        was_there = (sessions.energy_kwh > 0) & ((sessions.arrive_s < release.end_s) | ~is_single)
        if release.end_s <= edges_s[0] and not was_there.any():
            continue
        from_kw = np.maximum(release.limit_kw - base_kw * (not release.is_on_charging), 0)
        to_kw = np.maximum(release.peak_kw - base_kw, from_kw)
        middle_s = (np.maximum(edges_s[1:] - slot_s, release.end_s) + edges_s[1:]) / 2
        risen = np.clip((middle_s - release.end_s) / max(RAMP_S, slot_s), 0, 1)
        applies = (edges_s[1:] > release.end_s) & (edges_s[:-1] < release.end_s + RELEASE_S)
        room_kw = np.minimum(room_kw, np.where(applies, from_kw + risen * (to_kw - from_kw), np.inf))
    return room_kw.clip(float(sessions.min_power_kw[is_single].max(initial=0)))


def released(situation: Situation, free: Plan, room_kw: Floats) -> tuple[Floats, Plan]:
    """Return the least room, from `room_kw` up, that gives each car what the `free` plan does; and a plan within it."""
    if np.isinf(room_kw).all():
        return room_kw, free
    applies, base_kw = np.isfinite(room_kw), situation.base_load_kw
    needed_kw = situation.peak_kw(free.schedules)
    if (needed_kw <= room_kw).all():
        return room_kw, free

    def up_to(level_kw: float) -> Floats:
        return np.maximum(room_kw, level_kw - base_kw)

    best = free.schedules
    low_kw = level_kw = float((base_kw + room_kw)[applies].min())
    high_kw = float((base_kw + needed_kw)[applies].max())
    for _ in range(HALVINGS + 1):
        found = _placed(situation.within(up_to(level_kw)), free.schedules)
        if found is None:
            low_kw = level_kw
        else:
            best, high_kw = found, level_kw
        if high_kw <= low_kw:
            break
        level_kw = (low_kw + high_kw) / 2
    made = replan(situation.within(up_to(high_kw)).changed(published=best).state)
    is_worse = situation.loses(made.schedules, best)
    return up_to(high_kw), replace(made, schedules=best, solver_bound=None) if is_worse else made


def _placed(situation: Situation, free: Schedules) -> Schedules | None:
    """Place what the free plan delivers, with no search, or return None if it does not fit."""
    state = situation.state
    problem = state.problem.with_sessions(energy_kwh=free.energy_kwh)
    for kept in (free, free.between(0, state.hold_until_s)):
        published = cut_to_limits(problem, kept)
        anew = replace(state, problem=problem, published=published, planned_shortfall_kwh=0 * free.energy_kwh)
        if not situation.loses(found := repair_schedules(anew), free):
            return found
    return None
