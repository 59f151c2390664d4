"""A parent's plan over its children's offers, and each child's share of it (Adianto et al., 2022)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Floats, Ints, total_by
from app.scheduling.domain.cohorts import in_pieces, summarised
from app.scheduling.domain.limits import Limits, RowKey
from app.scheduling.domain.load import AREA
from app.scheduling.domain.objectives import FLATTEN
from app.scheduling.domain.problem import Problem, Search
from app.scheduling.domain.schedules import Schedules
from app.scheduling.domain.sessions import Sessions
from app.scheduling.planner import Plan, plan

PIECES = {"auto": 3000}  # that the cohorts are cut into, each with one start
FEW_PIECES = 100  # for the other solvers, which search for every start at once


@dataclass(frozen=True)
class Offer:
    """A child's summary for its parent, by slot.

    `peak_kw` is base load and fixed charging at their worst instant; `limit_kw` is on the whole load.
    """

    base_load_kw: Floats
    fixed_kw: Floats
    peak_kw: Floats
    limit_kw: Floats
    cohorts: Sessions


@dataclass(frozen=True)
class Share:
    """A child area's share of its parent's plan."""

    load_kw: Floats  # by slot: base load and all charging
    limit_kw: Floats  # the child's part of the limits that it has in common with others
    delays: Floats  # rows of: a cohort's number in the offer, a fraction of that cohort, its delay in minutes


@dataclass(frozen=True)
class Transmission:
    """A limit on the whole load of some of the children."""

    name: str
    children: Sequence[int]
    limit_kw: float


def coordinate(
    system: Problem, offers: Sequence[Offer], lines: Sequence[Transmission], search: Search, pieces: int | None = None
) -> tuple[Plan, list[Share]]:
    """Plan the children's cohorts together, cut into so many `pieces`, and give each child its share.

    `system` gives the slots, the objective and the prices. The room of its area caps the children's whole load.
    """
    count, peak_kw = len(offers), np.array([offer.peak_kw for offer in offers])
    # Each child is a place. The rows are the area, each child's own limit, and the transmission limits.
    member = np.array([np.isin(np.arange(count), line.children) for line in lines], np.float64).reshape(-1, count)
    keys = [RowKey("child", str(n)) for n in range(count)] + [RowKey("transmission limit", each.name) for each in lines]
    most_kw = np.array([each.limit_kw for each in offers] + [np.full(system.slots, line.limit_kw) for line in lines])
    weights = np.vstack([np.eye(count), member])
    limits = Limits.area(system.limits.room_kw[AREA] - peak_kw.sum(axis=0), count)
    limits = limits.with_rows(keys, weights.T, most_kw - weights @ peak_kw)
    child = np.repeat(np.arange(count), [len(offer.cohorts) for offer in offers])
    cohorts = replace(Sessions.joined([offer.cohorts for offer in offers]), place=child)
    sessions, cohort = in_pieces(cohorts, pieces or PIECES.get(search.solver, FEW_PIECES))
    fixed_kw = np.array([offer.base_load_kw + offer.fixed_kw for offer in offers])
    problem = replace(system, base_load_kw=system.base_load_kw + fixed_kw.sum(axis=0), limits=limits, sessions=sessions)
    made, common = plan(problem, search, may_refuse=False), np.vstack([np.ones(count), member])
    limit_kw = _divide_limits(problem, made.schedules, offers, common, total_by(child, cohorts.energy_kwh, count))
    shares = []
    for number in range(count):
        theirs = made.schedules.of(sessions.place == number)
        delays = _delays(problem, theirs, cohort, cohorts) - [np.searchsorted(child, number), 0, 0]
        shares.append(Share(fixed_kw[number] + theirs.mean_kw(problem.edges_s), limit_kw[number], delays))
    return made, shares


def following(problem: Problem, charging_kw: Floats) -> Problem:
    """Make a child's problem follow a curve of charging, by flattening the distance from it."""
    return replace(problem, objective=FLATTEN, base_load_kw=-charging_kw)


def combined(offers: Sequence[Offer], limit_kw: Floats, lines: Sequence[Transmission]) -> Offer:
    """Add the children's offers up to the one that their parent makes in its turn."""
    most_kw = np.array([offer.limit_kw for offer in offers])
    for line in lines:
        others = ~np.isin(np.arange(len(offers)), line.children)
        limit_kw = np.minimum(limit_kw, line.limit_kw + most_kw[others].sum(axis=0))
    base_kw, fixed_kw, peak_kw = np.sum([[each.base_load_kw, each.fixed_kw, each.peak_kw] for each in offers], axis=0)
    cohorts = summarised(Sessions.joined([offer.cohorts for offer in offers]))
    return Offer(base_kw, fixed_kw, peak_kw, np.minimum(limit_kw, most_kw.sum(axis=0)), cohorts)


def production_cost(load_kw: Floats, hours: Floats, units: Sequence[tuple[float, float]]) -> float:
    """Return the cost of running units of (capacity in kW, cost a kWh) cheapest first. The dearest takes any excess."""
    capacity_kw, price = np.array(sorted(units, key=lambda unit: unit[1])).T
    below_kw, capacity_kw[-1] = np.cumsum(capacity_kw) - capacity_kw, np.inf
    return float(np.clip(load_kw[:, None] - below_kw, 0, capacity_kw) @ price @ hours)


def _divide_limits(
    problem: Problem, schedules: Schedules, offers: Sequence[Offer], member: Floats, energy_kwh: Floats
) -> Floats:
    """Divide the common limits: each child gets what was planned for it and a part of what is spare.

    Where charging that is under way breaks a limit by itself, each child gives up the same fraction of it.
    """
    count, peak_kw = len(offers), np.array([offer.peak_kw for offer in offers])
    fixed_kw = np.maximum(peak_kw - [offer.base_load_kw for offer in offers], 0)
    planned_kw = problem.peak_kw(problem.load_of(schedules))
    spare_kw = np.delete(problem.limits.room_kw - planned_kw, 1 + np.arange(count), axis=0)
    claim, more_kw = energy_kwh + 0.2 * energy_kwh.mean() + 1e-9, np.full(peak_kw.shape, np.inf)
    for under, spare in zip(member > 0, spare_kw, strict=True):
        cut = np.clip(spare / np.maximum(fixed_kw[under].sum(axis=0), 1e-9), -1, 0)
        # What is still too much may be charging that one child passed off as base load, so each must give it up.
        given_up_kw = cut * fixed_kw[under] + np.minimum(spare + fixed_kw[under].sum(axis=0), 0)
        theirs_kw = np.where(spare >= 0, claim[under, None] / claim[under].sum() * spare, given_up_kw)
        more_kw[under] = np.minimum(more_kw[under], theirs_kw)
    return np.asarray(peak_kw + planned_kw[1 : 1 + count] + more_kw)


def _delays(problem: Problem, schedules: Schedules, cohort: Ints, cohorts: Sessions) -> Floats:
    pieces = np.flatnonzero(schedules.period_count)
    minutes = np.rint((schedules.first_start_s - problem.sessions.arrive_s)[pieces] / 60)
    pairs, which = np.unique(np.column_stack([cohort[pieces], minutes]), axis=0, return_inverse=True)
    fraction = total_by(
        which.ravel(), problem.sessions.max_power_kw[pieces] / cohorts.max_power_kw[cohort[pieces]], len(pairs)
    )
    return np.column_stack([pairs[:, 0], fraction, pairs[:, 1]])
