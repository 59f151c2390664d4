import json

import pytest

from tests.support import problems
from tests.support.site import everything

EVENT = {"id": "1", "type": "plug_in", "session": "s"}
SERIES = {"start": "2026-01-14T17:00:00Z", "step_minutes": 15, "values": [1]}
BAD = [
    ("PUT /areas/b", {}, "timezone"),
    ("PUT /areas/b", {"timezone": "Mars/Olympus"}, "timezone"),
    ("PUT /areas/b", {"timezone": "UTC", "limit": 5}, "limit"),
    ("PUT /areas/b", {"timezone": "UTC", "slot_minutes": 7}, "slot_minutes"),
    ("PUT /areas/b", {"timezone": "UTC", "limit_kw": float("nan")}, "limit_kw"),
    ("PUT /areas/b", {"timezone": "UTC", "limit_kw": True}, "limit_kw"),
    ("PUT /areas/b", {"timezone": "UTC", "solver": "magic"}, "solver"),
    ("PUT /areas/b", {"timezone": "UTC", "solver_options": {"speed": 1}}, "solver_options.speed"),
    ("PUT /areas/b", {"timezone": "UTC", "parent": "nowhere"}, "parent"),
    (
        "PUT /areas/b",
        {"timezone": "UTC", "circuits": [{"id": "x", "parent": "x", "limit_kw": 1}]},
        "circuits[0].parent",
    ),
    ("PUT /areas/a", {"timezone": "UTC"}, "circuits"),
    ("PUT /areas/a%00b", {"timezone": "UTC"}, "id"),
    ("PUT /chargers/d", {"area": "nowhere", "max_power_kw": 7}, "area"),
    ("PUT /chargers/d", {"area": "a", "max_power_kw": 0}, "max_power_kw"),
    ("PUT /chargers/d", {"area": "a", "max_power_kw": 7, "min_power_kw": 8}, "min_power_kw"),
    ("PUT /chargers/d", {"area": "a", "max_power_kw": 7, "circuit": "shed"}, "circuit"),
    ("POST /chargers/d/events", EVENT, "charger"),
    ("POST /chargers/c/events", EVENT | {"at": "2026-01-14T17:00:00"}, "at"),
    ("POST /chargers/c/events", EVENT | {"at": "0001-01-01T00:00:00Z"}, "at"),
    ("POST /chargers/c/events", EVENT | {"departs_at": "2026-01-14T16:00:00Z"}, "departs_at"),
    ("POST /chargers/c/events", EVENT | {"soc": 40}, "soc"),
    ("POST /chargers/c/events", EVENT | {"session": "s\0"}, "session"),
    ("POST /chargers/c/events", EVENT | {"delivered_kwh": 1}, "delivered_kwh"),
    ("POST /areas/a/events", EVENT, "body"),
    ("POST /areas/a/series/wind", SERIES, "kind"),
    ("POST /areas/a/series/tariff", SERIES | {"values": [1, "2"]}, "values[1]"),
    ("POST /areas/a/series/limit_kw", SERIES | {"values": [1, -2]}, "values[1]"),
    ("POST /areas/a/series/tariff", SERIES | {"step_minutes": 0}, "step_minutes"),
    ("GET /areas/a/series/tariff?start=yesterday", None, "start"),
    ("GET /areas/a/schedules?limit=1001", None, "limit"),
    ("GET /areas/a/schedules?cursor=%21", None, "cursor"),
    ("POST /problems", problems.priced([1, 2], problems.car("x", 7, 1, 0.5)), "sessions[0].departs_at"),
    ("POST /keys", {"role": "admin", "area": "a"}, "role"),
]


def test_bad_input_is_refused_by_name_and_stores_nothing(site):
    site.area(circuits=[{"id": "garage", "limit_kw": 22}])
    site.charger("c", circuit="garage")
    before = everything(site)
    for request, body, field in BAD:
        method, path = request.split()
        response = site.client.request(method, f"/v1{path}", content=json.dumps(body))
        assert response.status_code in (404, 409, 422), (request, body)
        assert response.headers["Content-Type"] == "application/problem+json"
        assert [fault["field"] for fault in response.json()["errors"]] == [field]
    assert everything(site) == before


@pytest.mark.parametrize("body", [b"", b"{", b"\xff\xfe\xfd", b"[" * 100_000, b'{"timezone": "\\ud800"}'])
def test_a_body_that_is_not_json_is_refused(site, body):
    assert site.client.put("/v1/areas/a", content=body).status_code == 422


def test_a_list_is_walked_by_its_cursor_whatever_the_names(site):
    site.area()
    names = ["a b", "Ærø", "x'; --", "<b>", "100%25"]
    stored = {site.charger(name)["id"] for name in names}
    seen, cursor = [], ""
    while cursor is not None:
        page = site.send("GET", f"/areas/a/chargers?limit=2&cursor={cursor}")
        seen, cursor = seen + [charger["id"] for charger in page["items"]], page["next_cursor"]
    assert sorted(seen) == sorted(stored) == sorted([*names[:4], "100%"])
