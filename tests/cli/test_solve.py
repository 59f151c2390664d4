import json
from importlib.metadata import version

import pytest

from app.scheduling.solvers import SOLVERS
from tests.support.problems import at, car, priced
from tests.support.servers import valleyfill


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_solve_prints_the_plan_beside_unmanaged_charging(tmp_path, encoding):
    battery = {"battery_kwh": 42, "soc": 0.5, "target_soc": 0.65, "efficiency": 0.9}
    problem = priced([0.3, 0.1], car("x", None, **battery), base_load_kw=[5, 1], limit_kw=10)
    (tmp_path / "p.json").write_text(json.dumps(problem), encoding)
    plan = json.loads(valleyfill("solve", "p.json", cwd=tmp_path).stdout)
    assert plan["schedules"][0]["periods"] == [{"start": at(1), "end": at(2), "power_kw": 7}]
    compared = [
        [plan[side][name] for name in ("peak_kw", "cost", "over_limit_kw")] for side in ("figures", "unmanaged")
    ]
    assert compared == [[8, 0.7, 0], [12, 2.1, 2]]
    assert [path.name for path in tmp_path.iterdir()] == ["p.json"]


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ('{\n"start": }', "line 2"),
        (json.dumps(priced([1, 2], slots=3)), "tariff: has 2 numbers"),
        (json.dumps(priced([1], objective="margin")), "wholesale_price: is required"),
        (json.dumps(priced([1, "x"])), "tariff[1]"),
        (json.dumps(priced([1], car("x", 1), car("x", 2))), "sessions[1].id"),
        (json.dumps(priced([1], car("x", 1, circuit="shed"))), "sessions[0].circuit"),
        (json.dumps(priced([1], car("x", None, soc=0.2))), "sessions[0].battery_kwh"),
    ],
)
def test_bad_input_exits_2_and_is_named(text, named):
    run = valleyfill("solve", "-", input=text)
    assert (run.returncode, run.stdout) == (2, "")
    assert named in run.stderr
    assert "Traceback" not in run.stderr


def test_compare_sets_every_solver_against_the_best_bound():
    problem = json.dumps(priced([0.3, 0.1, 0.2], car("x", 7, leaves=3)))
    rows = {
        line.split()[0]: line.split()[1:4] for line in valleyfill("compare", "-", input=problem).stdout.splitlines()
    }
    assert rows["auto"] == rows["milp"] == ["0.700", "0.00%", "0.00"]
    assert rows["uncoordinated"] == ["2.100", "66.67%", "0.00"]
    assert set(SOLVERS) < set(rows)


def test_the_command_says_its_version():
    assert valleyfill("--version").stdout.strip() == version("valleyfill")
