"""Price decomposition (Dantzig and Wolfe, 1960).

Sessions meet only in a few hundred shared cells: the load and the limits of each slot. So each cell gets a price,
every session answers with its own cheapest schedule, and a small master LP mixes the answers so far and sets the next
prices. Each round also yields a Lagrangian bound.
"""

import numpy as np

from app.arrays import Floats, total_by
from app.scheduling.allocation.kernels.state import Allocation
from app.scheduling.domain.problem import Problem
from app.scheduling.solvers.auto.kernels.pricing import ANY_START, FIRST_INSTANT, SLOT_MEAN
from app.scheduling.solvers.auto.master import Master
from app.scheduling.solvers.auto.master_objective import master_objective
from app.scheduling.solvers.auto.subproblems import Answers, Prices, Subproblems
from app.search.budget import Budget

SMOOTHING = 0.8  # the weight of the best prices so far in the next ones (Wentges, 1997)
MOST_ROUNDS = 300
LEVEL_STEPS = 8
# Where a small fleet's load is to be even, most of the gap is from whole chargers, and local search closes what it can.
# So pricing stops there after a few rounds, or once more could close only this fraction of a known plan's gap.
SMALL_FLEET, SMALL_ROUNDS, SETTLED = 50, 20, 0.1
MOST_CELLS, MOST_CELLS_IN_MASTER = 150_000, 700
FIRST_STEP, LAST_STEP, MOMENTUM, NEWEST = 0.02, 0.001, 0.5, 0.03
GOLDEN = (5**0.5 - 1) / 2


class Decomposition:
    """The prices tried so far, the best of them, and the mix of the answers to them."""

    def __init__(self, problem: Problem, allocation: Allocation, guess_kw: Floats, *, by_means: bool = False) -> None:
        """`guess_kw` is a first guess at the sessions' charging by slot."""
        self._problem, self._seconds = problem, problem.slot_hours * 3600
        most_cells = MOST_CELLS if problem.terms.is_linear else 3 * MOST_CELLS_IN_MASTER
        self.fleet = Subproblems(problem, allocation, most_cells, by_means=by_means)
        self._objective = master_objective(problem, float(self.fleet.block_need.sum()), guess_kw)
        self._first = self._best = Prices(self._objective.first_prices, np.zeros(len(self.fleet.cell_slot)))
        self._best_cost, self._tried, self._unseen = -np.inf, list[Prices](), dict[int, Answers]()
        self._bounds: dict[int, float] = {}  # at the best prices, by what the limits are charged for
        self.charging_kw = guess_kw  # of the mix, by slot
        self.mix = np.zeros((0, self.fleet.blocks))  # round by block; empty if a known plan proved good enough

    @property
    def target(self) -> float:
        """The bound for plans by whole slots; only an estimate of it if the fleet was sampled."""
        return self._objective.value_of(self._best_cost) if self._tried else self.bound()

    @property
    def is_feasible(self) -> bool:
        """Whether the mix is known to keep every limit."""
        return self.fleet.all_priced and len(self.fleet.cell_slot) <= MOST_CELLS_IN_MASTER

    def bound(self) -> float:
        """A proven bound for plans whose periods start at plug-in or on slot boundaries."""
        bound = self._bound(FIRST_INSTANT)
        if self._best.limit.any() and self.target - bound > 5e-4 * abs(bound) and not self.fleet.is_sampled:
            return max(bound, self._bound(SLOT_MEAN))
        return bound

    def bound_for_any_start(self) -> float:
        """A proven bound for all plans. In a shortage the limits' prices run high, so it is tried without them too."""
        return max(self._bound(ANY_START), self._bound_at(self._first, ANY_START))

    def run(self, known: float, enough: float, gap: float, budget: Budget, most_rounds: int = MOST_ROUNDS) -> None:
        """Price until the mix is within `gap` of the bound, or a plan whose value is `known` within `enough`."""
        fleet = self.fleet
        if fleet.is_sampled and known < np.inf and known - self.bound() <= enough * abs(known):
            return
        if (fleet.excess_kw(self._ask(self._first)) > 0).any() and self._problem.terms.is_linear:
            self._find_levels()
            if len(fleet.cell_slot) > MOST_CELLS_IN_MASTER:
                self.mix = self._volume(most_rounds, budget)[:, None] * np.ones(fleet.blocks)
                return

        is_small = len(fleet.sessions) <= SMALL_FLEET and self._problem.terms.shapes_load
        gap, most_rounds = (max(gap, 5e-4), min(most_rounds, SMALL_ROUNDS)) if is_small else (gap, most_rounds)

        def is_within(value: float, fraction: float) -> bool:
            return value - self.target <= fraction * abs(self.target) + 1e-9

        master, latest, smoothing, cost = None, self._first, SMOOTHING, np.inf
        while len(self._tried) < most_rounds:
            if is_within(known, max(enough, gap)) and not fleet.is_sampled:
                return
            master = master or Master(fleet, self._objective, self._seconds)
            unseen, self._unseen = self._unseen, {}
            if sum(master.offer(answers, number) for number, answers in unseen.items()):
                if (solved := master.solve(budget.left_s)) is None:
                    budget.cut_short |= not budget.left_s
                    break
                (cost, latest), smoothing = solved, SMOOTHING
            elif smoothing and master.is_solved:
                smoothing = smoothing / 2 if smoothing > 0.2 else 0  # the smoothed prices told the master nothing new
            else:
                break
            mixed = self._objective.value_of(cost)
            if (
                is_within(mixed, gap)
                or (is_small and mixed - self.target <= SETTLED * (known - self.target) < np.inf)
                or budget.is_spent(0.6)
            ):
                break
            self._ask(latest.towards(self._best, smoothing))
        if master is not None and master.is_solved:
            self.mix, self.charging_kw = master.mix(len(self._tried)), master.charging_kw()

    def write_wishes(self, allocation: Allocation) -> None:
        """Round the mix: a session that can hold any power takes the mix itself, and each other one of its answers."""
        fleet, block = self.fleet, self.fleet.block
        least_kw, most_kw = (fleet.sessions[name][fleet.members] for name in ("min_kw", "max_kw"))
        # Rounding would lift the load over a kink, so there a least power is first met by pauses.
        blends = (least_kw < most_kw if self._problem.terms.has_kinks else least_kw == 0) & (not fleet.is_sampled)
        # Neighbours in a block are alike, so evenly spread lots reproduce the weights better than random ones.
        lot, reached = (np.arange(len(block)) + 0.5) * GOLDEN % 1, np.cumsum(self.mix, axis=0)
        ladder = (np.minimum(reached, 1) + 2 * np.arange(fleet.blocks)).T.ravel()
        drawn = np.searchsorted(ladder, lot + 2 * block) - block * len(self.mix)
        for number in np.flatnonzero(self.mix.any(axis=1)):
            fraction = np.where(blends, self.mix[number, block], drawn == number)
            chosen = np.flatnonzero(fraction)
            fleet.wish(self._tried[number], fleet.members[chosen], fraction[chosen], allocation.draw)

    def _bound(self, charged_for: int) -> float:
        if charged_for not in self._bounds:
            self._bounds[charged_for] = self._bound_at(self._best, charged_for)
        return self._bounds[charged_for]

    def _bound_at(self, prices: Prices, charged_for: int) -> float:
        cost = self.fleet.least_cost(prices, charged_for) + self._objective.conjugate(prices.energy)
        return self._objective.value_of(cost)

    def _ask(self, prices: Prices) -> Answers:
        answers = self._unseen[len(self._tried)] = self.fleet.answer(prices)
        self._tried.append(prices)
        cost = answers.cost - float(prices.limit @ self.fleet.cell_free_kw) + self._objective.conjugate(prices.energy)
        if cost > self._best_cost:
            self._best, self._best_cost, self._bounds = prices, cost, self._bounds if prices is self._best else {}
        return answers

    def _find_levels(self) -> None:
        """Get a head start: under a limit the cheap slots fill up to one common price, which bisection finds."""
        fleet, rows = self.fleet, len(self._problem.limits)
        low, high = np.zeros(rows), np.ones(rows)
        for _ in range(LEVEL_STEPS):
            level = (low + high) / 2
            prices = fleet.levelled(self._first.energy, level)
            excess_kw = fleet.excess_kw(self._ask(prices)) * (prices.limit > 0)
            too_low = total_by(fleet.cell_row, excess_kw, rows) >= 0
            low, high = np.where(too_low, level, low), np.where(too_low, high, level)

    def _volume(self, most_rounds: int, budget: Budget) -> Floats:
        """Price too many cells for a master LP by the volume algorithm (Barahona and Anbil, 2000).

        The mix is a running mean of the answers, and each limit's price moves with the mix's excess in its cell.
        Returns each round's weight in the mix.
        """
        fleet = self.fleet
        size_kw = total_by(fleet.cell_row, fleet.cell_free_kw, 0) / np.maximum(np.bincount(fleet.cell_row), 1)
        scale = self._seconds[fleet.cell_slot] / (size_kw[fleet.cell_row] + fleet.sessions["max_kw"].mean())
        prices, mean_kw = self._best, fleet.excess_kw(self._ask(self._best))
        weights = np.append(np.zeros(len(self._tried) - 1), 1.0)
        for step in np.geomspace(FIRST_STEP, LAST_STEP, most_rounds):
            self._unseen.clear()
            if budget.is_spent(0.5):
                break
            prices = Prices(prices.energy, np.maximum(prices.limit + step * scale * mean_kw, 0))
            mean_kw += MOMENTUM * (fleet.excess_kw(self._ask(prices)) - mean_kw)
            weights = np.append(weights * (1 - NEWEST), NEWEST)
        weights[weights < 1e-3] = 0
        return np.asarray(weights / weights.sum())
