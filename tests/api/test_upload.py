import io

import openpyxl
import pytest

CSV = "Made-up prices\n\nTime;Price (EUR/MWh)\n14.01.2026 18:00;120,5\n14.01.2026 19:00;-3\n14.01.2026 20:00;80\n"


@pytest.fixture
def site(site):
    site.area(timezone="Europe/Oslo", slot_minutes=60, horizon_hours=3)
    return site


def upload(site, content, query="", media_type="text/csv"):
    return site.client.post(f"/v1/areas/a/series/tariff{query}", content=content, headers={"Content-Type": media_type})


def stored(site):
    return site.send("GET", "/areas/a/series/tariff")["values"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_is_read_in_the_areas_zone_and_stored(site, encoding):
    assert upload(site, CSV.encode(encoding)).json()["steps"] == 3
    assert stored(site) == [0.1205, -0.003, 0.08]


def test_a_workbook_is_read(site):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in (["Time", "Price per kWh"], ["2026-01-14 18:00", 0.2], ["2026-01-14 19:00", 0.1]):
        book.active.append(row)
    book.save(content)
    upload(site, content.getvalue(), media_type="application/octet-stream")
    assert stored(site) == [0.2, 0.1, None]


def test_a_dry_run_shows_the_reading_and_stores_nothing(site):
    answer = upload(site, CSV, "?dry_run=true").json()
    assert (answer["stored"], answer["start"], answer["values"]) == (False, site.at(0), [0.1205, -0.003, 0.08])
    assert stored(site) == [None] * 3


def test_a_file_with_an_unusable_row_is_refused_whole(site):
    refused = upload(site, CSV.replace("-3", "cheap"))
    assert (refused.status_code, refused.json()["errors"][0]["field"], stored(site)) == (422, "line 5", [None] * 3)
    assert upload(site, CSV.replace("-3", "cheap"), "?skip_bad_rows=true").json()["skipped"][0]["line"] == 5


def test_an_open_question_names_the_parameter_that_answers_it(site):
    ambiguous = "time,price\n01/02/2026 10:00,0.1\n01/02/2026 11:00,0.2\n"
    assert " date_order" in upload(site, ambiguous).json()["detail"]
    assert upload(site, ambiguous, "?date_order=dmy").json()["start"] == "2026-02-01T09:00:00Z"


def test_a_dry_run_shows_each_choice_as_the_parameter_that_changes_it(site):
    answer = upload(site, CSV, "?dry_run=true").json()
    assert answer["columns"] == ["Time", "Price (EUR/MWh)"]
    assert answer["choices"] == {
        "time_column": "Time",
        "value_column": "Price (EUR/MWh)",
        "timezone": "Europe/Oslo",
        "date_order": "dmy",
        "stamps": "start",
        "unit": "MWh",
    }


@pytest.mark.parametrize("limit", [{"limit_kw": 20}, {"limit_kw": None, "limit_a": 32}])
def test_a_load_far_above_the_areas_limit_needs_its_unit(site, limit):
    site.area(**limit)
    route, text = "/v1/areas/a/series/base_load_kw", "time,load\n2026-01-14 18:00,4000\n2026-01-14 19:00,2500"
    refused = site.client.post(route, content=text)
    assert (refused.status_code, refused.json()["errors"][0]["field"]) == (422, "unit")
    assert site.client.post(f"{route}?unit=W&dry_run=true", content=text).json()["values"] == [4, 2.5]


def test_a_publishers_json_is_read_as_a_file(site):
    text = '{"today": [{"startsAt": "%s", "total": 0.3}, {"startsAt": "%s", "total": 0.2}]}'
    upload(site, text % ("2026-01-14T17:00Z", "2026-01-14T18:00Z"), media_type="application/json")
    assert stored(site) == [0.3, 0.2, None]
