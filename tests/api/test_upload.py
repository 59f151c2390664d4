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
