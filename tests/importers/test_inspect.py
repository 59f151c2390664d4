"""The `inspect` commands, on made-up files."""

import json

from typer.testing import CliRunner

from app.cli.inspect import inspect


def run(tmp_path, text, command, *options):
    (path := tmp_path / "file.csv").write_text(text)
    return CliRunner().invoke(inspect, [command, str(path), *options])


def test_sessions_are_printed_as_a_problem_spells_them(tmp_path):
    stay = "2026-01-14 18:00,2026-01-15 07:30"
    text = f"id,start,end,kWh,max kW\na,{stay},12.5,7.4\nb,{stay},3,\nc,{stay},,"
    result = run(tmp_path, text, "sessions", "--timezone", "Europe/Oslo")
    times = {"plugged_in_at": "2026-01-14T17:00:00Z", "departs_at": "2026-01-15T06:30:00Z"}
    assert json.loads(result.stdout) == {
        "sessions": [
            {"id": "a", **times, "energy_kwh": 12.5, "max_power_kw": 7.4},
            {"id": "b", **times, "energy_kwh": 3},
        ],
        "skipped": [{"line": 4, "reason": "has no energy"}],
    }
    assert "Europe/Oslo" in result.stderr


def test_a_series_is_printed_with_null_for_a_gap(tmp_path):
    text = "time,price\n2026-01-14T17:00Z,120\n2026-01-14T17:15Z,soon\n2026-01-14T17:30Z,0"
    result = run(tmp_path, text, "series", "--kind", "tariff", "--unit", "EUR/MWh")
    assert json.loads(result.stdout) == {"start": "2026-01-14T17:00:00Z", "step_minutes": 15, "values": [0.12, None, 0]}
    assert "line 3" in result.stderr
    assert "Read as: --time-column time --value-column price --stamps start --unit MWh" in result.stderr


def test_a_missing_file_is_refused_by_name(tmp_path):
    result = CliRunner().invoke(inspect, ["sessions", str(tmp_path / "absent.csv")])
    assert result.exception.field.endswith("absent.csv")
