"""The papers' swarm searches, for any problem. `fitness` evaluates a whole swarm; less is fitter."""

from collections.abc import Callable

import numpy as np

from app.arrays import Floats, Mask
from app.search.budget import Budget

BitFitness = Callable[[Mask], Floats]
BitSearch = Callable[[BitFitness, int, Budget], tuple[Mask, tuple[float, ...]]]


def particle_swarm(
    fitness: Callable[[Floats], Floats],
    upper: Floats,
    budget: Budget,
    particles: int,
    iterations: int,
    c1: float,
    c2: float,
) -> tuple[Floats, tuple[float, ...]]:
    """Run particle swarm optimisation with constriction, between 0 and `upper` (Clerc and Kennedy, 2002).

    Returns the best position, and the best fitness after each iteration.
    """
    random, pull = budget.random, c1 + c2
    constriction = 2 / abs(2 - pull - (pull**2 - 4 * pull) ** 0.5) if pull > 4 else 1.0
    position = random.random((particles, len(upper))) * upper
    velocity, own_best, own_fitness = np.zeros_like(position), position.copy(), fitness(position)
    convergence = [float(own_fitness.min())]
    for _ in range(iterations):
        if budget.is_spent():
            break
        r1, r2 = random.random((2, *position.shape))
        leader = own_best[own_fitness.argmin()]
        velocity = constriction * (velocity + c1 * r1 * (own_best - position) + c2 * r2 * (leader - position))
        position = np.clip(position + velocity, 0, upper)
        gained = (present := fitness(position)) < own_fitness
        own_best[gained], own_fitness[gained] = position[gained], present[gained]
        convergence.append(float(own_fitness.min()))
    return own_best[own_fitness.argmin()], tuple(convergence)


def binary_swarm(
    fitness: BitFitness,
    bits: int,
    budget: Budget,
    particles: int = 20,
    iterations: int = 50,
    c1: float = 1.4,
    c2: float = 1.8,
    first_inertia: float = 0.9,
    last_inertia: float = 0.4,
    max_velocity: float = 4,
) -> tuple[Mask, tuple[float, ...]]:
    """Binary PSO (Kennedy and Eberhart, 1997): a bit is set with the chance 1 / (1 + exp(-velocity))."""
    random = budget.random
    position = _scattered(budget, particles, bits)
    velocity, own_best, own_fitness = np.zeros(position.shape), position.copy(), fitness(position)
    convergence = [float(own_fitness.min())]
    for inertia in np.linspace(first_inertia, last_inertia, iterations):
        if budget.is_spent():
            break
        r1, r2, chance = random.random((3, *position.shape))
        here, leader = position.astype(np.float64), own_best[own_fitness.argmin()]
        velocity = inertia * velocity + c1 * r1 * (own_best - here) + c2 * r2 * (leader - here)
        velocity = np.clip(velocity, -max_velocity, max_velocity)
        position = chance < 1 / (1 + np.exp(-velocity))
        gained = (present := fitness(position)) < own_fitness
        own_best[gained], own_fitness[gained] = position[gained], present[gained]
        convergence.append(float(own_fitness.min()))
    return own_best[own_fitness.argmin()], tuple(convergence)


def grey_wolves(
    fitness: BitFitness, bits: int, budget: Budget, wolves: int = 20, iterations: int = 50
) -> tuple[Mask, tuple[float, ...]]:
    """Binary grey wolf optimisation, the first variant of Emary et al. (2016).

    Towards each of the three best so far, a wolf's bit is the leader's, or is set by a step with the chance
    1 / (1 + exp(-10 (A D - 0.5))), where D = |C leader - wolf|. It then takes each bit from one of the three.
    """
    random = budget.random
    pack = _scattered(budget, wolves, bits)
    leaders, scores = pack[:0], np.zeros(0)
    convergence: list[float] = []
    for a in np.linspace(2, 0, iterations + 1):
        known, known_scores = np.vstack([leaders, pack]), np.append(scores, fitness(pack))
        best = np.argsort(known_scores, kind="stable")[:3]
        leaders, scores = known[best], known_scores[best]
        convergence.append(float(scores[0]))
        if budget.is_spent():
            break
        followed = leaders[random.integers(3, size=pack.shape), np.arange(bits)]
        r1, r2, chance = random.random((3, *pack.shape))
        reach = (2 * a * r1 - a) * abs(2 * r2 * followed - pack)
        pack = followed | (chance <= 1 / (1 + np.exp(-10 * (reach - 0.5))))
    return leaders[0], tuple(convergence)


def _scattered(budget: Budget, members: int, bits: int) -> Mask:
    """Draw members, from one with no bit set to one with all. Long strings of fair coins would all look alike."""
    return budget.random.random((members, bits)) < np.linspace(0, 1, members)[:, None] ** 2
