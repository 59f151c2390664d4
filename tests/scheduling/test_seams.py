"""A new objective or kind of limit needs no change to any solver. These are the examples in docs/architecture.md."""

from dataclasses import replace

import pytest

from app.scheduling.domain import limit_kinds
from app.scheduling.domain.limit_kinds import Row
from app.scheduling.domain.limits import RowKey
from app.scheduling.domain.objectives import tariff_cost
from app.scheduling.domain.problem import Search
from app.scheduling.domain.terms import Objective, Terms
from app.scheduling.planner import plan
from app.scheduling.solvers import SOLVERS
from tests.support.oracle import peak_kw
from tests.support.problems import car, parsed, priced, solved

CARS = [car(name, 7, leaves=3, circuit=name) for name in ("east-1", "east-2", "west")]
PROBLEM = priced([1, 1.1, 1.2], *CARS, circuits=[{"id": each["id"], "limit_kw": 7} for each in CARS])


@pytest.mark.parametrize("solver", [name for name, kind in SOLVERS.items() if kind == "search"])
def test_every_search_minimises_a_new_sum_of_terms(solver):
    def peak_price(problem):
        return Terms(peak=5)

    objective = Objective("cost_and_peak", (tariff_cost, peak_price), "when it is cheap", ("tariff",))
    made = plan(replace(parsed(PROBLEM), objective=objective), Search(solver, time_limit_s=600))
    assert (made.solver, made.value) == (solver, pytest.approx(7 * 3.3 + 5 * 7))


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_keeps_a_new_kind_of_limit(solver, monkeypatch):
    def east_wing(site, place):
        if place.circuit and place.circuit.startswith("east"):
            yield Row(RowKey("wing", "east"), room_kw=7)

    monkeypatch.setattr(limit_kinds, "KINDS", [*limit_kinds.KINDS, east_wing])
    made = solved(PROBLEM, solver=solver)
    assert (made["status"], peak_kw(made["schedules"][:2])) == ("complete", 7)
