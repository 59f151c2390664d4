import io
import random
import zipfile

import pytest

from app.api import examples
from app.api.callers import Callers
from app.api.dependencies import MEGABYTE
from app.service import queue as jobs
from tests.support.servers import ADMIN_KEY


def workbook_with(sheet):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", sheet)
        archive.writestr("xl/media/noise.png", random.Random(0).randbytes(50_000))
    return saved.getvalue()


@pytest.fixture
def database_url(tmp_path):
    return f"sqlite:///{tmp_path}/test.db"


@pytest.mark.parametrize(
    ("request_line", "megabytes"),
    [("PUT /areas/a", 1), ("POST /areas/a/events", 8), ("POST /areas/a/series/tariff", 32), ("POST /problems", 64)],
)
def test_a_chunked_body_is_refused_past_its_limit(site, request_line, megabytes):
    method, path = request_line.split()
    answer = site.client.request(method, f"/v1{path}", content=(b" " * MEGABYTE for _ in range(megabytes + 1)))
    assert (answer.status_code, f"{megabytes} MiB" in answer.text) == (413, True)
    assert not site.client.app.state.large_bodies


def test_a_body_of_millions_of_tiny_values_is_refused_unparsed(site):
    assert site.client.post("/v1/problems", content=b"[" + b"[]," * 2_000_000 + b"[]]").status_code == 413


@pytest.mark.parametrize(
    ("path", "body", "field"),
    [
        ("/areas/a/events", [{}] * 5001, "body"),
        ("/problems", examples.PROBLEM | {"slots": 20_001}, "slots"),
        ("/problems", examples.PROBLEM | {"time_limit_s": 601}, "time_limit_s"),
        ("/areas/a/series/tariff", examples.SERIES | {"values": [0] * 200_001}, "values"),
    ],
    ids=["batch", "slots", "time limit", "series"],
)
def test_each_count_has_its_limit(site, path, body, field):
    site.area()
    assert site.send("POST", path, body, 422)["errors"][0]["field"] == field


def test_one_areas_waiting_jobs_are_limited_and_block_no_other(site, monkeypatch):
    monkeypatch.setattr(jobs, "MOST_WAITING", 2)
    site.area()
    operator = site.key("operator")
    for status in (202, 202, 429):
        site.send("POST", "/problems", examples.PROBLEM, status, headers=operator)
    site.send("POST", "/problems", examples.PROBLEM, 202)
    site.send("POST", "/areas/a/plans", expect=202, headers=operator)
    site.work()
    site.send("POST", "/problems", examples.PROBLEM, 202, headers=operator)


def test_a_key_that_calls_too_often_waits_for_the_next_minute(site):
    site.area()
    viewer, site.client.app.state.callers = site.key("viewer"), Callers(ADMIN_KEY, 3)
    answers = [site.client.get("/v1/areas", headers=viewer) for _ in range(4)]
    assert [answer.status_code for answer in answers] == [200, 200, 200, 429]
    assert answers[-1].headers["Retry-After"]
    site.send("GET", "/areas")
    site.wait(seconds=60)
    site.send("GET", "/areas", headers=viewer)


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("/problems", b"{" + b'"a":1,' * 200_000 + b'"b":1}'),
        ("/areas/a/series/tariff", b"time,price\n" + b"1\n" * 400_000),
        ("/areas/a/series/tariff", b"time;price\n" + b"1;" * 3_000_000),
        ("/areas/a/series/tariff", workbook_with(b"<row>" + b"<c><v>1</v></c>" * 600_000 + b"</row>")),
        ("/areas/a/series/tariff", workbook_with(b" " * 30_000_000)),
    ],
    ids=["fields", "lines", "cells", "xlsx row", "xlsx unpacked"],
)
def test_a_body_that_would_swell_in_memory_is_refused_unread(site, path, body):
    site.area()
    assert site.client.post(f"/v1{path}", content=body).status_code == 413
