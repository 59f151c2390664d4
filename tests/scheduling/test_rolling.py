import numpy as np
import pytest

from app.documents.fields import parse
from app.documents.problem import ProblemDocument
from app.scheduling.domain.check import faults
from app.scheduling.domain.schedules import Schedules
from app.scheduling.rolling import Snapshot, repair_schedules, replan
from tests.support.problems import START, car, priced


@pytest.mark.parametrize("planned", [repair_schedules, lambda snapshot: replan(snapshot).schedules])
def test_a_charger_out_of_reach_keeps_its_schedule_down_to_the_last_crumb(planned):
    document = parse(ProblemDocument, priced([1, 1], car("x", 0.109, control="modulate", min_power_kw=2)))
    problem = document.problem()
    periods = [(START, START + 180, 2.0), (START + 3600, START + 3612, 2.7)]
    snapshot = Snapshot(
        problem=problem,
        published=Schedules.from_lists([periods]),
        search=document.search(),
        hold_until_s=START + 180,
        horizon_s=START + 7200,
        planned_shortfall_kwh=np.zeros(1),
        max_bill=np.full(1, np.inf),
        unreachable=np.ones(1, np.bool_),
    )
    schedules = planned(snapshot)
    assert (faults(problem, schedules), schedules.to_lists()) == ([], [periods])
