"""An area's offer to its parent: its load, its cars and its limits, car by car while they are few."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from app.arrays import Floats, Ints, Mask, offsets_of
from app.grid.network import NO_NODE
from app.scheduling.allocation.repair import cut_to_needs
from app.scheduling.domain.cohorts import LEAST_VEHICLES, summarised
from app.scheduling.domain.limits import AREA_KEY, Limits, RowKey
from app.scheduling.domain.load import AREA
from app.scheduling.domain.objectives import FLATTEN
from app.scheduling.domain.problem import Problem
from app.scheduling.domain.schedules import Schedules, joined
from app.scheduling.domain.sessions import ROUNDING_KWH, Sessions
from app.scheduling.network.linear_limits import most_charging_kw
from app.scheduling.rolling import Snapshot

MOST_SINGLY = 300  # sessions in an offer; more are added up into cohorts
MOST_TIERS = 6  # of priority, that cohorts keep apart
EXPECTED = -2_000_000  # the priority of cars that have yet to come, which is below any that a car can have


@dataclass(frozen=True)
class Offer:
    """What a parent knows of a child, by slot. Fixed charging is what the parent cannot move."""

    base_load_kw: Floats
    other_kw: Floats  # the base load that limits must allow for: at its worst, and with a meter's margin
    fixed_kw: Floats
    fixed_peak_kw: Floats
    limits: Limits  # on the sessions, beside the fixed charging
    sessions: Sessions
    published: Schedules
    spare_kw: float = 0  # that cars would take beyond their needs

    @classmethod
    def of_cohorts(
        cls, base_load_kw: Floats, fixed_kw: Floats, peak_kw: Floats, limit_kw: Floats, cohorts: Sessions
    ) -> "Offer":
        """An offer that has only cohorts, and one limit on its whole load."""
        limits = Limits.area(limit_kw - peak_kw)
        return cls(
            base_load_kw, base_load_kw, fixed_kw, peak_kw - base_load_kw, limits, cohorts, Schedules.empty(len(cohorts))
        )

    @property
    def peak_kw(self) -> Floats:
        return self.other_kw + self.fixed_peak_kw

    @property
    def limit_kw(self) -> Floats:
        return np.asarray(self.peak_kw + self.limits.room_kw[AREA])

    @property
    def is_expected(self) -> Mask:
        return np.asarray(self.sessions.priority == EXPECTED)

    def problem(self, edges_s: Ints) -> Problem:
        return Problem(edges_s, FLATTEN, self.base_load_kw + self.fixed_kw, self.limits, self.sessions)


@dataclass(frozen=True)
class Transmission:
    """A limit on the whole load of some of the children."""

    name: str
    children: Sequence[int]
    limit_kw: float


def offer_of(state: Snapshot, schedules: Schedules, *, is_held_back: bool = False) -> Offer:
    """Offer the energy that these schedules deliver, under the area's own limits, which are those of `state`.

    An area that `is_held_back` by its share offers its whole need, or it would never get its room back.
    """
    problem, sessions = state.problem, state.problem.sessions
    schedules = cut_to_needs(problem, schedules)
    is_fixed = np.zeros(len(sessions), np.bool_) if state.unreachable is None else state.unreachable
    fixed = schedules.of(is_fixed) if state.held is None else schedules.envelope(state.held).of(is_fixed)
    lacking_kwh = (problem.reachable_kwh - schedules.energy_kwh) * (problem.is_short(schedules) & is_held_back)
    energy_kwh = (schedules.energy_kwh + lacking_kwh) * ~is_fixed
    offered = np.flatnonzero(energy_kwh > 0)
    cars = replace(sessions, not_before_s=problem.opens_s, depart_s=problem.closes_s, energy_kwh=energy_kwh)
    parts = [cars.take(offered)]
    if state.expected is not None:
        coming = summarised(state.expected.until(int(problem.edges_s[-1])))
        parts.append(replace(coming, priority=np.full(len(coming), EXPECTED)))
    every = Sessions.joined(parts)

    fixed_peak_kw = problem.peak_kw(problem.load_of(fixed)).clip(0)
    room_kw = np.maximum(problem.limits.room_kw, 0) - fixed_peak_kw
    if problem.feeder is not None:
        room_kw[AREA] = np.minimum(room_kw[AREA], _through_network_kw(problem, schedules) - fixed_peak_kw[AREA])
    return Offer(
        base_load_kw=problem.base_load_kw,
        other_kw=problem.base_load_kw,
        fixed_kw=fixed.mean_kw(problem.edges_s),
        fixed_peak_kw=fixed_peak_kw[AREA],
        limits=_binding(replace(problem.limits, room_kw=room_kw), every),
        sessions=every,
        published=replace(schedules.take(offered), count=len(every)),
    )


def combined(offers: Sequence[Offer], lines: Sequence[Transmission]) -> Offer:
    """Put the children's offers side by side, as one that has no limit of its own. Each child's limits stay rows."""
    first_place = offsets_of(np.array([offer.limits.weights.shape[0] for offer in offers]))
    first_session = offsets_of(np.array([len(offer.sessions) for offer in offers]))
    sessions = Sessions.joined([offer.sessions for offer in offers])
    sessions = replace(sessions, place=sessions.place + np.repeat(first_place[:-1], np.diff(first_session)))
    periods = [offer.published for offer in offers]
    published = Schedules(
        len(sessions),
        np.concatenate([each.session + first for each, first in zip(periods, first_session, strict=False)]),
        *(np.concatenate([getattr(each, name) for each in periods]) for name in ("start_s", "end_s", "power_kw")),
    )

    peak_kw = np.array([offer.peak_kw for offer in offers])
    member = members_of(lines, len(offers))
    limits = Limits.area(np.full(peak_kw.shape[1], np.inf), int(first_place[-1]))
    limits = limits.with_rows(
        [RowKey("child", f"{number}, {key}") for number, offer in enumerate(offers) for key in offer.limits.keys],
        sparse.block_diag([offer.limits.weights for offer in offers]),
        np.vstack([offer.limits.room_kw for offer in offers]),
    )
    limits = limits.with_rows(
        [RowKey("transmission limit", line.name) for line in lines],
        np.repeat(member.T, np.diff(first_place), axis=0).astype(np.float64),
        np.array([line.limit_kw for line in lines])[:, None] - member @ peak_kw,
    )
    base_kw, other_kw, fixed_kw, fixed_peak_kw = np.sum(
        [[each.base_load_kw, each.other_kw, each.fixed_kw, each.fixed_peak_kw] for each in offers], axis=0
    )
    spare_kw = sum(offer.spare_kw for offer in offers)
    return Offer(base_kw, other_kw, fixed_kw, fixed_peak_kw, _binding(limits, sessions), sessions, published, spare_kw)


def members_of(lines: Sequence[Transmission], children: int) -> Mask:
    """Mark the children that are behind each line, by line and child."""
    return np.array([np.isin(np.arange(children), line.children) for line in lines], np.bool_).reshape(-1, children)


def condensed(offer: Offer, edges_s: Ints, hold_until_s: int) -> Offer:
    """Add a large offer's sessions up into cohorts, so that it does not grow with the fleet."""
    return offer if len(offer.sessions) <= MOST_SINGLY else in_cohorts(offer, edges_s, hold_until_s)


def in_cohorts(offer: Offer, edges_s: Ints, hold_until_s: int) -> Offer:
    """Make cohorts of the sessions, under one limit. Opt-outs and what is under way become fixed charging."""
    problem, sessions = offer.problem(edges_s), offer.sessions
    fixed = _under_way(offer, hold_until_s)
    left_kwh = sessions.energy_kwh - fixed.energy_kwh
    flexible = replace(
        sessions,
        arrive_s=np.maximum(problem.opens_s, hold_until_s),
        energy_kwh=left_kwh * (left_kwh > ROUNDING_KWH * (fixed.period_count > 0)),
    )
    tiers = np.unique(sessions.priority[~offer.is_expected])[::-1][:MOST_TIERS]
    tier = np.where(offer.is_expected, EXPECTED, np.maximum(sessions.priority, tiers.min(initial=-EXPECTED)))
    parts = []
    for priority in [*tiers, EXPECTED]:
        cohorts = summarised(flexible.take(tier == priority))
        parts.append(replace(cohorts, priority=np.full(len(cohorts), priority), place=np.zeros(len(cohorts), np.int64)))
    cohorts = Sessions.joined(parts)
    more_peak_kw = problem.peak_kw(problem.load_of(fixed))[AREA].clip(0)
    return replace(
        offer,
        fixed_kw=offer.fixed_kw + fixed.mean_kw(edges_s),
        fixed_peak_kw=offer.fixed_peak_kw + more_peak_kw,
        limits=Limits.area(_through_rows_kw(problem) - more_peak_kw),
        sessions=cohorts,
        published=Schedules.empty(len(cohorts)),
    )


def hiding_single_cars(offer: Offer, edges_s: Ints, hold_until_s: int) -> Offer:
    """Make an offer for an outside parent. Charging that too few vehicles make up is passed off as base load."""
    sessions, is_expected = offer.sessions, offer.is_expected
    fixed = _under_way(offer, hold_until_s)
    is_flexible = ~is_expected & (sessions.energy_kwh - fixed.energy_kwh > ROUNDING_KWH)
    columns = {"priority": np.where(is_expected, EXPECTED, 0)}
    if sessions.vehicles[is_flexible].sum() < LEAST_VEHICLES:
        fixed = offer.published
        columns |= {
            "participates": is_expected,
            "energy_kwh": np.where(is_expected, sessions.energy_kwh, fixed.energy_kwh),
        }
    shown = in_cohorts(replace(offer, sessions=replace(sessions, **columns)), edges_s, hold_until_s)
    cohorts = shown.sessions.take(shown.sessions.vehicles >= LEAST_VEHICLES)
    shown = replace(shown, sessions=cohorts, published=Schedules.empty(len(cohorts)))
    is_large = (sessions.vehicles[~is_expected] >= LEAST_VEHICLES).any()
    if is_large or sessions.vehicles[fixed.period_count > 0].sum() >= LEAST_VEHICLES:
        return shown
    return replace(shown, base_load_kw=shown.base_load_kw + shown.fixed_kw, fixed_kw=0 * shown.fixed_kw)


def _under_way(offer: Offer, hold_until_s: int) -> Schedules:
    """The charging of opt-outs, of runs that cannot pause and have begun, and of the others until the hold ends."""
    sessions, published = offer.sessions, offer.published
    is_fixed: Mask = ~sessions.participates | (sessions.one_period & (published.first_start_s <= hold_until_s))
    return joined([published.of(is_fixed), published.of(~is_fixed).between(0, hold_until_s)])


def _binding(limits: Limits, sessions: Sessions) -> Limits:
    """Keep the area's row, and those that the sessions could fill."""
    by_place_kw = np.bincount(sessions.place, sessions.max_power_kw, limits.weights.shape[0])
    load_kw = by_place_kw @ limits.weights
    can_bind = load_kw > np.maximum(limits.room_kw.min(axis=1), 0)
    rows = np.flatnonzero(np.append(True, can_bind[1:]))
    keys = (AREA_KEY, *(limits.keys[row] for row in rows[1:]))
    return Limits(keys, limits.room_kw[rows], limits.weights[:, rows].sorted_indices(), np.full(len(rows), NO_NODE))


def _through_rows_kw(problem: Problem) -> Floats:
    """Return the most charging by slot, where a limit keeps the sessions from all charging at once; else infinite."""
    limits, by_place_kw = problem.limits, problem.connected_kw.copy()
    by_row = limits.weights.T.tocsr()
    for row in np.argsort(np.diff(by_row.indptr[1:]), kind="stable") + 1:  # the smallest first, and not the area
        entries = slice(*by_row.indptr[row : row + 2])
        load_kw = by_row.data[entries] @ by_place_kw[by_row.indices[entries]]
        by_place_kw[by_row.indices[entries]] *= np.clip(limits.room_kw[row] / np.maximum(load_kw, 1e-9), 0, 1)
    return np.asarray(np.minimum(_where_it_binds(problem, by_place_kw.sum(axis=0)), limits.room_kw[AREA]))


def _through_network_kw(problem: Problem, schedules: Schedules) -> Floats:
    planned_kw = problem.peak_kw(problem.load_of(schedules))[AREA]
    return _where_it_binds(problem, np.maximum(most_charging_kw(problem), planned_kw))


def _where_it_binds(problem: Problem, most_kw: Floats) -> Floats:
    return np.where(most_kw < problem.connected_kw.sum(axis=0) - 1e-6, most_kw, np.inf)
