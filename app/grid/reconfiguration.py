"""Choose which lines to open in each hour, always radial with every bus supplied (Amin et al., 2020).

A search offers forms. Each is evaluated in every hour by full power flows, and a shortest path through the hours then
picks among them within the switching budgets.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Floats, Ints, Mask, Phasors
from app.grid.evaluator import Evaluator
from app.grid.network import Setup
from app.grid.radial import Form, Forms
from app.search.budget import Budget
from app.search.swarms import BitSearch

TYPICAL_HOURS = 4  # whose loads the exchanges are made for
KEPT = 25  # forms from each of them
WEAR = 1e-6


@dataclass(frozen=True)
class Switching:
    """The search's setting: what may switch, and what each form costs by the hour."""

    forms: Forms
    evaluate: Evaluator
    standing: Setup

    def cost(self, form: Form) -> Floats:
        return self.evaluate(replace(self.standing, open_lines=form))

    def load_kva(self, hour: int) -> Phasors:
        return np.asarray(self.evaluate.load_kva[:, self.evaluate.hour_of == hour].mean(axis=1))


def by_exchange(switching: Switching, budget: Budget) -> list[Form]:
    """Find candidate forms by tabu search over branch exchanges on estimated losses, then on the true cost."""
    forms, hours = switching.forms, switching.evaluate.hours
    start = forms.tree_like(forms.standing)
    found = {forms.form_of(start)}
    by_load = np.argsort([-switching.load_kva(hour).real.sum() for hour in range(hours)])
    for hour in dict.fromkeys(by_load[np.linspace(0, hours - 1, TYPICAL_HOURS).astype(int)].tolist()):
        found |= {forms.form_of(tree) for tree in _tabu(forms, start, switching.load_kva(hour), budget)}
        best = min(sorted(found), key=lambda form: switching.cost(form)[hour])
        while not budget.is_spent():
            nearby = sorted(_neighbours(forms, best, switching.load_kva(hour)))
            better = min([best, *nearby], key=lambda form: switching.cost(form)[hour])
            if better == best:
                break
            found.add(best := better)
    return sorted(found)


def by_swarm(switching: Switching, search: BitSearch, budget: Budget) -> list[Form]:
    """Find a candidate form for each hour with a binary swarm.

    A bit for each line says that it is open. Lines are then closed or opened until the form is radial.
    """
    forms = switching.forms

    def form_of(bits: Mask) -> Form:
        return forms.form_of(forms.tree(np.lexsort((ties, bits)).tolist()))

    found = {forms.form_of(forms.tree_like(forms.standing))}
    for hour in range(switching.evaluate.hours):
        ties = budget.random.permutation(len(forms.lines))

        def fitness(swarm: Mask, hour: int = hour) -> Floats:
            return np.array([switching.cost(form_of(bits))[hour] for bits in swarm])

        if not budget.is_spent():
            found.add(form_of(search(fitness, len(forms.lines), budget)[0]))
    return sorted(found)


def choose_hourly_forms(
    switching: Switching, offered: list[Form], new_day: Mask, per_day: int | None, today: Mapping[int, int]
) -> list[Form]:
    """Choose one form for each hour. A line that would switch too often is made dearer until it does not."""
    lines = sorted({line for form in (*offered, switching.forms.standing) for line in form})
    is_open = np.array([np.isin(lines, form) for form in (*offered, switching.forms.standing)])
    cost, day = np.array([switching.cost(form) for form in offered]).T, np.cumsum(new_day)
    allowed = np.full((day[-1] + 1, len(lines)), np.inf if per_day is None else per_day, np.float64)
    allowed[0] = np.maximum(allowed[0] - [today.get(line, 0) for line in lines], 0)
    price = np.where(allowed == 0, 1e9, WEAR)

    def excess(path: Ints) -> Floats:
        switched = np.diff(is_open[np.append(-1, path)], axis=0)
        return np.asarray([switched[day == each].sum(axis=0) for each in range(len(allowed))] - allowed)

    paths = [np.full(len(cost), form) for form in range(len(offered))]
    for _ in range(60):
        paths.append(_cheapest_path(cost, is_open, price[day]))
        if not (over := excess(paths[-1]) > 0).any():
            break
        price[over] *= 2
    best = min(
        paths,
        key=lambda path: (
            excess(path).clip(0).sum(),
            (cost[np.arange(len(cost)), path].sum() + WEAR * np.diff(is_open[np.append(-1, path)], axis=0).sum()),
        ),
    )
    return [offered[form] for form in best]


def _cheapest_path(cost: Floats, is_open: Mask, price: Floats) -> Ints:
    """Find the cheapest path by Viterbi's algorithm. The last row of `is_open` is the form before the first hour."""
    differs = is_open[:, None] != is_open[None, :-1]
    value, came_from = differs[-1] @ price[0] + cost[0], []
    for hour in range(1, len(cost)):
        offers = value[:, None] + differs[:-1] @ price[hour]
        came_from.append(offers.argmin(axis=0))
        value = offers.min(axis=0) + cost[hour]
    path = [int(value.argmin())]
    for sources in reversed(came_from):
        path.append(int(sources[path[-1]]))
    return np.array(path[::-1])


def _changes(forms: Forms, loops: Floats, current: Phasors, tree: Mask) -> Floats:
    """Estimate how losses change if an open edge closes and another opens, by pair (Civanlar et al., 1988)."""
    drop, resistance = loops @ (forms.resistance * current), abs(loops) @ forms.resistance
    change = -2 * loops * (drop[:, None] * current.conj()).real + resistance[:, None] * abs(current) ** 2
    return np.where((loops != 0) & tree & (np.arange(len(tree)) >= forms.fixed), change, np.inf)


def _tabu(forms: Forms, start: Mask, load_kva: Phasors, budget: Budget) -> list[Mask]:
    """Run a tabu search: make the best exchange, even for the worse, then leave its edges alone for a while."""
    tree, (loops, current) = start.copy(), forms.loops_and_currents(start, load_kva)
    opened, free_at, seen = np.flatnonzero(~tree), np.zeros(len(tree), np.int64), dict[bytes, float]()
    for step in range(400 * len(opened)):
        if step % 100 == 0 and budget.is_spent(0.5):
            break
        change = _changes(forms, loops, current, tree)
        change[:, free_at > step] = change[free_at[opened] > step] = np.inf
        if step % 50 >= 46:  # a few exchanges at random, to reach other valleys
            change = np.where(np.isfinite(change), budget.random.random(change.shape), np.inf)
        row, edge = np.unravel_index(change.argmin(), change.shape)
        if np.isinf(change[row, edge]):
            continue
        loop = loops[row] * loops[row, edge]
        current, loops = current - current[edge] * loop, loops - loops[:, edge, None] * loop
        tree[opened[row]], tree[edge], loops[row] = True, False, loop
        free_at[[opened[row], edge]], opened[row] = step + 1 + budget.random.integers(1, 4 + len(opened) // 3), edge
        seen[tree.tobytes()] = float(forms.resistance @ abs(current) ** 2)
    return [np.frombuffer(key, np.bool_) for key in sorted(seen, key=seen.__getitem__)[:KEPT]]


def _neighbours(forms: Forms, form: Form, load_kva: Phasors) -> set[Form]:
    """Return the forms that the two most likely exchanges in each loop lead to."""
    tree = forms.tree_like(form)
    change, found = _changes(forms, *forms.loops_and_currents(tree, load_kva), tree), set()
    for opened, changes in zip(np.flatnonzero(~tree), change, strict=True):
        for edge in np.argsort(changes)[:2]:
            if np.isfinite(changes[edge]):
                found.add(forms.form_of(tree ^ np.isin(np.arange(len(tree)), [opened, edge])))
    return found
