"""A parent's plan over its children's offers, and each child's part of it (Adianto et al., 2022)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Floats, Ints, total_by
from app.scheduling.domain.cohorts import in_pieces
from app.scheduling.domain.load import AREA, Load
from app.scheduling.domain.objectives import FLATTEN
from app.scheduling.domain.problem import Problem, Search
from app.scheduling.domain.schedules import Schedules
from app.scheduling.hierarchy.offers import EXPECTED, Offer, Transmission
from app.scheduling.rolling import Snapshot

PIECES = {"auto": 3000}  # that the cohorts are cut into, each with one start
FEW_PIECES = 100  # for the other solvers, which search for every start at once


@dataclass(frozen=True)
class Family:
    """The children's offers as one area, which is planned as any other is."""

    offers: Sequence[Offer]
    lines: Sequence[Transmission]
    whole: Offer
    state: Snapshot
    source: Ints  # by session of `state`: the session or cohort of `whole` that it is a piece of
    child: Ints  # by session of `state`

    def load_of(self, schedules: Schedules) -> Load:
        """The schedules' load, with a row for each child."""
        return Load(self.child[schedules.session], schedules.start_s, schedules.end_s, schedules.power_kw)

    def charging_kw(self, schedules: Schedules) -> Floats:
        """The mean charging by child and slot, with what is fixed."""
        moved_kw = self.load_of(schedules).mean_kw(self.state.problem.edges_s, len(self.offers)).clip(0)
        return np.asarray(moved_kw + [offer.fixed_kw for offer in self.offers])

    def of_cars_present(self, schedules: Schedules) -> Schedules:
        return schedules.of(self.state.problem.sessions.priority != EXPECTED)

    def of_single_cars(self, schedules: Schedules) -> Schedules:
        """The schedules of the cars that were offered singly, by their numbers in `whole`."""
        theirs = self.of_cars_present(schedules.of(self.state.problem.sessions.vehicles == 1))
        return replace(theirs, count=len(self.whole.sessions), session=self.source[theirs.session])

    def delays(self, schedules: Schedules, child: int) -> Floats:
        """Return rows of: a cohort's number in the child's offer, a fraction of that cohort, its delay in minutes."""
        sessions = self.state.problem.sessions
        own = np.arange(*np.searchsorted(self.child, [child, child + 1]))
        pieces = own[schedules.period_count[own] > 0]
        minutes = np.rint((schedules.take(pieces).first_start_s - sessions.arrive_s[pieces]) / 60)
        cohort = self.source[pieces]
        pairs, which = np.unique(np.column_stack([cohort, minutes]), axis=0, return_inverse=True)
        fraction = sessions.max_power_kw[pieces] / self.whole.sessions.max_power_kw[cohort]
        numbers = pairs[:, 0] - self.source[own].min(initial=len(self.source))
        return np.column_stack([numbers, total_by(which.ravel(), fraction, len(pairs)), pairs[:, 1]])


def family_of(
    system: Problem,
    whole: Offer,
    offers: Sequence[Offer],
    lines: Sequence[Transmission],
    search: Search,
    hold_until_s: int,
    pieces: int | None = None,
) -> Family:
    """Make one problem of the offers, which `whole` combines. Their cohorts are cut into about so many `pieces`.

    `system` gives the slots, the objective and the prices. The room of its area is for all the children's charging.
    """
    sessions, source = in_pieces(whole.sessions, pieces or PIECES.get(search.solver, FEW_PIECES))
    problem = replace(
        system,
        base_load_kw=system.base_load_kw + whole.base_load_kw + whole.fixed_kw,
        limits=whole.limits.with_area_room(system.limits.room_kw[AREA] - whole.fixed_peak_kw),
        sessions=sessions,
    )
    published = whole.published.take(source)
    state = Snapshot(
        problem=problem,
        published=published,
        search=search,
        hold_until_s=hold_until_s,
        horizon_s=int(problem.edges_s[-1]),
        planned_shortfall_kwh=np.zeros(len(sessions)),
        max_bill=sessions.max_bill,
        may_start_late=published.period_count == 0,
    )
    child = np.repeat(np.arange(len(offers)), [len(offer.sessions) for offer in offers])
    return Family(offers, lines, whole, state, source, child[source])


def following(problem: Problem, charging_kw: Floats) -> Problem:
    """Make a child's problem follow a curve of charging, by flattening the distance from it."""
    return replace(problem, objective=FLATTEN, base_load_kw=-charging_kw)


def production_cost(load_kw: Floats, hours: Floats, units: Sequence[tuple[float, float]]) -> float:
    """Return the cost of running units of (capacity in kW, cost a kWh) cheapest first. The dearest takes any excess."""
    capacity_kw, price = np.array(sorted(units, key=lambda unit: unit[1])).T
    below_kw, capacity_kw[-1] = np.cumsum(capacity_kw) - capacity_kw, np.inf
    return float(np.clip(load_kw[:, None] - below_kw, 0, capacity_kw) @ price @ hours)
