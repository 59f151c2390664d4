import pytest

from app.documents.fields import parse
from app.documents.problem import ProblemDocument
from app.scheduling.domain.check import faults
from app.scheduling.domain.schedules import Schedules
from tests.support.problems import START, car, priced

PROBLEM = priced(
    [1, 1],
    car("x", 7, circuit="row"),
    car("y", 7, 0.1, control="modulate", min_power_kw=2, circuit="garage"),
    circuits=[{"id": "garage", "limit_kw": 10}, {"id": "row", "parent": "garage", "limit_kw": 7}],
    limit_kw=[20, 6],
)


@pytest.mark.parametrize(
    ("x", "y", "fault"),
    [
        ([(0, 600, 7)], [(600, 1200, 7)], None),
        ([(0, 601, 7)], [(600, 1200, 7)], "circuit garage is 4.000 kW over"),
        ([(3000, 3601, 7)], [], "the area is 1.000 kW over"),
        ([(0, 60, 7), (120, 180, 7)], [], "cannot pause"),
        ([(0, 60, 6)], [], "cannot hold"),
        ([], [(600, 660, 1)], "cannot hold"),
        ([], [(600, 660, float("nan"))], "cannot hold"),
        ([], [(0, 600, 3)], "outside its stay"),
        ([], [(600, 7200, 6)], "more than it asked"),
        ([], [(600, 900, 3), (800, 1000, 3)], "out of order"),
    ],
)
def test_the_check_finds_each_kind_of_fault(x, y, fault):
    schedules = Schedules.from_lists([[(START + a, START + b, kw) for a, b, kw in periods] for periods in (x, y)])
    found = faults(parse(ProblemDocument, PROBLEM).problem(), schedules)
    assert [fault in each for each in found] == ([] if fault is None else [True])
