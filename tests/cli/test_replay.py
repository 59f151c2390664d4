import json
import random
from datetime import datetime, timedelta

import pytest

from tests.support.servers import valleyfill


@pytest.fixture
def history(tmp_path):
    """Made up: twelve cars on each of three evenings."""
    pick, lines = random.Random(1), ["start;end;energy (kWh)"]
    for index in range(36):
        start = datetime.fromisoformat("2026-03-27T17:00") + timedelta(days=index % 3, minutes=pick.randrange(120))
        lines.append(f"{start};{start + timedelta(hours=13)};{pick.randrange(5, 15)},5")
    (tmp_path / "sessions.csv").write_text("\n".join(lines))
    return tmp_path / "sessions.csv"


@pytest.mark.parametrize("control", ["delay", "modulate"])
def test_a_replay_keeps_the_limit_that_unmanaged_charging_breaks(history, control):
    options = ["--timezone", "Europe/Oslo", "--from", "2026-03-28", "--limit-kw", 23, "--control", control]
    report = json.loads(valleyfill("replay", history, *options, "--json").stdout)
    managed, unmanaged = report["managed"], report["unmanaged"]
    assert (report["sessions"], managed["shortfall_kwh"], managed["over_limit_kw"]) == (24, 0, 0)
    assert managed["peak_kw"] <= 23 < unmanaged["peak_kw"]
    assert managed["energy_kwh"] == pytest.approx(unmanaged["energy_kwh"], abs=0.1)


@pytest.mark.parametrize(
    "options", [["--from", "2030-01-01"], ["--power-kw", "0"], ["--objective", "joy"], ["--limit-kw", "nan"]]
)
def test_a_bad_option_is_named(history, options):
    run = valleyfill("replay", history, "--timezone", "UTC", *options)
    assert (run.returncode, options[0] in run.stderr) == (2, True)
