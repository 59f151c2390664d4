"""What clients and proxies expect of HTTP: HEAD, gzip, ETags, other origins, a path prefix, and PUT after GET."""

import gzip
import json
import re
from urllib.parse import urljoin

import pytest
from fastapi.testclient import TestClient

from app.api import examples
from app.api.dependencies import MEGABYTE
from app.api.main import create_app
from app.errors import RefusalError
from app.settings import read_settings
from app.store import session_rows, sessions
from tests.support.servers import ADMIN_KEY
from tests.support.site import everything

ORIGIN, GZIP = "https://app.example.com", {"Content-Encoding": "gzip"}


@pytest.fixture
def database_url(tmp_path):
    return f"sqlite:///{tmp_path}/test.db"


@pytest.fixture(scope="module")
def proxied_app():
    return create_app(None, ADMIN_KEY, cors_origins=[ORIGIN], root_path="/ev/ocpp")


@pytest.fixture
def proxied(proxied_app, site):
    proxied_app.state.service = site.service
    site.area()
    return TestClient(proxied_app, headers=site.client.headers, follow_redirects=False)


@pytest.mark.parametrize("path", ["/", "/docs", "/health", "/dashboard/api.js", "/v1/areas/a", "/v1/areas/none"])
def test_head_gives_the_headers_of_get(site, path):
    site.area()
    head, got = site.client.head(path), site.client.get(path)
    assert (head.status_code, head.content) == (got.status_code, b"")
    assert int(head.headers["Content-Length"]) == len(got.content)


def test_head_does_not_count_as_taking_a_schedule(site):
    site.area()
    session, key = site.car("c", 14, 14)["session_id"], site.key("charger")
    before = everything(site)
    for path in ("/v1/chargers/c/schedule", f"/v1/sessions/{session}/schedule"):
        assert site.client.head(path, headers=key).headers["ETag"]
    assert everything(site) == before
    assert site.client.head("/v1/problems").status_code == 405


def test_a_gzip_body_is_unpacked(site):
    packed = gzip.compress(b'{"timezone":') + gzip.compress(b' "UTC"}')
    assert site.send("PUT", "/areas/a", content=packed, headers=GZIP)["timezone"] == "UTC"


@pytest.mark.parametrize(
    ("body", "coding", "status", "words"),
    [
        (gzip.compress(b" " * (8 * MEGABYTE + 1)), "gzip", 413, "8 MiB"),
        (gzip.compress(b"[]")[:-3], "gzip", 422, "cut off"),
        (b"[]", "GZIP", 422, "not gzip"),
        (b"[]", "br", 422, "Content-Encoding: must be gzip"),
    ],
    ids=["too large", "cut off", "plain", "brotli"],
)
def test_a_body_that_does_not_unpack_is_refused(site, body, coding, status, words):
    refusal = site.send("POST", "/areas/a/events", expect=status, content=body, headers={"Content-Encoding": coding})
    assert words in refusal["detail"]
    assert not site.client.app.state.large_bodies


def test_another_schedule_under_the_same_version_has_another_etag(site):
    """As when a restored database has counted up to the same version again."""
    site.area()
    session_id = site.car("c", 14, 14)["session_id"]
    seen = {"If-None-Match": site.client.get("/v1/chargers/c/schedule").headers["ETag"]}
    with site.service.database.writing() as connection:
        before = sessions.find(connection, session_id)
        permission = before.permission._replace(periods=[(site.now + 77, site.now + 7277, 7.0)])
        session_rows.save(connection, [(before, before._replace(permission=permission))])
    for path in (f"/sessions/{session_id}/schedule", "/chargers/c/schedule"):
        site.send("GET", path, expect=200, headers=seen)


def test_an_etag_runs_out_when_the_state_or_the_bill_changes(site):
    site.area(objective="cost")
    site.series("tariff", [0.3, 0.1, 0.3])
    site.car("c", 7, 3)

    def polled(answer, expect):
        again = site.client.get("/v1/chargers/c/schedule", headers={"If-None-Match": answer.headers["ETag"]})
        assert again.status_code == expect
        return again

    answer = site.client.get("/v1/chargers/c/schedule")
    site.wait(0.9)
    answer = polled(answer, 304)
    site.wait(0.1)
    answer = polled(answer, 200)
    assert (answer.json()["state"], answer.json()["bill"]) == ("charging", 0.7)
    site.series("tariff", [0.2], hours=1)
    assert polled(answer, 200).json()["bill"] == 1.4


def test_put_takes_back_what_get_gave_and_changes_nothing(site):
    more = {"demand_charge": {"price_per_kw": 5}, "retail": {"tax": 0.25}, "meter": {}, "limit_a": 63}
    place = {"name": "home", "power_kw": 7, "plug_in_hour": 18}
    fleet = {"types": [{"name": "car", "count": 3, "battery_kwh": 60, "soc": 0.5, "places": [place]}]}
    site.area(**examples.AREA, **more, expected_fleet=fleet)
    site.charger("c", control="modulate", wiring=["L2"], circuit="garage")
    for path in ("/areas/a", "/chargers/c"):
        got, before = site.send("GET", path), everything(site)
        assert site.send("PUT", path, got, expect=200) == got
        assert everything(site)["areas"] == before["areas"]
        assert site.send("PUT", f"{path}2", got, expect=422)["errors"][0]["field"] == "id"
    feed = site.send("PUT", "/areas/a/feeds/f", examples.FEED | {"url": "http://127.0.0.1:1"})
    assert site.send("PUT", "/areas/a/feeds/g", feed, expect=422)["detail"].startswith("name: must be 'g'")


def test_only_the_listed_origins_may_call(site, proxied):
    asked = {"Access-Control-Request-Method": "PUT", "Access-Control-Request-Headers": "authorization"}
    for client, origin, allowed in ((proxied, ORIGIN, ORIGIN), (proxied, "null", None), (site.client, ORIGIN, None)):
        answer = client.options("/v1/areas/a", headers={"Origin": origin, **asked})
        assert answer.headers.get("Access-Control-Allow-Origin") == allowed
    assert "ETag" in proxied.get("/v1/areas/none", headers={"Origin": ORIGIN}).headers["Access-Control-Expose-Headers"]


@pytest.mark.parametrize("passed_on", ["", "/ev/ocpp"], ids=["stripped", "kept"])
def test_pages_and_locations_work_under_a_prefix(proxied, passed_on):
    def through_proxy(url, method="GET"):
        assert url.startswith("/ev/ocpp/")
        return proxied.request(method, passed_on + url.removeprefix("/ev/ocpp")).raise_for_status()

    for page in ("/ev/ocpp/", "/ev/ocpp/docs"):
        links = re.findall(r"""(?:src=|href=|url: )["']([^"'#]+)""", through_proxy(page).text)
        assert len([through_proxy(urljoin(page, link), "HEAD") for link in links]) >= 4
    assert through_proxy("/ev/ocpp/openapi.json").json()["servers"] == [{"url": "/ev/ocpp"}]
    through_proxy(through_proxy("/ev/ocpp/v1/areas/a/plans", "POST").headers["Location"])
    assert proxied.get("/ev/ocpp").headers["Location"] == "/ev/ocpp/"


@pytest.mark.parametrize(
    ("name", "given", "read"),
    [
        (
            "cors_origins",
            "https://A.example:443/, http://localhost:5173,",
            ("https://a.example", "http://localhost:5173"),
        ),
        ("cors_origins", "app.example.com", None),
        ("cors_origins", json.dumps([ORIGIN]), None),
        ("root_path", "ev/", "/ev"),
        ("root_path", "/", ""),
        ("root_path", "https://example.com/ev", None),
        ("root_path", "/v1", None),
    ],
)
def test_the_settings_are_tidied_or_refused_by_name(monkeypatch, name, given, read):
    monkeypatch.setenv(setting := f"VALLEYFILL_{name.upper()}", given)
    if read is None:
        with pytest.raises(RefusalError, match=setting):
            read_settings()
    else:
        assert getattr(read_settings(), name) == read
