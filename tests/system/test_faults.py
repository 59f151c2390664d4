import json
from contextlib import closing
from copy import deepcopy

import pytest

from app.service.context import Service
from app.service.planning.step import plan_area
from app.store.database import Database
from app.store.schema import require_current
from tests.support import faults
from tests.support.servers import ADMIN_KEY, new_database

pytestmark = pytest.mark.xdist_group("faults")


@pytest.fixture(scope="module")
def cluster():
    with faults.cluster(seed=0) as started:
        yield started


# The losses take long, and tests in one process hold the same rules. `benchmarks.faults` runs them here too.
@pytest.mark.parametrize("fault", [name for name in faults.FAULTS if not name.endswith(" lost")])
def test_nothing_is_lost_no_limit_breaks_and_planning_resumes(cluster, fault):
    cluster.suffer(fault)
    assert cluster.ended() == {}


def test_logs_are_json_with_request_and_job_ids_and_hold_no_key(cluster):
    key = cluster.traffic.ask("POST", "/keys", {"role": "viewer", "area": "a"}).json()["key"]
    url = f"http://127.0.0.1:{cluster.traffic.ports[0]}"
    for path in (f"/v1/areas/{key}", f"/{key}", f"/v1/areas/a?key={key}"):
        headers = {"Authorization": f"Bearer {key}", "X-Request-Id": key}
        answer = cluster.traffic.client.put(url + path, json={key: key}, headers=headers)
    logged = cluster.stack.logged()
    lines = [json.loads(line) for line in logged.splitlines() if line.startswith("{")]
    assert key not in logged
    assert ADMIN_KEY not in logged
    assert answer.headers["X-Request-Id"] in {line.get("request_id") for line in lines}
    assert all(line["job_id"] for line in lines if line["event"] == "the job ended")


def test_readiness_follows_the_database_and_liveness_does_not(cluster):
    def statuses():
        url = f"http://127.0.0.1:{cluster.traffic.ports[0]}"
        return [cluster.traffic.client.get(f"{url}/{path}").status_code for path in ("health", "ready")]

    with cluster.stack.postgres_crashed():
        assert statuses() == [200, 503]
    assert statuses() == [200, 200]


def test_a_backup_taken_under_traffic_restores_whole(cluster):
    running, answered = cluster.stack, deepcopy(cluster.traffic.answered)
    url, dump = running.postgres.url, running.folder / "valleyfill.dump"
    running.run_tool("pg_dump", "--format", "custom", "--file", dump, url)
    with new_database(url) as restored_url, closing(Database(restored_url)) as restored:
        running.run_tool("pg_restore", "--no-owner", "--dbname", restored_url.replace("+psycopg", ""), dump)
        require_current(restored)
        cluster.traffic.audit(restored, answered)
        assert json.loads(plan_area(Service.following_test_clock(restored), "a"))["sessions"]
