import pytest
from sqlalchemy import select

from app.store.tables import keys
from tests.support.populated import operations, populate_service
from tests.support.site import everything

PLUG_IN = {"id": "1", "type": "plug_in", "session": "s"}


@pytest.fixture
def site(site):
    for name, parent in (("top", None), ("a", "top"), ("under", "a"), ("other", "top")):
        site.area(name, parent=parent)
        site.charger(f"in-{name}", area=name)
    return site


def test_a_key_reaches_its_area_and_those_beneath_it(site):
    viewer = site.key("viewer")
    statuses = [
        site.client.get(f"/v1/areas/{name}", headers=viewer).status_code for name in ("top", "a", "under", "other")
    ]
    assert statuses == [403, 200, 200, 403]
    assert [area["id"] for area in site.send("GET", "/areas", headers=viewer)["items"]] == ["a", "under"]


def test_a_charger_key_may_be_confined_to_one_charger(site):
    site.charger("neighbour")
    theirs, key = site.event("neighbour", "plug_in"), site.key("charger", charger="in-a")
    site.send("POST", "/chargers/in-a/events", PLUG_IN, 201, headers=key)
    site.send("GET", "/chargers/in-a/schedule", headers=key)
    site.send("POST", "/chargers/neighbour/events", PLUG_IN, 403, headers=key)
    for path in ("/chargers/neighbour/schedule", f"/sessions/{theirs['session_id']}/schedule", "/areas/a/schedules"):
        site.send("GET", path, expect=403, headers=key)
    [result] = site.send("POST", "/areas/a/events", [PLUG_IN | {"charger": "neighbour"}], headers=key)["items"]
    assert result["status"] == 403


def test_a_key_is_stored_only_as_a_digest_and_can_be_revoked(site):
    made = site.send("POST", "/keys", {"role": "operator", "area": "a"}, 201)
    with site.service.database.reading() as connection:
        assert made["key"] not in str(connection.execute(select(keys)).all())
    assert made["key"] not in str(site.send("GET", "/keys"))
    headers = {"Authorization": f"Bearer {made['key']}"}
    site.send("GET", "/areas/a", headers=headers)
    site.send("DELETE", f"/keys/{made['id']}", expect=204)
    site.send("GET", "/areas/a", expect=401, headers=headers)


@pytest.mark.parametrize(
    ("method", "path", "body"),
    [
        ("PUT", "/chargers/in-other", {"area": "a", "max_power_kw": 7}),
        ("PUT", "/chargers/in-a", {"area": "other", "max_power_kw": 7}),
        ("PUT", "/areas/other", {"timezone": "UTC", "parent": "a"}),
        ("PUT", "/areas/under", {"timezone": "UTC", "parent": "other"}),
        ("PUT", "/areas/a", {"timezone": "UTC"}),
        ("PUT", "/areas/new-root", {"timezone": "UTC"}),
        ("POST", "/keys", {"role": "operator", "area": "top"}),
    ],
)
def test_an_operator_cannot_take_or_give_away_what_is_anothers(site, method, path, body):
    site.send(method, path, body, 403, headers=site.key("operator"))


def test_an_operator_runs_its_own_part_of_the_tree(site):
    operator = site.key("operator")
    site.send("PUT", "/areas/a", {"timezone": "UTC", "parent": "top", "limit_kw": 9}, 200, headers=operator)
    site.send("PUT", "/areas/new", {"timezone": "UTC", "parent": "under"}, 201, headers=operator)
    assert site.send("PUT", "/chargers/in-a", {"area": "new", "max_power_kw": 7}, headers=operator)["area"] == "new"


def test_a_moved_chargers_old_key_and_code_say_why_they_no_longer_work(site):
    key = site.key("charger", charger="in-a")
    code = site.send("POST", "/chargers/in-a/driver-code", {"address": "http://127.0.0.1/"})["key"]
    site.charger("in-a", area="other")
    refusals = [
        site.send("POST", "/chargers/in-a/events", PLUG_IN, 403, headers=key),
        site.send("GET", "/chargers/in-a/schedule", expect=403, headers=key),
        site.send("GET", "/car", expect=403, headers={"Authorization": f"Bearer {code}"}),
    ]
    assert ["moved to another area" in each["detail"] for each in refusals] == [True] * 3


def test_a_loop_of_areas_is_refused(site):
    assert "loop" in site.send("PUT", "/areas/top", {"timezone": "UTC", "parent": "under"}, 422)["detail"]


OPEN = {"/health", "/ready"}
FOR_ANY_KEY = {"GET /v1/key", "GET /v1/chargers/{id}", "GET /v1/chargers/{id}/schedule"} | {
    f"GET /v1/sessions/{{id}}/{part}" for part in ("schedule", "charging-profile", "events")
}
FOR_CHARGERS = {"POST /v1/chargers/{id}/events", "POST /v1/areas/{id}/events", "POST /v1/areas/{id}/readings"}
NOT_FOR_VIEWERS = (
    "/v1/keys",
    "/v1/car",
    "/v1/refused-chargers",
    "/v1/chargers/{id}/commands",
    "/v1/chargers/{id}/outbox",
)
OF_NO_AREA = {"POST /v1/problems", "POST /v1/fleets"}


def test_every_route_refuses_no_key_a_revoked_key_each_weaker_role_and_another_areas_key(site):
    parameters, made = populate_service(site), site.send("POST", "/keys", {"role": "operator", "area": "elm-street"})
    site.send("DELETE", f"/keys/{made['id']}", expect=204)
    viewer, charger = site.key("viewer", "elm-street"), site.key("charger", "elm-street")
    code = site.send("POST", "/chargers/bay-1/driver-code", {"address": "http://127.0.0.1/"})
    driver = {"Authorization": f"Bearer {code['key']}"}
    stranger, before = site.key("operator", "other"), everything(site)
    for method, path, body in operations(site):
        name, url = f"{method} {path}", path.format(**parameters(path))

        def answer(headers, method=method, url=url, body=body):
            return site.client.request(method, url, json=body, headers=headers)

        for secret in ("", f"Bearer {made['key']}"):
            assert answer({"Authorization": secret}).status_code == (200 if path in OPEN else 401), name
        if path in OPEN:
            continue
        assert (answer(driver).status_code == 403) == (path not in ("/v1/key", "/v1/car")), name
        assert (answer(viewer).status_code == 403) == (method != "GET" or path in NOT_FOR_VIEWERS), name
        if name not in FOR_CHARGERS:
            assert (answer(charger).status_code == 403) == (name not in FOR_ANY_KEY), name
        if method == "GET" and "{id}" not in path:
            assert "elm-street" not in answer(stranger).text, name
        elif name not in OF_NO_AREA:
            assert answer(stranger).status_code == 403, name
    assert everything(site) == before
