"""An area's cars, their plan and the load beside them, as questions about flexibility see them."""

from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.scheduling.allocation.repair import cut_to_needs
from app.scheduling.domain.load import AREA, Load
from app.scheduling.domain.problem import Search
from app.scheduling.domain.schedules import Schedules
from app.scheduling.domain.sessions import ROUNDING_KWH
from app.scheduling.rolling import Snapshot
from app.scheduling.solvers import SOLVERS

QUICK_S = 3.0  # for each solve, since a request is waiting


@dataclass(frozen=True)
class Situation:
    """The curves are by slot of the snapshot's problem, whose area has room for what is not fixed."""

    state: Snapshot
    base_load_kw: Floats
    other_kw: Floats  # the base load that limits must allow for
    fixed_kw: Floats  # charging that no plan here moves
    fixed_peak_kw: Floats
    child: Ints | None = None  # by session, in a tree

    @property
    def edges_s(self) -> Ints:
        return self.state.problem.edges_s

    @property
    def planned(self) -> Schedules:
        return cut_to_needs(self.state.problem, self.state.published)

    def load_kw(self, schedules: Schedules) -> Floats:
        """The whole load's mean in each slot."""
        return self.base_load_kw + self.fixed_kw + schedules.mean_kw(self.edges_s)

    def peak_kw(self, schedules: Schedules) -> Floats:
        """The room for charging that the schedules need in each slot. Children get theirs for whole slots."""
        row = np.zeros(len(schedules.session), np.int64) if self.child is None else self.child[schedules.session]
        load = Load(row, schedules.start_s, schedules.end_s, schedules.power_kw)
        return np.asarray(self.fixed_peak_kw + load.peak_kw(self.edges_s, int(row.max(initial=0)) + 1).sum(axis=0))

    def energy_kwh(self, schedules: Schedules, start_s: int, end_s: int) -> float:
        """All charging in a span."""
        fixed_kwh = self.fixed_kw @ np.diff(self.edges_s.clip(start_s, end_s)) / 3600
        return float(fixed_kwh + schedules.between(start_s, end_s).energy_kwh.sum())

    def within(self, room_kw: Floats) -> "Situation":
        """The same, with no more than this room for all charging."""
        problem = self.state.problem
        left_kw = np.minimum(problem.limits.room_kw[AREA], room_kw - self.fixed_peak_kw)
        return self.changed(problem=replace(problem, limits=problem.limits.with_area_room(left_kw)))

    def changed(self, **fields: object) -> "Situation":
        """The same, with these fields of the snapshot replaced."""
        return replace(self, state=replace(self.state, **fields))  # type: ignore[arg-type]

    def in_haste(self) -> "Situation":
        """The same, to be planned inside a request: by `auto` without a bound, unless a mere rule plans the area."""
        search = self.state.search
        if SOLVERS[search.solver] == "rule":
            return self
        return self.changed(search=replace(quick_search(search), stagger_s=search.stagger_s))

    def is_losing(self, schedules: Schedules, beside: Schedules) -> Mask:
        """Mark the cars that get less from these schedules than from the others."""
        rounding_kwh = np.maximum(ROUNDING_KWH, self.state.problem.sessions.max_power_kw / 3600)
        return np.asarray(beside.energy_kwh - schedules.energy_kwh > rounding_kwh)

    def loses(self, schedules: Schedules, beside: Schedules) -> bool:
        return bool(self.is_losing(schedules, beside).any())


def quick_search(search: Search, **options: float) -> Search:
    return Search("auto", search.seed, min(search.time_limit_s, QUICK_S), {"thorough": False, **options})
