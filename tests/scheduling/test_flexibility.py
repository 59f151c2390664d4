"""Flexibility on small made-up problems, against `milp`."""

import random

import numpy as np
import pytest

from app.scheduling.domain.problem import Search
from app.scheduling.flexibility.bounds import flexibility
from app.scheduling.flexibility.situation import Situation
from app.scheduling.planner import plan
from app.scheduling.rolling import Snapshot
from tests.support.problems import START, car, parsed, priced, solved

SLOTS, SPAN = 8, range(2, 6)


def small(seed):
    """Needs are whole hours of charging, so that `milp`, which plans whole slots, has the true optimum."""
    pick, cars = random.Random(seed), []
    for name in "abcd":
        power_kw, control = pick.choice([3.7, 7.4, 11]), pick.choice(["delay", "on_off", "modulate"])
        place = {"control": control, "circuit": pick.choice([None, "row"])}
        cars.append(car(name, power_kw * pick.randint(1, 4), 0.0, pick.randint(5, SLOTS), power_kw, **place))
    base_kw = [pick.randint(2, 12) for _ in range(SLOTS)]
    more = {"base_load_kw": base_kw, "limit_kw": 40, "circuits": [{"id": "row", "limit_kw": 15}]}
    return priced([2] + [pick.random() for _ in range(SLOTS - 1)], *cars, **more)


def found_for(document):
    problem = parsed(document)
    count, no_kw, search = len(problem.sessions), np.zeros(SLOTS), Search(time_limit_s=600)
    published = plan(problem, search).schedules
    state = Snapshot(problem, published, search, START, START + 3600 * SLOTS, np.zeros(count), np.full(count, np.inf))
    has_begun = (problem.sessions.one_period & (published.first_start_s == START)).any()
    if has_begun or problem.is_short(published).any():
        return None
    situation = Situation(state, problem.base_load_kw, problem.base_load_kw, no_kw, no_kw)
    return flexibility(situation, START + 3600 * SPAN.start, START + 3600 * SPAN.stop)


@pytest.mark.parametrize("first_seed", [0, 5])
def test_the_least_the_most_and_the_lowest_limit_are_those_of_milp(first_seed):
    cases = [
        (document, found) for seed in range(first_seed, first_seed + 5) if (found := found_for(document := small(seed)))
    ]
    assert len(cases) >= 2
    for document, found in cases:
        inside = [float(slot in SPAN) for slot in range(SLOTS)]
        least, most = (solved(document, solver="milp", tariff=[sign * each for each in inside]) for sign in (1, -1))
        assert found.least_kwh == pytest.approx(least["objective"]["value"], abs=0.1)
        assert found.most_kwh == pytest.approx(-most["objective"]["value"], abs=0.1)
        for limit_kw, status in (
            (found.lowest_limit_kw + 0.01, "complete"),
            (0.98 * found.lowest_limit_kw, "shortfall"),
        ):
            if limit_kw > max(document["base_load_kw"][SPAN.start : SPAN.stop]):
                limits_kw = [limit_kw if slot in SPAN else 40 for slot in range(SLOTS)]
                assert solved(document, solver="milp", limit_kw=limits_kw)["status"] == status
