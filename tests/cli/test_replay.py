import json
import random
from datetime import datetime, timedelta

import pytest

from tests.support.servers import valleyfill


@pytest.fixture
def history(tmp_path):
    """A made-up sessions file: twelve cars on each of three evenings."""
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


@pytest.fixture
def market(history):
    """A made-up price file from other dates: two weeks of prices that are lowest at 03:00 UTC."""
    rows = (f"2021-06-{1 + hour // 24:02}T{hour % 24:02}:00Z,{30 + 4 * abs(hour % 24 - 3)}" for hour in range(24 * 14))
    history.with_name("prices.csv").write_text("time,price (EUR/MWh)\n" + "\n".join(rows))
    return [history, "--timezone", "UTC", "--wholesale", history.with_name("prices.csv"), "--json"]


def test_a_series_from_other_dates_is_laid_over_the_sessions_only_when_asked(market):
    assert "--shift-series" in valleyfill("replay", *market).stderr
    report = json.loads(valleyfill("replay", *market, "--shift-series", "--objective", "margin").stdout)
    assert report["unmanaged"]["margin"] < report["managed"]["margin"] <= report["hindsight"]["margin"]
    assert report["managed"]["cost"] <= report["unmanaged"]["cost"] + 0.02
    assert 0.9 < report["benefit_caught"] <= 1


def test_tariffs_are_compared_on_one_history(market, tmp_path):
    (tmp_path / "flat.json").write_text('{"price": 0.5}')
    report = json.loads(
        valleyfill("tariffs", "compare", *market, "--shift-series", "--against", "flat.json", cwd=tmp_path).stdout
    )
    flat = report["flat.json"]["managed"]
    assert flat["cost"] == pytest.approx(0.5 * flat["energy_kwh"])
    assert flat["margin"] > report["made-up tariff"]["managed"]["margin"]


def test_the_tariff_that_is_found_does_what_the_search_says(market, tmp_path):
    options = [*market, "--shift-series", "--from", "2026-03-29"]
    report = json.loads(valleyfill("tariffs", "search", *options).stdout)
    (tmp_path / "found.json").write_text(json.dumps(report["time_of_use"]))
    again = valleyfill("replay", *options, "--objective", "margin", "--tariff", tmp_path / "found.json")
    managed, today = json.loads(again.stdout)["managed"], report["today"]
    assert managed == pytest.approx(report["found"], abs=0.05)
    assert (managed["margin"] >= today["margin"] - 0.01, managed["cost"] <= today["cost"]) == (True, True)
    assert managed["peak_kw"] <= today["peak_kw"]


def test_silent_drivers_are_replayed_beside_equal_shares(history):
    options = ["--timezone", "Europe/Oslo", "--from", "2026-03-29", "--objective", "cost", "--control", "modulate"]
    report = json.loads(valleyfill("replay", history, *options, "--limit-kw", 30, "--silent", "--json").stdout)
    managed, shares = report["managed"], report["equal_shares"]
    assert (managed["shortfall_kwh"], shares["shortfall_kwh"], managed["over_limit_kw"]) == (0, 0, 0)
    assert (managed["cost"] < 0.7 * shares["cost"], shares["peak_kw"]) == (True, 30)
