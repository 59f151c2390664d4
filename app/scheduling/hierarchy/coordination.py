"""A parent's plan over its children's offers, and each child's share of it (Adianto et al., 2022)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Floats, Ints, total_by
from app.scheduling.domain.figures import charging_kw
from app.scheduling.domain.limits import Circuits
from app.scheduling.domain.load import AREA
from app.scheduling.domain.problem import Problem, Search, Sessions
from app.scheduling.domain.schedules import Schedules
from app.scheduling.hierarchy.cohorts import Cohorts, summarised, together
from app.scheduling.planner import Plan, plan

PIECES = {"auto": 3000}  # that the cohorts are cut into, each with one start
FEW_PIECES = 100  # for the other solvers, which search for every start at once


@dataclass(frozen=True)
class Offer:
    """By slot. `peak_kw` is base load and fixed charging at their worst instant; `limit_kw` is on the whole load."""

    base_load_kw: Floats
    fixed_kw: Floats
    peak_kw: Floats
    limit_kw: Floats
    cohorts: Cohorts


@dataclass(frozen=True)
class Share:
    load_kw: Floats  # by slot: base load and all charging
    limit_kw: Floats  # the child's part of the limits that it has in common with others
    delays: Floats  # rows of: a cohort's number in the offer, a share of that cohort, its delay in minutes


@dataclass(frozen=True)
class Transmission:
    name: str
    children: Sequence[int]
    limit_kw: float


def coordinate(
    system: Problem, offers: Sequence[Offer], lines: Sequence[Transmission], search: Search
) -> tuple[Plan, list[Share]]:
    """`system` gives the slots, the objective and the prices. The room of its area caps the children's whole load."""
    count, peak_kw = len(offers), np.array([offer.peak_kw for offer in offers])
    member = np.array([np.isin(np.arange(count), line.children) for line in lines], np.float64).reshape(-1, count)
    room_kw = np.vstack(
        [system.circuits.room_kw[AREA] - peak_kw.sum(axis=0), np.array([each.limit_kw for each in offers]) - peak_kw]
    )
    circuits = Circuits.tree(("the area", *(f"child {n}" for n in range(count))), [-1] + [AREA] * count, room_kw)
    line_room_kw = np.array([line.limit_kw for line in lines]).reshape(-1, 1) - member @ peak_kw
    circuits = circuits.with_limits([line.name for line in lines], member, line_room_kw, 1 + np.arange(count))
    cohorts = together([offer.cohorts for offer in offers])
    child = np.repeat(np.arange(count), [len(offer.cohorts) for offer in offers])
    cohort, sessions = _pieces(cohorts, PIECES.get(search.solver, FEW_PIECES))
    fixed_kw = np.array([offer.base_load_kw + offer.fixed_kw for offer in offers])
    sessions = replace(sessions, circuit=1 + child[cohort])
    problem = replace(
        system, base_load_kw=system.base_load_kw + fixed_kw.sum(axis=0), circuits=circuits, sessions=sessions
    )
    made = plan(problem, search, may_refuse=False)
    limit_kw = _shared_out(
        problem,
        made.schedules,
        offers,
        np.vstack([np.ones(count), member]),
        total_by(child, cohorts.energy_kwh, count),
    )
    shares = []
    for number in range(count):
        theirs = made.schedules.of(sessions.circuit == 1 + number)
        delays = _delays(problem, theirs, cohort, cohorts) - [np.searchsorted(child, number), 0, 0]
        shares.append(Share(fixed_kw[number] + charging_kw(problem, theirs), limit_kw[number], delays))
    return made, shares


def combined(offers: Sequence[Offer], limit_kw: Floats, lines: Sequence[Transmission]) -> Offer:
    """What a parent offers in its turn."""
    most_kw = np.array([offer.limit_kw for offer in offers])
    for line in lines:
        others = ~np.isin(np.arange(len(offers)), line.children)
        limit_kw = np.minimum(limit_kw, line.limit_kw + most_kw[others].sum(axis=0))
    base_kw, fixed_kw, peak_kw = np.sum([[each.base_load_kw, each.fixed_kw, each.peak_kw] for each in offers], axis=0)
    cohorts = summarised(together([offer.cohorts for offer in offers]))
    return Offer(base_kw, fixed_kw, peak_kw, np.minimum(limit_kw, most_kw.sum(axis=0)), cohorts)


def production_cost(load_kw: Floats, hours: Floats, units: Sequence[tuple[float, float]]) -> float:
    """Units of (capacity in kW, cost a kWh) run cheapest first. The dearest also takes what none has room for."""
    capacity_kw, price = np.array(sorted(units, key=lambda unit: unit[1])).T
    below_kw, capacity_kw[-1] = np.cumsum(capacity_kw) - capacity_kw, np.inf
    return float(np.clip(load_kw[:, None] - below_kw, 0, capacity_kw) @ price @ hours)


def _pieces(cohorts: Cohorts, pieces: int) -> tuple[Ints, Sessions]:
    """A cohort that can pause acts as one charger that modulates. The others are cut into pieces that each run once."""
    share = cohorts.power_kw / max(cohorts.power_kw.sum(), 1e-9)
    count = np.where(cohorts.can_pause, 1, np.ceil(pieces * share)).astype(np.int64)
    cohort = np.repeat(np.arange(len(cohorts)), count)
    each = cohorts.only(cohort)
    sessions = Sessions.of(each.opens_s, each.closes_s, each.energy_kwh / count[cohort], each.power_kw / count[cohort])
    return cohort, replace(sessions, one_period=~each.can_pause, min_power_kw=sessions.max_power_kw * ~each.can_pause)


def _shared_out(
    problem: Problem, schedules: Schedules, offers: Sequence[Offer], member: Floats, energy_kwh: Floats
) -> Floats:
    """Each child may take what was planned for it and a part of what is spare, so that each limit is kept.

    Where charging that is under way breaks a limit by itself, each child gives up the same share of it.
    """
    count, peak_kw = len(offers), np.array([offer.peak_kw for offer in offers])
    fixed_kw = np.maximum(peak_kw - [offer.base_load_kw for offer in offers], 0)
    planned_kw = problem.load_of(schedules).peak_kw(problem.edges_s, len(problem.circuits))
    spare_kw = np.delete(problem.circuits.room_kw - planned_kw, 1 + np.arange(count), axis=0)
    claim, more_kw = energy_kwh + 0.2 * energy_kwh.mean() + 1e-9, np.full(peak_kw.shape, np.inf)
    for under, spare in zip(member > 0, spare_kw, strict=True):
        cut = np.clip(spare / np.maximum(fixed_kw[under].sum(axis=0), 1e-9), -1, 0)
        # What is still too much may be charging that one child passed off as base load, so each must give it up.
        given_up_kw = cut * fixed_kw[under] + np.minimum(spare + fixed_kw[under].sum(axis=0), 0)
        theirs_kw = np.where(spare >= 0, claim[under, None] / claim[under].sum() * spare, given_up_kw)
        more_kw[under] = np.minimum(more_kw[under], theirs_kw)
    return np.asarray(peak_kw + planned_kw[1 : 1 + count] + more_kw)


def _delays(problem: Problem, schedules: Schedules, cohort: Ints, cohorts: Cohorts) -> Floats:
    pieces = np.flatnonzero(schedules.period_count)
    minutes = np.rint((schedules.first_start_s - problem.sessions.arrive_s)[pieces] / 60)
    pairs, which = np.unique(np.column_stack([cohort[pieces], minutes]), axis=0, return_inverse=True)
    share = total_by(
        which.ravel(), problem.sessions.max_power_kw[pieces] / cohorts.power_kw[cohort[pieces]], len(pairs)
    )
    return np.column_stack([pairs[:, 0], share, pairs[:, 1]])
