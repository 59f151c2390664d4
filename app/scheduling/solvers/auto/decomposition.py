"""The rounds of prices and answers, and from their mix to a schedule for each session."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.arrays import Floats, total_by
from app.scheduling.allocation.kernels.state import Allocation
from app.scheduling.domain.objectives import OBJECTIVES
from app.scheduling.domain.problem import Problem
from app.scheduling.solvers.auto.kernels.pricing import FIRST_INSTANT, SLOT_MEAN
from app.scheduling.solvers.auto.master import Master
from app.scheduling.solvers.auto.master_objective import MasterObjective, master_objective
from app.scheduling.solvers.auto.subproblems import Answers, Fleet, Prices
from app.search.budget import Budget

SMOOTHING = 0.8  # the share of the best prices so far in the next ones (Wentges, 1997)
MOST_ROUNDS = 300
LEVEL_STEPS = 8
MOST_ROWS, MOST_ROWS_IN_MASTER = 150_000, 700
FIRST_STEP, LAST_STEP, MOMENTUM, NEWEST = 0.02, 0.001, 0.5, 0.03
GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Decomposition:
    fleet: Fleet
    goal: MasterObjective
    best: Prices
    target: float  # the bound for plans by whole slots, and only an estimate of it if the fleet was sampled
    tried: list[Prices]
    mix: Floats  # round by block; empty if the first prices proved the guess good enough

    @property
    def is_feasible(self) -> bool:
        """Whether the mix is known to keep every limit."""
        return self.fleet.all_priced and len(self.fleet.row_slot) <= MOST_ROWS_IN_MASTER

    @cached_property
    def bound(self) -> float:
        bound = self._bound(FIRST_INSTANT)
        is_loose = self.best.toll.any() and self.target - bound > 5e-4 * abs(bound) and not self.fleet.is_sampled
        return max(bound, self._bound(SLOT_MEAN)) if is_loose else bound

    def _bound(self, tolled: int) -> float:
        return self.goal.objective_value(
            self.fleet.least_cost(self.best, tolled) + self.goal.conjugate(self.best.energy)
        )

    def write_wishes(self, allocation: Allocation) -> None:
        """A session that can hold any power takes the mix itself. The others each take one of its answers."""
        fleet, block = self.fleet, self.fleet.block
        blends = (fleet.sessions["min_kw"][fleet.members] == 0) & (not fleet.is_sampled)
        # Neighbours in a block are alike, so evenly spread lots reproduce the shares better than random ones.
        lot, reached = (np.arange(len(block)) + 0.5) * GOLDEN % 1, np.cumsum(self.mix, axis=0)
        ladder = (np.minimum(reached, 1) + 2 * np.arange(fleet.blocks)).T.ravel()
        drawn = np.searchsorted(ladder, lot + 2 * block) - block * len(self.mix)
        for number in np.flatnonzero(self.mix.any(axis=1)):
            share = np.where(blends, self.mix[number, block], drawn == number)
            chosen = np.flatnonzero(share)
            fleet.wish(self.tried[number], fleet.members[chosen], share[chosen], allocation.draw)


def decompose(
    problem: Problem,
    allocation: Allocation,
    charging_kw: Floats,
    known: float,
    gap: float,
    budget: Budget,
    most_rounds: int = MOST_ROUNDS,
) -> Decomposition:
    """Until the mix, or a plan whose loss is `known`, is within `gap` of the bound. `charging_kw` is a first guess."""
    is_priced = OBJECTIVES[problem.objective].price is not None
    fleet = Fleet(problem, allocation, MOST_ROWS if is_priced else 3 * MOST_ROWS_IN_MASTER)
    goal = master_objective(problem, float(fleet.block_need.sum()), charging_kw)
    first = Prices(goal.first_price, np.zeros(len(fleet.row_slot)))
    unmixed = Decomposition(fleet, goal, first, known, [], np.zeros((0, fleet.blocks)))
    if fleet.is_sampled and known < np.inf and known - unmixed.bound <= 2 * gap * abs(known):
        return unmixed
    rounds = _Rounds(fleet, goal, problem.slot_hours * 3600, first)

    def proves(loss: float) -> bool:
        return loss - rounds.bound <= gap * abs(rounds.bound) + 1e-9

    if (fleet.excess_kw(rounds.ask(first)) > 0).any() and is_priced:
        _find_levels(rounds, len(problem.circuits))
        if len(fleet.row_slot) > MOST_ROWS_IN_MASTER:
            mix = _volume(rounds, most_rounds, budget)[:, None] * np.ones(fleet.blocks)
            return Decomposition(fleet, goal, rounds.best, rounds.bound, rounds.tried, mix)
    latest, smoothing = first, SMOOTHING
    while len(rounds.tried) < most_rounds:
        if proves(known) and not fleet.is_sampled:
            return replace(unmixed, best=rounds.best, target=rounds.bound)
        if rounds.offer():
            if (solved := rounds.master.solve(budget.left_s)) is None:
                break
            (cost, latest), smoothing = solved, SMOOTHING
        elif smoothing and rounds.master.is_solved:
            smoothing = smoothing / 2 if smoothing > 0.2 else 0  # the smoothed prices told the master nothing new
        else:
            break
        if proves(goal.objective_value(cost)) or budget.is_spent(0.6):
            break
        rounds.ask(latest.towards(rounds.best, smoothing))
    return Decomposition(fleet, goal, rounds.best, rounds.bound, rounds.tried, rounds.master.mix(len(rounds.tried)))


class _Rounds:
    """The prices tried so far, the best of them, and the answers that the master has not yet seen."""

    def __init__(self, fleet: Fleet, goal: MasterObjective, seconds: Floats, first: Prices) -> None:
        self.fleet, self.goal, self.seconds = fleet, goal, seconds
        self.tried: list[Prices] = []
        self.best, self._best_value = first, -np.inf
        self._unseen: dict[int, Answers] = {}

    @cached_property
    def master(self) -> Master:
        return Master(self.fleet, self.goal, self.seconds)

    @property
    def bound(self) -> float:
        return self.goal.objective_value(self._best_value)

    def ask(self, prices: Prices) -> Answers:
        answers = self._unseen[len(self.tried)] = self.fleet.answer(prices)
        self.tried.append(prices)
        value = answers.value - float(prices.toll @ self.fleet.row_free_kw) + self.goal.conjugate(prices.energy)
        if value > self._best_value:
            self.best, self._best_value = prices, value
        return answers

    def forget_answers(self) -> None:
        self._unseen.clear()

    def offer(self) -> int:
        unseen, self._unseen = self._unseen, {}
        return sum(self.master.offer(answers, number) for number, answers in unseen.items())


def _find_levels(rounds: _Rounds, circuits: int) -> None:
    """A head start. Under a limit the cheap slots fill up to one common price, which bisection finds."""
    fleet, low, high = rounds.fleet, np.zeros(circuits), np.ones(circuits)
    for _ in range(LEVEL_STEPS):
        level = (low + high) / 2
        prices = fleet.levelled(rounds.goal.first_price, level)
        excess_kw = fleet.excess_kw(rounds.ask(prices)) * (prices.toll > 0)
        too_low = total_by(fleet.row_circuit, excess_kw, circuits) >= 0
        low, high = np.where(too_low, level, low), np.where(too_low, high, level)


def _volume(rounds: _Rounds, most_rounds: int, budget: Budget) -> Floats:
    """With too many rows for a master LP, the volume algorithm (Barahona and Anbil, 2000). Returns each round's share.

    The mix is a running mean of the answers, and each toll moves with the mix's excess over its row.
    """
    fleet = rounds.fleet
    size_kw = total_by(fleet.row_circuit, fleet.row_free_kw, 0) / np.maximum(np.bincount(fleet.row_circuit), 1)
    scale = rounds.seconds[fleet.row_slot] / (size_kw[fleet.row_circuit] + fleet.sessions["max_kw"].mean())
    prices, mean_kw = rounds.best, fleet.excess_kw(rounds.ask(rounds.best))
    shares = np.append(np.zeros(len(rounds.tried) - 1), 1.0)
    for step in np.geomspace(FIRST_STEP, LAST_STEP, most_rounds):
        rounds.forget_answers()
        if budget.is_spent(0.5):
            break
        prices = Prices(prices.energy, np.maximum(prices.toll + step * scale * mean_kw, 0))
        excess_kw = fleet.excess_kw(rounds.ask(prices))
        mean_kw += MOMENTUM * (excess_kw - mean_kw)
        shares = np.append(shares * (1 - NEWEST), NEWEST)
    shares[shares < 1e-3] = 0
    return np.asarray(shares / shares.sum())
