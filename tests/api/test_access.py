import pytest
from sqlalchemy import select

from app.store.tables import keys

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


def test_a_loop_of_areas_is_refused(site):
    assert "loop" in site.send("PUT", "/areas/top", {"timezone": "UTC", "parent": "under"}, 422)["detail"]
