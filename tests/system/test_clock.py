import json
from contextlib import ExitStack

import pytest

from tests.support import servers
from tests.support.manual import examples, run_examples
from tests.support.oracle import seconds, stamp
from tests.support.servers import ADMIN_KEY, BIN, START_S, environment, move_clock, valleyfill


@pytest.fixture(params=["sqlite", "postgres and rq"])
def client(request, tmp_path):
    env = environment(admin_key=ADMIN_KEY)
    with ExitStack() as exits:
        if request.param != "sqlite":
            urls = {name: request.getfixturevalue(f"{kind}_url") for name, kind in URLS.items()}
            env = environment(admin_key=ADMIN_KEY, **urls)
            assert valleyfill("migrate", env=env).returncode == 0
            exits.enter_context(servers.running(BIN / "valleyfill-worker", env=env))
        yield exits.enter_context(servers.api(env, cwd=tmp_path))[1]


URLS = {"database_url": "postgres", "redis_url": "redis"}


def test_the_admin_moves_the_clock_forward_and_the_answer_waits_for_the_plans(client):
    client.put("/v1/areas/a", json={"timezone": "UTC"})
    client.put("/v1/chargers/c", json={"area": "a", "max_power_kw": 11})
    first = client.post("/v1/chargers/c/events", json={"id": "1", "type": "plug_in", "session": "1"}).json()
    assert (first["plugged_in_at"], first["provisional"]) == (stamp(START_S), True)

    for later_s in (5, 3600, 3600):
        move_clock(client, later_s)
        assert client.get("/v1/areas/a/plan").json()["made_at"] == stamp(START_S + later_s)
        assert not client.get("/v1/chargers/c/schedule").json()["provisional"]

    back = client.put("/v1/clock", json={"now": stamp(START_S)})
    assert (back.status_code, back.json()["errors"][0]["field"]) == (409, "now")
    assert client.put("/v1/clock", json={"now": "tonight"}).status_code == 422
    key = client.post("/v1/keys", json={"role": "operator", "area": "a"}).json()["key"]
    later = {"now": stamp(START_S + 7200)}
    assert client.put("/v1/clock", json=later, headers={"Authorization": f"Bearer {key}"}).status_code == 403


def test_without_the_option_the_route_is_missing(tmp_path):
    with servers.api(environment(admin_key=ADMIN_KEY), "--no-worker", now_s=None, cwd=tmp_path) as (_, client):
        assert client.put("/v1/clock", json={"now": stamp(START_S)}).status_code == 404


def test_a_time_without_an_offset_is_refused(tmp_path):
    run = valleyfill("serve", "--test-clock", "2026-01-14 17:00", cwd=tmp_path)
    assert (run.returncode, run.stderr.startswith("valleyfill: --test-clock: must be a time")) == (2, True)


def test_the_manuals_example_plans_the_cheap_hours(tmp_path):
    script = examples("README.md", "API=").split("\n\n")[0] + "\n" + examples("docs/test-clock.md", "call ")
    now_s = seconds("2027-01-14T17:00:00Z")
    with servers.api(environment(admin_key=ADMIN_KEY), now_s=now_s, cwd=tmp_path) as (_, client):
        last = json.loads(run_examples(script, client).splitlines()[-1])
    assert (last["provisional"], last["start_at"]) == (False, "2027-01-15T01:00:00Z")
