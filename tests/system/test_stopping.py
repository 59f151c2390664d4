import os
import signal

import pytest
from redis import Redis
from rq import Worker

from tests.support import faults, servers
from tests.support.servers import wait_until
from tests.support.stack import stack

pytestmark = pytest.mark.xdist_group("faults")  # shares the fault tests' fork server
WAITING = "SELECT count(*) FROM pg_locks WHERE NOT granted"


@pytest.fixture
def running():
    with stack() as started:
        yield started


def exit_code(process):
    process.join(30)
    return process.exitcode


def logs(running, event):
    wait_until(lambda: event in running.logged())


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
@pytest.mark.parametrize("with_redis", [True, False])
def test_a_worker_stops_on_a_signal_in_the_middle_of_a_query(running, with_redis, number):
    if not with_redis:
        del running.env["VALLEYFILL_REDIS_URL"]
    worker = faults.start(running)
    logs(running, "the worker is ready")
    with running.database.writing() as connection:
        connection.exec_driver_sql("LOCK TABLE jobs")
        wait_until(lambda: connection.exec_driver_sql(WAITING).scalar())
        os.kill(worker.pid, number)
    assert exit_code(worker) == 0
    assert "Traceback" not in running.logged()


@pytest.mark.parametrize("from_the_start", [True, False])
def test_a_worker_stops_while_redis_is_away(running, from_the_start):
    if from_the_start:
        running.redis.kill()
        running.redis.wait()
    worker = faults.start(running)
    if not from_the_start:
        with Redis.from_url(running.env["VALLEYFILL_REDIS_URL"]) as redis:
            wait_until(lambda: [each for each in Worker.all(redis) if each.get_state() == "idle"])
            assert not redis.pubsub_channels(), "the end would wait for RQ's listener"
        running.redis.kill()
    logs(running, "Redis did not answer" if from_the_start else "no job was taken")
    worker.terminate()
    assert exit_code(worker) == 0


def test_a_worker_stops_while_postgres_is_away(running):
    worker = faults.start(running)
    logs(running, "the worker is ready")
    with running.postgres_crashed():
        logs(running, "no job was taken")
        worker.terminate()
        assert exit_code(worker) == 0


@pytest.mark.parametrize("signals", [1, 2])
def test_an_rq_worker_finishes_its_job_first_unless_it_is_signalled_twice(running, signals):
    port, sprung = servers.free_port(), running.folder / "sprung"
    api, worker = faults.start(running, port), faults.start(running)
    wait_until(lambda: servers.listening(port))
    with servers.client(port) as client:
        client.put("/v1/areas/a", json={"timezone": "UTC"})
        client.put("/v1/chargers/c", json={"area": "a", "max_power_kw": 11})
        client.post("/v1/chargers/c/events", json={"id": "1", "type": "plug_in", "session": "1"})
        (running.folder / "solve a").touch()
        client.post("/v1/areas/a/plans")
        wait_until(sprung.exists)
        worker.terminate()
        worker.join(0.3)
        assert worker.is_alive()
        if signals == 1:
            sprung.unlink()
        else:
            wait_until(lambda: worker.terminate() or not worker.is_alive())
        assert exit_code(worker) == 0
        assert client.get("/v1/chargers/c/schedule").json()["provisional"] == (signals == 2)
    api.terminate()
    assert exit_code(api) == 0
